"""`predict` on a folder of small cubes, beside scikit-learn's forest in a loop.

    python -m benchmarks.batches [--scenes 60] [--many 1000] [--folder DIR]

The cubes are Indian Pines, turned and shifted. Both sides start a process, open a saved model, and
write a GeoTIFF for each scene. --many is then set beside a tenth as many, on cubes of 64 x 64.
"""

import argparse
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestClassifier

import hsi_nlrt

from .common import print_machine, print_table, run_command, run_program, sample_labels

_ROUNDS = 3
_FOREST = """
import pickle, sys, numpy as np, rasterio
from pathlib import Path
model, scenes, out = map(Path, sys.argv[1:])
forest = pickle.loads(model.read_bytes())
out.mkdir()
for path in sorted(scenes.glob("*.img")):
    with rasterio.open(path) as file:
        cube = file.read()
    spectra = np.ascontiguousarray(cube.reshape(len(cube), -1).T, np.float32)
    found = forest.predict(spectra).reshape(cube.shape[1:])
    shape = *found.shape[::-1], 1
    with rasterio.open(out / f"{path.stem}.tif", "w", "GTiff", *shape, dtype="uint8") as file:
        file.write(found.astype("uint8"), 1)
"""


def write_scenes(folder: Path, cube: np.ndarray, count: int, side: int) -> Path:
    folder.mkdir()
    for index in range(count):
        moved = np.roll(np.rot90(cube, index), 1 + index // 4, axis=0)[:side, :side]
        np.ascontiguousarray(moved.transpose(0, 2, 1), "<i2").tofile(folder / f"s{index}.img")
        (folder / f"s{index}.hdr").write_text(
            f"ENVI\nsamples = {side}\nlines = {side}\nbands = 200\nheader offset = 0\n"
            "data type = 2\ninterleave = bil\nbyte order = 0\n"
        )
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=60)
    parser.add_argument("--many", type=int, default=1000)
    parser.add_argument("--folder", help="where the files are made; by default the temporary one")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine()
    scene = hsi_nlrt.load_scene("indian_pines")
    cube, labels = np.asarray(scene.cube), sample_labels(scene.labels, 30)
    with tempfile.TemporaryDirectory(dir=given.folder) as name:
        folder = Path(name)
        model, forest = folder / "model.npz", folder / "forest.pickle"
        hsi_nlrt.classify(cube, labels, save_model=model, no_cache=True)
        fitted = RandomForestClassifier(n_jobs=-1).fit(cube[labels > 0], labels[labels > 0])
        forest.write_bytes(pickle.dumps(fitted))
        scenes = write_scenes(folder / "scenes", cube, given.scenes, 145)
        runs: dict[str, list] = {"scikit-learn's forest": [], "predict": []}
        theirs, ours = runs.values()
        for index in range(_ROUNDS):
            theirs.append(
                run_program(sys.executable, "-c", _FOREST, forest, scenes, folder / f"f{index}")
            )
            ours.append(run_command("predict", model, scenes, "--out", folder / f"p{index}"))
        again = ("predict", model, scenes, "--out", folder / "p0")
        runs["predict again, with nothing changed"] = [run_command(*again)]
        print_runs(f"{given.scenes} cubes", runs)
        if given.many:
            runs = {}
            for count in (given.many // 10, given.many):
                scenes = write_scenes(folder / f"s{count}", cube, count, 64)
                runs[str(count)] = [
                    run_command("predict", model, scenes, "--out", folder / f"m{count}")
                ]
            print_runs("Cubes", runs)


def print_runs(title: str, runs: dict[str, list]) -> None:
    medians = {name: np.median(each, axis=0) for name, each in runs.items()}
    first = next(iter(medians.values()))[0]
    rows = [
        [n, f"{s:.1f}", f"{s / first:.2f}", f"{peak / 1e6:.0f}"] for n, (s, peak) in medians.items()
    ]
    print_table([title, "Seconds", "Ratio", "Peak MB"], rows)


if __name__ == "__main__":
    main()
