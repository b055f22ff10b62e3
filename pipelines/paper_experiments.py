"""The experiments of Jiang, Ng, Pan and Song (arXiv 2007.14137), each as a table of results."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tensorly.datasets

import hsi_nlrt

NCPD = tuple(f"ncpd-{name}" for name in ("mu", "hals", "apg", "bcd", "cdtf", "sacd"))
METHODS = (*NCPD, "ntd-mu", "ntd-hals", "ntd-apg", "ntd-bcd", "nlrt")
# Side, order and multilinear rank.
CASE_1 = {"100^3": (100, 3, 5), "50^4": (50, 4, 3), "30^5": (30, 5, 2)}


@dataclass(frozen=True)
class Protocol:
    """How much of each experiment is run."""

    sizes: tuple[str, ...]
    snrs: tuple[int, ...]
    repeats: int
    max_iter: int
    case_1_iter: int  # at its largest size, for APG and BCD alone
    product_rank: bool  # also try the product of the Tucker ranks as the CP rank
    ranks: tuple[int, ...]
    trials: int


PROTOCOLS = {
    "quick": Protocol(("100^3",), (30,), 1, 10, 10, False, (2, 4), 1),
    "reference": Protocol(tuple(CASE_1), (30, 40, 50), 1, 200, 5000, False, (5, 10, 20, 35), 20),
    "full": Protocol(
        tuple(CASE_1), (30, 40, 50), 10, 2000, 5000, True, (5, 10, 20, 35, 60, 100), 20
    ),
}


def with_noise(clean: np.ndarray, snr: float, kind: str, rng: np.random.Generator) -> np.ndarray:
    noise = (
        rng.random(clean.shape) if kind == "uniform" else rng.standard_normal(clean.shape).clip(0)
    )
    return clean + noise * (np.linalg.norm(clean) / np.linalg.norm(noise) / 10 ** (snr / 20))


def measure(
    data: np.ndarray, truth: np.ndarray, rank: Any, method: str, protocol: Protocol
) -> dict[str, Any]:
    """The mean error against `truth`, in percent, over random starts; and the mean time."""
    is_nlrt = method.startswith("nlrt")  # deterministic, and always run to convergence
    cap = protocol.max_iter * (4 if method == "ntd-bcd" else 1)  # as in the defaults
    fits = [
        hsi_nlrt.approximate(
            data,
            rank,
            method,
            max_iter=None if is_nlrt else cap,
            seed=seed,
            cache=True,
        )
        for seed in range(1 if is_nlrt else protocol.repeats)
    ]
    errors = [
        fit.relative_error
        if truth is data
        else np.linalg.norm(fit.to_array() - truth) / np.linalg.norm(truth)
        for fit in fits
    ]
    return {
        "error": 100 * np.mean(errors),
        "seconds": np.mean([fit.seconds for fit in fits]),
        "converged": all(fit.converged for fit in fits),
    }


def case_1(protocol: Protocol) -> pd.DataFrame:
    """Noisy low-rank tensors. NCPD gets its best candidate rank, as in the paper."""
    rows = []
    for size in protocol.sizes:
        side, order, rank = CASE_1[size]
        rng = np.random.default_rng(0)
        parts = rng.random((rank,) * order), [rng.random((side, rank)) for _ in range(order)]
        clean = np.ascontiguousarray(tensorly.tucker_to_tensor(parts))
        clean /= clean.max()
        patient = replace(protocol, max_iter=protocol.case_1_iter)
        cp_ranks = [rank, rank * order, *[prod([rank] * order)] * protocol.product_rank]
        for snr in protocol.snrs:
            print(f"Case 1: {size} at {snr} dB", flush=True)
            for noise, methods in (("uniform", (*METHODS, "nlrt-ap")), ("gaussian", ("nlrt",))):
                noisy = with_noise(clean, snr, noise, rng)
                for method in methods:
                    hurried = size == "30^5" and not method.endswith(("apg", "bcd"))
                    effort = protocol if hurried else patient
                    tried = [
                        measure(noisy, clean, r, method, effort)
                        for r in (cp_ranks if method in NCPD else [rank])
                    ]
                    best = min(tried, key=lambda found: found["error"])
                    rows.append({"size": size, "snr": snr, "noise": noise, "method": method} | best)
    return pd.DataFrame(rows)


def _datasets(
    videos: list[str], cubes: list[str], protocol: Protocol
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Names, with the data to fit and the truth to measure against."""

    def read(source: str) -> np.ndarray:
        return np.ascontiguousarray(hsi_nlrt.load_scene(source).cube, np.float64).clip(0)

    rng = np.random.default_rng(0)
    plain = {"random 40^3": rng.random((40,) * 3), "random 30^4": rng.random((30,) * 4)}
    plain["Kinetic"] = np.nan_to_num(tensorly.datasets.load_kinetic().tensor).clip(0)
    plain |= {Path(source).stem: read(source) for source in ("indian_pines", *cubes, *videos)}
    for name, data in plain.items():
        yield name, data, data
    for name in (Path(source).stem for source in videos[:1]):
        for snr in (20, *protocol.snrs):
            yield f"{name} at {snr} dB", with_noise(plain[name], snr, "gaussian", rng), plain[name]


def error_against_rank(videos: list[str], cubes: list[str], protocol: Protocol) -> pd.DataFrame:
    """Case 2, video, cubes and a fourth-order tensor. A short mode keeps its full size."""
    rows = []
    for name, data, truth in _datasets(videos, cubes, protocol):
        print(f"Error against rank: {name}", flush=True)
        for rank in (rank for rank in protocol.ranks if rank < max(data.shape)):
            for method in METHODS:
                counts = rank if method in NCPD else np.minimum(rank, data.shape).tolist()
                described = {
                    "data": name,
                    "shape": "x".join(map(str, data.shape)),
                    "rank": rank,
                    "method": method,
                }
                rows.append(described | measure(data, truth, counts, method, protocol))
    return pd.DataFrame(rows)


def classification(protocol: Protocol) -> pd.DataFrame:
    print("Classification", flush=True)
    quick = {"max_iter": 15, "samples": 10} if protocol.trials == 1 else {}
    table = hsi_nlrt.compare("indian_pines", trials=protocol.trials, **quick).table
    return table[["method", "classifier", "samples", "oa", "oa_std", "paper_oa"]]
