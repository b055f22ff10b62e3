"""Labels that `suggest` asks for, beside as many at random.

    python -m benchmarks.suggestions FILE... [--draws 5]

From one label a class, the ground truth answers eight rounds of half as many pixels as there are
classes. Each FILE holds a cube and its labels, or is CUBE,LABELS. Indian Pines is always included.
"""

import argparse
import os
import tempfile
import warnings
from multiprocessing import Pool

import numpy as np
import pandas as pd

import hsi_nlrt

from .common import print_table
from .draws import labelled_scenes, points

_ROUNDS = 8


def measure(name: str, cube: np.ndarray, truth: np.ndarray, seed: int) -> dict:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    guided = points(truth, rng, 1)[0]
    random, count = guided.copy(), -(-np.count_nonzero(guided) // 2)
    drawn = rng.choice(np.flatnonzero(truth > guided), _ROUNDS * count, replace=False)
    random.flat[drawn] = truth.flat[drawn]
    for _ in range(_ROUNDS):
        picks = hsi_nlrt.suggest(cube, guided, count=count, candidates=truth).table
        guided[picks["row"], picks["column"]] = truth[picks["row"], picks["column"]]
    tested = (truth > guided) & (truth > random)
    ours, theirs = (
        100 * np.mean((hsi_nlrt.classify(cube, labels).map == truth)[tested])
        for labels in (guided, random)
    )
    figures = {"Random": theirs, "Suggested": ours, "Gain": ours - theirs}
    return {"Scene": name, "Labels": np.count_nonzero(guided)} | figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--draws", type=int, default=5)
    options = parser.parse_args()
    tasks = [(*s, seed) for s in labelled_scenes(options.files) for seed in range(options.draws)]
    with tempfile.TemporaryDirectory() as cache:
        os.environ |= {"HSI_NLRT_CACHE": cache, "OMP_NUM_THREADS": "1"}
        with Pool() as pool:
            table = (
                pd.DataFrame(pool.starmap(measure, tasks, 1)).groupby("Scene", sort=False).mean()
            )
    table.loc["Mean"] = table.mean()
    print_table(["Scene", *table.columns], table.round(1).reset_index().to_numpy().tolist())


if __name__ == "__main__":
    main()
