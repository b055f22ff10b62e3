"""The load stage: a scene, and the fingerprint that starts the chain of cache keys."""

from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ...base.errors import DataError
from ...base.events import note, warn
from ...base.windows import Window, read_windows
from ...core.nodata import is_nodata
from ...core.scene import Scene
from ...io.loading import in_memory
from ..runtime.cache import Key, digest_array
from ..runtime.job import Job

_FEW_MISSING = 0.05


@dataclass(frozen=True, eq=False)
class Loaded:
    """`key` follows the repairs, and `source_key` is that of the values as they were read."""

    scene: Scene
    key: Key
    fingerprint: str
    source_key: Key


def load(job: Job, scene: Scene) -> Loaded:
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
    layers = [
        (_layer_digests(job, scene, e.name, e.cube), e.wavelengths, e._band_names)
        for e in scene._layers
    ]
    key = Key("load", fingerprint, scene.cube.shape, scene.nodata, layers)
    return Loaded(scene, key, fingerprint, key)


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
