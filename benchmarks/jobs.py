"""Jobs whose results a redesign must keep. `benchmarks.unchanged` runs them at any commit.

They use only the public interface and the labelling page's requests, on Indian Pines.
"""

import json
import os
import subprocess
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable
from contextlib import chdir
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from urllib.request import urlopen

import numpy as np
import pandas as pd
import rasterio
import shapely

import hsi_nlrt

STORED = Path(__file__).parents[1] / "tests" / "release"
Results = dict[str, Any]
JOBS: dict[str, Callable[[], Results]] = {}


def job(function: Callable[[], Results]) -> Callable[[], Results]:
    JOBS[function.__name__] = function
    return function


@cache
def pines() -> hsi_nlrt.Scene:
    scene = hsi_nlrt.load_scene("indian_pines")
    return hsi_nlrt.Scene(np.asarray(scene.cube), scene.labels, scene.wavelengths)


def grid(row: int = 0, column: int = 0) -> dict[str, Any]:
    corner = 500000 + 20 * column, 4480000 - 20 * row
    return {"crs": "EPSG:32616", "transform": rasterio.Affine(20, 0, corner[0], 0, -20, corner[1])}


def write(path: str, cube: np.ndarray, row: int = 0, column: int = 0, **more: Any) -> str:
    Path(path).parent.mkdir(exist_ok=True)
    planes = np.atleast_3d(cube).transpose(2, 0, 1)
    size = dict(zip(("count", "height", "width"), planes.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", dtype=cube.dtype, **size, **grid(row, column), **more
    ) as f:
        f.write(planes)
        for band, centre in enumerate(pines().wavelengths if len(planes) == 200 else (), 1):
            f.update_tags(band, wavelength=centre)
    return path


def few(truth: np.ndarray, count: int = 8) -> np.ndarray:
    rng, labels = np.random.default_rng(0), np.zeros_like(truth)
    for value in np.unique(truth[truth > 0]):
        labels.flat[rng.permutation(np.flatnonzero(truth == value))[:count]] = value
    return labels


def write_points(labels: np.ndarray, path: str = "points.csv") -> str:
    rows, columns = np.nonzero(labels)
    x, y = rasterio.transform.xy(grid()["transform"], rows, columns)
    names = [f"crop {value}" for value in labels[rows, columns]]
    pd.DataFrame({"x": x, "y": y, "class": names}).to_csv(path, index=False)
    return path


def write_squares(labels: np.ndarray, path: str, side: int) -> str:
    rows, columns = np.nonzero(labels)
    x, y = np.array(rasterio.transform.xy(grid()["transform"], rows, columns))
    boxes = shapely.box(x - 10 * side, y - 10 * side, x + 10 * side, y + 10 * side)
    table = {"WKT": shapely.to_wkt(boxes), "class": labels[rows, columns]}
    pd.DataFrame(table).to_csv(path, index=False)
    return path


def write_library() -> str:
    rows = [
        [f"crop {value}", *pines().cube[pines().labels == value][part::4].mean(axis=0)]
        for value in (2, 5, 6, 8, 11, 14)
        for part in range(4)
    ]
    pd.DataFrame(rows, columns=["class", *pines().wavelengths]).to_csv("library.csv", index=False)
    return "library.csv"


def quarters() -> dict[str, hsi_nlrt.Scene]:
    """Each under another light, and one with gaps in some bands."""
    found = {}
    for index, (top, left) in enumerate([(0, 0), (0, 73), (73, 0), (73, 73)]):
        part = np.s_[top : top + 72, left : left + 72]
        cube = pines().cube[part] * np.float32(1 + index / 8)
        cube[np.random.default_rng(0).random(cube.shape) < 0.002 * (index == 1)] = np.nan
        found[f"q{index}"] = replace(pines(), cube=cube, labels=pines().labels[part])
    return found


def labels_of(scenes: dict[str, hsi_nlrt.Scene], count: int) -> dict[str, np.ndarray]:
    return {name: few(scenes[name].labels) for name in list(scenes)[:count]}


def other_sensor(scene: hsi_nlrt.Scene) -> hsi_nlrt.Scene:
    cube = scene.cube[:, :, :180].reshape(*scene.cube.shape[:2], 60, 3).mean(axis=3)
    return hsi_nlrt.Scene(cube, None, scene.wavelengths[1:180:3])


def heights(scene: hsi_nlrt.Scene) -> np.ndarray:
    return scene.labels % 5 * 3.0 + np.random.default_rng(0).random(scene.labels.shape)


def large() -> tuple[str, np.ndarray]:
    rows, columns = (np.pad(np.arange(145), (0, size - 145), "symmetric") for size in (900, 780))
    cube = pines().cube[:, :, ::8][np.ix_(rows, columns)]
    cube[:90, :200] = 0
    return write("large.tif", cube, tiled=True), few(pines().labels[np.ix_(rows, columns)], 30)


@job
def points() -> Results:
    scene, labels = write("scene.tif", pines().cube), write_points(few(pines().labels))
    files = {"out": "out/map.tif", "probabilities": "out/p.tif", "areas": "out/areas.csv"}
    return {
        "classify": hsi_nlrt.classify(scene, labels, save_model="m.npz", report="r", **files),
        "again": hsi_nlrt.classify(scene, labels, min_confidence=0.6),
        "own scene": hsi_nlrt.predict("m.npz", scene),
        "turned": hsi_nlrt.predict("m.npz", replace(pines(), cube=pines().cube[::-1] * 1.2)),
    }


@job
def polygons() -> Results:
    scene = write("scene.tif", pines().cube)
    return {
        "squares": hsi_nlrt.classify(scene, write_squares(few(pines().labels, 4), "a.csv", 5)),
        "dense": hsi_nlrt.classify(scene, pines().labels),
    }


@job
def recipes() -> Results:
    from sklearn.svm import SVC

    scene, labels = quarters()["q0"], few(quarters()["q0"].labels)
    options: dict[str, Any] = {
        "paper": {"recipe": "paper", "save_model": "m.npz"},
        "angles": {"recipe": "paper", "features": "spectra", "classifier": "sam", "method": "none"},
        "own": {"classifier": SVC(), "features": lambda cube: cube[:, :, ::9]},
        "own method": {"method": lambda cube, rank: cube.round(1)},
        "unsmoothed": {"smoothing": False, "drop_bands": "1-20"},
    }
    found = {name: hsi_nlrt.classify(scene, labels, **own) for name, own in options.items()}
    return found | {"predict": hsi_nlrt.predict("m.npz", quarters()["q1"])}


@job
def tiles() -> Results:
    for index, (top, left) in enumerate([(0, 0), (0, 70), (70, 0)]):
        write(f"tiles/t{index}.tif", pines().cube[top : top + 70, left : left + 70], top, left)
    labels = write_points(few(pines().labels[:70, :140]))
    found = {"joined": hsi_nlrt.classify("tiles", labels, out="out/maps", confidence="out/maps")}
    write("tiles/u.tif", pines().cube[60:, 60:] + np.uint16(40), 60, 60)
    files = {"out": "out/mosaic.tif", "probabilities": "out/p.tif"}
    return found | {"mosaic": hsi_nlrt.classify("tiles", labels, **files)}


@job
def scene_set() -> Results:
    scenes, found = quarters(), {}
    for count in (1, 3):
        files = {"save_model": "m.npz", "out": f"out/{count}"}
        found[f"{count} labelled"] = hsi_nlrt.classify(scenes, labels_of(scenes, count), **files)
        found[f"predict from {count}"] = hsi_nlrt.predict("m.npz", scenes)
    found["rerun"] = hsi_nlrt.classify(scenes, labels_of(scenes, 3), **files)
    return found


@job
def library() -> Results:
    scene, spectra = write("scene.tif", pines().cube), write_library()
    beside = [spectra, write_points(few(pines().labels[:60], 3))]
    return {
        "alone": hsi_nlrt.classify(scene, spectra, save_model="m.npz", report="r"),
        "beside labels": hsi_nlrt.classify(scene, beside),
        "a set": hsi_nlrt.classify(quarters(), spectra),
        "other sensor": hsi_nlrt.predict("m.npz", other_sensor(pines())),
    }


@job
def stack() -> Results:
    scenes = quarters()
    layers = {name: heights(scene) for name, scene in scenes.items()}
    first = scenes["q0"], few(scenes["q0"].labels)
    return {
        "classify": hsi_nlrt.classify(*first, stack=layers["q0"], save_model="m.npz"),
        "predict": hsi_nlrt.predict("m.npz", scenes["q2"], stack=layers["q2"]),
        "a set": hsi_nlrt.classify(scenes, labels_of(scenes, 2), stack=layers),
    }


@job
def objects() -> Results:
    scene, labels = write("scene.tif", pines().cube), few(pines().labels)
    squares = write_squares(few(pines().labels, 3), "squares.csv", 9)
    numbers = np.kron(np.arange(29 * 29).reshape(29, 29), np.ones((5, 5), int))
    files = {"object_table": "out/a.csv", "save_model": "m.npz", "min_confidence": 0.5}
    return {
        "polygons": hsi_nlrt.classify(scene, labels, objects=squares, **files),
        "numbers": hsi_nlrt.predict("m.npz", scene, objects=numbers, object_table="out/b.csv"),
    }


@job
def sensor() -> Results:
    scenes = quarters()
    labels = labels_of(scenes, 3)
    hsi_nlrt.classify(pines(), few(pines().labels), save_model="m.npz")
    scenes |= {name: other_sensor(scenes[name]) for name in ("q2", "q3")}
    return {
        "predict": hsi_nlrt.predict("m.npz", other_sensor(pines())),
        "a set": hsi_nlrt.classify(scenes, labels),
    }


@job
def memory() -> Results:
    scene, labels = large()
    return {
        "usual": hsi_nlrt.classify(scene, labels),
        "small": hsi_nlrt.classify(scene, labels[::-1], memory="600MB", probabilities="out/p.tif"),
    }


@job
def dask() -> Results:
    from distributed import LocalCluster

    scenes, local = quarters(), {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        there = {"scheduler": cluster.scheduler_address}
        return {
            "one": hsi_nlrt.classify(write("a.tif", pines().cube), few(pines().labels), **there),
            "a set": hsi_nlrt.classify(scenes, labels_of(scenes, 2), **there),
        }


@job
def old_models() -> Results:
    scene = hsi_nlrt.load_scene(STORED / "format_1" / "manifest.toml")
    names = ["1/model_kernel", "1/model_knn", "2/model_best", "3/model_best", "3/model_scenes"]
    return {
        f"{name} {where}": hsi_nlrt.predict(
            STORED / f"format_{name}.npz", replace(scene, cube=cube)
        )
        for name in names
        for where, cube in (("home", scene.cube), ("away", scene.cube[::-1]))
    }


@job
def suggest() -> Results:
    scenes, scene = quarters(), write("scene.tif", pines().cube)
    found = {
        "start": hsi_nlrt.suggest(scene),
        "next": hsi_nlrt.suggest(scene, few(pines().labels, 3), out="out/next.csv"),
        "a set": hsi_nlrt.suggest(scenes, labels_of(scenes, 2)),
        "a set's start": hsi_nlrt.suggest(scenes),
    }
    filled = found["next"].table.assign(**{"class": 2})
    return found | {"used": hsi_nlrt.classify(scene, [few(pines().labels, 3), filled])}


@job
def run() -> Results:
    scenes, quick = quarters(), {"samples": 5, "trials": 2}
    return {
        "paper": hsi_nlrt.run("indian_pines", **quick),
        "best": hsi_nlrt.run(scenes["q0"], recipe="best", split="fields", **quick),
        "compare": hsi_nlrt.compare(scenes["q0"], methods="nlrt,hooi", **quick),
        "features": hsi_nlrt.rank_features(scenes["q0"], **quick),
        "a set": hsi_nlrt.run(scenes, recipe="best", **quick),
    }


@job
def page() -> Results:
    for index, scene in enumerate(list(quarters().values())[:3]):
        write(f"scenes/q{index}.tif", scene.cube, 0, 80 * index)
    labels = few(np.hstack([np.pad(e.labels, ((0, 0), (0, 8))) for e in quarters().values()]))
    return {
        "one": on_page("scenes/q0.tif", write_points(labels[:, :72], "one.csv"), 0),
        "a set": on_page("scenes", write_points(labels[:, :160], "set.csv"), 2),
    }


def on_page(scene: str, labels: str, index: int) -> Results:
    command = [sys.executable, "-m", "hsi_nlrt", "label", scene, "--labels", labels, "--no-browser"]
    view = f"scene={index}&top=0&left=0&bottom=72&right=72"
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        address = server.stdout.readline().decode().strip()

        def ask(request: str, body: Any = None) -> Any:
            with urlopen(address + request, body and json.dumps(body).encode()) as answer:
                return json.load(answer)

        def settled() -> Results:
            state = ask("state")
            while state["busy"] or state["surveying"]:
                state = ask(f"state?after={state['version']}")
            shown = {key: state[key] for key in ("estimate", "scenes", "doubts", "warnings")}
            return shown | {"map": ask(f"map?{view}")}

        try:
            before = settled()
            ask("edit", {"kind": "point", "row": 9, "column": 9, "name": "new", "scene": index})
            return {"before": before, "quick": ask(f"map?{view}"), "after": settled()}
        finally:
            server.kill()


def record(name: str, folder: Path) -> None:
    """What the job returns, and what it writes in out/. Maps' own tags name the code."""
    plain, arrays = {}, {}
    for step, result in JOBS[name]().items():
        plain[step] = result if isinstance(result, dict) else result.to_dict()
        for kind in ("maps", "confidences"):
            arrays |= {f"{step}: {kind} {n}": m for n, m in getattr(result, kind, {}).items()}
    for path in sorted(Path("out").rglob("*.*")):
        if path.suffix == ".tif":
            with rasterio.open(path) as file:
                arrays[str(path)], plain[f"{path} "] = file.read(), str([file.meta, file.tags(1)])
        else:
            plain[str(path)] = path.read_text().splitlines()
    np.savez_compressed(folder / f"{name}.npz", **arrays)
    (folder / f"{name}.json").write_text(json.dumps(plain))


def main(folder: Path, names: list[str]) -> None:
    warnings.simplefilter("ignore")
    for name in names:
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            os.environ["HSI_NLRT_CACHE"] = str(Path(scratch, "cache"))
            try:
                record(name, folder)
            except Exception as error:  # an earlier commit may lack a feature
                traceback.print_exc(-4)
                np.savez(folder / f"{name}.npz")
                (folder / f"{name}.json").write_text(json.dumps({"error": repr(error)}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
