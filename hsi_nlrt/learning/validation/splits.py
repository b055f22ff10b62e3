"""Dividing labelled pixels into training and test sets."""

from dataclasses import dataclass

import numpy as np

from ...base.archive import record
from ...base.errors import DataError
from ...base.events import note, warn
from ...core.samples import SampleTable

SPLITS = ("random", "fields", "blocks", "fixed", "scenes")
# A count per class, a fraction of each class, or None for all the training labels.
Size = int | float | None

_BLOCKS_PER_SIDE = 9
_TRAINING_SHARE = 0.3
# With less than this share of the labels that were asked for, a note becomes a warning.
_ENOUGH = 0.8


@record("split")
@dataclass(frozen=True, eq=False)
class Split:
    """`train` indexes the labelled pixels; `test_bits` flags them, eight to a byte."""

    train: np.ndarray
    test_bits: np.ndarray

    def is_test(self, which: np.ndarray) -> np.ndarray:
        return np.unpackbits(self.test_bits).view(bool)[which]


def block_geometry(samples: SampleTable, size: int | None, buffer: int | None) -> tuple[int, int]:
    """By default the labelled area is about nine blocks across, and the buffer a quarter block."""
    extent = np.ptp(samples.positions(), axis=0) + 1
    size = size or max(3, round(float(np.sqrt(extent.prod())) / _BLOCKS_PER_SIDE))
    return size, max(1, size // 4) if buffer is None else buffer


def make_splits(
    samples: SampleTable,
    sizes: tuple[Size, ...],
    trials: int,
    seed: int,
    *,
    blocks: tuple[int, int] | None = None,
    fields: bool = False,
    fixed_test: np.ndarray | None = None,
) -> list[list[Split]]:
    """Splits by size, then trial. Within a trial, a larger training set contains the smaller.

    With `blocks` (size, buffer), training pixels come from random blocks, and test pixels lie
    outside those and beyond the buffer. With `fields`, they come from half of each class's
    connected pieces, and the other pieces are the test.
    `fixed_test` flags the test pixels for good.
    """
    counts = samples.counts()
    limit = counts if fields else counts // 2
    if fixed_test is not None:
        limit = samples.counts(~fixed_test)
    splits: list[list[Split]] = [[] for _ in sizes]
    unplaced = np.zeros(len(counts), int)
    for trial in range(trials):
        rng = np.random.default_rng([seed, trial])
        order = rng.permutation(len(samples))
        pool = np.ones(len(order), bool) if fixed_test is None else ~fixed_test
        if blocks:
            pool = _training_blocks(samples, blocks[0], rng)
        elif fields:
            pool = _training_fields(samples, rng)
        order = order[pool[order]]
        candidates = [order[samples.classes[order] == label] for label in range(len(counts))]
        lacking = np.zeros(len(counts), bool)
        for by_trial, size in zip(splits, sizes, strict=True):
            most = np.minimum(limit, quota(size, counts if fixed_test is None else limit))
            if isinstance(size, float) and fixed_test is None:
                most = np.minimum(counts - 1, quota(size, counts))
            train = np.sort(np.concatenate([c[:n] for c, n in zip(candidates, most, strict=True)]))
            test = ~pool if blocks or fields or fixed_test is not None else pool.copy()
            test[train] = False
            if blocks and len(train):
                test[test] = _beyond(samples, test, train, blocks[1])
            trained = samples.counts(train) > 0
            if fixed_test is None:
                test &= trained[samples.classes]
            _check_usable(trained, test, blocks)
            lacking |= ~trained | (samples.counts(test) == 0)
            by_trial.append(Split(train, np.packbits(test)))
        unplaced += lacking
    _announce_unplaced(samples, unplaced, trials, fixed=fixed_test is not None)
    for size, by_trial in zip(sizes, splits, strict=True):
        _announce_shortfall(samples, size, by_trial, counts if fixed_test is None else limit)
    if fields and 2 * len(np.unique(samples.pieces)) > len(samples.pieces):
        warn("Most labels touch no other, so each is a field, and this split is nearly random.")
    return splits


def quota(size: Size, counts: np.ndarray) -> np.ndarray:
    if isinstance(size, float):
        return np.maximum(1, np.round(size * counts).astype(int))
    return counts if size is None else np.minimum(counts, min(size, int(counts.max())))


def _announce_shortfall(
    samples: SampleTable, size: Size, by_trial: list[Split], counts: np.ndarray
) -> None:
    if size is None:
        return
    asked = quota(size, counts) if isinstance(size, float) else np.where(counts > 0, size, 0)
    given = np.mean([samples.counts(split.train) for split in by_trial], axis=0)
    if (short := given < asked).any():
        what = f"{100 * size:g} %" if isinstance(size, float) else f"{size} a class"
        (note if given.sum() >= _ENOUGH * asked.sum() else warn)(
            f"The split for {what} trains on {given.sum():.0f} labels, not {asked.sum()} "
            f"({100 * given.sum() / counts.sum():.2g} % of all). These classes have too few on the "
            f"training side: {samples.target.listed(short)}."
        )


def _training_fields(samples: SampleTable, rng: np.random.Generator) -> np.ndarray:
    """Half of each class's pieces, rounded up."""
    chosen = []
    for label in range(samples.class_count):
        own = rng.permutation(np.unique(samples.pieces[samples.classes == label]))
        chosen.append(own[: (len(own) + 1) // 2])
    return np.isin(samples.pieces, np.concatenate(chosen))


def _training_blocks(samples: SampleTable, size: int, rng: np.random.Generator) -> np.ndarray:
    """Random blocks, taken for the rarest class first, until each class has its share in them."""
    rows, columns = ((samples.positions() + rng.integers(size, size=2)) // size).T
    block = np.unique(rows * (columns.max() + 1) + columns, return_inverse=True)[1]
    held = np.zeros((block.max() + 1, samples.class_count), int)
    np.add.at(held, (block, samples.classes), 1)
    totals, order = held.sum(axis=0), rng.permutation(len(held))
    chosen, taken = np.zeros(len(held), bool), np.zeros_like(totals)
    for label in np.argsort(totals, kind="stable"):
        offers = order[held[order, label] > 0]
        # At first spare the test side of every class; failing that, of this class alone.
        for spared, enough in ((slice(None), _TRAINING_SHARE * totals[label]), (label, 1)):
            for index in offers[~chosen[offers]]:
                if taken[label] >= enough:
                    break
                too_much = (held[index] > 0) & (taken + held[index] > 0.75 * totals)
                if not np.any(too_much[spared]):
                    chosen[index] = True
                    taken += held[index]
        if not taken[label] and len(offers) > 1:
            index = offers[held[offers, label].argmin()]
            chosen[index] = True
            taken += held[index]
    return chosen[block]


def _beyond(samples: SampleTable, test: np.ndarray, train: np.ndarray, buffer: int) -> np.ndarray:
    from scipy.spatial import cKDTree

    tree = cKDTree(samples.positions(train))
    distances = tree.query(samples.positions(test), p=np.inf, distance_upper_bound=buffer + 1)[0]
    return distances > buffer


def _check_usable(trained: np.ndarray, test: np.ndarray, blocks: tuple[int, int] | None) -> None:
    if np.count_nonzero(trained) >= 2 and test.any():
        return
    remedy = (
        "Label more pixels, in more places."
        if blocks is None
        else "Lower `block_size` or `buffer`."
    )
    raise DataError(
        f"The split leaves {np.count_nonzero(trained)} classes to train on and "
        f"{np.count_nonzero(test)} pixels to test; it needs two classes and one pixel. {remedy}"
    )


def _announce_unplaced(
    samples: SampleTable, unplaced: np.ndarray, trials: int, fixed: bool
) -> None:
    if not unplaced.any():
        return
    if fixed:
        warn(f"Classes that are in only one of the two maps: {samples.target.listed(unplaced)}.")
        return
    listed = ", ".join(
        f"{samples.target.names[label]} ({unplaced[label]} of {trials} trials)"
        for label in np.flatnonzero(unplaced)
    )
    warn(
        f"These classes could not be put on both sides of the split, and are not scored: {listed}."
    )
