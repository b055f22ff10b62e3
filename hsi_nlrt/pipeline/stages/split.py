"""The split stage: the labelled pixels, divided for training and testing."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.colors import class_colors, hex_color
from ...base.errors import DataError
from ...base.events import note
from ...core.scene import Scene
from ...io.labels.label_map import LabelMap, renumber
from ...learning.labelled import Labelled, list_labelled, require_labels
from ...learning.validation.metrics import survey_groups
from ...learning.validation.splits import Split, block_geometry, make_splits
from ..findings import LabelClass
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from .scale import Prepared


@dataclass(frozen=True, eq=False)
class Design:
    """The labelled pixels and their splits, by size and then trial."""

    labelled: Labelled
    splits: list[list[Split]]
    blocks: tuple[int, int] | None
    key: Key
    groups: np.ndarray


def with_test_labels(scene: Scene, test: LabelMap) -> tuple[Scene, np.ndarray]:
    """The scene with both maps' labels, and the test map alone."""
    test, training = renumber(test, scene.class_names), require_labels(scene)
    if shared := np.count_nonzero((training > 0) & (test.values > 0)):
        raise DataError(
            f"The training and test labels overlap in {shared} pixels. A pixel that trains the "
            "classifier cannot also test it: remove them from one of the maps."
        )
    merged = replace(
        scene,
        labels=np.maximum(training, test.values),
        class_names=test.names | scene.class_names,
        _files=scene._files + test.files,
        _standard=None,
    )
    return merged, test.values


def split_labels(job: Job, prepared: Prepared, recipe: Recipe, test: np.ndarray | None) -> Design:
    labelled = list_labelled(prepared.scene, prepared.statistics.valid)
    blocks = None
    if recipe.split == "blocks":
        blocks = block_geometry(labelled, recipe.block_size, recipe.buffer)
        note(
            f"Training pixels come from random blocks of {blocks[0]} x {blocks[0]} pixels. Test "
            f"pixels lie outside them, with a buffer of {blocks[1]} pixels to any training pixel."
        )
    flags = None if test is None else test.reshape(-1)[labelled.pixels] > 0
    settings = (recipe.sizes, recipe.trials, recipe.seed)
    split = partial(
        make_splits,
        labelled,
        *settings,
        blocks=blocks,
        fields=recipe.split == "fields",
        fixed_test=flags,
    )
    splits, key = job.stage("split", [labelled, recipe.split, settings, blocks, flags], split)
    return Design(labelled, splits, blocks, key, survey_groups(labelled.classes, labelled.pieces))


def label_classes(scene: Scene, labelled: Labelled) -> list[LabelClass]:
    colors = class_colors(scene.class_colors, labelled.values)
    described = zip(
        labelled.values.tolist(), labelled.names, colors, labelled.counts(), strict=True
    )
    return [
        LabelClass(value, name, hex_color(color), pixels=int(pixels))
        for value, name, color, pixels in described
    ]
