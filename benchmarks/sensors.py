"""A saved model on another sensor's bands, beside a model that was trained on those bands.

python -m benchmarks.sensors [FILE...]

Each scene is seen by two sensors. *Shifted*: one has the odd bands, and the other the even ones.
*Interpolated*: the second has bands halfway between all the scene's. *Wide*: it has the means of
three bands. *Narrow* is the reverse. *Half*: it has the first half of the bands. Both models
have the same labels, and map the scene upside down, so that neither can use where those lie. A
scene with no wavelengths gets even steps from 400 nm.
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import hsi_nlrt

from .common import print_table
from .draws import labelled_scenes, points


def sensors(
    cube: np.ndarray, nm: np.ndarray | None
) -> Iterator[tuple[str, hsi_nlrt.Scene, hsi_nlrt.Scene]]:
    def seen(*groups: slice) -> hsi_nlrt.Scene:
        values, centres = (np.mean([each[..., g] for g in groups], axis=0) for each in (cube, nm))
        is_whole = np.ptp([nm[g] for g in groups], axis=0) < 2 * len(groups) * np.median(
            np.diff(nm)
        )
        return hsi_nlrt.Scene(values[..., is_whole].astype("f4"), wavelengths=centres[is_whole])

    count = cube.shape[2] // 3 * 3
    nm, whole = np.linspace(400, 1300, cube.shape[2]) if nm is None else nm, slice(None)
    cube, nm = cube[:, :, np.argsort(nm)], np.sort(nm)
    wide = seen(*(slice(start, count, 3) for start in range(3)))
    yield "Shifted", seen(slice(0, None, 2)), seen(slice(1, None, 2))
    yield "Interpolated", seen(whole), seen(slice(1, None), slice(-1))
    yield "Wide", seen(whole), wide
    yield "Narrow", wide, seen(whole)
    yield "Half", seen(whole), seen(slice(count // 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--draws", type=int, default=5)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.npz")
        for name, cube, truth in labelled_scenes(given.files):
            cells, nm = (
                {},
                hsi_nlrt.load_scene(name).wavelengths if name == "indian_pines" else None,
            )
            for kind, first, second in sensors(cube, nm):
                found, flipped = np.zeros(2), replace(second, cube=second.cube[::-1])
                for seed in range(given.draws):
                    train, test = points(truth, np.random.default_rng(seed))
                    for index, scene in enumerate((first, second)):
                        hsi_nlrt.classify(scene, train, save_model=model)
                        right = hsi_nlrt.predict(model, flipped).map[::-1] == truth
                        found[index] += 100 * right[test].mean() / given.draws
                cells[kind] = f"{found[0] - found[1]:+.1f} ({found[1]:.1f})"
            rows.append([name, *cells.values()])
    print_table(["OA minus that of a model of those bands", *cells], rows)


if __name__ == "__main__":
    main()
