"""What `objects` gains on Indian Pines, and its memory with many polygons.

python -m benchmarks.objects [--parts accuracy,memory] [--draws 10]

The objects are the fields of the ground truth, which are perfect outlines. The memory is that of
`predict` on 1600 x 1600 pixels of 20 bands, which ever more squares cover.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import rasterio
import shapely
from pyogrio import raw
from scipy import ndimage

import hsi_nlrt

from .common import mirrored, print_table, run_command, sample_labels
from .draws import WAYS

_SIDE = 1600


def accuracy(draws: int) -> None:
    scene = hsi_nlrt.load_scene("indian_pines")
    truth, fields, rows = scene.labels, np.zeros(scene.labels.shape, int), []
    for value in np.unique(truth[truth > 0]):
        numbers = ndimage.label(truth == value)[0]
        fields += np.where(numbers, numbers + fields.max(), 0)
    for way, draw in WAYS.items():
        found = []
        for seed in range(draws):
            train, test = draw(truth, np.random.default_rng(seed))
            own, joined = (
                hsi_nlrt.classify(scene, train, objects=o).map == truth for o in (None, fields)
            )
            by_field = ndimage.mean(joined, fields, np.unique(fields[test]))
            found.append([own[test].mean(), joined[test].mean(), by_field.mean()])
        found = 100 * np.array(found)
        gains = found[:, 1] - found[:, 0]
        rows.append(
            [way, *found.mean(axis=0).round(1), f"{np.median(gains):+.1f}, {gains.min():+.1f}"]
        )
    print_table(
        ["Labels", "OA by pixel", "OA with objects", "Fields right", "Gain: median, worst"], rows
    )


def memory(folder: Path) -> None:
    scene, rows = hsi_nlrt.load_scene("indian_pines"), []
    cube, model, file = scene.cube[:, :, ::10], folder / "model.npz", folder / "cube.tif"
    hsi_nlrt.classify(cube, sample_labels(scene.labels, 10), save_model=model)
    grid = {"crs": "EPSG:32633", "transform": rasterio.Affine(1, 0, 500_000, 0, -1, 5_000_000)}
    with rasterio.open(file, "w", "GTiff", _SIDE, _SIDE, 20, dtype=cube.dtype, **grid) as out:
        out.write(np.moveaxis(cube[np.ix_(mirrored(_SIDE), mirrored(_SIDE))], 2, 0))
    for across in (0, 32, 100, 320):
        more = []
        if across:
            x, y = np.mgrid[:across, :across].reshape(2, -1) * (step := _SIDE / across)
            squares = shapely.box(
                500_000 + x, 5_000_000 - y - step, 500_000 + x + step, 5_000_000 - y
            )
            shapes, layer = (
                shapely.to_wkb(shapely.segmentize(squares, step / 5)),
                folder / f"{across}.gpkg",
            )
            raw.write(layer, shapes, [x], ["x"], geometry_type="Polygon", crs=grid["crs"])
            more = ["--objects", layer, "--object-table", folder / "table.gpkg"]
        seconds, peak = run_command("predict", model, file, "--out", folder / "map.tif", *more)
        rows.append([f"{across**2:,}", f"{seconds:.0f}", f"{peak / 1e6:.0f}"])
    print_table(["Polygons", "Seconds", "Peak MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", default="accuracy,memory")
    parser.add_argument("--draws", type=int, default=10)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    if "accuracy" in given.parts:
        accuracy(given.draws)
    if "memory" in given.parts:
        with tempfile.TemporaryDirectory() as folder:
            memory(Path(folder))


if __name__ == "__main__":
    main()
