"""The first stages: load, bands and scale."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..base.text import format_bands
from ..io.loading import in_memory
from ..preprocess.bands import Bands, Drops, announce_drops, listed_drops, select_bands
from ..preprocess.scaling import ScaledCube, make_scaling
from ..preprocess.statistics import Statistics, announce_findings, measure
from ..scene import Scene, Window, read_windows
from .cache import Key, digest_array
from .job import Job
from .recipe import Recipe


@dataclass(frozen=True, eq=False)
class Loaded:
    scene: Scene
    key: Key
    fingerprint: str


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

    def describe(self) -> dict[str, Any]:
        return {
            "name": self.scene.name,
            "shape": list(self.scene.cube.shape),
            "sha256": self.loaded.fingerprint,
            "credit": self.scene._credit,
            "bands_used": len(self.bands.kept),
            "bands_dropped": [
                {"bands": format_bands(numbers), "count": len(numbers), "reason": reason}
                for reason, numbers in self.bands.dropped.items()
            ],
            "valid_pixels": self.statistics.valid.count(),
            "negative_values": self.statistics.negatives,
        }


def load(job: Job, scene: Scene) -> Loaded:
    """Hash every value of the cube. This stage always runs: the others' keys need it."""
    rows, columns, _ = scene.cube.shape
    job.require(rows * columns / 4, f"Marking the valid pixels of {scene.name}", "cut the scene")
    with job.timed("load"):
        if job.workers.client is None:  # workers read their own windows
            scene = in_memory(scene, job.usable / 16)
        windows = read_windows(scene.cube)
        parts = job.workers.map(partial(_digest, scene.cube), windows, "Reading")
        fingerprint = digest_array(np.array(list(parts), "S64"))
    return Loaded(scene, Key("load", fingerprint, scene.cube.shape, scene.nodata), fingerprint)


def _digest(cube: Any, window: Window) -> str:
    return digest_array(np.asarray(cube[window]))


def choose_bands(job: Job, loaded: Loaded, listed: Drops, *, keep_constant: bool = False) -> Bands:
    choose = partial(select_bands, loaded.scene, listed, job.workers, keep_constant=keep_constant)
    return job.stage("bands", [loaded.key, listed, keep_constant], choose)[0]


def band_statistics(job: Job, loaded: Loaded, kept: np.ndarray) -> tuple[Statistics, Key]:
    return job.stage("scale", [loaded.key, kept], partial(measure, loaded.scene, kept, job.workers))


def prepare(job: Job, scene: Scene, recipe: Recipe, *, preview: bool = False) -> Prepared:
    """A `preview` lists the drops itself, and accepts a lone band even if it is constant."""
    listed = listed_drops(scene, recipe.drop_bands)
    loaded = load(job, scene)
    bands = choose_bands(job, loaded, listed, keep_constant=preview and scene.cube.shape[2] == 1)
    if not preview:
        announce_drops(bands)
    statistics, key = band_statistics(job, loaded, bands.kept)
    uninformed = (
        recipe.drop_bands == "auto" and scene._water_bands is None and not any(listed.values())
    )
    announce_findings(statistics, bands.kept, suggest_noisy=uninformed)
    scaling = make_scaling(recipe.scaling, bands.kept, statistics)
    scaled = ScaledCube(loaded.scene.cube, scene.nodata, scaling)
    return Prepared(loaded, bands, statistics, scaled, key)
