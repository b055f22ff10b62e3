"""Accuracy of the recipes, and the solvers' errors.

    python -m benchmarks.accuracy [--scene CUBE LABELS SAMPLES]... [--cube FILE]... [--trials N]

Without --cube, it scores Indian Pines and each --scene.
The default method was designed with seeds from 100 up; this reports seed 0.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import hsi_nlrt

from .common import band_scaled, print_table

VARIANTS: dict[str, dict[str, Any]] = {
    "best": {},
    "without neighbours and nearby labels": {"smoothing": False},
    "paper": {"recipe": "paper"},
}


def recipes(cases: dict[str, tuple[hsi_nlrt.Scene, dict[str, Any]]], trials: int) -> None:
    rows: dict[str, list[str]] = {}
    for scene, protocol in cases.values():
        for name, variant in VARIANTS.items():
            table = hsi_nlrt.run(
                scene, **{"recipe": "best", **variant}, **protocol, neighbors=1, trials=trials
            ).table
            spread = f" ± {table.oa_std[0]:.1f}" if name == "best" else ""
            rows.setdefault(name, []).append(f"{table.oa[0]:.1f}{spread}")
        for index in (1, 2, 3):
            rows.setdefault(f"{table.method[index]} control", []).append(f"{table.oa[index]:.1f}")
    print_table(
        [f"Overall accuracy, {trials} splits", *cases],
        [[name, *cells] for name, cells in rows.items()],
    )


def both_solvers() -> None:
    rows = []
    for method in ("nlrt", "nlrt-ap"):
        table = hsi_nlrt.run("indian_pines", method=method, neighbors=1).table.iloc[:5]
        rows.append([method, *(f"{oa:.2f}" for oa in table.oa)])
    rows.append(["the paper", *table.paper_oa])
    print_table(["1-NN, 20 splits, s =", *map(str, table.samples)], rows)


def solver_errors(files: list[str]) -> None:
    rows = []
    for file in files:
        cube = band_scaled(np.asarray(hsi_nlrt.load_scene(file).cube))
        errors = [
            [hsi_nlrt.approximate(cube, r, m).relative_error for m in ("nlrt", "nlrt-ap")]
            for r in (5, 10, 16)
        ]
        rows.append([Path(file).name, *(f"{ours / theirs:.4f}" for ours, theirs in errors)])
    print_table(["Error of nlrt over nlrt-ap's, rank", "5", "10", "16"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--scene", nargs=3, action="append", default=[], metavar=("CUBE", "LABELS", "SAMPLES")
    )
    parser.add_argument("--cube", action="append", default=[], help="compare the solvers' errors")
    parser.add_argument("--trials", type=int, default=10)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    pines = hsi_nlrt.load_scene("indian_pines")
    cases = {f"Pines {s}": (pines, {"samples": s}) for s in (5, 10, 30)}
    cases["Pines fields 30"] = pines, {"samples": 30, "split": "fields"}
    for cube, labels, samples in options.scene:
        cases[f"{Path(cube).stem} {samples}"] = (
            hsi_nlrt.load_scene(cube, labels),
            {"samples": samples},
        )
    if not options.cube:
        both_solvers()
        recipes(cases, options.trials)
    if options.cube:
        solver_errors(options.cube)


if __name__ == "__main__":
    main()
