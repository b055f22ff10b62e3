"""How true the estimate is where labels are hardest to judge by: few fields, or few polygons.

    python -m benchmarks.estimates FILE... [--draws 10]

Each FILE holds a cube and its labels, or is CUBE,LABELS. Indian Pines is always included. The truth
is the accuracy over all of a scene's ground truth, but for the training pixels.
"""

import argparse
import os
import warnings
from functools import partial
from multiprocessing import Pool

import numpy as np
import pandas as pd

import hsi_nlrt

from .common import print_table
from .draws import Draw, fields, labelled_scenes, polygons


def one_or_two_polygons(truth: np.ndarray, rng: np.random.Generator) -> Draw:
    first, second = (polygons(truth, rng, 1)[0] for _ in range(2))
    train = np.maximum(first, second * (rng.random(truth.max() + 1) < 0.5)[second])
    return train, truth > train


WAYS = {
    "half of the fields": fields,
    "two polygons a class": partial(polygons, count=2),
    "one or two polygons a class": one_or_two_polygons,
}


def measure(name: str, cube: np.ndarray, truth: np.ndarray, way: str, draws: int) -> list[dict]:
    warnings.simplefilter("ignore")
    rows = []
    for seed in range(draws):
        train = WAYS[way](truth, np.random.default_rng(seed))[0]
        result = hsi_nlrt.classify(cube, train)
        oa, estimate = 100 * np.mean((result.map == truth)[truth > train]), result.estimate
        row = {"Labels": way, "Scene": name, "Has a figure (%)": 100 * (estimate.oa is not None)}
        if estimate.oa is not None:
            row["Estimate minus truth"] = estimate.oa - oa
            row["Covered (%)"] = 100 * (estimate.oa_low <= oa <= estimate.oa_high)
            row["Interval's width"] = estimate.oa_high - estimate.oa_low
        rows.append(row)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--draws", type=int, default=10)
    options = parser.parse_args()
    tasks = [(*s, way, options.draws) for s in labelled_scenes(options.files) for way in WAYS]
    os.environ["OMP_NUM_THREADS"] = "1"
    with Pool() as pool:
        runs = pd.DataFrame([row for rows in pool.starmap(measure, tasks, 1) for row in rows])
    by_scene = runs.groupby(["Labels", "Scene"]).mean()
    means = by_scene.groupby("Labels").mean()
    means["Highest scene"] = by_scene["Estimate minus truth"].groupby("Labels").max()
    for table in (by_scene.reset_index(), means.reset_index()):
        print_table(list(table.columns), table.round(1).to_numpy().tolist())


if __name__ == "__main__":
    main()
