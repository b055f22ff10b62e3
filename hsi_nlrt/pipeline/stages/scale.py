"""The scale stage: a loaded scene's bands, measured and scaled."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...base.band_lists import format_bands
from ...base.events import note
from ...core.scene import Scene
from ...preprocess.bands import Bands, Drops, announce_drops, listed_drops
from ...preprocess.scaling import ScaledCube, make_scaling
from ...preprocess.statistics import Statistics, announce_findings, measure, stored_zero
from ..findings import BandDrop, SceneSummary
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from .bands import choose_bands
from .load import Loaded, load
from .repair import repair


@dataclass(frozen=True, eq=False)
class Prepared:
    """`key` covers the cube, its bands and their statistics, but not how `scaled` scales them."""

    loaded: Loaded
    bands: Bands
    statistics: Statistics
    scaled: ScaledCube
    key: Key

    @property
    def scene(self) -> Scene:
        return self.loaded.scene

    @property
    def shape(self) -> tuple[int, ...]:
        return self.scaled.shape

    @property
    def has_gaps(self) -> bool:
        return self.statistics.valid.count() < self.shape[0] * self.shape[1]

    @property
    def wavelengths(self) -> np.ndarray | None:
        known = self.scene.wavelengths
        return None if known is None else known[self.bands.kept]

    def range_scaled(self) -> ScaledCube:
        scaling = make_scaling("range", self.bands.kept, self.statistics)
        return ScaledCube(self.scene.cube, self.scene.nodata, scaling)

    def summary(self) -> SceneSummary:
        return SceneSummary(
            self.scene.name,
            tuple(self.scene.cube.shape),
            self.loaded.fingerprint,
            self.scene._credit,
            bands_used=len(self.bands.kept),
            bands_dropped=band_drops(self.bands.dropped),
            valid_pixels=self.statistics.valid.count(),
            negative_values=self.statistics.negatives,
        )


def band_drops(dropped: Drops) -> list[BandDrop]:
    return [BandDrop(format_bands(numbers), len(numbers), why) for why, numbers in dropped.items()]


def band_statistics(job: Job, loaded: Loaded, kept: np.ndarray) -> tuple[Statistics, Key]:
    zero = stored_zero(loaded.scene, kept)
    return job.stage(
        "scale", [loaded.key, kept, zero], partial(measure, loaded.scene, kept, job.workers)
    )


def prepare(
    job: Job, scene: Scene, recipe: Recipe, *, preview: bool = False, listed: Drops | None = None
) -> Prepared:
    """A `preview` lists the drops itself, and accepts a lone band even if it is constant."""
    listed = listed_drops(scene, recipe.drop_bands) if listed is None else listed
    loaded = load(job, scene)
    bands = choose_bands(job, loaded, listed, keep_constant=preview and scene.cube.shape[2] == 1)
    if not preview:
        announce_drops(bands.dropped)
    if recipe.repair:
        loaded = repair(job, loaded, bands)
    elif bands.has_gaps:
        note("Pixels that lack some bands are left out. `repair=True` completes them.")
    statistics, key = band_statistics(job, loaded, bands.kept)
    uninformed = (
        recipe.drop_bands == "auto" and scene._water_bands is None and not any(listed.values())
    )
    announce_findings(statistics, bands.kept, suggest_noisy=uninformed)
    scaling = make_scaling(recipe.scaling, bands.kept, statistics, stored_zero(scene, bands.kept))
    scaled = ScaledCube(loaded.scene.cube, scene.nodata, scaling)
    return Prepared(loaded, bands, statistics, scaled, key)
