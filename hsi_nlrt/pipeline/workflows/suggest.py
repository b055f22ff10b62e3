"""`suggest`: the pixels most worth labelling next, in one scene or across many."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...base.digest import Digest
from ...base.errors import DataError, InputError
from ...base.events import note, track, warn
from ...core.samples import SampleTable
from ...io.labels.picked import PICKED_BY, SUGGEST, WHY
from ...io.sets.members import Member, SceneSet
from ...learning.active.picks import Pool, need_of, pick
from ...learning.models.model import Model
from ...learning.predictor import Predictor
from ..findings import Picked, Point
from ..fit.model import fit_model
from ..options import Recipe
from ..predict.adaptation import adapt_model
from ..prepare.scene import PreparedScene
from ..prepare.scene_set import PreparedSet, prepare_set
from ..runtime.job import Job
from ..sample.labels import sample_labels, sources_in
from ..survey.points import as_points
from ..survey.suggestions import Question, SetPools, scene_pools


def suggest_pixels(
    job: Job,
    scenes: SceneSet,
    recipe: Recipe,
    count: int,
    allowed: Callable[[Member], np.ndarray] | None,
) -> Picked:
    prepared, model = prepare_set(job, scenes, recipe), None
    samples, members = sample_labels(prepared, scenes), scenes.members
    if samples.class_count > 1:
        model = fit_model(job, prepared, samples)[0]
    else:
        note(
            "With under two classes there is no model yet, so the suggested pixels are as "
            "different as possible."
        )
    pools, digest = SetPools(), Digest()
    for member in track(members, "Searching scenes", len(members)):
        try:
            with digest.of(member.name):
                scene, predictor = _with_features(job, prepared, model, samples, member)
        except InputError as error:
            warn(f"{member.name} is not searched. {error}")
            continue
        pixels = np.flatnonzero(member.labels() if member.labels else [])
        region, within = member.grid.window, allowed and allowed(member)
        question = Question.of(scene.valid, region, pixels, within, recipe.seed, len(members))
        pools.add(member, scene_pools(job, scene.reader, question, predictor))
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
    points = _points(scenes, places, samples.target.completed().given_names)
    if len(scenes.grids) == 1:
        (grid,) = scenes.grids.values()
        return Picked(
            "suggest", prepared.summary, [replace(p, scene=None) for p in points], {None: grid}
        )
    summary = prepared.summary.of_set(len(scenes.grids))
    neediest = _neediest(pools, ground, candidates, known)
    return Picked("suggest", summary, points, scenes.grids, next_scene=neediest)


def _with_features(
    job: Job, prepared: PreparedSet, model: Model | None, samples: SampleTable, member: Member
) -> tuple[PreparedScene, Predictor | None]:
    scene = prepared.scene(job, member)
    if model is None:
        return scene.with_features(job, prepared.model), None
    labels = sources_in(samples, member.name)
    return adapt_model(job, model, member.name, scene, prepared.recipe.adapt, labels)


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
