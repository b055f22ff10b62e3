"""The pixels most worth labelling, in a part of a scene or all of it."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays.windows import Window, within
from ...core.mask import Mask
from ...features.extractors import Features, Views
from ...io.sets.members import Member
from ...learning.active.picks import Pool, pick
from ...learning.predictor import Predictor
from ..prepare.reader import FeatureReader
from ..runtime.job import Job

_GROUND = 3000
_CANDIDATES = 20000
_KNOWN = 1000
_LEAST_SHARE = 20


@dataclass(frozen=True, eq=False)
class Question:
    """Rising flat indices: ground to stand for, pixels that may be picked, and labels."""

    ground: np.ndarray
    candidates: np.ndarray
    known: np.ndarray
    columns: int

    @classmethod
    def of(
        cls,
        valid: Mask,
        region: Window,
        labelled: np.ndarray,
        allowed: np.ndarray | None,
        seed: int,
        scenes: int = 1,
    ) -> "Question":
        """What is `allowed` changes the candidates alone. So many `scenes` share the pixels."""
        rng, columns = np.random.default_rng(seed), valid.columns
        corner = region[0].start * columns + region[1].start

        def some(flags: np.ndarray, count: int) -> np.ndarray:
            rows, across = _random_flags(flags, max(count // scenes, _LEAST_SHARE), rng)
            return corner + rows * columns + across

        free = valid.read(region)
        ground, inside = some(free, _GROUND), labelled[within(labelled, region, columns)]
        known = np.sort(
            rng.permutation(inside[valid.at(inside)])[: max(_KNOWN // scenes, _LEAST_SHARE)]
        )
        free[np.divmod(inside - corner, columns)] = False
        if allowed is not None:
            free &= allowed[region]
        return cls(ground, some(free, _CANDIDATES), known, columns)

    def pools(
        self, features: Features, views: Views, window: Window, predictor: Predictor | None
    ) -> list[Pool]:
        """For the part of each set that lies in `window`."""
        sets = []
        for pixels in (self.ground, self.candidates, self.known):
            rows, columns = np.divmod(pixels[within(pixels, window, self.columns)], self.columns)
            top, left = features.corner
            sets.append((rows - top) * features.valid.shape[1] + columns - left)
        asked = np.unique(np.concatenate(sets))
        doubt = np.zeros(len(asked))
        if predictor is not None and len(asked):
            second, first = np.partition(predictor.probabilities(features, asked), -2, axis=1)[
                :, -2:
            ].T
            doubt = 1 - (first - second)
        return [Pool.of(features, views, at, doubt[np.searchsorted(asked, at)]) for at in sets]

    def answer(self, pools: list[Pool], count: int) -> list[tuple[int, str]]:
        """Flat indices, each with its reason."""
        if not len(self.candidates):
            return []
        ground, candidates, known = pools
        pixels = candidates.positions @ [self.columns, 1]
        return [(int(pixels[index]), why) for index, why in pick(ground, candidates, known, count)]


class SetPools:
    """The pools of several scenes. In their positions, the scenes lie one below the other."""

    def __init__(self) -> None:
        self._members: list[Member] = []
        self._pools: list[list[Pool]] = []
        self._tops = [0]

    def add(self, member: Member, pools: list[Pool]) -> None:
        corner = np.array([self._tops[-1], 0])
        self._members.append(member)
        self._pools.append([replace(pool, positions=pool.positions + corner) for pool in pools])
        self._tops.append(self._tops[-1] + 2 * member.grid.shape[0])

    def joined(self) -> list[Pool]:
        return _joined(self._pools)

    def locate(self, position: np.ndarray) -> tuple[str, int, int]:
        row, column = position.tolist()
        index = bisect_right(self._tops, row) - 1
        return self._members[index].locate(row - self._tops[index], column)


def scene_pools(
    job: Job, reader: FeatureReader, question: Question, predictor: Predictor | None
) -> list[Pool]:
    """Of the ground, the candidates and the labels."""
    with job.timed("suggestions"):
        task = partial(_window_pools, reader, question, predictor)
        return _joined(list(job.workers.map(task, reader.windows, "Searching")))


def _joined(parts: list[list[Pool]]) -> list[Pool]:
    return [Pool.joined(list(pools)) for pools in zip(*parts, strict=True)]


def _window_pools(
    reader: FeatureReader, question: Question, predictor: Predictor | None, window: Window
) -> list[Pool]:
    return question.pools(reader.read(window)[0], reader.extractor.views, window, predictor)


def _random_flags(
    flags: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of at most `count` that are set, in order, without listing them all."""
    in_row = np.count_nonzero(flags, axis=1)
    ends = np.cumsum(in_row)
    ranks = np.sort(rng.choice(ends[-1], min(count, ends[-1]), replace=False))
    rows = np.searchsorted(ends, ranks, side="right")
    ranks, columns = ranks - (ends - in_row)[rows], np.empty(len(rows), np.int64)
    for row, first, size in zip(
        *np.unique(rows, return_index=True, return_counts=True), strict=True
    ):
        columns[first : first + size] = np.flatnonzero(flags[row])[ranks[first : first + size]]
    return rows, columns
