"""`features`: components ranked along each mode, and what each one adds."""

from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..base.errors import OptionError
from ..features.ranking import band_importance, component_images, ordered, rank_components
from ..preprocess.scaling import FilledCube
from ..scene import Scene, whole_window
from ..tensor.forms import Form
from .approximating import Approximated, approximate_scene
from .cache import Key
from .evaluating import score, score_controls, split_labels
from .experiment import describe_experiment
from .job import Job
from .pictures import preview_stride
from .planning import check_up_front
from .preparing import Prepared, prepare
from .reading import FeatureReader, fit_extractor
from .recipe import Recipe, describe
from .result import Result, finish, flat

MODES = ("rows", "columns", "bands")
_SHOWN_COMPONENTS = 8
_FEATURE_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192)


def study_features(
    job: Job, scene: Scene, test: np.ndarray | None, recipe: Recipe, ranks: list[int] | None
) -> Result:
    """The recipe's rank is studied in full; `ranks` (or half and twice it) by their residuals."""
    if recipe.method == "none":
        raise OptionError("--method none makes no approximation, so it has no components to rank.")
    job.require(24.0 * prod(scene.cube.shape), "features holds the whole cube, and", "crop it")
    check_up_front(job, recipe, scene.cube.shape)
    prepared = prepare(job, scene, recipe)
    main, key = approximate_scene(job, prepared, recipe)
    if main.form is None:
        raise OptionError(
            "This scene is too large for one fit at that rank. Give --rank in numbers."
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
        rows += job.stage("ranking", [fit_key], partial(_rank_all_modes, prepared, fit))[0]

    form = _ordered(main, 2)
    stride, valid = (
        preview_stride(prepared.shape),
        prepared.statistics.valid.read(whole_window(form)),
    )
    images = np.where(valid[:, :, None], component_images(form, _SHOWN_COMPONENTS), np.nan)
    spectra = form.matrices()[2][:, :_SHOWN_COMPONENTS]
    spectra = spectra / np.maximum(np.linalg.norm(spectra, axis=0), 1e-300)
    wavelengths = prepared.wavelengths
    bands = [
        {
            "band": int(band) + 1,
            "wavelength": None if wavelengths is None else float(wavelengths[index]),
            "importance": float(importance),
            **{f"component_{k}": value for k, value in enumerate(spectra[index].tolist(), 1)},
        }
        for index, (band, importance) in enumerate(
            zip(prepared.bands.kept, band_importance(main.basis), strict=True)
        )
    ]
    data: dict[str, Any] = {
        "scene": prepared.describe(),
        "recipe": recipe.settings(),
        "classes": [],
    }
    data |= {"approximations": [fit.summary for fit, _ in fits], "results": rows, "bands": bands}
    data |= _accuracy(job, prepared, test, recipe, main, key)
    return finish(job, "features", data, {"components": images[::stride, ::stride]})


def _ordered(fit: Approximated, mode: int) -> Form:
    assert fit.form is not None
    own_parts = fit.solver.method.startswith(("ntd", "ncpd"))
    return ordered(fit.form, mode, by_singular_values=not own_parts)


def _rank_all_modes(prepared: Prepared, fit: Approximated) -> list[dict[str, Any]]:
    if fit.form is None:
        return []
    data = np.asarray(FilledCube(prepared.scaled, whole_window(prepared.scaled), fit.form))
    rows = []
    for mode, name in enumerate(MODES):
        ranking = rank_components(_ordered(fit, mode), data, mode)
        described = {"method": fit.solver.method, "rank": ",".join(map(str, np.ravel(fit.rank)))}
        rows += [
            described | {"mode": name, "component": index, "weight": weight, "residual": residual}
            for index, (weight, residual) in enumerate(
                zip(ranking.weights.tolist(), ranking.residuals.tolist(), strict=True), 1
            )
        ]
    return rows


def _accuracy(
    job: Job,
    prepared: Prepared,
    test: np.ndarray | None,
    recipe: Recipe,
    fit: Approximated,
    key: Key,
) -> dict[str, Any]:
    """Accuracy against the number of singular vectors used; nothing without two classes."""
    labels = prepared.scene.labels
    if labels is None or len(np.unique(labels[labels > 0])) < 2:
        return {"accuracy": []}
    recipe = replace(recipe, features="singular", smoothing=False, neighbors=recipe.neighbors[:1])
    protocol, source = split_labels(job, prepared, recipe, test), fit.coefficients(prepared)
    most, rows = fit.basis.shape[1], []
    for count in [*(count for count in _FEATURE_COUNTS if count < most), most]:
        limited = replace(recipe, components=count)
        extractor, limited_key = fit_extractor(job, prepared, source, fit.basis, key, limited)
        reader = FeatureReader.plan(job, source, extractor, len(protocol.labelled.values))
        found = score(job, reader, limited_key, protocol, limited).rows
        rows += [{"method": describe(recipe.method), "features": count} | row for row in found]
    controls = score_controls(job, prepared, protocol, recipe)
    rows += [{"method": row["method"], "features": None} | row for row in controls]
    classes = describe_experiment(prepared, protocol, recipe)["classes"]
    return {"accuracy": [flat(row) for row in rows], "classes": classes}
