"""Maps from a spectral library, beside Spectral Python's spectral angle.

python -m benchmarks.libraries LIBRARY.hdr BERLIN.hdr FRACTIONS.tif [POTSDAM_FOLDER]

The library and the Berlin files are EnMAP-Box's test data. Berlin is scored on the pixels that
the fractions cover to over 90 %, and one class to 60 %. Potsdam has `images` and `labels`.
"""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
import spectral

import hsi_nlrt

from .common import print_table

CLASSES = ("roof", "pavement", "low vegetation", "tree", "soil", "water")
NAMES = dict(enumerate(CLASSES, 1))
# Labels on the scene, at random, beside the library.
COUNTS = (1, 4, 16, 64)


def berlin(cube: Path, fractions: Path) -> hsi_nlrt.Scene:
    scene = hsi_nlrt.load_scene(cube)
    assert scene.transform is not None
    with rasterio.open(fractions) as file:
        top, left = file.index(scene.transform[2] + 1, scene.transform[5] - 1)
        rows, columns = scene.cube.shape[:2]
        cover = file.read(masked=True).filled(0)[:, top : top + rows, left : left + columns]
    total = cover.sum(axis=0)
    is_scored = (total > 90) & (cover.max(axis=0) >= 0.6 * total)
    return replace(scene, labels=(cover.argmax(axis=0) + 1) * is_scored, class_names=NAMES)


def potsdam(folder: Path) -> hsi_nlrt.Scene:
    """The tiles one below the other, with a row of nodata between them."""
    files = (sorted((folder / kind).glob("*.tif")) for kind in ("images", "labels"))
    tiles = [hsi_nlrt.load_scene(*pair) for pair in zip(*files, strict=True)]
    gap = (0, 1), (0, 0), (0, 0)
    cube = np.vstack([np.pad(t.cube, gap, constant_values=t.nodata) for t in tiles])
    labels = np.vstack([np.pad(t.labels, gap[:2]) for t in tiles])
    return replace(tiles[0], cube=cube, labels=labels, class_names=NAMES, transform=None, crs=None)


def spectral_angle(scene: hsi_nlrt.Scene, header: Path) -> np.ndarray:
    library = spectral.envi.open(header, header.with_suffix(".sli"))
    classes = [CLASSES.index(name) + 1 for name in pd.read_csv(header.with_suffix(".csv")).level_3]
    assert scene.wavelengths is not None
    centres = 1000 * np.array(library.bands.centers)
    bands = np.abs(scene.wavelengths[:, None] - centres).min(axis=1) < 8
    bands &= (np.asarray(scene.cube) != scene.nodata).any(axis=(0, 1))
    members = np.array([np.interp(scene.wavelengths[bands], centres, s) for s in library.spectra])
    angles = spectral.spectral_angles(np.asarray(scene.cube, float)[:, :, bands], members)
    return np.take(classes, angles.argmin(axis=2))


def mapped(
    scene: hsi_nlrt.Scene, library: Path | None, train: np.ndarray | None, seed: int
) -> np.ndarray:
    """In the numbers of `CLASSES`."""
    with tempfile.TemporaryDirectory() as folder:
        labels = [] if library is None else [library]
        if train is not None:
            rows, columns = np.nonzero(train)
            table = {"row": rows, "column": columns, "class": [NAMES[v] for v in train[train > 0]]}
            labels.append(Path(folder, "points.csv"))
            pd.DataFrame(table).to_csv(labels[-1], index=False)
        result = hsi_nlrt.classify(replace(scene, labels=None), labels, seed=seed, no_cache=True)
    numbers = np.zeros(len(CLASSES) + 1, int)
    numbers[result.table.value] = [CLASSES.index(name) + 1 for name in result.table.name]
    return numbers[np.asarray(result.map)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--draws", type=int, default=10)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    library, cube, fractions, *others = given.files
    scenes = {"Berlin": berlin(cube, fractions)}
    if others:
        scenes["Potsdam"] = potsdam(others[0])
    rows = []
    for name, scene in scenes.items():
        truth, found = scene.labels, []
        assert truth is not None
        for seed in range(given.draws):
            # All are scored on the pixels that the largest draw leaves.
            order = np.random.default_rng(seed).permutation(np.flatnonzero(truth))
            test, maps = order[COUNTS[-1] :], [mapped(scene, library, None, seed)]
            for count in COUNTS:
                train = np.zeros_like(truth)
                train.flat[order[:count]] = truth.flat[order[:count]]
                maps.append(mapped(scene, library, train, seed))
            maps.append(mapped(scene, None, train, seed))
            own = [np.mean(each.flat[test] == truth.flat[test]) for each in maps]
            found.append(own)
        angle = np.mean((spectral_angle(scene, library) == truth)[truth > 0])
        cells = (f"{each.mean():.1f} ({each.min():.1f})" for each in 100 * np.transpose(found))
        rows.append([f"{name}, {np.count_nonzero(truth)} pixels", f"{100 * angle:.1f}", *cells])
    beside = [*(f"With {count}" for count in COUNTS), f"{COUNTS[-1]} labels alone"]
    print_table(["OA: mean (worst draw)", "Spectral angle", "The library", *beside], rows)


if __name__ == "__main__":
    main()
