"""Loading a scene: the fingerprint that starts the chain of cache keys, its bands and repairs."""

from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ...base.arrays.windows import Window, read_windows
from ...base.band_lists import format_bands
from ...base.errors import DataError
from ...base.events import note, warn
from ...core.nodata import is_nodata
from ...core.scene import Scene
from ...io.loading import in_memory
from ...preprocess.bands import BandSurvey, Drops, select_bands
from ...preprocess.faults import describe_faults, find_faults
from ...preprocess.repair import RepairedCube
from ..runtime.cache import Key, digest_array
from ..runtime.job import Job

_FEW_MISSING = 0.05
# Values. It is not tied to the budget, so that the budget does not change what is repaired.
_MOST_SAMPLED = 1e7


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """Of a cube's values as they were read. The `key` also covers its stacked layers."""

    sha256: str
    key: Key


def load(job: Job, scene: Scene) -> tuple[Scene, Fingerprint]:
    """Hash every value of the cube. This stage always runs: the others' keys need it."""
    rows, columns, _ = scene.cube.shape
    job.require(rows * columns / 4, f"Marking the valid pixels of {scene.name}", "cut the scene")
    with job.timed("load"):
        if job.workers.client is None:  # workers read their own windows
            scene = in_memory(scene, job.usable / 16)
        windows = read_windows(scene.cube)
        sought = scene.nodata if scene._nodata_was_given else None
        parts = job.workers.sweep(partial(_digest, scene.cube, sought), windows, "Reading")
        digests, matched = zip(*parts, strict=True)
        fingerprint = digest_array(np.array(digests, "S64"))
    if sought is not None and np.isfinite(sought) and not any(matched):
        warn(f"`nodata={sought:g}` matches no value of {scene.name}.")
    layers = [(_layer_digests(job, scene, e.name, e.cube), e._bands) for e in scene._layers]
    key = Key("load", fingerprint, scene.cube.shape, scene.nodata, layers)
    return scene, Fingerprint(fingerprint, key)


def choose_bands(
    job: Job, scene: Scene, key: Key, listed: Drops, *, keep_constant: bool = False
) -> BandSurvey:
    choose = partial(select_bands, scene, listed, job.workers, keep_constant=keep_constant)
    return job.stage("bands", [key, listed, keep_constant], choose)[0]


def require_bands(job: Job, scene: Scene, key: Key, bands: np.ndarray) -> BandSurvey:
    """Check that the scene has data in the bands (from 0) that a model uses."""
    usable = choose_bands(job, scene, key, {}, keep_constant=True)
    if len(empty := np.setdiff1d(bands, usable.kept)):
        raise DataError(
            f"The model needs bands {format_bands(empty + 1)} of {scene.name}, which hold no data. "
            "Train again with those bands in `drop_bands`."
        )
    if flagged := sorted(set(scene.bad_bands).intersection(bands + 1)):
        warn(f"The model uses bands {format_bands(flagged)}, which {scene.name} marks as bad.")
    return replace(usable, kept=bands)


def repair(job: Job, scene: Scene, key: Key, bands: BandSurvey) -> tuple[Scene, Key]:
    """Mend its gaps, dead detector elements and stripes. A clean scene is returned as it is."""
    find = partial(find_faults, scene.cube, scene.nodata, bands, _MOST_SAMPLED)
    faults, of_faults = job.stage("repair", [key, bands.kept], find)
    if not faults:
        return scene, key
    note(f"Repaired as the cube is read: {describe_faults(faults, bands.kept)}.")
    cube = RepairedCube(scene.cube, scene.nodata, bands.kept, faults)
    scene = replace(scene, cube=cube, _standard=None)
    if job.workers.client is None:
        scene = in_memory(scene, job.usable / 8)
    return scene, Key("repaired", of_faults)


def _layer_digests(job: Job, scene: Scene, name: str, cube: Any) -> list[str]:
    parts = job.workers.sweep(partial(_digest_layer, cube), read_windows(cube), f"Reading {name}")
    digests, gaps = zip(*parts, strict=True)
    if (missing := sum(gaps) / prod(cube.shape[:2])) == 1:
        raise DataError(f"`stack`: {name} has no value on {scene.name}. Check its place.")
    if missing:
        (warn if missing > _FEW_MISSING else note)(
            f"{name} has no value on {100 * missing:.2g} % of {scene.name}. Its typical value is "
            "used there."
        )
    return list(digests)


def _digest_layer(cube: Any, window: Window) -> tuple[str, int]:
    values = cube[window]
    return digest_array(values), int(np.isnan(values).all(axis=2).sum())


def _digest(cube: Any, nodata: float | None, window: Window) -> tuple[str, bool]:
    values = np.asarray(cube[window])
    matched = nodata is not None and (is_nodata(values, nodata) & np.isfinite(values)).any()
    return digest_array(values), bool(matched)
