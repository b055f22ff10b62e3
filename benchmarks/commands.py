"""Whole commands, baselines and file reading, each beside a peer in the same run.

python -m benchmarks.commands [--plain-svd]
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import spectral
from tensorly.decomposition import non_negative_parafac_hals, non_negative_tucker_hals

import hsi_nlrt
from tests.reference import plain_algorithm_1

from .common import (
    indian_pines,
    print_machine,
    print_table,
    run_command,
    sample_labels,
    timed,
    write_mirrored_scene,
)


def baselines(cube: np.ndarray) -> float:
    """Returns the time of tensorly's NTD, the yardstick of the commands."""
    rows, yardstick = [], 0.0
    for method, peer, rank in (
        ("ncpd-hals", non_negative_parafac_hals, 16),
        ("ntd-hals", non_negative_tucker_hals, (16, 16, 16)),
    ):
        yardstick, theirs = timed(lambda p=peer, r=rank: p(cube, r, random_state=0))
        error = np.linalg.norm(theirs.to_tensor() - cube) / np.linalg.norm(cube)
        seconds, fit = timed(lambda m=method, r=rank: hsi_nlrt.approximate(cube, r, m), 3)
        rows.append(
            [
                method,
                f"{seconds:.2f}",
                f"{seconds / yardstick:.2f}",
                f"{fit.relative_error / error:.3f}",
            ]
        )
    print_table(
        ["Indian Pines, rank 16", "Seconds", "Over tensorly's time", "Over its error"], rows
    )
    return yardstick


def commands(folder: Path, yardstick: float) -> None:
    np.save(
        few := folder / "few.npy", sample_labels(hsi_nlrt.load_scene("indian_pines").labels, 30)
    )
    run, cache = ("run", "indian_pines", "--out", folder / "report"), folder / "cache"
    classify = ("classify", "indian_pines", "--out", folder / "map.tif")
    measured = {
        "run, empty cache": run_command(*run, cache=cache),
        "run, warm cache": run_command(*run, cache=cache),
        "classify, 30 labels per class": run_command(*classify, "--labels", few),
        "classify, all 10249 labels": run_command(*classify),
        "compare, eleven methods": run_command("compare", *run[1:]),
    }
    rows = [
        [name, f"{s:.1f}", f"{s / yardstick:.2f}", f"{peak / 1e6:.0f}"]
        for name, (s, peak) in measured.items()
    ]
    print_table(
        ["Indian Pines", "Seconds", f"Over tensorly's NTD ({yardstick:.1f} s)", "Peak MB"], rows
    )


def reading(folder: Path) -> None:
    write_mirrored_scene(header := folder / "scene.hdr", 1450, 870)
    readers = {
        "hsi-nlrt": lambda: np.asarray(hsi_nlrt.load_scene(header).cube),
        "spectral, load()": lambda: spectral.open_image(str(header)).load(),
        "spectral, a copy of its memory map": lambda: np.array(
            spectral.open_image(str(header)).open_memmap()
        ),
    }
    seconds = {name: timed(read, 5)[0] for name, read in readers.items()}
    rows = [[name, f"{s:.2f}", f"{seconds['hsi-nlrt'] / s:.2f}"] for name, s in seconds.items()]
    print_table(["Reading 500 MB of ENVI", "Seconds", "hsi-nlrt's time over its"], rows)


def algorithm_1(cube: np.ndarray) -> None:
    ours, fit = timed(lambda: hsi_nlrt.approximate(cube, 16, "nlrt-ap"))
    plain, (result, changes) = timed(lambda: plain_algorithm_1(cube, (16, 16, 16)))
    rows = [["plain SVDs", f"{plain:.0f}", len(changes), "1", ""]]
    rows.append(
        [
            "nlrt-ap",
            f"{ours:.1f}",
            fit.n_iter,
            f"{plain / ours:.0f}",
            f"{np.abs(fit.to_array() - result).max():.0e}",
        ]
    )
    print_table(["Algorithm 1", "Seconds", "Iterations", "Speed-up", "Largest difference"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plain-svd", action="store_true", help="also run Algorithm 1 in full")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print_machine()
    cube = indian_pines()
    with tempfile.TemporaryDirectory() as folder:
        commands(Path(folder), baselines(cube))
        reading(Path(folder))
    if options.plain_svd:
        algorithm_1(cube)


if __name__ == "__main__":
    main()
