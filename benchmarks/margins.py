"""`classify` beside three plain classifiers, and how true its estimate and confidence are.

    python -m benchmarks.margins FILE... [--draws 10]

Each FILE holds a cube and its labels, or is CUBE,LABELS. Indian Pines is always included.
"""

import argparse
import warnings
from multiprocessing import Pool

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import hsi_nlrt

from .common import print_table
from .draws import DESIGNS, half_of, labelled_scenes, oa_and_aa, plain_accuracies

_MOST_TEST_PIXELS = 10000


def calibration_error(confidence: np.ndarray, right: np.ndarray) -> float:
    confidence = np.nan_to_num(confidence)  # of nodata
    tenths = np.digitize(confidence, np.arange(1, 10) / 10)
    return 100 * float(np.abs(np.bincount(tenths, right - confidence)).sum()) / len(right)


def measure(name: str, cube: np.ndarray, truth: np.ndarray, way: str, draws: int) -> dict | None:
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    ours, plain, rows = [], [], []
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        train, tested = DESIGNS[way](truth, rng)
        if len(np.unique(truth[tested])) < 2:
            continue
        test = rng.permutation(np.flatnonzero(tested))[:_MOST_TEST_PIXELS]
        result = hsi_nlrt.classify(cube, train)
        found, estimate = result.map.ravel()[test], result.estimate
        ours.append(oa_and_aa(found, truth.flat[test]))
        plain.append(plain_accuracies(cube, train, test, truth))
        right, oa = found == truth.flat[test], ours[-1][0]
        rows.append(
            {"Calibration error": calibration_error(result.confidence.ravel()[test], right)}
        )
        rows[-1]["Has a figure (%)"] = 100 * (estimate.oa is not None)
        if estimate.oa is not None:
            rows[-1]["Estimate's error"] = abs(estimate.oa - oa)
            rows[-1]["Estimate minus truth"] = estimate.oa - oa
            rows[-1]["Covered (%)"] = 100 * (estimate.oa_low <= oa <= estimate.oa_high)
            rows[-1]["Interval's width"] = estimate.oa_high - estimate.oa_low
    if not rows:
        return None
    margin = np.mean(ours, axis=0) - np.mean(plain, axis=0).max(axis=0)
    figures = {"OA": np.mean(ours, axis=0)[0], "OA margin": margin[0], "AA margin": margin[1]}
    return (
        {"Labels": way, "Half": half_of(name), "Scene": name}
        | figures
        | pd.DataFrame(rows).mean().to_dict()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--draws", type=int, default=10)
    options = parser.parse_args()
    tasks = [
        (*scene, way, options.draws) for scene in labelled_scenes(options.files) for way in DESIGNS
    ]
    with Pool() as pool:
        table = pd.DataFrame(filter(None, pool.starmap(measure, tasks, 1)))
    by_way, by_half = (table.groupby(keys, sort=False) for keys in ("Labels", ["Labels", "Half"]))
    margins = by_half["OA margin"].agg(["mean", "median", "min"]).sort_index().reset_index()
    means = [each.mean(numeric_only=True).reset_index() for each in (by_half, by_way)]
    for shown in (table.sort_values("Labels", kind="stable"), margins, *means):
        print_table(list(shown.columns), shown.round(1).to_numpy().tolist())


if __name__ == "__main__":
    main()
