"""The map stage: a class and a confidence for every valid pixel, made and written by windows."""

from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ...base.colors import hex_color
from ...base.events import result_is_kept
from ...base.files import check_outputs
from ...base.windows import Window, read_windows
from ...features.extractors import Features
from ...io.areas import pixel_areas
from ...io.cubes.formats import RASTER_OUTPUTS, output_files, write_raster
from ...io.north_up import north_up
from ...learning.models.model import Model
from ...learning.predictor import Predictor, Shares
from ...scene import Scene, label_dtype
from ..findings import MapClass
from ..options import Maps
from ..raster import Plane, Raster
from ..runtime.cache import Key
from ..runtime.job import Job
from .features import FeatureReader

UNCLASSIFIED = "Unclassified"
_UNCLASSIFIED_COLOR = (200, 200, 200)


@dataclass(frozen=True, eq=False)
class ClassMap:
    """`counts` are each class's pixels before any is left unclassified."""

    classes: Raster
    confidence: Raster
    rows: list[MapClass]
    counts: np.ndarray
    unfamiliar_percent: float | None
    shares: Shares


def make_map(
    job: Job, scene: Scene, model: Model, reader: FeatureReader, key: Key, files: Maps
) -> ClassMap:
    """Pixels under `min_confidence` get a class of their own."""
    least = files.min_confidence
    confident = least is not None or bool(files.confidence or files.report) or result_is_kept()
    shape, values = scene.cube.shape[:2], model.values.tolist()
    names = dict(zip(values, model.names, strict=True))
    colors = dict(zip(values, model.colors, strict=True))
    if least is not None:
        names[max(values) + 1], colors[max(values) + 1] = UNCLASSIFIED, _UNCLASSIFIED_COLOR
    on_disk = 3 * prod(shape) > job.usable / 50
    indices = Plane(shape, label_dtype(len(names)), on_disk=on_disk)
    confidence = Plane(shape, np.float16, on_disk=on_disk)
    (before, after), flagged = np.zeros((2, len(names) + 1), np.int64), np.zeros(len(Shares()))
    areas, metres = pixel_areas(scene), np.zeros(len(after))
    task = partial(_map_window, reader, model.predictor, confident)
    results = job.resumable("map", Key("map", key, confident), task, reader.windows, "Mapping")
    for window, (found, sureness, flags) in zip(reader.windows, results, strict=True):
        before += np.bincount(found.ravel(), minlength=len(before))
        if least is not None:
            found = np.where(
                sureness.astype(float) < least, len(names), found.astype(indices.dtype)
            )
        after += np.bincount(found.ravel(), minlength=len(after))
        flagged += flags
        if areas is not None:
            metres += np.bincount(found.ravel(), areas.read(window).ravel(), len(metres))
        indices.write(window, found)
        confidence.write(window, sureness)
    table = np.array([0, *names], label_dtype(max(names)))
    legend = replace(_on_grid(scene, table.dtype, nodata=0), class_names=names, class_colors=colors)
    shares = Shares(*(flagged / after[1:].sum()).tolist())
    return ClassMap(
        Raster(indices, legend, table),
        Raster(confidence, _on_grid(scene, np.float32, nodata=np.nan)),
        _rows(legend, after[1:].tolist(), areas and metres[1:] / 1e4),
        before[1 : len(values) + 1],
        100 * shares.unfamiliar if model.predictor.unlabelled.calibration else None,
        shares,
    )


def check_map_files(files: Maps, inputs: tuple[Path, ...]) -> None:
    written = [path for path in (files.areas, files.save_model) if path]
    if files.out:
        written += output_files(files.out, (*RASTER_OUTPUTS, ".png"))
    if files.confidence:
        written += output_files(files.confidence, RASTER_OUTPUTS)
    check_outputs(written, inputs)


def write_map(found: ClassMap, files: Maps) -> None:
    for path, raster in ((files.out, found.classes), (files.confidence, found.confidence)):
        if path is not None:
            layer = raster._as_scene()
            if path.suffix.lower() not in (".npy", ".png"):
                layer = north_up(layer)
            write_raster(path, layer, ((w, layer.cube[w]) for w in read_windows(layer.cube)))


def _on_grid(scene: Scene, dtype: Any, nodata: float) -> Scene:
    """One band of no storage, with the scene's georeference."""
    plane = np.broadcast_to(np.zeros((), dtype), (*scene.cube.shape[:2], 1))
    return Scene(
        plane,
        nodata=nodata,
        crs=scene.crs,
        transform=scene.transform,
        name=scene.name,
        _placement=scene._placement,
    )


def _rows(legend: Scene, counts: list[int], hectares: Any) -> list[MapClass]:
    return [
        MapClass(
            value,
            name,
            hex_color(legend.class_colors[value]),
            pixels=pixels,
            percent=100 * pixels / sum(counts),
            hectares=None if hectares is None else round(float(hectares[index]), 10),
        )
        for index, ((value, name), pixels) in enumerate(
            zip(legend.class_names.items(), counts, strict=True)
        )
    ]


def map_features(
    features: Features, predictor: Predictor, inner: Window, **settings: Any
) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """Class indices from 1, or 0 if invalid; confidence; and the pixels in each of `Shares`."""
    valid = features.valid[inner]
    indices, confidence = np.zeros(valid.shape, np.uint8), np.full(valid.shape, np.nan, np.float16)
    if not (count := int(np.count_nonzero(valid))):
        return indices, confidence, list(Shares())
    prediction = predictor.predict(features, features.indices(inner), **settings)
    indices[valid] = prediction.classes + 1
    if prediction.confidence is not None:
        confidence[valid] = prediction.confidence
    return indices, confidence, [count * share for share in prediction.shares]


def _map_window(
    reader: FeatureReader, predictor: Predictor, confident: bool, window: Window
) -> tuple[np.ndarray, np.ndarray, list[float]]:
    features, inner = reader.read(window)
    return map_features(features, predictor, inner, confident=confident)
