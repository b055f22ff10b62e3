"""The load stage: a scene, and the fingerprint that starts the chain of cache keys."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...base.events import warn
from ...base.windows import Window, read_windows
from ...io.loading import in_memory
from ...scene import Scene, is_nodata
from ..runtime.cache import Key, digest_array
from ..runtime.job import Job


@dataclass(frozen=True, eq=False)
class Loaded:
    scene: Scene
    key: Key
    fingerprint: str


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
    return Loaded(scene, Key("load", fingerprint, scene.cube.shape, scene.nodata), fingerprint)


def _digest(cube: Any, nodata: float | None, window: Window) -> tuple[str, bool]:
    values = np.asarray(cube[window])
    matched = nodata is not None and (is_nodata(values, nodata) & np.isfinite(values)).any()
    return digest_array(values), bool(matched)
