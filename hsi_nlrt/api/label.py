"""The `label` command. Not public: it runs until it is stopped."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.errors import DataError, FileError, OptionError
from ..base.files import check_outputs
from ..io.labels.formats.color_file import color_path
from ..io.labels.sources import read_mask
from ..io.options import ReadOptions
from ..io.sets.label_files import label_paths
from ..io.sets.members import Member, SceneSet
from ..io.sets.mosaic_grid import cannot_be_joined
from ..io.sets.opening import open_scenes
from ..labelling.editing.ledger import Ledger
from ..labelling.files.kinds import open_label_file
from ..labelling.given import open_given
from ..labelling.session import Session, Settings
from ..labelling.shown import Candidates
from ..pipeline.options import Maps, Recipe, Running, Serving, Suggesting, group_from
from ..pipeline.recipe import load_map_recipe
from ..pipeline.runtime.job import start_job
from ..pipeline.workflows.classify import check_storable
from ..pipeline.write.map_files import check_map_files
from .inputs import given_files

if TYPE_CHECKING:
    from ..labelling.server import Server


@contextmanager
def labelling_page(scene: Any, labels: list[str], **options: Any) -> Iterator["Server"]:
    """The last of `labels` is edited. The maps and the model are named after it, unless given."""
    try:
        import filelock  # noqa: F401

        from ..labelling.server import Server, listen
    except ModuleNotFoundError as error:
        raise OptionError(
            f'The labelling page needs {error.name}. Install the extra: pip install ".[label]"'
        ) from error
    read, serving = group_from(ReadOptions, options), group_from(Serving, options)
    files, edited = group_from(Maps, options), Path(labels[-1]).expanduser()
    asked = group_from(Suggesting, options)
    unnamed = [name for name in ("out", "save_model") if getattr(files, name) is None]

    def check_saved_files(scenes: SceneSet) -> None:
        inputs = given_files(files.recipe, labels, asked.candidates, color_path(edited), read=read)
        check_map_files(files, scenes, inputs, unnamed=unnamed)

    def reopen(with_edited: bool) -> SceneSet:
        scenes = open_scenes(scene, labels if with_edited else labels[:-1], read)
        check_saved_files(scenes)  # again, since the page may have been open for hours
        return scenes

    with start_job(group_from(Running, options)) as job, listen(serving.port) as listener:
        recipe = load_map_recipe(files.recipe, options)
        given, own = open_given(scene, labels[:-1], edited, read)
        scenes = given.scenes
        files = _with_default_names(files, edited, scenes, recipe)
        check_storable(recipe, files)
        inputs = (*scenes.files, *label_paths(asked.candidates))
        if edited.exists() and not os.access(edited, os.W_OK):
            raise FileError(
                f"{edited} is read-only. Name a second file for the new labels: "
                "--labels more.geojson"
            )
        check_outputs([edited, color_path(edited)], inputs)
        check_saved_files(scenes)
        ledger = Ledger(open_label_file(edited, scenes, own), scenes, own, given.legend)
        ledger.check_placed()
        settings = Settings(recipe, files, reopen, asked.count, _allowed(asked.candidates, scenes))
        yield Server(Session(job, given, ledger, settings), listener)


def _with_default_names(files: Maps, edited: Path, scenes: SceneSet, recipe: Recipe) -> Maps:
    if files.out is None and len(scenes.grids) > 1:  # a folder's name must have no suffix
        files = replace(files, out=edited.with_name(f"{edited.stem.replace('.', '_')}_maps"))
    elif files.out is None:
        files = replace(files, out=edited.with_name(f"{edited.stem}_map.tif"))
    if files.save_model is None and isinstance(recipe.classifier, str):
        files = replace(files, save_model=edited.with_name(f"{edited.stem}_model.npz"))
    return files


def _allowed(candidates: Any, scenes: SceneSet) -> Candidates:
    if candidates is None:
        return None
    if len(scenes.grids) > 1 and (lacking := cannot_be_joined(scenes.grids)):
        raise OptionError(f"`candidates` need scenes with a georeference, and {lacking[0]} is not.")

    def read(member: Member) -> np.ndarray:
        try:
            return read_mask(candidates, member.grid)[0]
        except DataError:
            if len(scenes.members) == 1:
                raise
            return np.zeros(member.grid.shape, bool)  # they lie in other scenes

    read(scenes.members[0])  # so that a file that cannot be read stops the command
    return read
