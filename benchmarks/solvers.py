"""Time, error and peak memory of NLRT beside its peers, and beside the machine's limit.

    python -m benchmarks.solvers [--cases A,B] [--solvers A,B] [--patience SECONDS] [--rounds N]

Each measurement runs in a fresh process. A slow peer gets as many iterations as fit in the
patience, so its time is then a lower bound. Peak memory needs Linux. With --rounds, nlrt and pyttb
run in turn so many times, which shows how much their ratio varies.
"""

import argparse
import multiprocessing
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import hsi_nlrt
from tests.reference import plain_algorithm_1

from .common import indian_pines, mirrored, print_machine, print_table, timed
from .limit import least_seconds, machine_rates


def pavia_sized() -> np.ndarray:
    cube = indian_pines()[:, :, :103][np.ix_(mirrored(610), mirrored(340))]
    return np.abs(cube + 0.02 * np.random.default_rng(0).standard_normal(cube.shape))


def video_shaped() -> np.ndarray:
    """A slow pan over a band of Indian Pines, with flicker and noise."""
    rng = np.random.default_rng(0)
    ground = indian_pines()[:, :, 25][np.ix_(mirrored(144), mirrored(276))]
    frames = [ground[:, t // 20 : t // 20 + 176] * (1 + 0.1 * np.sin(t / 50)) for t in range(2000)]
    return np.abs(np.stack(frames, axis=2) + 0.02 * rng.standard_normal((144, 176, 2000)))


def fifth_order() -> np.ndarray:
    rng = np.random.default_rng(0)
    factors = [rng.random((30, 2)) for _ in range(5)]
    clean = np.einsum("abcde,ia,jb,kc,ld,me->ijklm", rng.random((2,) * 5), *factors, optimize=True)
    return np.ascontiguousarray(clean / clean.max() + 0.01 * rng.random(clean.shape))


def thresholded() -> np.ndarray:
    cube = indian_pines()
    return np.maximum(cube - np.quantile(cube, 0.6, axis=(0, 1)), 0)


def scattered() -> np.ndarray:
    cube = indian_pines()
    return cube * (np.random.default_rng(0).random(cube.shape) < 0.1)


CASES: dict[str, tuple[Callable[[], np.ndarray], int]] = {
    "indian-pines": (indian_pines, 16),
    "pavia-sized": (pavia_sized, 16),
    "video-shaped": (video_shaped, 16),
    "fifth-order": (fifth_order, 2),
    "high-rank": (indian_pines, 100),
    "zeros-in-patches": (thresholded, 16),
    "zeros-at-random": (scattered, 16),
}

# Given an array, a rank and an iteration cap, each fits and returns how to expand its result.
Solver = Callable[[np.ndarray, int, int], Callable[[], np.ndarray]]


def ours(method: str) -> Solver:
    return lambda array, rank, cap: hsi_nlrt.approximate(array, rank, method, max_iter=cap).to_array


def plain_svd(array: np.ndarray, rank: int, cap: int) -> Callable[[], np.ndarray]:
    result = plain_algorithm_1(array, (rank,) * array.ndim, max_iter=cap)[0]
    return lambda: result


def tensorly(name: str, **options: Any) -> Solver:
    def solve(array: np.ndarray, rank: int, cap: int) -> Callable[[], np.ndarray]:
        from tensorly import decomposition

        ranks = rank if "parafac" in name else [rank] * array.ndim
        fit = getattr(decomposition, name)
        return fit(array, ranks, n_iter_max=cap, random_state=0, **options).to_tensor

    return solve


def pyttb(array: np.ndarray, rank: int, cap: int) -> Callable[[], np.ndarray]:
    from pyttb import tensor, tucker_als

    fit = tucker_als(tensor(array), rank, stoptol=1e-5, maxiters=cap, printitn=0)[0]
    return lambda: fit.full().data


# With each solver's own default cap.
SOLVERS: dict[str, tuple[Solver, int]] = {
    "nlrt": (ours("nlrt"), 500),
    "nlrt-ap": (ours("nlrt-ap"), 1000),
    "plain-svd": (plain_svd, 1000),
    "tensorly-tucker": (tensorly("tucker", tol=1e-5), 100),
    "tensorly-ntd-hals": (tensorly("non_negative_tucker_hals"), 100),
    "tensorly-ncpd-hals": (tensorly("non_negative_parafac_hals"), 100),
    "pyttb-tucker": (pyttb, 1000),
}


def resident(field: str) -> float:
    status = Path("/proc/self/status")
    found = re.search(field + r":\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 if found else float("nan")


def measure(path: Path, rank: int, name: str, cap: int) -> tuple[float, float, float]:
    """Seconds, relative error, and the peak memory beyond the input as a multiple of it."""
    warnings.simplefilter("ignore")
    solve, array = SOLVERS[name][0], np.load(path)
    solve(np.random.default_rng(0).random((9, 9, 9)), 2, 2)  # imports
    np.ones((1500, 1500)) @ np.ones((1500, 1500))  # BLAS's own buffers
    before = resident("VmRSS")
    if np.isfinite(before):
        Path("/proc/self/clear_refs").write_text("5")  # resets this process's peak
    seconds, expand = timed(lambda: solve(array, rank, cap))
    memory = (resident("VmHWM") - before) / array.nbytes
    if seconds < 3:
        seconds = timed(lambda: solve(array, rank, cap), 5 if seconds < 1 else 3)[0]
    return seconds, float(np.linalg.norm(expand() - array) / np.linalg.norm(array)), memory


def in_fresh_process(timeout: float, *arguments: Any) -> tuple[float, float, float] | None:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(measure, arguments).get(timeout)
        except multiprocessing.TimeoutError:
            return None


def within_patience(path: Path, rank: int, name: str, patience: float) -> tuple[Any, int | None]:
    """The measurement, and the lowered iteration cap if the solver needed one."""
    cap = SOLVERS[name][1]
    if found := in_fresh_process(patience, path, rank, name, cap):
        return found, None
    if not (probe := in_fresh_process(2 * patience, path, rank, name, 2)):
        return None, 2
    cap = min(cap, int(patience / probe[0]))
    return (in_fresh_process(2 * patience, path, rank, name, cap), cap) if cap > 3 else (probe, 2)


def alternating(cases: list[str], rounds: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for case in cases:
            (make, rank), path = CASES[case], Path(folder, "case.npy")
            np.save(path, make())
            turns = [(name, SOLVERS[name][1]) for name in ("nlrt", "pyttb-tucker")] * rounds
            runs = np.array([in_fresh_process(600, path, rank, *turn) for turn in turns])
            (seconds, error, memory), theirs = np.median(runs[::2], axis=0), runs[1::2]
            low, middle, high = np.quantile(runs[::2, 0] / theirs[:, 0], [0, 0.5, 1])
            ratio = f"{middle:.2f} ({low:.2f} to {high:.2f})"
            rows.append(
                [
                    case,
                    f"{seconds:.2f}",
                    ratio,
                    f"{error:.4f}",
                    f"{theirs[0, 1]:.4f}",
                    f"{memory:.1f}",
                ]
            )
    print_table(["Case", "Seconds", "Over pyttb's", "Error", "pyttb's error", "Extra memory"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", default=",".join(CASES))
    parser.add_argument("--solvers", default=",".join(SOLVERS))
    parser.add_argument("--patience", type=float, default=30)
    parser.add_argument("--rounds", type=int)
    options = parser.parse_args()
    if options.rounds:
        return alternating(options.cases.split(","), options.rounds)
    rates = machine_rates()
    print_machine()
    print(
        "{:.0f} and {:.0f} Gflop/s in float64 and float32, {:.1f} GB/s".format(
            *np.divide(rates, 1e9)
        )
    )
    for case in options.cases.split(","):
        make, rank = CASES[case]
        array, rows = make(), []
        limit = least_seconds(array, rank, rates)
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := Path(folder, "case.npy"), array)
            base = None
            for name in options.solvers.split(","):
                found, cap = within_patience(path, rank, name, options.patience)
                if found is None:
                    rows.append([name, f"> {options.patience:.0f}", "", "", ""])
                    continue
                seconds, error, memory = found
                base = base or seconds
                shown = f"{name} (cut at {cap} steps)" if cap else name
                rows.append(
                    [
                        shown,
                        f"{seconds:.3g}",
                        f"{seconds / base:.3g}",
                        f"{error:.5f}",
                        f"{memory:.1f}",
                    ]
                )
        rows.append(["limit", f"{limit:.3g}", f"{limit / base:.2g}" if base else "", "", ""])
        title = f"{case}, {' x '.join(map(str, array.shape))}, rank {rank}"
        print_table([title, "Seconds", "Ratio", "Error", "Extra memory / input"], rows)


if __name__ == "__main__":
    main()
