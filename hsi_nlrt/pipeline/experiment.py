"""`run` and `compare`: one or many methods, evaluated on the same splits."""

from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from ..base.events import note, track
from ..features.extractors import times
from ..learning.labelled import require_labels
from ..learning.metrics import summarise
from ..scene import Scene, whole_window
from ..tensor.quality import image_quality
from .approximating import Approximated, approximate_scene
from .cache import Key
from .evaluating import Protocol, score, score_controls, split_labels
from .job import Job
from .pictures import class_colors, display_bands, label_picture, preview_bands, preview_stride
from .planning import check_up_front
from .preparing import Prepared, prepare
from .published import is_papers_setup, published_accuracy
from .reading import FeatureReader, fit_extractor
from .recipe import Recipe, describe
from .result import Result, finish

# The coordinates control counts as near the method within this many points.
_NEAR = 10
UNUSED, TESTED, TRAINED = 1, 2, 3


def evaluate(
    job: Job, scene: Scene, test: np.ndarray | None, recipe: Recipe, methods: list[Any] | None
) -> Result:
    """With `methods`, a comparison, which also measures each approximation as an image."""
    require_labels(scene)
    recipes = [recipe] if methods is None else [for_method(recipe, name) for name in methods]
    for each in recipes:
        check_up_front(job, each, scene.cube.shape)
    if methods is not None:
        job.require(12.0 * prod(scene.cube.shape), "compare holds whole cubes, and", "use run")
    prepared = prepare(job, scene, recipe)
    protocol = split_labels(job, prepared, recipe, test)
    shown = display_bands(prepared.wavelengths, prepared.shape[2])
    rows, summaries, maps, images = [], [], {}, {}
    for each in track(recipes, "Methods", len(recipes)):
        name = describe(each.method)
        approximated, key = approximate_scene(job, prepared, each)
        summaries.append(approximated.summary)
        if methods is not None:
            measure = partial(_as_image, prepared, approximated, shown)
            (quality, images[name]), _ = job.stage("quality", [key, shown], measure)
            summaries[-1] = summaries[-1] | quality
        source = approximated.coefficients(prepared)
        extractor, key = fit_extractor(job, prepared, source, approximated.basis, key, each)
        reader = FeatureReader.plan(job, source, extractor, len(protocol.labelled.values))
        scores = score(job, reader, key, protocol, each, preview=True)
        maps[name], papers = scores.preview, is_papers_setup(prepared, each, approximated.rank)
        rows += [
            {"method": name, **row, "paper_oa": published_accuracy(name, row) if papers else None}
            for row in scores.rows
        ]
    controls = [row | {"paper_oa": None} for row in score_controls(job, prepared, protocol, recipe)]
    data = describe_experiment(prepared, protocol, recipe) | {
        "approximations": summaries,
        "results": rows + controls,
        "differences": _paired_differences(rows + controls),
        "caution": _caution(rows, controls, recipe.split),
    }
    pictures = _pictures(job, prepared, protocol, shown, recipe) | {"maps": maps, "images": images}
    return finish(job, "run" if methods is None else "compare", data, pictures)


def for_method(recipe: Recipe, method: Any) -> Recipe:
    rank = recipe.rank
    if describe(method).startswith("ncpd") and isinstance(rank, tuple) and len(set(rank)) > 1:
        rank = rank[-1]
        note(f"A CP rank is one number, so the NCPD methods take the spectral rank, {rank}.")
    return replace(recipe, method=method, rank=rank)


def describe_experiment(prepared: Prepared, protocol: Protocol, recipe: Recipe) -> dict[str, Any]:
    labelled, settings = protocol.labelled, recipe.settings()
    if protocol.blocks:
        settings["block_size"], settings["buffer"] = protocol.blocks
    colors = class_colors(prepared.scene, labelled.values)
    described = zip(
        labelled.values.tolist(), labelled.names, colors, labelled.counts().tolist(), strict=True
    )
    return {
        "scene": prepared.describe(),
        "recipe": settings,
        "classes": [
            {"value": value, "name": name, "color": "#" + bytes(color).hex(), "pixels": pixels}
            for value, name, color, pixels in described
        ],
    }


def _as_image(
    prepared: Prepared, approximated: Approximated, shown: np.ndarray
) -> tuple[dict[str, float | None], np.ndarray]:
    window, stride = whole_window(prepared.scaled), preview_stride(prepared.shape)
    original, valid = prepared.scaled.pixels(window)
    cube = times(approximated.coefficients(prepared).read(window)[0], approximated.basis.T)
    picture = np.where(valid[:, :, None], cube[:, :, shown], np.nan)[::stride, ::stride]
    return image_quality(original, cube, valid), picture


def _pictures(
    job: Job, prepared: Prepared, protocol: Protocol, shown: np.ndarray, recipe: Recipe
) -> dict[str, Any]:
    labelled, split = protocol.labelled, protocol.splits[-1][0]
    roles = np.where(split.is_test(np.arange(len(labelled.pixels))), TESTED, UNUSED)
    roles[split.train] = TRAINED
    read = partial(preview_bands, prepared.scaled, shown, job.workers)
    inputs = [Key("scaled", prepared.key, recipe.scaling), shown]
    wavelengths = prepared.wavelengths
    return {
        "false_colour": job.stage("preview", inputs, read)[0],
        "shown_bands": (prepared.bands.kept[shown] + 1).tolist(),
        "shown_wavelengths": None if wavelengths is None else wavelengths[shown].tolist(),
        "truth": label_picture(labelled, labelled.classes + 1),
        "split": label_picture(labelled, roles),
    }


def _same_size(a: dict[str, Any], b: dict[str, Any]) -> bool:
    return (a["samples"], a["fraction"]) == (b["samples"], b["fraction"])


def _paired_differences(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each other method's accuracy minus the first's, split by split."""
    first = [row for row in rows if row["method"] == rows[0]["method"]]
    differences = []
    for row in rows[len(first) :]:
        peers = [base for base in first if _same_size(base, row)]
        base = next((peer for peer in peers if peer["classifier"] == row["classifier"]), peers[0])
        change = np.subtract(row["oa_trials"], base["oa_trials"])
        differences.append(
            {key: row[key] for key in ("method", "classifier", "samples", "fraction")}
            | {"against": base["method"], **summarise("difference", change, (-100, 100))}
        )
    return differences


def _caution(rows: list[dict[str, Any]], controls: list[dict[str, Any]], split: str) -> str | None:
    def best(candidates: list[dict[str, Any]], like: dict[str, Any]) -> float:
        return float(max(row["oa"] for row in candidates if _same_size(row, like)))

    coordinates = [row for row in controls if row["method"] == "coordinates"]
    closest = min(coordinates, key=lambda row: best(rows, row) - best(coordinates, row))
    ours, theirs = best(rows, closest), best(coordinates, closest)
    if theirs < ours - _NEAR:
        return None
    remedy = "a larger --buffer" if split == "blocks" else "--split blocks"
    return (
        f"With {closest['training_pixels']:.0f} training pixels, position alone scores "
        f"{theirs:.1f} % and the method {ours:.1f} %, so this split largely rewards lying near a "
        f"training pixel; {remedy} gives a spatial estimate, for ground away from the labels."
    )
