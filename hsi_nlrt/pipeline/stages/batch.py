"""Mapping all the members of a set: small ones side by side, and large ones in turn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from math import prod

from ...base.cluster import on_cluster
from ...base.digest import Digest
from ...base.errors import InputError
from ...base.events import Message, result_is_kept, silenced, track
from ...base.threads import core_count, in_parallel
from ...features.extractors import Custom
from ...features.jit import compiled_loops
from ...io.sets.members import Failure, Member, SceneSet
from ...io.zones.opening import Zones
from ...learning.adaptation import bears_threads
from ...learning.models.model import Model
from ..options import Maps
from ..raster import Planes, ScratchFile
from ..runtime.cache import Key
from ..runtime.job import Job
from .legend import Legend
from .map import MapFigures, class_areas
from .map_files import MapFiles, needs_mosaic, write_map
from .map_tags import read_tag, source_of
from .mapper import Known, Made, Mapper, Task
from .objects import Tally, paint_objects, tally_objects

# A scene is small if it has few pixels, and a thread's budget holds so many copies of it.
_SMALL_PIXELS = 2**18
_SMALL_COPIES = 16

Outcome = tuple["MemberMap | InputError", list[Message]]


@dataclass(frozen=True, eq=False)
class MemberMap:
    """The `planes` are there if anything still needs them."""

    member: Member
    figures: MapFigures
    fingerprint: str
    planes: Planes | None
    is_new: bool
    objects: Tally | None = None


@dataclass(eq=False)
class Batch:
    """A member's files are written as soon as it is mapped, so a kill loses little."""

    job: Job
    scenes: SceneSet
    mapper: Mapper
    files: MapFiles
    threads: int
    keeps_planes: bool
    zones: Zones | None
    maps: dict[Member, MemberMap] = field(default_factory=dict)
    failed: list[Failure] = field(default_factory=list)
    _scratch: ScratchFile = field(default_factory=ScratchFile)
    _held_bytes: int = 0

    @classmethod
    def of(
        cls, job: Job, scenes: SceneSet, model: Model, key: Key, adapt: str, asked: Maps
    ) -> "Batch":
        files, threads = MapFiles.of(asked, scenes), min(core_count(), job.workers.threads)
        if isinstance(model.extractor, Custom) or not bears_threads(model.predictor.classifier):
            threads = 1  # a user's own code may not bear more
        shown = bool(asked.report) or result_is_kept()
        confident = shown or asked.min_confidence is not None or bool(asked.confidence)
        confident |= bool(files.whole) and needs_mosaic(scenes)
        probable = bool(asked.probabilities) or asked.objects is not None
        legend = Legend.of(model, asked.min_confidence)
        mapper = Mapper(
            model, key, adapt, legend, confident or probable, probable, job.share(threads)
        )
        return cls(job, scenes, mapper, files, threads, shown or bool(files.whole), asked.objects)

    def run(self, members: list[Member], known: Mapping[Member, Known], label: str) -> None:
        if len(self.scenes.members) == 1 and not self.scenes.failed:
            for member in members:
                made = self.mapper.map(self.job, self._task(member, known))
                self._keep(self._written(member, made))
            return
        compiled_loops(sum(prod(member.grid.shape) for member in members))
        large = {m: None for m in members if not self._is_small(m) or known.get(m, Known()).applied}
        small, digest = [member for member in members if member not in large], Digest()
        outcomes = chain(self._map_small(small, known), (self._map_large(m, known) for m in large))
        with self.job.timed("scenes"):
            for (found, messages), member in zip(
                track(outcomes, label, len(members)), [*small, *large], strict=True
            ):
                digest.add(member.name, messages)
                if isinstance(found, InputError):
                    self.failed += [Failure(part.name, str(found)) for part in member.parts]
                else:
                    self._keep(found)
        digest.announce()

    def _is_small(self, member: Member) -> bool:
        cube = member.outline.cube
        fits = _SMALL_COPIES * cube.nbytes <= self.job.usable / self.threads
        return fits and prod(cube.shape[:2]) <= _SMALL_PIXELS

    def _map_small(self, members: list[Member], known: Mapping[Member, Known]) -> Iterator[Outcome]:
        def task(member: Member) -> Task | InputError:
            try:
                return self._task(member, known)
            except InputError as error:
                return error

        def finish(member: Member, made: Made | InputError, messages: list[Message]) -> Outcome:
            with silenced() as more:
                try:
                    found = made if isinstance(made, InputError) else self._written(member, made)
                except InputError as error:
                    found = InputError(str(error))
            return found, messages + more

        def whole(member: Member) -> Outcome:
            return finish(member, *self.mapper.map_small(task(member)))

        if (client := self.job.workers.client) is None or not members:
            return in_parallel(whole, members, self.threads)
        results = on_cluster(client, self.mapper.map_small, map(task, members))
        return (finish(member, *each) for member, each in zip(members, results, strict=True))

    def _map_large(self, member: Member, known: Mapping[Member, Known]) -> Outcome:
        with silenced(progress=True) as messages:
            try:
                made = self.mapper.map(self.job, self._task(member, known))
                return self._written(member, made), messages
            except InputError as error:
                return InputError(str(error)), messages

    def _task(self, member: Member, known: Mapping[Member, Known]) -> Task:
        names = [part.name for part in member.parts if self._is_whole(member)]
        paths = (path for name in names for path in self.files.of_scene(name).values())
        earlier = {path: read_tag(path) for path in paths if path.exists()}
        wanted = sum(len(self.files.of_scene(name)) for name in names)
        resumes = len(earlier) == wanted and self.job.cache.readable and not self.files.whole
        resumes &= self.zones is None  # a map's file does not keep its objects' probabilities
        source, own = source_of(member.outline), known.get(member, Known())
        return Task(member.name, member.open(), member.parts, source, own, earlier, resumes)

    def _is_whole(self, member: Member) -> bool:
        """Whether it holds whole scenes. A sparse mosaic is written once all its plots are done."""
        part = member.parts[0]
        return part.window == self.scenes.grids[part.name].window

    def _written(self, member: Member, made: Made) -> MemberMap:
        planes, legend, tag, tally = made.planes, self.mapper.legend, made.tag, None
        if planes is not None and self.zones is not None:
            tally = tally_objects(zones := self.zones.on(member), planes)
            paint_objects(zones, planes, tally, legend)
            areas = class_areas(member.grid, member.parts, planes.classes, legend)
            tag = replace(tag, key=None, figures=tag.figures.with_areas(areas))
        if planes is not None and self._is_whole(member):
            for part in member.parts:
                rasters = legend.rasters(planes.cropped(part.place), self.scenes.grids[part.name])
                for index, path in self.files.of_scene(part.name).items():
                    write_map(path, rasters[index], tag.text(part.name))
        if not self.keeps_planes and self._is_whole(member):
            planes = None
        elif planes is not None and self._is_whole(member) and not self.files.whole:
            planes = planes._replace(probabilities=None)
        return MemberMap(member, tag.figures, tag.fingerprint, planes, bool(made.planes), tally)

    def _keep(self, found: MemberMap) -> None:
        if found.planes is not None:
            self._held_bytes += found.planes.held_bytes
            if self._held_bytes > self.job.usable / 100 and len(self.scenes.members) > 1:
                found = replace(found, planes=found.planes.moved_to(self._scratch))
        self.maps[found.member] = found

    def planes(self, member: Member, labels: Known) -> Planes:
        """Those of a map whose files were up to date are made when they are first read."""
        if (planes := self.maps[member].planes) is not None:
            return planes
        make = partial(_mapped_again, self.mapper, member, Known(labels.labels))
        return Planes.deferred(member.grid.shape, self.mapper.legend.index_type, make)


def _mapped_again(mapper: Mapper, member: Member, known: Known) -> Planes:
    return replace(mapper, probable=False).planes(
        Task(member.name, member.open(), member.parts, "", known)
    )
