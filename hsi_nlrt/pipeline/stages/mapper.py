"""Mapping one member of a set with a model: the task that a thread or a Dask worker gets."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from ...base.errors import InputError
from ...base.events import Message, silenced
from ...base.threads import in_turn
from ...base.workers import Workers
from ...core.scene import Scene
from ...io.sets.members import Part
from ...learning.models.model import Model
from ...learning.spatial.prior import Sources
from ..raster import Planes
from ..runtime.cache import Cache, Key
from ..runtime.job import Job
from ..runtime.plan import check_memory
from .applied import Applied, apply_model
from .legend import Legend
from .load import Loaded, load
from .map import make_map
from .map_tags import Tag, check_same_scene, unchanged_figures
from .measured import Measured, Measurer


@dataclass(frozen=True, eq=False)
class Known:
    """What training already knows of a labelled scene."""

    labels: Sources | None = None
    loaded: Loaded | None = None
    measured: Measured | None = None
    applied: Applied | None = None


@dataclass(frozen=True, eq=False)
class Task:
    """`earlier` are the tags of the files that the map will go to. With `resumes`, they count."""

    name: str
    scene: Scene
    parts: list[Part]
    source: str
    known: Known
    earlier: dict[Path, Tag | None] = field(default_factory=dict)
    resumes: bool = False


@dataclass(frozen=True, eq=False)
class Made:
    """There are no `planes` where the files were up to date."""

    tag: Tag
    planes: Planes | None


@dataclass(frozen=True, eq=False)
class Mapper:
    """`key` is the model's. `budget` is the memory of a task that runs beside others."""

    model: Model
    key: Key
    adapt: str
    legend: Legend
    confident: bool
    probable: bool
    budget: float

    def map(self, job: Job, task: Task) -> Made:
        model, scene, known = self.model, task.scene, task.known
        if known.applied is None:
            check_memory(job, model.solver.method, scene.cube.shape)
        loaded = known.loaded or load(job, scene)
        for path, tag in task.earlier.items():
            check_same_scene(path, tag, task.source, loaded.fingerprint)
        bands = [
            scene.wavelengths,
            scene._band_names,
            scene.scale,
            scene.offset,
            scene.fwhm,
            scene.bad_bands,
        ]
        settings = self.key, model.recipe, self.adapt
        key = Key("scene", settings, task.name, loaded.source_key, bands, known.labels)
        written = Key("map", key, self.legend, scene.crs, scene.transform, task.parts).text
        if task.resumes and (figures := unchanged_figures(task.earlier.values(), written)):
            return Made(Tag(written, task.source, loaded.fingerprint, figures), None)
        if (applied := known.applied) is None:
            used, typical, repairs = (
                model.scaling.bands,
                model.scaling.middle,
                model.recipe.get("repair"),
            )
            measurer = Measurer(model, used, typical, bool(repairs), self.adapt)
            measured = known.measured or measurer.measure(job, loaded)
            applied = apply_model(job, model, task.name, measured, self.adapt, known.labels)
        planes, figures = make_map(
            job,
            scene,
            task.parts,
            applied,
            self.legend,
            key,
            confident=self.confident,
            probable=self.probable,
        )
        return Made(Tag(written, task.source, loaded.fingerprint, figures), planes)

    def map_small(self, task: Task | InputError) -> tuple[Made | InputError, list[Message]]:
        """On one core, and with no cache, which would cost a small scene more than it saves."""
        with silenced() as messages, in_turn():
            try:
                if isinstance(task, InputError):
                    return task, messages
                return self.map(self._job(), task), messages
            except InputError as error:
                return InputError(str(error)), messages  # without the arrays in its traceback

    def planes(self, task: Task) -> Planes:
        """Of a map whose files were up to date, when a program asks for it."""
        with silenced():
            found = replace(self, confident=True).map(self._job(), task).planes
        assert found is not None
        return found

    def _job(self) -> Job:
        return Job(Cache(enabled=False), Workers(), self.budget, [])
