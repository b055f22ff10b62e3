"""The best recipe's classifier: a model for each view of a pixel, weighed on held-out sites.

No member sees where a pixel lies, nor the wide averages that would give that away. So the blend
holds on ground far from any label, and on other scenes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.archive import record
from .classifiers.kernel import KernelMember, fit_telling_kernel
from .classifiers.linear import logistic_weights
from .classifiers.samples import Samples, by_class, softmax
from .constants import Constants
from .recruits import with_recruits
from .weights import fit_and_hold_out, fit_weights

_ALONE = 3  # members that see one pixel
_LOGISTIC_SAMPLES = 2400
# A class's pixels count as at most this many, unless more of them lie in separate squares.
_PER_CLASS = 30
_APART = 8
# A linear model is far too sure of what it rules out.
_LEAST_ODDS = 0.003
_KERNEL_STRETCH = 0.3


@record("logistic-member")
@dataclass(frozen=True, eq=False)
class LogisticMember:
    columns: tuple[int, int]
    weights: np.ndarray
    bias: np.ndarray

    def logits(self, features: np.ndarray) -> np.ndarray:
        odds = softmax(by_class(features[:, slice(*self.columns)], self.weights) + self.bias)
        return np.log(odds + _LEAST_ODDS)


Member = LogisticMember | KernelMember


@record("blend")
@dataclass(frozen=True, eq=False)
class Blend:
    members: list[Member]
    weights: np.ndarray
    bias: np.ndarray

    @property
    def width(self) -> int:
        """How many leading features the members read."""
        return max(member.columns[1] for member in self.members)

    def logits(self, features: np.ndarray) -> np.ndarray:
        pairs = zip(self.weights, self.members, strict=True)
        start = np.zeros((len(features), len(self.bias)), np.float32, order="F")
        return sum((weight * member.logits(features) for weight, member in pairs if weight), start)

    def scores(self, features: np.ndarray) -> np.ndarray:
        return softmax(self.logits(features) + self.bias)


@dataclass(frozen=True, eq=False)
class Opinions:
    """The members, and their held-out log odds as (labels, probes, classes, members).

    The first `_ALONE` see one pixel. `overturned` is how much of their certainty an average over
    neighbours would overturn, over the root of the share of errors that they expect.
    """

    members: list[Member]
    held_out: np.ndarray
    overturned: float

    def patchiness(self, constants: Constants) -> float:
        """From 0, where each pixel is its own, to 1, where the ground comes in patches."""
        return 1 / (1 + (self.overturned / constants.overturned) ** 4)


def fit_members(samples: Samples, *, with_neighbours: bool) -> list[Member]:
    """Only the averaged views learn from recruits: a lone pixel is too often a mixed one."""
    alone = _alone(samples)
    if not with_neighbours:
        return alone
    averaged = _with_neighbours(samples)
    if samples.ground is not None:
        logits = stacked_logits(alone + averaged, samples.ground.features).sum(axis=2)
        averaged = _with_neighbours(with_recruits(samples, logits))
    return alone + averaged


def gather_opinions(samples: Samples, *, with_neighbours: bool) -> Opinions:
    members, found = fit_and_hold_out(
        samples,
        partial(fit_members, with_neighbours=with_neighbours),
        lambda fitted, features, _: stacked_logits(fitted, features),
        (samples.class_count, _ALONE + 2 * with_neighbours),
    )
    return Opinions(members, found, _overturned(samples, found[..., :_ALONE].mean(axis=3)))


def weigh(samples: Samples, opinions: Opinions, constants: Constants) -> tuple[Blend, np.ndarray]:
    """The blend, and its held-out log odds."""
    assert samples.folds is not None
    start = np.full(len(opinions.members), constants.alone)
    start[_ALONE:] = constants.with_neighbours * opinions.patchiness(constants)
    truth, counts = samples.classes[samples.folds.checked], samples.folds.weights
    weights = fit_weights(opinions.held_out[:, 0], truth, counts, start, constants.stiffness)
    # Where the labels show that no view predicts them, the map should still be the best guess.
    weights = np.maximum(weights, start / 100).astype(np.float32)
    blend = Blend(opinions.members, weights, samples.absent.astype(np.float32))
    return blend, opinions.held_out @ weights


def stacked_logits(members: Sequence[Member], features: np.ndarray) -> np.ndarray:
    return np.stack([member.logits(features) for member in members], axis=2)


def _alone(samples: Samples) -> list[Member]:
    views = samples.views
    return [
        fit_telling_kernel(samples, views["shape"], _KERNEL_STRETCH),
        _fit_logistic(samples, (views["shape"][0], views["pixel"][1]), 50),
        _fit_logistic(samples, views["standard"], 300),
    ]


def _with_neighbours(samples: Samples) -> list[Member]:
    views = samples.views
    return [
        _fit_logistic(samples, (views["pixel"][0], views["local"][1]), 15),
        _fit_logistic(samples, views["local"], 30),
    ]


def _fit_logistic(samples: Samples, columns: tuple[int, int], cost: float) -> LogisticMember:
    """Every class weighs alike: how much of each was labelled says little about the map."""
    samples = samples.at_most(_LOGISTIC_SAMPLES)
    counts = np.bincount(samples.classes)
    apart = len(np.unique(samples.positions // _APART @ [2**31, 1]))
    present = np.count_nonzero(counts)
    per_class = min(max(_PER_CLASS, apart / present), len(samples.classes) / present)
    viewed = replace(samples, features=samples.features[:, slice(*columns)])
    weights, bias = logistic_weights(viewed, cost * per_class / counts[samples.classes], steps=30)
    return LogisticMember(columns, weights.astype(np.float32), bias.astype(np.float32))


def _overturned(samples: Samples, logits: np.ndarray) -> float:
    """From the held-out log odds of single pixels, at the labels and at their neighbours."""
    assert samples.folds is not None
    truth, counts = samples.classes[samples.folds.checked], samples.folds.weights
    if not len(truth) or logits.shape[1] == 1:
        return 0.0
    sharpness = fit_weights(logits[:, 0, :, None], truth, counts, np.array([1.5]), 3)
    odds = softmax(sharpness * logits + samples.absent)
    own, around = odds[:, 0], odds[:, 1:].sum(axis=1).argmax(axis=1)
    lost = np.average(own.max(axis=1) - own[np.arange(len(own)), around], weights=counts)
    errors = np.average(1 - odds.max(axis=2).mean(axis=1), weights=counts)
    return float(lost / np.sqrt(errors + 0.01))
