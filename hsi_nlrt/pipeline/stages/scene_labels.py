"""The labels of a set's scenes, listed with common classes."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.digest import Digest
from ...base.errors import DataError, OptionError
from ...base.events import note, track
from ...io.sets.members import Member, SceneSet
from ...learning.labelled import Labelled, find_labels
from ...learning.pooled import on_common_classes
from ...learning.spatial.prior import Sources
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from .patches import MOST_SCENES
from .samples import MAP_POINTS
from .shared_features import SharedFeatures

# These are shared out among the scenes, as are the map points.
_MOST_PER_CLASS = 5000
_MOST_KEPT_LABELS = 2**20
_LEAST_SHARE = 10


@dataclass(frozen=True, eq=False)
class SceneLabels:
    """The classifier trains on the `labelled` pixels. The map keeps all the `sources` as given.

    `map_points` are (row, column) from all over the scene. `key` is that of the scene's values.
    """

    member: Member
    labelled: Labelled
    sources: Sources
    map_points: np.ndarray
    key: Key


def source_members(scenes: SceneSet) -> list[Member]:
    """Those that the features are learnt from: the labelled ones, or else some of all."""
    return scenes.labelled or scenes.members[:: -(-len(scenes.members) // MOST_SCENES)]


def for_labels_of(scenes: SceneSet, recipe: Recipe) -> Recipe:
    """A library alone has no scene whose light the others could be brought to."""
    if scenes.labelled or not scenes.libraries:
        return recipe
    if recipe.adapt == "scene":
        raise OptionError(
            "`adapt='scene'` needs labels on a scene. A library has no illumination to match."
        )
    return replace(recipe, adapt="none")


def labelled_members(scenes: SceneSet) -> list[Member]:
    if not scenes.labelled:
        has = "have" if len(scenes.grids) > 1 else "has"
        raise DataError(f"{scenes.name} {has} no labels. Give them with `labels`.")
    return scenes.labelled


def list_labels(
    job: Job, shared: SharedFeatures, members: list[Member], seed: int
) -> list[SceneLabels]:
    """Of the members that have a label on a valid pixel. They may have under two classes."""
    found, digest = [], Digest(names_subjects=len(members) > 1)
    for member in track(members, "Listing labels", len(members)):
        assert member.labels is not None
        with digest.of(member.name):
            scene = replace(member.outline, labels=member.labels())
            if labelled := find_labels(scene, shared.valid(job, member)[0]):
                found.append(scene_labels(job, shared, member, labelled, seed, len(members)))
    digest.announce()
    return with_common_classes(found, shared)


def with_common_classes(found: list[SceneLabels], shared: SharedFeatures) -> list[SceneLabels]:
    """Those of the library are among them."""
    more = shared.library.legend if shared.library else {}
    common = on_common_classes([each.labelled for each in found], more) if found else []
    return [_renumbered(each, labelled) for each, labelled in zip(found, common, strict=True)]


def class_values(labels: list[SceneLabels], shared: SharedFeatures) -> np.ndarray:
    """The rising numbers of all the classes."""
    if labels:
        return labels[0].labelled.values
    return np.unique(shared.library.values) if shared.library else np.empty(0, int)


def scene_labels(
    job: Job, shared: SharedFeatures, member: Member, every: Labelled, seed: int, scenes: int = 1
) -> SceneLabels:
    """Each of so many `scenes` gets an equal share, so that no large one drowns the others."""
    most, (valid, key) = max(_MOST_PER_CLASS // scenes, _LEAST_SHARE), shared.valid(job, member)
    if (crowded := every.counts() > most).any():
        note(f"{most} random pixels are used for each of: {every.listed(crowded)}.")
    labelled = every.capped(most, seed)
    kept = every if len(every.pixels) <= _MOST_KEPT_LABELS // scenes else labelled
    sources = Sources.of(kept.positions(), kept.classes, len(kept.values))
    points = valid.scattered(max(MAP_POINTS // scenes, _LEAST_SHARE))
    return SceneLabels(member, labelled, sources, points, key)


def _renumbered(own: SceneLabels, common: Labelled) -> SceneLabels:
    table = np.searchsorted(common.values, own.labelled.values).astype(np.uint8)
    sources = replace(
        own.sources, classes=table[own.sources.classes], class_count=len(common.values)
    )
    return replace(own, labelled=common, sources=sources)


def on_common_ground(labels: list[SceneLabels]) -> tuple[np.ndarray, np.ndarray]:
    """All the labels' positions, and all the map points, in the pixels of one large grid.

    Scenes of the same ground coincide there, so that a place is held out from them all at once.
    Without a georeference, that is told by their having labels at the very same pixels.
    """
    step = 4 * max(max(each.labelled.shape) for each in labels)
    grid = next((e.member.grid for e in labels if e.member.grid.is_on_earth), None)
    places, found = dict[bytes, int](), []
    for each in labels:
        scene, points = each.member.grid, np.vstack([each.labelled.positions(), each.map_points])
        if grid is not None and grid.transform and scene is not grid and scene.is_on_earth:
            on_map = scene.to_map(*(points.T + 0.5))
            moved = np.column_stack(grid.to_pixels(*on_map, scene.system, scene.name)) - 0.5
            if np.isfinite(moved).all():
                found.append(np.round(moved).astype(int))
                continue
        if scene is not grid and len(labels) > 1:
            place = places.setdefault(each.labelled.pixels.tobytes(), len(places))
            points = points - [step * (1 + place), 0]
        found.append(points)
    parts = [np.split(f, [len(e.labelled.pixels)]) for f, e in zip(found, labels, strict=True)]
    positions, map_points = map(np.concatenate, zip(*parts, strict=True))
    return positions, map_points
