"""Accuracy of the recipes, and transfer to other ground.

    python -m benchmarks.accuracy [--scene CUBE LABELS SAMPLES]... [--transfer CUBE LABELS]
                                  [--cube FILE]... [--trials N]

With neither --transfer nor --cube, it scores Indian Pines and each --scene.
The default method was designed with seeds from 100 up; this reports seed 0.
"""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import hsi_nlrt

from .common import band_scaled, print_table, sample_labels

RAW_SVM = {"recipe": "paper", "method": "none", "features": "spectra", "classifier": "svm"}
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


def transfer(scene: hsi_nlrt.Scene, trials: int) -> None:
    """Train on one half with 10 labels a class, and score the other on the classes they share."""
    rows, columns = (size // 2 for size in scene.labels.shape)
    cuts = {
        "top": np.s_[:rows],
        "bottom": np.s_[rows:],
        "left": np.s_[:, :columns],
        "right": np.s_[:, columns:],
    }
    halves = {
        name: replace(scene, cube=scene.cube[cut], labels=scene.labels[cut])
        for name, cut in cuts.items()
    }
    lines = []
    for source, target in (
        ("top", "bottom"),
        ("bottom", "top"),
        ("left", "right"),
        ("right", "left"),
    ):
        truth, scores = halves[target].labels, []
        for options in ({}, RAW_SVM):
            found = []
            for seed in range(trials):
                labels = sample_labels(halves[source].labels, 10, seed)
                with tempfile.TemporaryDirectory() as folder:
                    model, out = Path(folder, "model.npz"), Path(folder, "map.npy")
                    hsi_nlrt.classify(halves[source], labels, out=out, save_model=model, **options)
                    hsi_nlrt.predict(model, halves[target], out=out)
                    known = np.isin(truth, labels[labels > 0])
                    found.append(100 * np.mean(np.load(out)[known] == truth[known]))
            scores.append(f"{np.mean(found):.1f}")
        lines.append([f"{source} to {target}", *scores])
    print_table([f"Transfer within {scene.name}", "best", "SVM on the spectra"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--scene", nargs=3, action="append", default=[], metavar=("CUBE", "LABELS", "SAMPLES")
    )
    parser.add_argument("--transfer", nargs=2, metavar=("CUBE", "LABELS"))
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
    if not (options.transfer or options.cube):
        both_solvers()
        recipes(cases, options.trials)
    if options.transfer:
        transfer(hsi_nlrt.load_scene(*options.transfer), 10)
    if options.cube:
        solver_errors(options.cube)


if __name__ == "__main__":
    main()
