"""What stacked heights add.

python -m benchmarks.layers FILE_OR_FOLDER...

A file is an .npz with `cube`, `labels` and `height`. A folder is a set of such scenes: half of
them, and at most twelve, get three squares a class, and the others are the test.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import hsi_nlrt

from .common import print_table
from .draws import WAYS, polygons


def of_scene(file: Path, way: str, seed: int) -> list[float]:
    """Without the heights, with them, and with noise in their place."""
    scene, rng = np.load(file), np.random.default_rng(seed)
    train, test = WAYS[way](scene["labels"], rng)
    stacks = None, scene["height"], rng.random(train.shape)
    maps = (hsi_nlrt.classify(scene["cube"], train, stack=stack).map for stack in stacks)
    return [100 * np.mean((each == scene["labels"])[test]) for each in maps]


def of_set(folder: Path, seed: int) -> list[float]:
    scenes, rng = (
        {f.stem: dict(np.load(f)) for f in folder.glob("*.npz")},
        np.random.default_rng(seed),
    )
    names = rng.permutation(sorted(scenes)).tolist()
    train = {n: polygons(scenes[n]["labels"], rng)[0] for n in names[: min(12, len(names) // 2)]}
    cubes, heights = ({n: scenes[n][key] for n in names} for key in ("cube", "height"))
    tested, found = [name for name in names if name not in train], []
    truth = np.concatenate([scenes[name]["labels"].ravel() for name in tested])
    for stack in None, heights, {name: rng.random(each.shape) for name, each in heights.items()}:
        maps = hsi_nlrt.classify(cubes, train, stack=stack).maps
        found.append(
            100 * np.mean((np.concatenate([np.ravel(maps[n]) for n in tested]) == truth)[truth > 0])
        )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--draws", type=int, default=10)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    rows, seeds = [], range(given.draws)
    for path in given.files:
        for way in ["other scenes"] if path.is_dir() else WAYS:
            found = np.array(
                [of_set(path, s) if path.is_dir() else of_scene(path, way, s) for s in seeds]
            )
            gains = (found[:, 1:] - found[:, :1]).T
            cells = (
                f"{each.mean():+.1f}, {np.median(each):+.1f}, {each.min():+.1f}" for each in gains
            )
            rows.append([f"{path.stem}, {way}", f"{found[:, 0].mean():.1f}", *cells])
    print_table(["", "OA without", "Gain: mean, median, worst draw", "With noise instead"], rows)


if __name__ == "__main__":
    main()
