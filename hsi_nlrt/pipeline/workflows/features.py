"""`features`: components ranked along each mode, and what each one adds."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ...base.errors import OptionError
from ...core.scene import Scene
from ..evaluate.ranking import leading_components, rank_all_modes
from ..evaluate.score import score, score_controls
from ..evaluate.split import label_classes, split_labels
from ..findings import Accuracy, FeatureScore, FeatureStudy, LabelClass, Score
from ..options import Recipe
from ..prepare.approximation import Approximated, approximate_scene
from ..prepare.features import fit_extractor
from ..prepare.reader import FeatureReader
from ..prepare.scene import PreparedScene
from ..prepare.source import prepare_scene
from ..recipe import settings_of
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import check_up_front

_FEATURE_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192)


def study_features(
    job: Job, scene: Scene, test: np.ndarray | None, recipe: Recipe, ranks: Sequence[int] | None
) -> FeatureStudy:
    """The recipe's rank is studied in full; `ranks` (or half and twice it) by their residuals."""
    if recipe.method == "none":
        raise OptionError(
            "`method='none'` makes no approximation, so it has no components to rank."
        )
    job.require(24.0 * prod(scene.cube.shape), "features holds the whole cube, and", "crop it")
    check_up_front(job, recipe, scene.cube.shape)
    prepared = prepare_scene(job, scene, recipe)
    main, key = approximate_scene(job, prepared, recipe)
    if main.form is None:
        raise OptionError(
            "This scene is too large for one fit at that rank. Give `rank` in numbers."
        )
    fits = [(main, key)]
    spectral = main.basis.shape[1]
    for count in ranks or [max(1, spectral // 2), 2 * spectral]:
        rank: Any = (
            count if isinstance(main.rank, int) else tuple(min(count, n) for n in prepared.shape)
        )
        if all(rank != fit.rank for fit, _ in fits):
            fits.append(approximate_scene(job, prepared, replace(recipe, rank=rank)))
    rows = []
    for fit, fit_key in fits:
        rows += job.stage("ranking", [fit_key], partial(rank_all_modes, prepared, fit))[0]
    images, bands = leading_components(prepared, main)
    classes, accuracy = _accuracy(job, prepared, test, recipe, main, key)
    summaries = [fit.summary for fit, _ in fits]
    return FeatureStudy(
        "features",
        prepared.summary(),
        settings_of(recipe),
        classes,
        summaries,
        rows,
        bands,
        accuracy,
        images,
    )


def _accuracy(
    job: Job,
    prepared: PreparedScene,
    test: np.ndarray | None,
    recipe: Recipe,
    fit: Approximated,
    key: Key,
) -> tuple[list[LabelClass], list[FeatureScore]]:
    """Accuracy against the number of singular vectors used; nothing without two classes."""
    labels = prepared.scene.labels
    if labels is None or len(np.unique(labels[labels > 0])) < 2:
        return [], []
    recipe = replace(recipe, features="singular", smoothing=False, neighbors=recipe.neighbors[:1])
    design, source = split_labels(job, prepared, recipe, test), fit.coefficients(prepared)
    most, rows = fit.basis.shape[1], []
    for count in [*(count for count in _FEATURE_COUNTS if count < most), most]:
        limited = replace(recipe, components=count)
        extractor, limited_key = fit_extractor(job, prepared, source, fit.basis, key, limited)
        reader = FeatureReader.plan(job, source, extractor, design.samples.class_count)
        found = score(job, prepared, reader, limited_key, design, limited, fit.solver.method).rows
        rows += [_with_count(row, count) for row in found]
    rows += [_with_count(row, None) for row in score_controls(job, prepared, design, recipe)]
    return label_classes(design.samples), rows


def _with_count(row: Accuracy, count: int | None) -> FeatureScore:
    return FeatureScore(**{f.name: getattr(row, f.name) for f in fields(Score)}, features=count)
