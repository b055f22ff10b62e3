"""Preparing a scene that features are learnt from: its own statistics give its scaling."""

from functools import partial

import numpy as np

from ...base.events import note
from ...core.scene import Scene
from ...preprocess.bands import BandSurvey, Drops, announce_drops, scene_drops
from ...preprocess.light import Conversion
from ...preprocess.scaling import ScaledCube, make_scaling
from ...preprocess.statistics import announce_findings, measure
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from .loading import Fingerprint, choose_bands, load, repair
from .scene import PreparedScene


def prepare_scene(
    job: Job, scene: Scene, recipe: Recipe, *, preview: bool = False, listed: Drops | None = None
) -> PreparedScene:
    """A `preview` lists the drops itself, and accepts a lone band even if it is constant."""
    own = scene._bands
    listed = scene_drops(scene, recipe.drop_bands) if listed is None else listed
    scene, fingerprint = load(job, scene)
    key = fingerprint.key
    bands = choose_bands(job, scene, key, listed, keep_constant=preview and own.count == 1)
    if not preview:
        announce_drops(bands.dropped)
    if recipe.repair:
        scene, key = repair(job, scene, key, bands)
    elif bands.has_gaps:
        note("Pixels that lack some bands are left out. `repair=True` completes them.")
    prepared = measure_scene(job, scene, fingerprint, key, bands, recipe.scaling)
    uninformed = recipe.drop_bands == "auto" and own.water is None and not any(listed.values())
    announce_findings(prepared.statistics, bands.kept, suggest_noisy=uninformed)
    return prepared


def measure_scene(
    job: Job, scene: Scene, fingerprint: Fingerprint, key: Key, bands: BandSurvey, scaling: str
) -> PreparedScene:
    """Of a scene that needs no more repair. `key` is that of its values."""
    kept, zero = bands.kept, scene._bands.zero(bands.kept)
    found, key = job.stage("scale", [key, kept, zero], partial(measure, scene, kept, job.workers))
    return PreparedScene(
        scene,
        fingerprint,
        key,
        found.valid,
        ScaledCube(scene.cube, scene.nodata, make_scaling(scaling, kept, found, zero)),
        Conversion.identity(len(kept)),
        found.spectra.astype(np.float32),
        zero,
        dropped=bands.dropped,
        _statistics=found,
    )
