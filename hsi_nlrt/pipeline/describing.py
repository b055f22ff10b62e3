"""`info`, `scenes` and `cache`: what is there, without changing it."""

from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.events import warn
from ..io.download import locate
from ..io.georeference import crs_name
from ..io.manifests import data_folder, known_manifests, read_manifest
from ..scene import Scene
from .cache import Cache
from .job import Job
from .preparing import prepare
from .recipe import Recipe
from .result import FORMAT, Result, finish


def describe_scene(job: Job, scene: Scene, recipe: Recipe) -> Result:
    prepared = prepare(job, scene, recipe, preview=True)
    statistics = prepared.statistics
    details = {
        "dtype": scene.cube.dtype.name,
        "range": [float(statistics.low.min()), float(statistics.high.max())],
        "wavelengths": None if scene.wavelengths is None else scene.wavelengths.tolist(),
        "nodata": scene.nodata
        if scene.nodata is None or np.isfinite(scene.nodata)
        else str(scene.nodata),
        "scale": None if scene.scale is None else scene.scale.tolist(),
        "crs": None if scene.crs is None else crs_name(scene.crs),
        "transform": scene.transform and list(scene.transform),
    }
    labels = np.zeros(0, int) if scene.labels is None else scene.labels[scene.labels > 0]
    return finish(
        job,
        "info",
        {"scene": prepared.describe() | details, "results": _classes(labels, scene.class_names)},
    )


def describe_array(job: Job, array: Any, path: Path) -> Result:
    job.require(4.0 * array.nbytes, f"{path.name}, not being a cube,", "cut it")
    values = np.asarray(array)
    finite = values[np.isfinite(values)]
    extremes = [float(finite.min()), float(finite.max())] if finite.size else None
    details = {
        "name": path.name,
        "shape": list(values.shape),
        "dtype": values.dtype.name,
        "range": extremes,
    }
    is_map = values.ndim == 2 and values.dtype.kind in "iu" and len(np.unique(values)) <= 256
    return finish(
        job,
        "info",
        {"scene": details, "results": _classes(finite[finite > 0], {}) if is_map else []},
    )


def _classes(labels: np.ndarray, names: dict[int, str]) -> list[dict[str, Any]]:
    values, counts = (found.tolist() for found in np.unique(labels, return_counts=True))
    return [
        {"value": value, "name": names.get(value, f"Class {value}"), "pixels": count}
        for value, count in zip(values, counts, strict=True)
    ]


def list_scenes() -> dict[str, Any]:
    rows = []
    for name, path in known_manifests().items():
        try:
            manifest = read_manifest(path)
        except InputError as error:
            warn(str(error))
            continue
        sources = [source for source in (manifest.cube, manifest.labels) if source]
        rows.append(
            {
                "name": name,
                "title": manifest.title,
                "shape": manifest.shape,
                "classes": len(manifest.classes),
                "files": [source.file for source in sources],
                "ready": all(locate(source, manifest) for source in sources),
            }
        )
    return {"format": FORMAT, "command": "scenes", "folder": str(data_folder()), "results": rows}


def describe_cache(*, clear: bool) -> dict[str, Any]:
    cache = Cache()
    before = len(cache.entries())
    if clear:
        cache.clear()
    entries = cache.entries()
    return {
        "format": FORMAT,
        "command": "cache",
        "folder": str(cache.folder),
        "entries": len(entries),
        "bytes": sum(status.st_size for status in entries.values()),
        "limit_bytes": cache.limit,
        "removed": before - len(entries) if clear else 0,
    }
