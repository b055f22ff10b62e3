"""`info`: what a file holds, and what would be dropped."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.crs import crs_name
from ...core.scene import Scene
from ..findings import CubeFacts, Description, FileFacts, LabelClass, SceneSummary
from ..options import Recipe
from ..prepare.source import prepare_scene
from ..runtime.job import Job


def describe_scene(job: Job, scene: Scene, recipe: Recipe) -> Description:
    prepared = prepare_scene(job, scene, recipe, preview=True)
    statistics, nodata = prepared.statistics, scene.nodata
    facts = CubeFacts(
        dtype=scene.cube.dtype.name,
        range=[float(statistics.low.min()), float(statistics.high.max())],
        wavelengths=None if scene.wavelengths is None else scene.wavelengths.tolist(),
        nodata=nodata if nodata is None or np.isfinite(nodata) else str(nodata),
        scale=None if scene.scale is None else scene.scale.tolist(),
        crs=None if scene.crs is None else crs_name(scene.crs),
        transform=None if scene.transform is None else list(scene.transform),
    )
    classes = [] if scene.labels is None else _classes(scene.labels, scene.class_names)
    return Description("info", replace(prepared.summary(), facts=facts), classes)


def describe_array(job: Job, array: Any, path: Path) -> Description:
    job.require(4.0 * array.nbytes, f"{path.name}, not being a cube,", "cut it")
    values = np.asarray(array)
    finite = values[np.isfinite(values)]
    extremes = [float(finite.min()), float(finite.max())] if finite.size else None
    summary = SceneSummary(path.name, values.shape, facts=FileFacts(values.dtype.name, extremes))
    is_map = values.ndim == 2 and values.dtype.kind in "iu" and len(np.unique(values)) <= 256
    return Description("info", summary, _classes(values, {}) if is_map else [])


def _classes(labels: np.ndarray, names: dict[int, str]) -> list[LabelClass]:
    values, counts = (found.tolist() for found in np.unique(labels[labels > 0], return_counts=True))
    return [
        LabelClass(value, names.get(value, f"Class {value}"), pixels=count)
        for value, count in zip(values, counts, strict=True)
    ]
