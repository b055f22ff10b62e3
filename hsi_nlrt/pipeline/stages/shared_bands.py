"""The bands that all the scenes of a set share."""

from contextlib import suppress

import numpy as np

from ...base.digest import Digest, some_of
from ...base.errors import DataError, InputError
from ...base.events import silenced, track
from ...io.band_matching import MISSING, BandList, match_bands
from ...io.sets.members import Member
from ...preprocess.bands import Drops, listed_drops, select_bands
from ...scene import Scene
from ..runtime.job import Job

_LEAST_SHARED = 0.5


def set_drops(job: Job, first: Member, members: list[Member], drop_bands: str) -> Drops:
    """The bands of the `first` that are left out, for its own sake or for another member's."""
    drops = listed_drops(first.outline, drop_bands)
    if len(members) == 1:
        return drops
    ours, digest = BandList.of(first.outline), Digest()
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
        theirs, found = BandList.of(member.outline), np.arange(ours.count)
        if member is not first:
            with digest.of(member.name):
                found = match_bands(ours, found, theirs)
        drop(found == MISSING, "missing from", member.name)
        if used.sum() < _LEAST_SHARED * usable.sum() and (found == MISSING).any():
            raise DataError(
                f"With {member.name}, the scenes share only {used.sum()} of {usable.sum()} bands. "
                f"{ours} {theirs} Map the scenes of each sensor apart."
            )
        if drop_bands == "auto":
            drop(np.isin(found + 1, member.outline.bad_bands), "marked bad in", member.name)
        empty = np.isin(found, _empty_bands(job, member, found[used]))
        if (empty & used).sum() <= _LEAST_SHARED * used.sum():  # a ruined scene ruins no other
            drop(empty, "empty or constant in", member.name)
    digest.announce()
    return drops | {
        f"{reason} {some_of(names)}": tuple(sorted(numbers))
        for reason, (numbers, names) in lost.items()
    }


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
