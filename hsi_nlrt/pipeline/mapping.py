"""`classify` and `predict`: a class for every valid pixel, written by windows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from ..base.errors import DataError, OptionError
from ..base.events import warn
from ..base.files import check_outputs
from ..base.text import format_bands
from ..io.formats import RASTER_OUTPUTS, output_files, write_raster
from ..io.georeference import pixel_area
from ..learning.classifiers import Trained
from ..learning.model import Model, load_model, match_bands, match_units, save_model
from ..preprocess.scaling import ScaledCube
from ..scene import Scene, Window, label_dtype
from .cache import Key
from .job import Job
from .planning import check_memory
from .preparing import band_statistics, choose_bands, load
from .projecting import in_fixed_basis
from .reading import FeatureReader
from .recipe import Recipe
from .result import Result, finish
from .training import train_model

_PER_CLASS = ("training_pixels", "producer", "user", "f1")


@dataclass(frozen=True)
class Outputs:
    map: Path
    confidence: Path | None = None
    areas: Path | None = None
    model: Path | None = None

    def check(self, inputs: tuple[Path, ...]) -> None:
        files = output_files(self.map, (*RASTER_OUTPUTS, ".png"))
        files += output_files(self.confidence, RASTER_OUTPUTS) if self.confidence else []
        check_outputs(files + [path for path in (self.areas, self.model) if path], inputs)


def classify_scene(job: Job, scene: Scene, recipe: Recipe, outputs: Outputs) -> Result:
    stages = (recipe.method, recipe.features, recipe.classifier)
    if outputs.model and not all(isinstance(stage, str) for stage in stages):
        raise OptionError(
            "A model with a function or estimator of your own cannot be saved: opening it would "
            "have to run code. Use built-in stages, or leave out --save-model."
        )
    model, reader, key, data = train_model(job, scene, recipe)
    if outputs.model:
        save_model(outputs.model, model)
    rows = _write_map(job, scene, model, reader, key, outputs)
    for index, row in enumerate(rows):
        row |= {name: data["estimate"][name][index] for name in _PER_CLASS}
    data["estimate"] = {k: v for k, v in data["estimate"].items() if k not in _PER_CLASS}
    return finish(job, "classify", data | {"recipe": model.recipe, "results": rows})


def predict_scene(job: Job, model_path: Path, scene: Scene, outputs: Outputs) -> Result:
    model = load_model(model_path)
    bands = match_bands(model, scene)
    check_memory(job, model.solver.method, scene.cube.shape)
    loaded = load(job, scene)
    usable = choose_bands(job, loaded, {}, keep_constant=True).kept
    if len(empty := np.setdiff1d(bands, usable)):
        raise DataError(
            f"The model needs bands {format_bands(empty + 1)} of {scene.name}, which hold no data. "
            "Train again with those bands dropped (--drop-bands)."
        )
    if flagged := sorted(set(scene.bad_bands).intersection(bands + 1)):
        warn(f"The model uses bands {format_bands(flagged)}, which {scene.name} marks as bad.")
    statistics, key = band_statistics(job, loaded, bands)
    scaling = match_units(model, scene, bands, statistics.middle)
    scaled = ScaledCube(loaded.scene.cube, scene.nodata, scaling)
    source = in_fixed_basis(
        job, scaled, statistics.valid, key, model.solver, model.rank, model.basis
    )
    reader = FeatureReader.plan(job, source, model.extractor, len(model.values))
    rows = _write_map(job, scene, model, reader, Key("model", key, scaling, model), outputs)
    described = {
        "name": scene.name,
        "shape": list(scene.cube.shape),
        "sha256": loaded.fingerprint,
        "valid_pixels": statistics.valid.count(),
    }
    return finish(job, "predict", {"scene": described, "recipe": model.recipe, "results": rows})


def _write_map(
    job: Job, scene: Scene, model: Model, reader: FeatureReader, key: Key, outputs: Outputs
) -> list[dict[str, Any]]:
    """Write the map and its confidence; return a row for each class, with its area."""
    values, counts = model.values.tolist(), np.zeros(len(model.values) + 1, np.int64)
    table = np.array([0, *values], label_dtype(max(values)))
    grid = Scene(
        np.broadcast_to(table[0], (*scene.cube.shape[:2], 1)),
        crs=scene.crs,
        transform=scene.transform,
        name=scene.name,
    )
    task = partial(_map_window, reader, model.trained)
    # Confidence waits on disk while the map is written, so the scene is classified once.
    with TemporaryFile() as spool:

        def classes() -> Iterator[tuple[Window, np.ndarray]]:
            results = job.resumable("map", key, task, reader.windows, "Mapping")
            for window, (indices, confidence) in zip(reader.windows, results, strict=True):
                counts[:] += np.bincount(indices.ravel(), minlength=len(counts))
                if outputs.confidence:
                    np.save(spool, confidence)
                yield window, table[indices][:, :, None]

        legend = replace(
            grid,
            nodata=0,
            class_names=dict(zip(values, model.names, strict=True)),
            class_colors=dict(zip(values, model.colors, strict=True)),
        )
        write_raster(outputs.map, legend, classes())
        if outputs.confidence:
            spool.seek(0)
            layer = replace(
                grid, cube=np.broadcast_to(np.float32(0), grid.cube.shape), nodata=np.nan
            )
            pieces = ((window, np.load(spool)[:, :, None]) for window in reader.windows)
            write_raster(outputs.confidence, layer, pieces)
    area = pixel_area(scene)
    return [
        {
            "value": value,
            "name": name,
            "color": "#" + bytes(color).hex(),
            "pixels": pixels,
            "percent": 100 * pixels / int(counts[1:].sum()),
            "hectares": None if area is None else pixels * area / 1e4,
        }
        for value, name, color, pixels in zip(
            values, model.names, model.colors, counts[1:].tolist(), strict=True
        )
    ]


def _map_window(
    reader: FeatureReader, trained: Trained, window: Window
) -> tuple[np.ndarray, np.ndarray]:
    """Class indices from 1, with 0 for invalid pixels; and the winning class's score."""
    features, inner = reader.read(window)
    scores, valid = trained.scores(features)[inner], features.valid[inner]
    indices = np.where(valid, scores.argmax(axis=2) + 1, 0).astype(np.uint8)
    return indices, np.where(valid, scores.max(axis=2).clip(0, 1), np.nan).astype(np.float16)
