"""Choosing the pixels to label next.

A pick should be doubtful itself, should resemble much doubtful ground, and should lie inside a
field and not on its edge. Each pick settles the ground that it resembles, so a batch spreads out.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...features.extractors import Features, Views
from ...features.filters import Edges
from ..classifiers.distances import squared_distances

UNCERTAIN, UNFAMILIAR, START = "uncertain", "unlike any label", "varied start"

_SHORTLIST = 1500
_MOST_DISTANCES = 2**24
# Beside features of unit spread, how much position counts in whether two pixels are alike.
_PLACE = 0.5
# About this share of all pairs of pixels count as alike.
_ALIKE = 0.05
# How much being unlike every label adds to a doubt of at most 1. It is what finds a new class.
_NOVELTY = 0.8
# The power of the doubtful ground that a pixel stands for, beside the square of its own doubt.
# Any more, and the picks teach less in a town, where most doubtful ground is mixed pixels.
_STANDS_FOR = 0.1
# With no model yet, so little would send the picks to oddities and to the scene's border.
_STANDS_FOR_AT_FIRST = 0.5


@dataclass(frozen=True, eq=False)
class Pool:
    """Pixels as `points`, where near means alike. `purity` and `doubt` run from 0 to 1."""

    positions: np.ndarray
    points: np.ndarray
    purity: np.ndarray
    doubt: np.ndarray

    @classmethod
    def of(cls, features: Features, views: Views, at: np.ndarray, doubt: np.ndarray) -> "Pool":
        rows, columns = np.divmod(at, features.valid.shape[1])
        points = features.at(at).astype(np.float32)
        if views:
            points = points[:, views["pixel"][0] : views["local"][1]]
        edges = features.edges
        purity = np.ones(len(at)) if edges is None else 1 / (1 + _mean_step(edges, rows, columns))
        return cls(features.positions(at), points, purity, doubt)

    @classmethod
    def joined(cls, pools: "list[Pool]") -> "Pool":
        width = min(pool.points.shape[1] for pool in pools)  # that of one normalisation or more
        parts = [(p.positions, p.points[:, :width], p.purity, p.doubt) for p in pools]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def need_of(ground: Pool, known: Pool) -> np.ndarray:
    """How much each pixel is in doubt, and unlike every label."""
    (around, labels), width = _embedded([ground, known], place=0)
    return np.asarray(ground.doubt + _novelty(width, around, labels))


def pick(ground: Pool, candidates: Pool, known: Pool, count: int) -> list[tuple[int, str]]:
    """Indices into `candidates`, the best first, each with its reason."""
    (around, offered, labels), width = _embedded([ground, candidates, known], _PLACE)
    novelty = partial(_novelty, width)
    strange = novelty(offered, labels)
    merit = (candidates.doubt + strange) ** 2 * candidates.purity
    has_model = candidates.doubt.any()
    power = _STANDS_FOR if has_model else _STANDS_FOR_AT_FIRST
    # With no model, the purest pixels would all be of one even field.
    first = merit if has_model else np.random.default_rng(0).random(len(merit))
    short = np.argsort(-first, kind="stable")[: max(_SHORTLIST, 3 * count)]
    offered, strange, doubt = offered[short], strange[short], candidates.doubt[short]
    alike = np.exp(-(squared_distances(offered, around) / width).clip(0, 50))
    need = (ground.doubt + novelty(around, labels)).astype(np.float32)
    fresh = candidates.purity[short]
    picks: list[tuple[int, str]] = []
    for _ in range(min(count, len(short))):
        gain = (doubt + strange) ** 2 * fresh * (alike @ need + 0.1) ** power
        gain[[index for index, _ in picks]] = -1
        best = int(gain.argmax())
        reason = UNCERTAIN if doubt[best] > strange[best] else UNFAMILIAR
        picks.append((best, reason if len(labels) else START))
        need *= 1 - alike[best]
        fresh = fresh * (1 - np.exp(-((offered - offered[best]) ** 2).sum(axis=1) / width))
        strange = np.minimum(strange, novelty(offered, offered[[best]]))
    return [(int(short[index]), reason) for index, reason in picks]


def _embedded(pools: list[Pool], place: float) -> tuple[list[np.ndarray], float]:
    """Points and positions, scaled by the first pool; and the squared distance of alike ones."""
    ground = pools[0]
    centre, size = ground.points.mean(axis=0), _spread(ground.points)
    middle, per_pixel = ground.positions.mean(axis=0), place / _spread(ground.positions)
    found = [
        np.hstack(
            [(pool.points - centre) / size, (pool.positions - middle) * per_pixel], dtype="f4"
        )
        for pool in pools
    ]
    some = found[0][:: 1 + len(found[0]) // 400]
    return found, max(float(np.quantile(squared_distances(some, some), _ALIKE)), 1e-3)


def _novelty(width: float, points: np.ndarray, near: np.ndarray) -> np.ndarray:
    parts = np.array_split(points, 1 + len(points) * len(near) // _MOST_DISTANCES)
    nearest = np.concatenate(
        [squared_distances(p, near).min(axis=1, initial=np.inf) for p in parts]
    )
    return np.asarray(_NOVELTY * (1 - np.exp(-nearest.clip(0) / (4 * width))))


def _spread(points: np.ndarray) -> float:
    return float(np.sqrt(points.var(axis=0).sum())) or 1.0


def _mean_step(edges: Edges, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """To the four neighbours. A border counts as an ordinary edge, and nodata as a sharp one."""
    down = np.pad(edges[0], [(1, 1), (0, 0)], constant_values=1)
    right = np.pad(edges[1], [(0, 0), (1, 1)], constant_values=1)
    steps = (
        down[rows, columns],
        down[rows + 1, columns],
        right[rows, columns],
        right[rows, columns + 1],
    )
    return np.asarray(np.minimum(steps, 10).mean(axis=0))
