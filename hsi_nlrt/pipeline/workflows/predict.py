"""`predict`: a saved model's maps of other scenes."""

from ...base.errors import OptionError
from ...io.sets.members import SceneSet
from ...learning.models.model import Model
from ..findings import Mapped, SceneSummary
from ..options import Maps
from ..postprocess.scene_rows import announce_weak_model
from ..runtime.cache import Key
from ..runtime.job import Job
from ..write.map_files import write_tables
from .gather import gather
from .set_maps import SetMaps


def predict_scenes(
    job: Job, model: Model, scenes: SceneSet, adapt: str | None, files: Maps
) -> Mapped:
    """With no `adapt`, as the model was trained."""
    if model.is_of_library and adapt == "scene":
        raise OptionError("`adapt='scene'` needs a model of a labelled scene, not of a library.")
    if model.adaptation is None and adapt == "scene":
        raise OptionError(
            "This model is from an earlier release. Train it again for `adapt='scene'`."
        )
    adapt = adapt or model.recipe.get("adapt", "none")
    if model.adaptation is not None:
        model.adaptation.allowed(adapt)
    maps, first = (
        SetMaps.of(job, scenes, model, Key("model", model), adapt, files),
        scenes.members[0],
    )
    maps.make(scenes.members, "Mapping scenes")
    found = gather(maps, SceneSummary(first.grid.name, first.shape), model.unfamiliar_percent)
    announce_weak_model(model.new_scene_aa)
    write_tables(files, found)
    return found
