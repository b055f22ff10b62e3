"""The labelled pixels, divided for training and testing."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays.colors import hex_color
from ...base.errors import DataError
from ...base.events import note
from ...core.samples import SampleTable
from ...core.scene import Scene
from ...io.labels.label_map import LabelMap, renumber
from ...learning.validation.metrics import survey_groups
from ...learning.validation.splits import Split, block_geometry, make_splits
from ..findings import LabelClass
from ..options import Recipe
from ..prepare.scene import PreparedScene
from ..runtime.cache import Key
from ..runtime.job import Job
from ..sample.labels import scene_samples


@dataclass(frozen=True, eq=False)
class Design:
    """The labelled pixels and their splits, by size and then trial."""

    samples: SampleTable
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


def split_labels(
    job: Job, prepared: PreparedScene, recipe: Recipe, test: np.ndarray | None
) -> Design:
    samples = replace(scene_samples(prepared.scene, prepared.valid), seed=recipe.seed)
    blocks = None
    if recipe.split == "blocks":
        blocks = block_geometry(samples, recipe.block_size, recipe.buffer)
        note(
            f"Training pixels come from random blocks of {blocks[0]} x {blocks[0]} pixels. Test "
            f"pixels lie outside them, with a buffer of {blocks[1]} pixels to any training pixel."
        )
    flags = None if test is None else test.reshape(-1)[samples.pixels] > 0
    settings = (recipe.sizes, recipe.trials, recipe.seed)
    split = partial(
        make_splits,
        samples,
        *settings,
        blocks=blocks,
        fields=recipe.split == "fields",
        fixed_test=flags,
    )
    labels = [samples.pixels, samples.classes, samples.target.completed(), samples.grid.shape]
    splits, key = job.stage("split", [labels, recipe.split, settings, blocks, flags], split)
    return Design(samples, splits, blocks, key, survey_groups(samples.classes, samples.pieces))


def label_classes(samples: SampleTable) -> list[LabelClass]:
    target = samples.target
    rows = zip(target.values.tolist(), target.names, target.colors, samples.counts(), strict=True)
    return [
        LabelClass(value, name, hex_color(color), pixels=int(pixels))
        for value, name, color, pixels in rows
    ]


def require_labels(scene: Scene) -> np.ndarray:
    if scene.labels is None:
        raise DataError(f"{scene.name} has no labels. Give them with `labels`.")
    return scene.labels
