"""The repair stage: a loaded scene with its gaps, dead detector elements and stripes mended."""

from dataclasses import replace
from functools import partial

from ...base.events import note
from ...io.loading import in_memory
from ...preprocess.bands import Bands
from ...preprocess.faults import Faults, describe_faults, find_faults
from ...preprocess.repair import RepairedCube
from ..runtime.cache import Key
from ..runtime.job import Job
from .load import Loaded

# Values. It is not tied to the budget, so that the budget does not change what is repaired.
_MOST_SAMPLED = 1e7


def repair(job: Job, loaded: Loaded, bands: Bands) -> Loaded:
    """A clean scene is returned as it is."""
    faults, key = _faults(job, loaded, bands)
    if not faults:
        return loaded
    note(f"Repaired as the cube is read: {describe_faults(faults, bands.kept)}.")
    cube = RepairedCube(loaded.scene.cube, loaded.scene.nodata, bands.kept, faults)
    scene = replace(loaded.scene, cube=cube, _standard=None)
    if job.workers.client is None:
        scene = in_memory(scene, job.usable / 8)
    return replace(loaded, scene=scene, key=Key("repaired", key))


def _faults(job: Job, loaded: Loaded, bands: Bands) -> tuple[Faults, Key]:
    find = partial(find_faults, loaded.scene.cube, loaded.scene.nodata, bands, _MOST_SAMPLED)
    return job.stage("repair", [loaded.key, bands.kept], find)
