"""Memory and time on ENVI files made by mirroring Indian Pines. Those say nothing of accuracy.

python -m benchmarks.large_scenes [--parts scaling,solver] [--largest GB] [--folder DIR]
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from tensorly import tucker_to_tensor

import hsi_nlrt

from .common import (
    print_machine,
    print_table,
    run_command,
    sample_labels,
    timed,
    write_mirrored_scene,
)

ONE_GIGABYTE = (2900, 870)


def scaling(folder: Path, largest: float) -> None:
    """`classify` with 200 labels per class, an empty cache and the default budget."""
    rows, seconds = [], {}
    sizes = [
        (0.1, 290, 870),
        (0.5, 1450, 870),
        (1, *ONE_GIGABYTE),
        (5, 7250, 1740),
        (10, 14500, 1740),
    ]
    for gigabytes, *shape in (size for size in sizes if size[0] <= largest):
        truth = write_mirrored_scene(folder / "scene.hdr", *shape)
        np.save(folder / "labels.npy", sample_labels(truth, 200))
        command = ("classify", folder / "scene.hdr", "--labels", folder / "labels.npy")
        runs = [(), ("--memory", "600MB")] if gigabytes == 1 else [()]
        for budget in runs:
            took, peak = run_command(*command, "--out", folder / "map.npy", *budget)
            seconds.setdefault(gigabytes, took)
            tenth = seconds.get(gigabytes / 10) if not budget else None
            ratio = f"{took / tenth:.1f}" if tenth else ""
            name = f"{shape[0]} x {shape[1]}, {gigabytes} GB"
            rows.append(
                [
                    name,
                    budget[1] if budget else "2GB",
                    f"{took:.0f}",
                    ratio,
                    f"{peak / 1e6:.0f}",
                ]
            )
    print_table(
        [
            "classify",
            "Budget",
            "Seconds",
            "Times the scene of a tenth the size",
            "Peak MB",
        ],
        rows,
    )


def solver(folder: Path) -> None:
    """One fit of the whole 1 GB scene: from memory, from the file, and on two Dask workers."""
    import dask.array
    from distributed import Client, LocalCluster

    write_mirrored_scene(folder / "scene.hdr", *ONE_GIGABYTE)
    lazy, rank = hsi_nlrt.load_scene(folder / "scene.hdr").cube, (64, 32, 16)
    base, expected = timed(partial(hsi_nlrt.approximate, np.ascontiguousarray(lazy), rank), 3)
    results = {"in memory": (base, expected)}
    results["streamed"] = timed(lambda: hsi_nlrt.approximate(lazy, rank), 3)
    private = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", scheduler_kwargs=private
        ) as cluster,
        Client(cluster),
    ):
        chunked = dask.array.from_array(lazy, (145, -1, -1), name=False)
        results["Dask"] = timed(lambda: hsi_nlrt.approximate(chunked, rank))

    def some_rows(fit: hsi_nlrt.Approximation) -> np.ndarray:
        return tucker_to_tensor((fit.core, [fit.factors[0][::97], *fit.factors[1:]]))

    reference = some_rows(expected)
    rows = [
        [
            name,
            f"{took:.1f}",
            f"{took / base:.2f}",
            f"{fit.relative_error:.6f}",
            f"{np.linalg.norm(some_rows(fit) - reference) / np.linalg.norm(reference):.0e}",
        ]
        for name, (took, fit) in results.items()
    ]
    print_table(
        [f"nlrt, rank {rank}", "Seconds", "Ratio", "Error", "Distance from the first"], rows
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", default="scaling,solver")
    parser.add_argument("--largest", type=float, default=5)
    parser.add_argument("--folder", help="where the files are made; by default the temporary one")
    options = parser.parse_args()
    parts = {"scaling": lambda f: scaling(f, options.largest), "solver": solver}
    print_machine()
    for name in options.parts.split(","):
        with tempfile.TemporaryDirectory(dir=options.folder) as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
