"""`run` and `compare`: one or many methods, evaluated on the same splits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ...base.events import note, track
from ...core.scene import Scene
from ...tensor.methods import find_method
from ...tensor.outside import method_name
from ..evaluate.contrasts import caution, paired_differences
from ..evaluate.previews import evaluation_previews, measure_as_image
from ..evaluate.score import CONTROLS, score, score_controls
from ..evaluate.split import label_classes, require_labels, split_labels
from ..findings import Accuracy, Evaluation
from ..options import Recipe
from ..prepare.approximation import approximate_scene, scored_coefficients
from ..prepare.features import plan_features
from ..prepare.source import prepare_scene
from ..published import is_papers_setup, published_accuracy
from ..recipe import settings_of
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import check_up_front


def evaluate(
    job: Job, scene: Scene, test: np.ndarray | None, recipe: Recipe, methods: Sequence[Any] | None
) -> Evaluation:
    """With `methods`, a comparison, which also measures each approximation as an image."""
    require_labels(scene)
    recipes = named_recipes(recipe, methods)
    for each in recipes.values():
        check_up_front(job, each, scene.cube.shape)
    if methods is not None:
        job.require(12.0 * prod(scene.cube.shape), "compare holds whole cubes, and", "use run")
    prepared = prepare_scene(job, scene, recipe)
    design = split_labels(job, prepared, recipe, test)
    rows: list[Accuracy] = []
    summaries, maps, images = [], {}, {}
    for name, each in track(recipes.items(), "Methods", len(recipes)):
        approximated, key = approximate_scene(job, prepared, each, for_features=True)
        quality = None
        if methods is not None:
            measure = partial(measure_as_image, prepared, approximated)
            (quality, images[name]), _ = job.stage("quality", [key, prepared.wavelengths], measure)
        summaries.append(replace(approximated.summary, method=name, quality=quality))
        source = scored_coefficients(prepared, approximated, each)
        key = Key("scored", key, each.rank == "spectral")
        count = design.samples.class_count
        reader, _, key = plan_features(job, prepared, source, approximated.basis, key, each, count)
        scores = score(job, prepared, reader, key, design, each, name, preview=True)
        maps[name] = np.asarray(scores.preview)
        if is_papers_setup(prepared, each, approximated.rank):
            rows += [replace(row, paper_oa=published_accuracy(row)) for row in scores.rows]
        else:
            rows += scores.rows
    controls = score_controls(job, prepared, design, recipe)
    if design.blocks:
        recipe = replace(recipe, block_size=design.blocks[0], buffer=design.blocks[1])
    return Evaluation(
        "run" if methods is None else "compare",
        prepared.summary(),
        settings_of(recipe),
        label_classes(design.samples),
        summaries,
        rows + controls,
        paired_differences(rows + controls),
        caution(rows, controls, recipe.split),
        evaluation_previews(job, prepared, design, maps, images),
    )


def _for_method(recipe: Recipe, method: Any) -> Recipe:
    rank = recipe.rank
    if method != "none" and find_method(method).cp and len(set(np.ravel(rank))) > 1:
        rank = rank[-1]
        note(f"A CP rank is one number, so the CP methods take the spectral rank, {rank}.")
    return replace(recipe, method=method, rank=rank)


def named_recipes(recipe: Recipe, methods: Sequence[Any] | None) -> dict[str, Recipe]:
    """By their methods' names. Two functions of one name, such as lambdas, get numbers."""
    named: dict[str, Recipe] = {}
    recipes = [recipe] if methods is None else [_for_method(recipe, each) for each in methods]
    for position, each in enumerate(recipes, 1):
        name = method_name(each.method)
        named[f"{name} ({position})" if name in (*named, *CONTROLS) else name] = each
    return named
