"""`suggest`: the pixels most worth labelling next."""

import numpy as np

from ...base.errors import DataError
from ...base.events import note
from ...base.windows import whole_window
from ...io.labels.picked import PICKED_BY, SUGGEST, WHY
from ...learning.labelled import list_labelled
from ...scene import Scene
from ..findings import Picked
from ..options import Recipe
from ..runtime.job import Job
from ..runtime.plan import check_up_front
from ..stages.points import as_points
from ..stages.project import modelled_features
from ..stages.scale import prepare
from ..stages.suggestions import Question, suggestions
from ..stages.train import train_on_all


def suggest_pixels(
    job: Job, scene: Scene, recipe: Recipe, count: int, allowed: np.ndarray | None
) -> Picked:
    check_up_front(job, recipe, scene.cube.shape)
    prepared = prepare(job, scene, recipe)
    labels = np.zeros(0, int) if scene.labels is None else scene.labels
    pixels, valid = np.flatnonzero(labels), prepared.statistics.valid
    values = np.unique(labels.flat[pixels[valid.at(pixels)]]).tolist()
    question = Question.of(valid, whole_window(scene.cube), pixels, allowed, recipe.seed)
    if not len(question.candidates):
        among = "" if allowed is None else " among the `candidates`"
        raise DataError(f"{scene.name} has no valid, unlabelled pixel{among} to suggest.")
    modelled, predictor = modelled_features(job, prepared, recipe, len(values)), None
    if len(values) > 1:
        labelled = list_labelled(scene, valid)
        predictor = train_on_all(job, prepared, modelled, labelled, recipe)[0].predictor
    else:
        note("With under two classes there is no model yet, so the picks are as varied as can be.")
    picks = suggestions(job, modelled.reader, question, predictor, count)
    if len(picks) < count:
        note(f"Only {len(picks)} pixels can be suggested.")
    names = {value: scene.class_names.get(value, f"Class {value}") for value in values}
    marks = [{PICKED_BY: SUGGEST, WHY: why} for _, why in picks]
    points = as_points(scene, np.array([pixel for pixel, _ in picks]), names, marks)
    return Picked("suggest", prepared.summary(), points, scene)
