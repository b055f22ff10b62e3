"""Mapping one member of a set with a model: the work that a thread or a Dask worker gets."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...base.events import announce, recording, silenced
from ...core.bands import BandSet
from ...core.grid import Grid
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
from ..prepare.loading import Fingerprint, load
from ..prepare.preprocessor import Preprocessor
from ..prepare.scene import PreparedScene
from ..raster import Planes
from ..runtime.cache import Key, described
from ..runtime.job import Job
from ..runtime.plan import check_memory
from ..write.map_tags import Tag, check_earlier_map, unchanged_tag


@dataclass(frozen=True, eq=False)
class Task:
    """`labels` are the scene's own, `grids` are its parts', and `source` tells its file.

    `earlier` are the tags of the files that the map will go to. With `resumes`, they count.
    """

    name: str
    scene: Scene | PreparedScene
    bands: BandSet
    parts: list[Part]
    labels: Sources | None = None
    grids: list[Grid] = field(default_factory=list)
    source: str = ""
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

    `options` are the others that a map may depend on. `confident` asks for the confidence, and
    `probable` for the probabilities of all the classes.
    """

    model: Model
    key: Key
    adapt: str
    target: Target
    options: dict[str, Any]
    confident: bool
    probable: bool

    def map(self, job: Job, task: Task) -> MemberMap:
        scene = task.scene
        if isinstance(scene, Scene):
            check_memory(job, self.model.features.solver.method, scene.cube.shape)
            scene, fingerprint = load(job, scene)
            grid = scene._grid
        else:
            fingerprint, grid = scene.fingerprint, scene.grid
        for path, tag in task.earlier.items():
            check_earlier_map(path, tag, task.source, fingerprint.sha256)
        key = self._key(task, fingerprint, grid)
        if task.resumes and (tag := unchanged_tag(task.earlier.values(), key.text)):
            for level, text in tag.messages:
                announce(level, text)
            return MemberMap(tag, None, is_new=False)
        with recording() as messages:
            planes, figures = self._make(job, replace(task, scene=scene), fingerprint, key)
        return MemberMap(Tag(key.text, task.source, fingerprint.sha256, figures, messages), planes)

    def _make(
        self, job: Job, task: Task, fingerprint: Fingerprint, key: Key
    ) -> tuple[Planes, MapFigures]:
        model, scene = self.model, task.scene
        if isinstance(scene, Scene):
            repairs = bool(model.recipe.get("repair"))
            preprocessor = Preprocessor.of(model.features, repairs, self.adapt)
            scene = preprocessor.prepare(job, scene, fingerprint)
        scene, predictor = adapt_model(job, model, task.name, scene, self.adapt, task.labels)
        tiles, bands = [part.place for part in task.parts], self.target.columns * self.probable
        choice = ClassChoice(predictor, self.confident, bands, tiles)
        key = Key("map", key, self.confident, self.probable)
        windows = predict_windows(job, scene.reader, choice, key)
        return class_map(job, scene, task.parts, self.target, choice, windows)

    def _key(self, task: Task, fingerprint: Fingerprint, grid: Grid) -> Key:
        """Of every field but those that are named, so that a new one cannot be forgotten."""
        # `confident` and `probable` add rasters, and change none.
        own = described(self, but=("model", "confident", "probable"))
        given = described(task, but=("scene", "grids", "source", "earlier", "resumes"))
        grids = [described(each, but=("file",)) for each in (grid, *task.grids)]
        return Key("map", own, self.model.recipe, given, fingerprint.key, grids)

    def planes_again(self, budget: float, member: Member, labels: Sources | None) -> Planes:
        """Of a map whose files were up to date, when a program asks for it."""
        task = Task(member.name, member.open(), member.bands, member.parts, labels=labels)
        with silenced():
            mapper = replace(self, confident=True, probable=False)
            found = mapper.map(Job.alone(budget), task).planes
        assert found is not None
        return found
