"""What each part of the default method adds: the change in accuracy when it is left out.

    python -m benchmarks.ablation FILE... [--draws 5] [--first-seed 0]

Each FILE holds a cube and its labels, or is CUBE,LABELS. Indian Pines is always included.
"""

import argparse
import os
import tempfile
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from multiprocessing import Pool
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import hsi_nlrt
from hsi_nlrt import SpectralClassifier, settings
from hsi_nlrt.learning import training
from hsi_nlrt.learning.classifiers import kernel, kinds, stacking

from .common import print_table
from .draws import WAYS, half_of, labelled_scenes

WHOLE = "The whole method"


def _single_pixels(views: Any, *, with_neighbours: bool) -> Any:
    return kinds.member_columns(views, with_neighbours=False)


def _equal_scales(values: np.ndarray, *_: Any) -> np.ndarray:
    return np.full(values.shape[1], values.var(axis=0).sum() ** -0.5)


def _without(member: str) -> dict[str, Any]:
    return {"classifier": SpectralClassifier(members=[m for m in kinds.MEMBERS if m != member])}


# Options of `classify`, and a change to the package while it runs.
VARIANTS: dict[str, tuple[dict[str, Any], Callable[[], AbstractContextManager[Any]]]] = {
    WHOLE: ({}, nullcontext),
    "NLRT": ({"method": "none"}, nullcontext),
    "Scaling by noise": ({"scaling": "range"}, nullcontext),
    "Kernel ridge": (_without("kernel"), nullcontext),
    "Its Fisher weights": ({}, partial(mock.patch.object, kernel, "fisher_scales", _equal_scales)),
    "Logistic regression": (_without("logistic"), nullcontext),
    "Its neighbours' mean": (
        {},
        partial(mock.patch.object, training, "member_columns", _single_pixels),
    ),
    "Trees": (_without("trees"), nullcontext),
    "The prior from labels": ({}, partial(mock.patch.object, settings, "PATH_WEIGHT", 0.0)),
    "Its weakening with distance": ({}, partial(mock.patch.object, settings, "PATH_RANGE", 1e3)),
    "Smoothing": ({}, partial(mock.patch.object, settings, "NEIGHBOUR_WEIGHT", 0.0)),
    "Fitting the weights": (
        {},
        partial(mock.patch.object, stacking, "minimised", lambda _, start, **__: start),
    ),
}


def measure(name: str, cube: np.ndarray, truth: np.ndarray, way: str, seeds: range) -> list[dict]:
    warnings.simplefilter("ignore")
    rows = []
    for seed in seeds:
        train, test = WAYS[way](truth, np.random.default_rng(seed))
        if len(np.unique(truth[test])) < 2:
            return []
        for variant, (options, change) in VARIANTS.items():
            # Training with an estimator is never cached, so each variant trains anew.
            with change():
                result = hsi_nlrt.classify(
                    cube, train, **{"classifier": SpectralClassifier()} | options
                )
            accuracy = 100 * np.mean((result.map == truth)[test])
            rows.append({"Scene": name, "Labels": way, "Left out": variant, "OA": accuracy})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--draws", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.draws)
    tasks = [(*scene, way, seeds) for scene in labelled_scenes(options.files) for way in WAYS]
    with tempfile.TemporaryDirectory() as cache:
        os.environ |= {"HSI_NLRT_CACHE": cache, "OMP_NUM_THREADS": "1"}
        with Pool() as pool:
            rows = pd.DataFrame([row for rows in pool.starmap(measure, tasks, 1) for row in rows])
    accuracy = rows.pivot_table("OA", ["Scene", "Labels"], "Left out", sort=False)
    change = accuracy.sub(accuracy.pop(WHOLE), axis=0)
    by_half = change.groupby(lambda index: half_of(index[0]), sort=False).mean()
    worst = change.min().rename("Largest loss").to_frame().T
    table = pd.concat([change.groupby("Labels", sort=False).mean(), by_half, worst]).T.round(1)
    print_table(["Left out", *table.columns], table.reset_index().to_numpy().tolist())


if __name__ == "__main__":
    main()
