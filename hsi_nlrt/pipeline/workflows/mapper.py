"""Mapping one member of a set with a model: the work that a thread or a Dask worker gets."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ...base.events import silenced
from ...core.bands import BandSet
from ...core.scene import Scene
from ...core.target import Target
from ...io.sets.members import Member, Part
from ...learning.models.model import Model
from ...learning.spatial.prior import Sources
from ..postprocess.class_map import MapFigures, class_map
from ..postprocess.classes import ClassChoice
from ..postprocess.objects import Tally
from ..predict.adaptation import adapt_model
from ..predict.windows import predict_windows
from ..prepare.loading import load
from ..prepare.preprocessor import Preprocessor
from ..prepare.scene import PreparedScene
from ..raster import Planes
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import check_memory
from ..write.map_tags import Tag, check_same_scene, unchanged_figures


@dataclass(frozen=True, eq=False)
class Task:
    """`source` tells the scene's file, and `labels` are the scene's own.

    `earlier` are the tags of the files that the map will go to. With `resumes`, they count.
    """

    name: str
    scene: Scene | PreparedScene
    bands: BandSet
    parts: list[Part]
    source: str = ""
    labels: Sources | None = None
    earlier: dict[Path, Tag | None] = field(default_factory=dict)
    resumes: bool = False


@dataclass(frozen=True, eq=False)
class MemberMap:
    """The `planes` are there if anything still needs them. One that was up to date is not new."""

    tag: Tag
    planes: Planes | None
    is_new: bool = True
    objects: Tally | None = None

    @property
    def figures(self) -> MapFigures:
        return self.tag.figures


@dataclass(frozen=True, eq=False)
class Mapper:
    """`key` is the model's. `target` is that of the map, which may leave pixels unclassified.

    `confident` asks for the confidence, and `probable` for the probabilities of all the classes.
    """

    model: Model
    key: Key
    adapt: str
    target: Target
    confident: bool
    probable: bool

    def map(self, job: Job, task: Task) -> MemberMap:
        model, scene = self.model, task.scene
        if isinstance(scene, Scene):
            check_memory(job, model.features.solver.method, scene.cube.shape)
            scene, fingerprint = load(job, scene)
            grid = scene._grid
        else:
            fingerprint, grid = scene.fingerprint, scene.grid
        for path, tag in task.earlier.items():
            check_same_scene(path, tag, task.source, fingerprint.sha256)
        settings = self.key, model.recipe, self.adapt
        key = Key("scene", settings, task.name, fingerprint.key, task.bands, task.labels)
        written = Key("map", key, self.target, grid.crs, grid.transform, task.parts).text
        tagged = partial(Tag, written, task.source, fingerprint.sha256)
        if task.resumes and (figures := unchanged_figures(task.earlier.values(), written)):
            return MemberMap(tagged(figures), None, is_new=False)
        if isinstance(scene, Scene):
            repairs = bool(model.recipe.get("repair"))
            preprocessor = Preprocessor.of(model.features, repairs, self.adapt)
            scene = preprocessor.prepare(job, scene, fingerprint)
        scene, predictor = adapt_model(job, model, task.name, scene, self.adapt, task.labels)
        tiles, bands = [part.place for part in task.parts], self.target.columns * self.probable
        choice = ClassChoice(predictor, self.confident, bands, tiles)
        key = Key("map", key, self.confident, self.probable, task.parts)
        windows = predict_windows(job, scene.reader, choice, key)
        planes, figures = class_map(job, scene, task.parts, self.target, choice, windows)
        return MemberMap(tagged(figures), planes)

    def planes_again(self, budget: float, member: Member, labels: Sources | None) -> Planes:
        """Of a map whose files were up to date, when a program asks for it."""
        task = Task(member.name, member.open(), member.bands, member.parts, labels=labels)
        with silenced():
            mapper = replace(self, confident=True, probable=False)
            found = mapper.map(Job.alone(budget), task).planes
        assert found is not None
        return found
