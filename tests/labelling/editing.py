"""Editing a file of labels without the page."""

from pathlib import Path

import numpy as np
import shapely

import hsi_nlrt
from hsi_nlrt.io.options import ReadOptions
from hsi_nlrt.io.sets.members import SceneSet
from hsi_nlrt.labelling.editing.ledger import Ledger
from hsi_nlrt.labelling.files.kinds import open_label_file


def ledger_of(name, scene, **options):
    read = ReadOptions(**options)
    scenes = scene if isinstance(scene, SceneSet) else SceneSet.of(scene)
    return Ledger(open_label_file(Path(name), scenes, read), scenes, read)


def pixel(row, column):
    return shapely.Point(column + 0.5, row + 0.5)


def named_labels(scene, name, **options):
    found = hsi_nlrt.load_scene(scene, name, **options)
    return {
        (row, column): found.class_names.get(value := found.labels[row, column], str(value))
        for row, column in np.argwhere(found.labels).tolist()
    }
