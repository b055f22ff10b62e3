"""`suggest`: the pixels most worth labelling next, in one scene or across many."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...base.digest import Digest
from ...base.errors import DataError, InputError
from ...base.events import note, track, warn
from ...io.labels.picked import PICKED_BY, SUGGEST, WHY
from ...io.sets.members import Member, SceneSet
from ...learning.active.picks import Pool, need_of, pick
from ...learning.models.model import Model
from ...learning.predictor import Predictor
from ...learning.spatial.prior import Sources
from ...preprocess.validity import Mask
from ..findings import Picked, Point
from ..options import Recipe
from ..runtime.job import Job
from ..stages.applied import apply_model
from ..stages.features import FeatureReader
from ..stages.load import load
from ..stages.measured import Measurer, feature_reader
from ..stages.model import for_other_scenes, train_model
from ..stages.points import as_points
from ..stages.scene_labels import class_values, for_labels_of, list_labels, source_members
from ..stages.shared_features import SharedFeatures, share_features
from ..stages.suggestions import Question, SetPools, scene_pools


def suggest_pixels(
    job: Job,
    scenes: SceneSet,
    recipe: Recipe,
    count: int,
    allowed: Callable[[Member], np.ndarray] | None,
) -> Picked:
    members, sources, recipe = scenes.members, source_members(scenes), for_labels_of(scenes, recipe)
    shared, model = share_features(job, sources, members, recipe, scenes.libraries), None
    labels = list_labels(job, shared, scenes.labelled, recipe.seed)
    values = class_values(labels, shared).tolist()
    if len(values) > 1:
        shared = shared.for_classes(job, len(values))
        model = train_model(job, shared, labels, recipe)[0]
        model = for_other_scenes(job, shared, model, recipe) if len(members) > 1 else model
    else:
        note(
            "With under two classes there is no model yet, so the suggested pixels are as "
            "different as possible."
        )
    own, pools, digest = {e.member: e.sources for e in labels}, SetPools(), Digest()
    for member in track(members, "Searching scenes", len(members)):
        try:
            with digest.of(member.name):
                if sources == [member]:
                    valid, reader = shared.prepared.statistics.valid, shared.modelled.reader
                    predictor = model.predictor.with_sources(own.get(member)) if model else None
                else:
                    valid, reader, predictor = _read(
                        job, shared, model, member, own.get(member), recipe
                    )
        except InputError as error:
            warn(f"{member.name} is not searched. {error}")
            continue
        pixels = np.flatnonzero(member.labels() if member.labels else [])
        region, within = member.grid.window, allowed and allowed(member)
        question = Question.of(valid, region, pixels, within, recipe.seed, len(members))
        pools.add(member, scene_pools(job, reader, question, predictor))
    digest.announce()
    for failure in scenes.failed:
        warn(f"{failure.scene} is not searched. {failure.error}")
    ground, candidates, known = pools.joined()
    if not len(candidates.doubt):
        among = "" if allowed is None else " among the `candidates`"
        raise DataError(f"{scenes.name}: there is no valid, unlabelled pixel{among} to suggest.")
    if len(picks := pick(ground, candidates, known, count)) < count:
        note(f"Only {len(picks)} pixels can be suggested.")
    places = [(*pools.locate(candidates.positions[index]), why) for index, why in picks]
    legend = (shared.library.legend if shared.library else {}) | members[0].outline.class_names
    points = _points(
        scenes, places, {value: legend.get(value, f"Class {value}") for value in values}
    )
    if len(scenes.grids) == 1:
        (grid,) = scenes.grids.values()
        return Picked(
            "suggest", shared.summary, [replace(p, scene=None) for p in points], {None: grid}
        )
    summary = shared.summary.of_set(len(scenes.grids))
    neediest = _neediest(pools, ground, candidates, known)
    return Picked("suggest", summary, points, scenes.grids, next_scene=neediest)


def _read(
    job: Job,
    shared: SharedFeatures,
    model: Model | None,
    member: Member,
    labels: Sources | None,
    recipe: Recipe,
) -> tuple[Mask, FeatureReader, Predictor | None]:
    scaling = shared.model.scaling
    measurer = Measurer(shared.model, scaling.bands, scaling.middle, recipe.repair, recipe.adapt)
    measured = shared.scenes and shared.scenes.held.get(member)
    measured = measured or measurer.measure(job, load(job, member.open()))
    if model is None:
        reader = feature_reader(job, measured, shared.model, [measured.scaled(scaling)], 0)
        return measured.valid, reader, None
    applied = apply_model(job, model, member.name, measured, recipe.adapt, labels)
    return measured.valid, applied.reader, applied.predictor


def _points(
    scenes: SceneSet, places: list[tuple[str, int, int, str]], names: dict[int, str]
) -> list[Point]:
    points = []
    for number, (name, row, column, why) in enumerate(places, 1):
        scene = scenes.grids[name]
        pixel = np.array([row * scene.shape[1] + column])
        (point,) = as_points(scene, pixel, names, [{PICKED_BY: SUGGEST, WHY: why}])
        points.append(replace(point, id=number, scene=name))
    return points


def _neediest(pools: SetPools, ground: Pool, candidates: Pool, known: Pool) -> str:
    """Of the scenes with a candidate, the one whose ground is on average the most in doubt."""
    needs: dict[str, list[float]] = {pools.locate(at)[0]: [] for at in candidates.positions}
    for position, need in zip(ground.positions, need_of(ground, known).tolist(), strict=True):
        needs.get(pools.locate(position)[0], []).append(need)
    return max(needs, key=lambda name: float(np.mean(needs[name] or [0])))
