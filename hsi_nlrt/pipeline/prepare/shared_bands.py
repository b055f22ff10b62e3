"""The bands that all the scenes of a set share."""

from contextlib import suppress

import numpy as np

from ...base.digest import Digest, some_of
from ...base.errors import DataError, InputError
from ...base.events import silenced, track
from ...core.band_matching import MISSING
from ...core.bands import BandSet
from ...core.scene import Scene
from ...io.sets.members import Member
from ...learning.models.other_bands import LEAST_SHARED, Resampling
from ...preprocess.atmosphere import is_through_air, water_bands
from ...preprocess.bands import Drops, listed_drops, select_bands, without
from ..runtime.job import Job

_MOST_EMPTY = 0.5
# A scene is of another sensor if more than this share of the bands lie between its own.
_FEW_BETWEEN = 0.1


def set_drops(job: Job, sources: list[Member], members: list[Member], drop_bands: str) -> Drops:
    """The bands of the first source that are left out, for its own sake or for another member's.

    A scene of another sensor is resampled. It costs the others bands only if it is a source.
    """
    first = sources[0]
    through_air = drop_bands != "auto" or _is_through_air(first, members)
    drops = listed_drops(first.bands, drop_bands, through_air=through_air)
    if len(members) == 1:
        return drops
    ours, digest = first.bands, Digest()
    usable = ~np.isin(np.arange(1, ours.count + 1), [n for each in drops.values() for n in each])
    lost: dict[str, tuple[set[int], list[str]]] = {}
    used = usable.copy()

    def drop(flags: np.ndarray, reason: str, name: str) -> None:
        if (flags & used).any():
            numbers, names = lost.setdefault(reason, (set(), []))
            numbers.update((np.flatnonzero(flags & used) + 1).tolist())
            names.append(name)
            used[flags] = False

    for member in track(members, "Matching bands", len(members)):
        theirs, found = member.bands, np.arange(ours.count)
        if member is not first:
            with digest.of(member.name):
                found = ours.match(found, theirs)
        covered = _covered_by_other_sensor(ours, theirs, found, usable, through_air)
        if covered is not None and member not in sources:
            continue
        lacking = found == MISSING if covered is None else ~covered
        drop(lacking, "missing from", member.name)
        if used.sum() < LEAST_SHARED * usable.sum() and lacking.any():
            raise DataError(
                f"With {member.name}, the scenes share only {used.sum()} of {usable.sum()} bands. "
                f"{ours} {theirs} Map the scenes of each sensor apart."
            )
        if covered is not None:
            continue
        if drop_bands == "auto":
            drop(np.isin(found + 1, theirs.bad), "marked bad in", member.name)
        empty = np.isin(found, _empty_bands(job, member, found[used]))
        if (empty & used).sum() <= _MOST_EMPTY * used.sum():  # a ruined scene ruins no other
            drop(empty, "empty or constant in", member.name)
    digest.announce()
    return drops | {
        f"{reason} {some_of(names)}": tuple(sorted(numbers))
        for reason, (numbers, names) in lost.items()
    }


def _is_through_air(first: Member, members: list[Member]) -> bool:
    if not water_bands(first.bands) or any(member.grid.is_on_earth for member in members):
        return True
    with silenced():
        return is_through_air(first.open())


def _covered_by_other_sensor(
    ours: BandSet, theirs: BandSet, found: np.ndarray, usable: np.ndarray, through_air: bool
) -> np.ndarray | None:
    """Flags of our bands. None if theirs are the same, or some of them."""
    differs = ours.differs_in_width(np.arange(ours.count), theirs, found)
    if not (differs or (found == MISSING).any()):
        return None
    if not (ours.can_be_resampled and theirs.can_be_resampled):
        return None
    with silenced():
        kept = without(theirs, listed_drops(theirs, "auto", through_air=through_air))[0]
    covered = np.zeros(len(found), bool)
    covered[usable] = Resampling(ours.subset(usable), theirs.subset(kept)).to_model().any(axis=0)
    return covered if differs or (covered & (found == MISSING)).mean() > _FEW_BETWEEN else None


def _empty_bands(job: Job, member: Member, used: np.ndarray) -> np.ndarray:
    """From 0. The whole scene is read only if its middle row lacks one of the `used` bands."""
    with silenced():
        try:
            scene = member.open()
            with suppress(DataError):
                middle = len(scene.cube) // 2
                row = Scene(np.asarray(scene.cube[middle : middle + 1]), nodata=scene.nodata)
                if np.isin(used, select_bands(row, {}, job.workers.here()).kept).all():
                    return used[:0]
            return np.setdiff1d(used, select_bands(scene, {}, job.workers).kept)
        except InputError:  # it is named when its turn comes
            return used[:0]
