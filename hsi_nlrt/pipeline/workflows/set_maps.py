"""The maps of all the members of a set, as they are made and written."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from ...base.errors import InputError
from ...base.events import result_is_kept
from ...base.parallel.threads import core_count
from ...features.extractors import Custom
from ...io.sets.members import Failure, Member, SceneSet
from ...io.zones.opening import Zones
from ...learning.adaptation import bears_threads
from ...learning.models.model import Model
from ...learning.spatial.prior import Sources
from ..options import Maps
from ..postprocess.areas import class_areas
from ..postprocess.objects import paint_objects, tally_objects
from ..predict.batch import Batch
from ..prepare.scene import PreparedScene
from ..raster import Planes, ScratchFile
from ..runtime.cache import Key, described
from ..runtime.job import Job
from ..write.map_files import OUTPUT_OPTIONS, MapFiles, needs_mosaic, write_maps
from ..write.map_tags import read_tag, source_of
from .mapper import Mapper, MemberMap, Task

# Any other option is in a map's key. The model holds the recipe, and `objects` stop all reuse.
_NOT_IN_A_MAP = (*OUTPUT_OPTIONS, "recipe", "objects")


@dataclass(eq=False)
class SetMaps:
    """A member's files are written as soon as it is mapped, so a kill loses little.

    `labels` and `prepared` are by member: what training knows of the labelled ones.
    """

    job: Job
    scenes: SceneSet
    mapper: Mapper
    files: MapFiles
    threads: int
    keeps_planes: bool
    zones: Zones | None
    labels: dict[str, Sources] = field(default_factory=dict)
    prepared: Mapping[str, PreparedScene] = field(default_factory=dict)
    maps: dict[Member, MemberMap] = field(default_factory=dict)
    failed: list[Failure] = field(default_factory=list)
    _scratch: ScratchFile = field(default_factory=ScratchFile)
    _held_bytes: int = 0

    @classmethod
    def of(
        cls, job: Job, scenes: SceneSet, model: Model, key: Key, adapt: str, asked: Maps
    ) -> "SetMaps":
        files, threads = MapFiles.of(asked, scenes), min(core_count(), job.workers.threads)
        is_own = isinstance(model.features.extractor, Custom)
        if is_own or not bears_threads(model.predictor.classifier):
            threads = 1  # a user's own code may not bear more
        shown = bool(asked.report) or result_is_kept()
        confident = shown or asked.min_confidence is not None or bool(asked.confidence)
        confident |= bool(files.whole) and needs_mosaic(scenes)
        probable = bool(asked.probabilities) or asked.objects is not None
        target = model.target.with_unclassified(asked.min_confidence)
        # The budget sets the windows, which may tip a pixel between two classes.
        options = described(asked, but=_NOT_IN_A_MAP) | {"memory": job.budget}
        mapper = Mapper(model, key, adapt, target, options, confident or probable, probable)
        return cls(job, scenes, mapper, files, threads, shown or bool(files.whole), asked.objects)

    def make(self, members: list[Member], label: str) -> None:
        batch = Batch(self.job, self.threads, self._task, self.mapper.map, self._finish)
        is_lone = len(self.scenes.members) == 1 and not self.scenes.failed
        # The features of a lone source are at hand, and in the cache.
        alone = [e for e in members if is_lone or self._is_source(e)]
        for member in alone:
            self._keep(member, batch.run_one(member))
        others = [member for member in members if member not in alone]
        for member, found in batch.run(others, label) if others else ():
            if isinstance(found, InputError):
                self.failed += [Failure(part.name, str(found)) for part in member.parts]
            else:
                self._keep(member, found)

    def planes(self, member: Member) -> Planes:
        """Those of a map whose files were up to date are made when they are first read."""
        if (planes := self.maps[member].planes) is not None:
            return planes
        budget, labels = self.job.share(self.threads), self.labels.get(member.name)
        make = partial(self.mapper.planes_again, budget, member, labels)
        return Planes.deferred(member.grid.shape, self.mapper.target.index_type, make)

    def _is_source(self, member: Member) -> bool:
        return member.name in self.prepared and self.prepared[member.name].is_source

    def _is_whole(self, member: Member) -> bool:
        """Whether it holds whole scenes. A sparse mosaic is written once all its plots are done."""
        part = member.parts[0]
        return part.window == self.scenes.grids[part.name].window

    def _task(self, member: Member) -> Task:
        names = [part.name for part in member.parts if self._is_whole(member)]
        paths = {p: (name, kind) for name in names for kind, p in self.files.of_scene(name).items()}
        earlier = {path: read_tag(path, *held) for path, held in paths.items() if path.exists()}
        resumes = len(earlier) == len(paths) and self.job.cache.readable and not self.files.whole
        resumes &= self.zones is None  # a map's file does not keep its objects' probabilities
        scene = self.prepared.get(member.name) or member.open()
        source, labels = source_of(member.grid), self.labels.get(member.name)
        parts, grids = member.parts, [self.scenes.grids[part.name] for part in member.parts]
        return Task(
            member.name, scene, member.bands, parts, labels, grids, source, earlier, resumes
        )

    def _finish(self, member: Member, found: MemberMap) -> MemberMap:
        if (planes := found.planes) is None:
            return found
        target = self.mapper.target
        if self.zones is not None:
            tally = tally_objects(zones := self.zones.on(member), planes)
            paint_objects(zones, planes, tally, target)
            areas = class_areas(member.grid, member.parts, planes.classes, len(target))
            tag = replace(found.tag, key=None, figures=found.figures.with_areas(areas))
            found = replace(found, tag=tag, objects=tally)
        if not self._is_whole(member):
            return found
        for part in member.parts:
            rasters = planes.cropped(part.place).rasters(self.scenes.grids[part.name], target)
            for kind, path in self.files.of_scene(part.name).items():
                write_maps({kind: path}, rasters, found.tag.text(part.name, kind))
        if not self.files.whole:
            planes = planes._replace(probabilities=None)
        return replace(found, planes=planes if self.keeps_planes else None)

    def _keep(self, member: Member, found: MemberMap) -> None:
        if found.planes is not None:
            self._held_bytes += found.planes.held_bytes
            if self._held_bytes > self.job.usable / 100 and len(self.scenes.members) > 1:
                found = replace(found, planes=found.planes.moved_to(self._scratch))
        self.maps[member] = found
