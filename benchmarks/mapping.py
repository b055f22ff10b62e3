"""`classify` beside the random forests of Orfeo ToolBox and scikit-learn, on a scene of 0.5 GB.

    python -m benchmarks.mapping [--formats tif,hdr] [--busy] [--folder DIR]

The scene is Indian Pines, mirrored to 1450 x 870, with 200 labelled points a class. Orfeo ToolBox
(Debian's otb-bin) is left out where it is not installed. --busy keeps every core occupied.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio

from .common import (
    print_machine,
    print_table,
    run_command,
    run_program,
    sample_labels,
    timed,
    write_mirrored_scene,
)
from .limit import machine_rates, mapping_flops

SHAPE = (1450, 870)
GRID = {"crs": "EPSG:32616", "transform": rasterio.Affine(20, 0, 500000, 0, -20, 4480000)}

_FOREST = """
import sys, numpy as np, pyogrio.raw, rasterio, shapely
from sklearn.ensemble import RandomForestClassifier
_, _, shapes, (classes,) = pyogrio.raw.read(sys.argv[2])
with rasterio.open(sys.argv[1]) as file:
    cube, profile = file.read(), file.meta | {"driver": "GTiff", "count": 1, "dtype": "uint8"}
    rows, columns = rasterio.transform.rowcol(
        file.transform, *shapely.get_coordinates(shapely.from_wkb(shapes)).T
    )
forest = RandomForestClassifier(n_jobs=-1, random_state=0).fit(cube[:, rows, columns].T, classes)
parts = np.array_split(cube.reshape(len(cube), -1), 20, axis=1)
found = np.concatenate([forest.predict(part.T) for part in parts])
with rasterio.open(sys.argv[3], "w", **profile) as file:
    file.write(found.reshape(cube.shape[1:]).astype(np.uint8), 1)
"""


def write_files(folder: Path) -> np.ndarray:
    """The scene as ENVI and as a tiled GeoTIFF. Returns its ground truth."""
    truth = write_mirrored_scene(folder / "scene.hdr", *SHAPE)
    with (folder / "scene.hdr").open("a") as header:
        header.write("map info = {UTM, 1, 1, 500000, 4480000, 20, 20, 16, North, WGS-84}\n")
    cube = np.memmap(folder / "scene.img", "<i2", "r", shape=(SHAPE[0], 200, SHAPE[1]))
    profile = {"count": 200, "dtype": "int16", "tiled": True, **GRID}
    with rasterio.open(folder / "scene.tif", "w", "GTiff", *SHAPE[::-1], **profile) as file:
        file.write(cube.transpose(1, 0, 2))
    return truth


def write_points(path: Path, labels: np.ndarray) -> None:
    import shapely
    from pyogrio import raw

    rows, columns = np.nonzero(labels)
    points = shapely.points(*rasterio.transform.xy(GRID["transform"], rows, columns))
    path.unlink(missing_ok=True)
    fields = [labels[rows, columns].astype(np.int32)], ["class"]
    raw.write(path, shapely.to_wkb(points), *fields, geometry_type="Point", crs=GRID["crs"])


def orfeo(cube: Path, points: Path, out: Path) -> tuple[float, float]:
    """As its manual trains a forest, but of depth 25: the default of 5 is far less accurate."""
    model = out.with_suffix(".model")
    train = run_program(
        *("otbcli_TrainImagesClassifier", "-io.il", cube, "-io.vd", points, "-io.out", model),
        *("-sample.vfn", "class", "-sample.vtr", 0, "-sample.bm", 0, "-sample.mt", -1),
        *("-classifier", "rf", "-classifier.rf.max", 25),
    )
    apply = run_program("otbcli_ImageClassifier", "-in", cube, "-model", model, "-out", out)
    return train[0] + apply[0], max(train[1], apply[1])


def compare(folder: Path, suffix: str, truth: np.ndarray, flop_rate: float) -> None:
    cube, points, out = folder / f"scene.{suffix}", folder / "points.shp", folder / "map.tif"
    data, labels = cube.with_suffix(".img") if suffix == "hdr" else cube, sample_labels(truth, 200)
    write_points(points, labels)
    rows: dict[str, list[float]] = {}

    def note(name: str, cost: tuple[float, float]) -> None:
        rows[name] = list(cost)
        out.unlink()

    if shutil.which("otbcli_ImageClassifier"):
        note("Orfeo ToolBox's forest", orfeo(data, points, out))
    note("scikit-learn's forest", run_program(sys.executable, "-c", _FOREST, data, points, out))
    command = ("classify", cube, "--labels", points, "--out", out)
    with tempfile.TemporaryDirectory(dir=folder) as cache:
        note("classify", run_command(*command, cache=Path(cache)))
        labels.flat[np.flatnonzero(labels)[::100]] = 0
        labels = np.maximum(labels, sample_labels(truth, 2, seed=1))
        write_points(points, labels)
        note("classify, after editing labels", run_command(*command, cache=Path(cache)))
    limit = timed(data.read_bytes)[0] + mapping_flops(truth.size, 200, 16) / flop_rate
    base = next(iter(rows.values()))[0]
    lines = [
        [name, f"{took:.1f}", f"{took / base:.2f}", f"{peak / 1e6:.0f}"]
        for name, (took, peak) in rows.items()
    ]
    lines.append(["the limit", f"{limit:.1f}", f"{limit / base:.2f}", ""])
    title = "Tiled GeoTIFF" if suffix == "tif" else "ENVI"
    print_table([title, "Seconds", "Ratio", "Peak MB"], lines)


@contextmanager
def busy_cores(count: int) -> Iterator[None]:
    spinners = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formats", default="tif,hdr")
    parser.add_argument("--busy", action="store_true")
    parser.add_argument("--folder", help="where the files are made; by default the temporary one")
    options = parser.parse_args()
    print_machine()
    flop_rate = machine_rates()[1]
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        truth = write_files(Path(folder))
        with busy_cores((os.cpu_count() or 1) * options.busy):
            for suffix in options.formats.split(","):
                compare(Path(folder), suffix, truth, flop_rate)


if __name__ == "__main__":
    main()
