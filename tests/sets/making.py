"""Small sets of synthetic scenes."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio

from tests.scenes import GRID, UTM, make_scene, sparse_labels, write_envi, write_geotiff


def grid_at(row, column):
    a, b, c, d, e, f = GRID
    return a, b, c + a * column, d, e, f + e * row


def scenes(count, *, located=False, **settings):
    """With their whole ground truth. Located ones lie apart, in a row."""
    found = {}
    for index in range(count):
        grid = {"crs": UTM, "transform": grid_at(0, 60 * index)}
        scene = make_scene(seed=index, **settings)
        found[f"s{index}"] = replace(scene, **grid if located else dict.fromkeys(grid))
    return found


def unlabelled(named):
    return {name: replace(scene, labels=None) for name, scene in named.items()}


def few_labels(named, count):
    """For the first so many."""
    return {name: sparse_labels(named[name].labels) for name in list(named)[:count]}


def write(named, folder="scenes"):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, scene in named.items():
        if scene.transform:
            write_geotiff(Path(folder, f"{name}.tif"), scene.cube, scene.crs, scene.transform)
        else:
            listed = ", ".join(map(str, scene.wavelengths))
            write_envi(
                Path(folder, f"{name}.hdr"), scene.cube, extra=f"wavelength = {{{listed}}}\n"
            )
    return folder


def read(path):
    with rasterio.open(path) as file:
        return file.read(1)


def accuracy(result, named, name):
    return np.mean(result.maps[name] == named[name].labels)
