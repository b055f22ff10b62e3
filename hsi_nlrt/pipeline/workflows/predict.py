"""`predict`: a saved model's map of another scene."""

from pathlib import Path

from ...learning.models.files import load_model
from ...learning.models.transfer import (
    announce_unfamiliar,
    for_scene,
    match_bands,
    match_units,
)
from ...preprocess.scaling import ScaledCube
from ...scene import Scene
from ..findings import Mapped, SceneSummary
from ..options import Maps
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import check_memory
from ..stages.bands import require_bands
from ..stages.features import FeatureReader
from ..stages.load import load
from ..stages.map import make_map, write_map
from ..stages.project import in_fixed_basis
from ..stages.repair import repair
from ..stages.scale import band_statistics


def predict_scene(job: Job, model_path: Path, scene: Scene, files: Maps) -> Mapped:
    model = load_model(model_path)
    bands = match_bands(model, scene)
    check_memory(job, model.solver.method, scene.cube.shape)
    loaded = load(job, scene)
    used = require_bands(job, loaded, bands)
    if model.recipe.get("repair"):
        loaded = repair(job, loaded, used)
    statistics, key = band_statistics(job, loaded, bands)
    scaling = match_units(model, scene, bands, statistics.middle)
    scaled = ScaledCube(loaded.scene.cube, scene.nodata, scaling)
    model = for_scene(model, scaled)
    valid = statistics.valid
    source = in_fixed_basis(job, scaled, valid, key, model.solver, model.rank, model.basis)
    reader = FeatureReader.plan(job, source, model.extractor, len(model.values))
    found = make_map(job, scene, model, reader, Key("model", key, scaling, model), files)
    announce_unfamiliar(model, scene.name, found.unfamiliar_percent)
    write_map(found, files)
    summary = SceneSummary(
        scene.name,
        tuple(scene.cube.shape),
        loaded.fingerprint,
        valid_pixels=statistics.valid.count(),
    )
    return Mapped(
        "predict",
        summary,
        model.recipe,
        found.rows,
        found.classes,
        found.confidence,
        found.unfamiliar_percent,
    )
