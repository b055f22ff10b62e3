"""How often the intervals of `assess` hold the truth, over many samples of real maps.

    python -m benchmarks.intervals FILE... [--draws 200] [--count 300] [--strata]

Each map comes from three squares of labels a class, and is cut to the ground that has a truth.
With --strata, the sample is drawn on another such map, with its classes' rims as one more stratum.
Each FILE holds a cube and its labels, or is CUBE,LABELS. Indian Pines is always included.
"""

import argparse
import warnings
from multiprocessing import Pool

import numpy as np
import pandas as pd
from scipy import ndimage

import hsi_nlrt

from .common import print_table
from .draws import labelled_scenes, polygons


def measure(name: str, maps: list[np.ndarray], truth: np.ndarray, draws: int, count: int) -> dict:
    found, strata = maps[0], maps[1] if len(maps) > 1 else None
    warnings.simplefilter("ignore")
    values, right, rows = np.unique(truth[truth > 0]), (found == truth) & (truth > 0), []
    hits, mapped, true = (
        np.array([np.count_nonzero(plane == value) for value in values])
        for plane in (truth * right, found, truth)
    )
    actual = {"percent": true / true.sum(), "user": hits / mapped, "producer": hits / true}
    oa = 100 * hits.sum() / true.sum()
    for seed in range(draws):
        points = hsi_nlrt.sample(maps[-1], count=count, seed=seed, nodata=0).table
        points["class"] = truth[points["row"], points["column"]]
        result = hsi_nlrt.assess(found, points, nodata=0, strata=strata)
        table, estimate = result.table, result.estimate
        row = {"oa": estimate.oa_low <= oa <= estimate.oa_high}
        for key, shares in actual.items():
            low, high = table[f"{key}_low"] - 1e-9, table[f"{key}_high"] + 1e-9
            row[key] = np.mean((low <= 100 * shares) & (100 * shares <= high))
        rows.append(row)
    return {"Scene": name, "True accuracy": oa} | (100 * pd.DataFrame(rows).mean()).to_dict()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--strata", action="store_true")
    options, tasks = parser.parse_args(), []
    warnings.simplefilter("ignore")
    for name, cube, truth in labelled_scenes(options.files):
        drawn = (
            polygons(truth, np.random.default_rng(seed))[0] for seed in range(1 + options.strata)
        )
        maps = [np.array(hsi_nlrt.classify(cube, labels).map) for labels in drawn]
        if options.strata:
            maps[1][maps[1] < ndimage.maximum_filter(maps[1], 3)] = truth.max() + 1
        tasks.append((name, [m * (truth > 0) for m in maps], truth, options.draws, options.count))
    with Pool() as pool:
        table = pd.DataFrame(pool.starmap(measure, tasks, 1)).set_index("Scene")
    table.loc["Mean"] = table.mean()
    header = ["Scene", "True accuracy", "Overall", "Areas", "User's", "Producer's"]
    print_table(header, table.round(1).reset_index().to_numpy().tolist())


if __name__ == "__main__":
    main()
