"""The `label` command. Not public: it runs until it is stopped."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import FileError, OptionError
from ..base.files import check_outputs
from ..io.labels.merging import merged
from ..io.labels.own_options import is_projected, own_options
from ..io.labels.sources import labels_on_grid, read_mask
from ..io.loading import open_scene
from ..io.options import ReadOptions
from ..io.sets.members import SceneSet
from ..labelling.files.kinds import open_label_file
from ..labelling.ledger import Ledger
from ..labelling.session import Session
from ..pipeline.options import Maps, Running, Serving, Suggesting, group_from
from ..pipeline.recipe import load_map_recipe
from ..pipeline.runtime.job import start_job
from ..pipeline.runtime.plan import check_up_front
from ..pipeline.stages.map_files import check_map_files
from ..pipeline.workflows.classify import check_storable

if TYPE_CHECKING:
    from ..labelling.server import Server


@contextmanager
def labelling_page(scene: Any, labels: list[str], **options: Any) -> Iterator["Server"]:
    """The last of `labels` is edited. The map and the model are named after it, unless given."""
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
    with start_job(group_from(Running, options)) as job, listen(serving.port) as listener:
        recipe = load_map_recipe(files.recipe, options)
        files = replace(files, out=files.out or edited.with_name(f"{edited.stem}_map.tif"))
        if files.save_model is None and isinstance(recipe.classifier, str):
            files = replace(files, save_model=edited.with_name(f"{edited.stem}_model.npz"))
        check_storable(recipe, files)
        opened = open_scene(scene, None, read, labelled=False)
        *others, own = own_options(labels, read)
        maps = [labels_on_grid(f, opened, each) for f, each in zip(labels, others, strict=False)]
        given = merged(maps) if maps else None
        is_new_geojson = edited.suffix.lower().endswith("json") and not edited.exists()
        if is_new_geojson and own.labels_crs and (maps or is_projected(own)):
            own = replace(own, labels_crs=None)  # GeoJSON is in degrees
        allowed, inputs = (
            (None, ()) if asked.candidates is None else read_mask(asked.candidates, opened)
        )
        inputs += (*opened._files, *(given.files if given else ()))
        check_outputs([edited], inputs)
        if edited.exists() and not os.access(edited, os.W_OK):
            raise FileError(f"{edited} is read-only. Name a second file for the new labels.")
        check_map_files(files, SceneSet.of(opened), (*inputs, edited))
        check_up_front(job, recipe, opened.cube.shape)
        ledger = Ledger(open_label_file(edited, opened, own), opened, own, given)
        yield Server(
            Session(job, opened, ledger, given, recipe, files, (asked.count, allowed)), listener
        )
