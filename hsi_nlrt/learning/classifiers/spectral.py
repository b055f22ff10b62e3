"""The default classifier, as a scikit-learn estimator."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state, check_scalar
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ... import settings
from ...base.parallel.threads import in_parallel
from ...core.samples import SampleTable
from ...core.target import Target
from ...core.weights import group_weights
from ...features.transforms import Affine, Chain, Columns, Concatenate, Log, Softmax, Transform
from ...features.views import fit_views, view_columns
from .groups import Splits, group_splits
from .kernel import fit_fisher_kernel
from .kinds import LAYERS, MEMBERS, member_columns
from .linear import logistic_weights
from .stacking import Ensemble, stack
from .trees import fit_extra_trees

# With fewer rows, a fit is mostly Python, which threads only get in the way of.
_THREADS_ABOVE = 400


class SpectralClassifier(ClassifierMixin, BaseEstimator):
    """The classifier of the best recipe, for any table of spectra. It knows no position.

    It stacks three unlike members: kernel ridge regression, logistic regression and extremely
    randomised trees. Their weights come from out-of-fold predictions. Every class counts alike,
    since how much of each was labelled says little about how common it is.

    Parameters
    ----------
    members : sequence of str
        Some of "kernel", "logistic" and "trees".
    gamma : float
        One over the width of the kernel.
    C : float
        The inverse of the logistic regression's penalty.
    n_estimators, max_depth : int
        The number of trees, and their depth. A depth of None sets no limit.
    columns : dict or None
        With None, `X` holds spectra in any units, and each member's features are made from them.
        Otherwise `X` holds features, and this has each member's columns as (start, stop).
    cv : int, splitter or list of (train, test) indices
        The folds. A number keeps each of `groups` in one fold, and never holds out the only
        group of a class. With nothing to hold out, the members have equal weights.
    random_state : int, RandomState or None

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
    weights_ : dict
        Each member's weight in the sum of their logits.

    Examples
    --------
    >>> classes = np.arange(60) % 3
    >>> spectra = np.random.default_rng(0).normal(classes[:, None] * np.arange(8), 1)
    >>> model = SpectralClassifier().fit(spectra, classes, groups=np.arange(60) % 12)
    >>> model.predict(spectra[:3]), list(model.weights_)
    (array([0, 1, 2]), ['kernel', 'logistic', 'trees'])
    """

    def __init__(
        self,
        *,
        members: Sequence[str] = MEMBERS,
        gamma: float = settings.KERNEL_GAMMA,
        C: float = settings.LOGISTIC_C,
        n_estimators: int = settings.TREES,
        max_depth: int | None = settings.TREE_DEPTH,
        columns: Mapping[str, tuple[int, int]] | None = None,
        cv: Any = settings.FOLDS,
        random_state: Any = 0,
    ) -> None:
        self.members, self.gamma, self.C = members, gamma, C
        self.n_estimators, self.max_depth = n_estimators, max_depth
        self.columns, self.cv, self.random_state = columns, cv, random_state

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit the members and their weights.

        Parameters
        ----------
        X : array-like of shape (samples, bands)
        y : array-like of shape (samples,)
        groups : array-like of shape (samples,), or None
            Samples that are near copies, such as the pixels of one polygon, share a group. They
            are held out together, and n of them count as the square root of n in validation.
        """
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        check_classification_targets(y)
        self._check_parameters()
        self.classes_, classes = np.unique(y, return_inverse=True)
        numbers = _group_numbers(groups, len(y))
        seed = int(check_random_state(self.random_state).randint(2**31))
        target = Target(np.arange(len(self.classes_)))
        to_features, columns = (Chain([]), self.columns) if self.columns else _views_of(X)
        samples = SampleTable.of_features(target, classes, to_features.apply(X), numbers, seed)
        splits = self._splits(X, classes, groups, numbers, seed)
        fitted = list(
            in_parallel(
                lambda rows: self._fit_members(samples.subset(rows), columns),
                [np.arange(len(y)), *(train for train, _ in splits)],
                None if len(y) > _THREADS_ABOVE else 1,
            )
        )
        weights, bias = self._fit_weights(samples, splits, fitted[1:]), np.zeros(len(self.classes_))
        # That of all samples; then, for each fold, one whose members and weights never saw it.
        self._ensembles = [
            Ensemble(members, own, bias, to_features)
            for members, own in zip(fitted, weights, strict=True)
        ]
        self.weights_ = dict(zip(fitted[0], weights[0].tolist(), strict=True))
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Probabilities, of shape (samples, classes), in the order of `classes_`."""
        check_is_fitted(self)
        X = validate_data(self, X, dtype=[np.float64, np.float32], reset=False)
        return self._ensembles[0].scores(X)

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each sample."""
        chosen = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[chosen])

    def _member_names(self) -> list[str]:
        return [*dict.fromkeys(self.members), *({LAYERS} & set(self.columns or ()))]

    def _check_parameters(self) -> None:
        if not len(self.members) or not set(self.members) <= set(MEMBERS):
            raise ValueError(f"members must be some of {MEMBERS}, and is {self.members!r}.")
        for name in ("gamma", "C"):
            value = getattr(self, name)
            check_scalar(value, name, Real, min_val=0, include_boundaries="neither")
        check_scalar(self.n_estimators, "n_estimators", Integral, min_val=1)
        if self.max_depth is not None:
            check_scalar(self.max_depth, "max_depth", Integral, min_val=1)
        if isinstance(self.cv, Integral):
            check_scalar(self.cv, "cv", Integral, min_val=2)
        for name in self.members if self.columns else ():
            start, stop = (self.columns or {}).get(name, (0, 0))
            if not 0 <= start < stop <= self.n_features_in_:
                raise ValueError(
                    f"columns must give {name!r} some of the {self.n_features_in_} columns of X, "
                    f"as (start, stop). It is {self.columns!r}."
                )

    def _splits(
        self, X: np.ndarray, classes: np.ndarray, groups: Any, numbers: np.ndarray, seed: int
    ) -> Splits:
        if isinstance(self.cv, Integral):
            return group_splits(numbers, classes, int(self.cv), seed)
        pairs = self.cv.split(X, classes, groups) if hasattr(self.cv, "split") else self.cv
        return [(np.asarray(train), np.asarray(test)) for train, test in pairs]

    def _fit_members(
        self, samples: SampleTable, columns: Mapping[str, tuple[int, int]]
    ) -> dict[str, Transform]:
        """Each turns features into logits."""
        samples, log = (
            samples.capped(settings.MOST_TRAINING_PIXELS),
            Log(settings.PROBABILITY_FLOOR),
        )
        members: dict[str, Transform] = {}
        for name in self._member_names():
            select = Columns(*columns[name])
            own = replace(samples, features=select.apply(samples.features))
            steps: list[Transform]
            if name == LAYERS:
                trees = fit_extra_trees(own, self.n_estimators, settings.LAYER_TREE_DEPTH)
                steps = [trees, Log(settings.LAYER_FLOOR)]
            elif name == "kernel":
                steps = [fit_fisher_kernel(own, self.gamma)]
            elif name == "logistic":
                costs = self.C * own.balanced_weights()
                steps = [
                    Affine(*logistic_weights(own, costs, settings.LOGISTIC_STEPS)),
                    Softmax(),
                    log,
                ]
            else:
                steps = [fit_extra_trees(own, self.n_estimators, self.max_depth), log]
            members[name] = Chain([select, *steps])
        return members

    def _fit_weights(
        self,
        samples: SampleTable,
        splits: Splits,
        of_folds: list[dict[str, Transform]],
    ) -> list[np.ndarray]:
        """The weights from all folds; then, for each fold, those from the other folds."""
        start = np.full(len(self._member_names()), settings.MEMBER_WEIGHT)
        if not splits:
            return [start]
        logits, counts = [], []
        looseness = np.where(np.equal(self._member_names(), LAYERS), settings.LAYER_LOOSENESS, 1)
        for members, (train, test) in zip(of_folds, splits, strict=True):
            held = samples.subset(test)
            logits.append([member.apply(held.features) for member in members.values()])
            # No member can be right about a class that the fold never trained on.
            counts.append(
                group_weights(samples.groups)[test] * np.isin(held.classes, samples.classes[train])
            )
        joined, weights = np.concatenate(logits, axis=1), np.concatenate(counts)
        tested = np.concatenate([test for _, test in splits])
        left_out = [np.empty(0, int), *(test for _, test in splits)]
        return [
            stack(
                joined, samples.classes[tested], weights * ~np.isin(tested, out), start, looseness
            )
            for out in left_out
        ]


def _group_numbers(groups: Any, count: int) -> np.ndarray:
    if groups is None:
        return np.arange(count)
    if np.shape(groups) != (count,):
        raise ValueError(f"groups has shape {np.shape(groups)}, and there are {count} samples.")
    return np.unique(groups, return_inverse=True)[1]


def _views_of(spectra: np.ndarray) -> tuple[Chain, dict[str, tuple[int, int]]]:
    """From spectra to all members' features, and each member's columns among those."""
    low = spectra.min(axis=0).astype(np.float64)
    gain = 1 / np.where(spectra.max(axis=0) > low, spectra.max(axis=0) - low, np.inf)
    to_range = Affine(np.diag(gain), -low * gain)
    scaled = to_range.apply(spectra.astype(np.float64))
    views = fit_views(scaled, np.eye(len(gain)))
    columns = member_columns(view_columns(views, scaled), with_neighbours=False)
    return Chain([to_range, Concatenate(list(views.values()))]), columns
