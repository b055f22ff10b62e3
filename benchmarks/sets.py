"""`classify` on sets of scenes: labels in some, and accuracy in the others.

    python -m benchmarks.sets FOLDER... [--draws 10]

Each FOLDER is a set, with a file for each scene that holds a cube and its labels. Scenes whose
names agree up to a colon are of one site, and stay on one side.
"""

import argparse
import warnings
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import hsi_nlrt

from .common import print_table
from .draws import labelled_scenes, plain_accuracies, polygons
from .margins import calibration_error

# The weights of the normalisations were designed on these alone. Keep the others for checks.
DESIGN_SETS = ("airports", "bottles", "landsat_dates", "naip")
_MOST_MAPPED = 12
_MOST_TEST_PIXELS = 10000
_CHIP_PIXELS = 2000


def divide(truths: dict[str, np.ndarray], rng: np.random.Generator) -> tuple[dict, dict]:
    """The training labels of some scenes, and the test pixels of others."""
    sites = sorted({name.partition(":")[0] for name in truths})
    most = 12 if np.median([each.size for each in truths.values()]) < _CHIP_PIXELS else 4
    chosen = rng.choice(sites, min(most, len(sites) // 2), replace=False)
    train = {n: polygons(t, rng)[0] for n, t in truths.items() if n.partition(":")[0] in chosen}
    taught, test = np.concatenate([each[each > 0] for each in train.values()]), {}
    for name in rng.permutation(sorted(truths.keys() - train))[:_MOST_MAPPED].tolist():
        test[name] = np.isin(truths[name], taught)
        for other, drawn in train.items():  # another date of the same ground
            if drawn.shape == test[name].shape and np.mean(truths[other] == truths[name]) > 0.9:
                test[name] &= drawn == 0
    return train, test


def measure(folder: str, seed: int) -> dict:
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    _, *scenes = labelled_scenes(sorted(map(str, Path(folder).iterdir())), every_band=True)
    cubes, truths = ({each[0]: each[part] for each in scenes} for part in (1, 2))
    rng = np.random.default_rng(seed)
    train, test = divide(truths, rng)
    given = {name: cubes[name] for name in (*train, *test)}

    def pooled(planes: dict, where: dict) -> np.ndarray:
        return np.concatenate([np.asarray(planes[name])[at > 0] for name, at in where.items()])

    truth, known = pooled(truths, test), pooled(train, train)
    result, plain = (hsi_nlrt.classify(given, train, adapt=each) for each in ("auto", "none"))
    right = pooled(result.maps, test) == truth
    some = rng.permutation(len(truth))[:_MOST_TEST_PIXELS]
    column = np.nan_to_num(np.vstack([pooled(cubes, train), pooled(cubes, test)[some]]))[:, None]
    labels, asked = np.r_[known, truth[some]][:, None], np.arange(len(known), len(column))
    peers = plain_accuracies(column, np.r_[known, 0 * some][:, None], asked, labels)[:, 0]
    row = {"Set": Path(folder).name, "OA": 100 * right.mean()} | dict(enumerate(peers))
    row["Unadapted"] = 100 * np.mean(pooled(plain.maps, test) == truth)
    row["Calibration error"] = calibration_error(pooled(result.confidences, test), right)
    if (estimate := result.to_dict()["new_scene_estimate"])["oa"] is not None:
        each = [
            100 * np.mean(result.maps[n][t] == truths[n][t]) for n, t in test.items() if t.any()
        ]
        inside = [estimate["oa_low"] <= oa <= estimate["oa_high"] for oa in each]
        row["Estimate minus truth"] = estimate["oa"] - np.mean(each)
        row["Scenes covered (%)"] = 100 * np.mean(inside)
        row["Interval's width"] = estimate["oa_high"] - estimate["oa_low"]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+")
    parser.add_argument("--draws", type=int, default=10)
    given = parser.parse_args()
    tasks = [(folder, seed) for folder in given.folders for seed in range(given.draws)]
    with Pool() as pool:
        means = pd.DataFrame(pool.starmap(measure, tasks, 1)).groupby("Set").mean()
    best = pd.concat([means.pop(peer) for peer in range(3)], axis=1).max(axis=1)
    means.insert(1, "Margin", means["OA"] - best)
    means.insert(2, "Margin with --adapt none", means.pop("Unadapted") - best)
    halves = np.where(means.index.isin(DESIGN_SETS), "The design sets", "The check sets")
    table = pd.concat([means, means.groupby(halves).mean()])
    rows = [[name, *(f"{x:.1f}".replace("nan", "") for x in row)] for name, row in table.iterrows()]
    print_table(["Set", *table.columns], rows)


if __name__ == "__main__":
    main()
