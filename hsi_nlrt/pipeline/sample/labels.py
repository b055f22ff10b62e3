"""The labels of a set's scenes, as rows of a table."""

from dataclasses import replace

import numpy as np

from ...base.digest import Digest
from ...base.errors import DataError
from ...base.events import note, track
from ...core.mask import Mask
from ...core.samples import SampleTable
from ...core.scene import Scene
from ...core.target import MAX_CLASSES, Target
from ...io.labels.label_map import warn_of_lost
from ...io.sets.members import Member, SceneSet
from ...learning.spatial.prior import Sources
from ..prepare.scene_set import PreparedSet

# These are shared out among the scenes, so that no large one drowns the others.
_MOST_PER_CLASS = 5000
_MOST_KEPT_LABELS = 2**20
LEAST_SHARE = 10


def sample_labels(prepared: PreparedSet, scenes: SceneSet) -> SampleTable:
    """Those on valid pixels, however few. The classes of a library are in its target too."""
    members, seed = scenes.labelled, prepared.recipe.seed
    target = (
        prepared.library.target
        if prepared.library
        else replace(scenes.target, values=np.empty(0, int))
    )
    tables = [SampleTable.of_features(target, np.empty(0, np.uint8), np.empty((0, 0)), seed=seed)]
    digest = Digest(names_subjects=len(members) > 1)
    for member in track(members, "Listing labels", len(members)):
        with digest.of(member.name):
            if own := label_table(member, scenes.target, prepared.sources.mask(member.name)[0]):
                tables.append(_shared_out(replace(own, seed=seed), len(members)))
    digest.announce()
    return SampleTable.joined(tables)


def label_table(member: Member, target: Target, valid: Mask | None = None) -> SampleTable | None:
    """All of a member's labels on valid pixels, with only the classes that they have."""
    if member.labels is None:
        return None
    labels, name = member.labels(), member.grid.name
    pixels = np.flatnonzero(labels)
    values = labels.reshape(-1)[pixels]
    if valid is not None and not (usable := valid.at(pixels)).all():
        note(f"{np.count_nonzero(~usable)} labelled pixels are nodata, and are left out.")
        lost = np.setdiff1d(values, values[usable]).tolist()
        warn_of_lost(map(target.name_of, lost), name, "to nodata or a mask")
        pixels, values = pixels[usable], values[usable]
    if not len(pixels):
        return None
    if len(target := target.with_values(values)) > MAX_CLASSES:
        target.check(name)
    table = SampleTable.of_pixels(target, target.indices(values), pixels, member.name, member.grid)
    return replace(table, is_suggested=np.isin(pixels, member.suggested))


def scene_samples(scene: Scene, valid: Mask | None = None) -> SampleTable:
    """Of one scene, which must have two or more classes."""
    scenes = SceneSet.of(scene)
    found = label_table(labelled_members(scenes)[0], scenes.target, valid)
    (found.target if found else Target()).check(scene.name)
    assert found is not None
    return found


def labelled_members(scenes: SceneSet) -> list[Member]:
    if not scenes.labelled:
        has = "have" if len(scenes.grids) > 1 else "has"
        raise DataError(f"{scenes.name} {has} no labels. Give them with `labels`.")
    return scenes.labelled


def sources_in(samples: SampleTable, name: str) -> Sources | None:
    """The labels that the spatial step has in the member of this name."""
    return Sources.of(samples.of_scene(name)) if name in samples.grids else None


def _shared_out(table: SampleTable, scenes: int) -> SampleTable:
    most = max(_MOST_PER_CLASS // scenes, LEAST_SHARE)
    if (crowded := table.counts() > most).any():
        note(f"{most} random pixels are used for each of: {table.target.listed(crowded)}.")
    trains = table.some_of_each(most)
    table = replace(table, weights=trains * (table.counts() / table.counts(trains))[table.classes])
    return table if len(table) <= _MOST_KEPT_LABELS // scenes else table.training
