"""What the benchmarks share: data, timing, peak memory and Markdown tables."""

import compileall
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import hsi_nlrt


def band_scaled(cube: Any) -> np.ndarray:
    cube = np.ascontiguousarray(cube[:, :, np.ptp(cube, axis=(0, 1)) > 0], np.float64)
    return (cube - cube.min(axis=(0, 1))) / np.ptp(cube, axis=(0, 1))


def indian_pines() -> np.ndarray:
    return band_scaled(hsi_nlrt.load_scene("indian_pines").cube)


def mirrored(size: int, period: int = 145) -> np.ndarray:
    """Indices that run back and forth over `period`."""
    return np.pad(np.arange(period), (0, max(0, size - period)), "symmetric")[:size]


def write_mirrored_scene(path: Path, rows: int, columns: int) -> np.ndarray:
    """Indian Pines mirrored to this size, as int16 ENVI BIL. Returns its ground truth."""
    scene = hsi_nlrt.load_scene("indian_pines")
    lines = np.ascontiguousarray(scene.cube[:, mirrored(columns)].transpose(0, 2, 1), "<i2")
    with path.with_suffix(".img").open("wb") as file:
        for row in mirrored(rows):
            file.write(lines[row].data)
    path.write_text(
        f"ENVI\nsamples = {columns}\nlines = {rows}\nbands = 200\nheader offset = 0\n"
        "file type = ENVI Standard\ndata type = 2\ninterleave = bil\nbyte order = 0\n"
    )
    return scene.labels[np.ix_(mirrored(rows), mirrored(columns))]


def sample_labels(truth: np.ndarray, per_class: int, seed: int = 0) -> np.ndarray:
    """At most half of each class."""
    rng, labels = np.random.default_rng(seed), np.zeros_like(truth)
    for value in np.unique(truth[truth > 0]):
        members = np.flatnonzero(truth == value)
        labels.flat[rng.choice(members, min(per_class, len(members) // 2), replace=False)] = value
    return labels


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median time, and the last result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), result


# A forked child's peak starts at its parent's size, so a small process does the launching.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def run_program(*command: object, **environment: str) -> tuple[float, float]:
    """Seconds and peak resident bytes."""
    seconds, done = timed(
        lambda: subprocess.run(
            [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)],
            env=os.environ | environment,
            capture_output=True,
            text=True,
            check=False,
        )
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return seconds, int(done.stdout) * (1 if sys.platform == "darwin" else 1024)


def run_command(*arguments: object, cache: Path | None = None) -> tuple[float, float]:
    """Of ``hsi-nlrt ARGUMENTS``; by default with an empty cache, and no compiled code on disk."""
    compileall.compile_dir(Path(hsi_nlrt.__file__).parent, quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as empty:
        folder = str(cache or empty)
        return run_program(
            sys.executable,
            "-m",
            "hsi_nlrt",
            *arguments,
            HSI_NLRT_CACHE=folder,
            NUMBA_CACHE_DIR=folder,
        )


def print_machine() -> None:
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    print(f"{os.cpu_count()} cores, {platform.machine()}, {versions}")


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print()
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
