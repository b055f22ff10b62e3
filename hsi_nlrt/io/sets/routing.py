"""Each label's scene: by a mapping, a `scene` column, its file's name, or its georeference."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays.windows import Window, whole_window, window_shape
from ...base.digest import Digest, some_of
from ...base.errors import DataError, InputError
from ...base.events import note, track, warn
from ...core.grid import Grid
from ...core.scene import Scene
from ...core.target import label_dtype
from ..containers.container import Container
from ..labels.drawn import Drawn, in_pixels
from ..labels.formats.tables import Sheet, map_shapes
from ..labels.from_raster import decoded
from ..labels.from_shapes import Burner, nothing_inside
from ..labels.label_map import LabelMap
from ..labels.merging import Numbering
from ..labels.opening import Unplaced, given_crs, open_unplaced
from ..labels.own_options import own_options
from ..labels.regridding import check_placeable, regridded
from ..labels.scene_column import (
    OtherScenesError,
    of_this_scene,
    rows_by_scene,
    scene_names,
    warn_of_absent,
    without_scene_column,
)
from ..labels.sources import placed
from ..options import ReadOptions
from .footprints import Footprints
from .label_files import DOUBTFUL_SUFFIXES, in_folder, is_label_folder, is_mapping, sources_of
from .members import Compressed, Member, Part, SceneSet
from .names import SceneFinder
from .sparse import cropped, find_plots


@dataclass(frozen=True, eq=False)
class _Piece:
    """The labels of one source in a `window` of a scene. `suggested` are flat indices in that."""

    source: int
    window: Window
    values: Compressed
    suggested: np.ndarray


class Router:
    """Collects the labels of each scene, and then gives them all one numbering."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self.legends: list[LabelMap] = []
        self._pieces: dict[str, list[_Piece]] = {}

    def clear(self) -> None:
        self.legends, self._pieces = [], {}

    def add_own(self, name: str, scene: Scene) -> None:
        assert scene.labels is not None
        present = np.unique(scene.labels)
        self._add(name, whole_window(scene.cube), scene.labels, scene._suggested)
        self.legends.append(LabelMap(present, scene.class_names, scene.class_colors))

    def labelled(self, scenes: SceneSet, labels: Any) -> SceneSet:
        self._scenes, self._grids = scenes, scenes.grids
        self._finder, self._footprints = SceneFinder(scenes.grids), Footprints(scenes.grids)
        self._parts: dict[str, list[Part]] = {}
        for part in (part for member in scenes.members for part in member.parts):
            self._parts.setdefault(part.name, []).append(part)
        sources, digest = self._sources(labels), Digest()
        options = iter(own_options([source for source, _ in sources], self._options))
        unused = []
        for source, name in track(sources, "Reading labels", len(sources)):
            self._options = next(options)
            with digest.of(_name_of(source, name)):
                try:
                    self._route(source, name)
                except OtherScenesError as error:
                    unused.append(error)
                    warn(f"{error} That file is not used.")
        if unused and not self.legends:
            raise unused[0]
        digest.announce()
        if not self.legends:
            return scenes
        numbering = Numbering.of(self.legends)
        members = [self._with_labels(member, numbering) for member in scenes.members]
        if len(scenes.grids) > 1:
            names = [name for name in scenes.grids if name in self._pieces]
            which = f": {some_of(names)}" * (len(names) < len(scenes.grids))
            note(f"{len(names)} of {len(scenes.grids)} scenes have labels{which}.")
        scenes = replace(scenes, members=members, files=scenes.files + numbering.files)
        return scenes.with_classes(numbering.names, numbering.colors)

    def _sources(self, labels: Any) -> list[tuple[Any, str | None]]:
        """Each with its scene, where a mapping gives that."""
        if is_mapping(labels):
            named = ((self._called(str(key), "`labels`"), each) for key, each in labels.items())
            return [(source, name) for name, each in named for source in self._expanded(each)]
        return [(source, None) for source in self._expanded(labels)]

    def _expanded(self, labels: Any) -> list[Any]:
        found: list[Any] = []
        for source in sources_of(labels):
            if not isinstance(source, str | PathLike) or not is_label_folder(
                Path(source).expanduser()
            ):
                found.append(source)
                continue
            files = in_folder(Path(source).expanduser(), {f.resolve() for f in self._scenes.files})
            own = [file for file in files if self._finder.of_file(file)]
            # A lone scene takes its own from a folder that serves many.
            kept = own if own and len(self._grids) == 1 else list(filter(self._holds_labels, files))
            if left := [file.name for file in files if file not in set(kept)]:
                note(f"Not used as labels: {some_of(left)}.")
            found += kept
        return found

    def _holds_labels(self, file: Path) -> bool:
        if file.suffix.lower() not in DOUBTFUL_SUFFIXES or self._finder.of_file(file):
            return True
        try:
            return not isinstance(open_unplaced(file, self._options), Path)
        except InputError:
            return False

    def _route(self, source: Any, name: str | None) -> None:
        found, subject = open_unplaced(source, self._options), _name_of(source, name)
        if isinstance(found, Sheet | Drawn) and (texts := scene_names(found)) is not None:
            if name is None and len(self._grids) > 1:
                return self._add_by_column(found, texts, subject)
            if name is None:
                found = of_this_scene(found, *self._grids.values())
            else:
                found = self._of_mapped_scene(found, texts, name)
        named = self._finder.of_file(Path(source)) if isinstance(source, str | PathLike) else []
        if name is None and len(named) > 1 and not self._is_located(found):
            raise self._misfit(subject, named)
        if name is None and len(named) == 1:
            name = named[0]
        if name is None and len(self._grids) == 1:
            (name,) = self._grids
        if name is None and not self._is_located(found):
            name = self._by_shape(found, subject, source)
        if name is not None:
            found = placed(found, self._grids[name], self._options)
        elif isinstance(found, Sheet):
            found = map_shapes(found, given_crs(self._options)) or found
        if isinstance(found, Drawn):
            return self._add_shapes(found, name)
        assert isinstance(found, Scene)
        for window in find_plots(found._grid):
            self._add_raster(
                cropped(found, window), name, is_plot=window != whole_window(found.cube)
            )

    def _of_mapped_scene(self, found: Sheet | Drawn, texts: list[str], name: str) -> Sheet | Drawn:
        """A mapping outranks the column, unless that names other scenes of the set."""
        called = {text: self._finder.called(text) for text in dict.fromkeys(texts)}
        own = [row for row, text in enumerate(texts) if called[text] == [name]]
        if not own and any(each and name not in each for each in called.values()):
            raise OtherScenesError(
                f"{found.source.name} is given for {name}, but its column scene names "
                f"{some_of(list(called))}."
            )
        return without_scene_column(found, own or range(len(texts)))

    def _is_located(self, found: Unplaced) -> bool:
        if not self._footprints.located or isinstance(found, Path | Container):
            return False
        if isinstance(found, Sheet):
            return map_shapes(found, given_crs(self._options)) is not None
        return isinstance(found, Drawn) or found.transform is not None

    def _by_shape(self, found: Unplaced, subject: str, source: Any) -> str:
        """A raster with no place and no telling name may still fit only one scene."""
        fitting = list(self._grids)
        if isinstance(found, Scene | Container):
            by_shape = {grid.shape: grid for grid in self._grids.values()}
            shapes = [shape for shape, grid in by_shape.items() if self._fits(found, grid)]
            fitting = [name for name in fitting if self._grids[name].shape in shapes]
        self._check_not_failed(subject, source)
        if len(fitting) != 1:
            raise self._misfit(subject, fitting)
        note(f"{subject} is used as the labels of {fitting[0]}, the only scene of its size.")
        return fitting[0]

    def _fits(self, found: Scene | Container, grid: Grid) -> bool:
        try:
            raster = placed(found, grid, self._options)
        except InputError:
            return False
        return isinstance(raster, Scene) and raster.cube.shape[:2] == grid.shape

    def _check_not_failed(self, subject: str, source: Any) -> None:
        errors = {failure.scene: failure.error for failure in self._scenes.failed}
        finder = SceneFinder(dict.fromkeys(errors, Grid((0, 0))))
        if isinstance(source, str | PathLike) and (own := finder.of_file(Path(source))):
            raise DataError(
                f"{subject} has labels of a scene that cannot be read. {errors[own[0]]}"
            )

    def _misfit(self, subject: str, fitting: list[str]) -> DataError:
        first = next(iter(fitting or self._grids))
        what = f"could belong to any of {some_of(fitting)}" if fitting else "fits no scene"
        return DataError(
            f"{subject} {what}. Name it after its scene, like {first}_labels"
            f"{Path(subject).suffix}, or give it a column named scene, or a georeference."
        )

    def _called(self, text: str, subject: str) -> str:
        if len(found := self._finder.called(text)) == 1:
            return found[0]
        self._check_not_failed(subject, f"{text}.labels")
        what = f"could be {' or '.join(found)}" if found else "is not among them"
        raise DataError(
            f"The scenes are {some_of(list(self._grids), 8)}. {subject} has labels of the "
            f"scene {text!r}, which {what}."
        )

    def _add_by_column(self, found: Sheet | Drawn, texts: list[str], subject: str) -> None:
        shapes, fields = np.full(len(texts), None), dict[str, Any]()
        rows_of: dict[str, list[int]] = {}
        by_text = rows_by_scene(texts, subject)
        absent = {text: rows for text, rows in by_text.items() if not self._finder.called(text)}
        for text in absent:
            self._check_not_failed(subject, f"{text}.labels")
        if len(absent) == len(by_text):
            raise OtherScenesError(
                f"The scenes are {some_of(list(self._grids), 8)}. {subject} has labels only of "
                f"others: {some_of(list(absent))}. Give those too, or correct its column scene."
            )
        warn_of_absent(subject, absent)
        for text, rows in by_text.items():
            if text in absent:
                continue
            name = self._called(text, subject)
            grid = self._grids[name]
            drawn = placed(without_scene_column(found, rows), grid, self._options)
            assert isinstance(drawn, Drawn)
            shapes[rows], rows_of[name] = in_pixels(drawn, grid), [*rows_of.get(name, []), *rows]
            for field, values in drawn.fields.items():
                fields.setdefault(field, np.full(len(texts), None))[rows] = values
        assert isinstance(drawn, Drawn)
        used = np.sort(np.concatenate(list(rows_of.values())))
        kept = {field: values[used].tolist() for field, values in fields.items()}
        whole = replace(drawn, shapes=shapes[used], fields=kept, in_pixels=True)
        self._burn(whole, {name: np.searchsorted(used, rows) for name, rows in rows_of.items()})

    def _add_shapes(self, drawn: Drawn, name: str | None) -> None:
        import shapely

        if name is not None:
            return self._burn(drawn, {name: np.arange(len(drawn.shapes))})
        return self._burn(drawn, self._footprints.reached(shapely.bounds(drawn.shapes), drawn.crs))

    def _burn(self, drawn: Drawn, rows_of: dict[str, np.ndarray]) -> None:
        burner = Burner(drawn, self._options)
        for name, rows in rows_of.items():
            shapes = in_pixels(replace(drawn, shapes=drawn.shapes[rows]), self._grids[name])
            for part in self._parts[name]:
                self._add(name, part.window, *burner.burn(shapes, rows, part.window))
        if burner.missed_all and len(rows_of) == 1:
            raise nothing_inside(drawn, self._grids[next(iter(rows_of))])
        if burner.missed_all:
            raise DataError(
                f"{drawn.source}: none of its {len(drawn.shapes)} features falls on any scene. If "
                "they are in another system, name it with `labels_crs`."
            )
        self.legends.append(burner.legend())

    def _add_raster(self, raster: Scene, name: str | None, *, is_plot: bool) -> None:
        if raster._tag and name is None:
            return note(f"{raster.name} is a map made by this program, and is not used as labels.")
        labels, reached = decoded(raster, self._options.unlabelled), False
        names = (
            [name] if name else self._footprints.reached(raster._grid.bounds()[None], raster.crs)
        )
        for each in names:
            check_placeable(raster._grid, self._grids[each])
            for part in self._parts[each]:
                values = regridded(
                    labels.values, raster._grid, self._grids[each].cropped(part.window)
                )
                reached |= self._add(each, part.window, values, ())
        if labels.values.any() and not reached and not is_plot:
            raise DataError(f"No label of {raster.name} falls on {name or 'any scene'}.")
        return self.legends.append(replace(labels, values=np.unique(labels.values)))

    def _add(self, name: str, window: Window, values: np.ndarray, suggested: Any) -> bool:
        """For the source whose legend comes next."""
        if has_labels := bool(values.any()):
            piece = _Piece(len(self.legends), window, Compressed(values), np.array(suggested, int))
            self._pieces.setdefault(name, []).append(piece)
        return has_labels

    def _with_labels(self, member: Member, numbering: Numbering) -> Member:
        shape = member.grid.shape
        pieces = [
            (part.place, piece)
            for part in member.parts
            for piece in self._pieces.get(part.name, ())
            if piece.window == part.window
        ]
        suggested = [np.empty(0, int)]
        if pieces:
            labels = np.zeros(shape, label_dtype(numbering.largest))
            for place, piece in pieces:
                numbering.paint(labels[place], piece.values.read(), piece.source)
                rows, columns = np.divmod(piece.suggested, window_shape(place)[1])
                suggested.append((rows + place[0].start) * shape[1] + columns + place[1].start)
            return member.with_labels(labels, np.concatenate(suggested))
        return member


def _name_of(source: Any, scene: str | None) -> str:
    if isinstance(source, str | PathLike):
        return Path(source).name
    return f"The labels of {scene}" if scene else "An array or table of labels"
