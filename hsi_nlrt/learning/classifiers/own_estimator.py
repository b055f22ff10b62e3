"""A user's scikit-learn classifier, fitted and seeded."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...base.errors import OptionError, one_line
from ...core.samples import SampleTable
from ...features.transforms import softmax


class OwnEstimator:
    """Its own `predict` decides the class. Its probabilities, or its margins, give the scores."""

    def __init__(self, estimator: Any, samples: SampleTable) -> None:
        from sklearn.base import clone

        self.estimator, self.class_count = clone(estimator, safe=False), samples.class_count
        self.present = np.unique(samples.classes)
        with self._reported():
            self._seed(samples.seed % 2**32)
            self.estimator.fit(samples.features, samples.classes.astype(int))

    def scores(self, features: np.ndarray) -> np.ndarray:
        scores = np.zeros((len(features), self.class_count), np.float32)
        if not len(features):
            return scores
        rows = np.arange(len(features))
        with self._reported():
            predicted = np.asarray(self.estimator.predict(features), int).ravel()
            odds = self._odds(features)
            if odds is None or not np.isfinite(odds).all():
                scores[rows, predicted] = 1
                return scores
            scores[:, self.present] = odds
            # Where the two disagree, as with a tuned threshold, the predicted class takes the lead.
            top = scores.argmax(axis=1)
            highest = scores[rows, top]
            scores[rows, top] = scores[rows, predicted]
            scores[rows, predicted] = highest + np.where(top == predicted, 0, 1e-6)
        return scores

    def _odds(self, features: np.ndarray) -> np.ndarray | None:
        if hasattr(self.estimator, "predict_proba"):
            return np.asarray(self.estimator.predict_proba(features))
        if not hasattr(self.estimator, "decision_function"):
            return None
        margins = np.asarray(self.estimator.decision_function(features))
        if margins.ndim == 1:
            margins = np.column_stack([-margins, margins])
        return softmax(margins) if margins.shape[1] == len(self.present) else None

    def _seed(self, seed: int) -> None:
        """A seed that the user gave stays."""
        settings = self.estimator.get_params() if hasattr(self.estimator, "get_params") else {}
        unset = [k for k, v in settings.items() if k.endswith("random_state") and v is None]
        if unset:
            self.estimator.set_params(**dict.fromkeys(unset, seed))

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # outside code may raise anything
            name = type(self.estimator).__name__
            raise OptionError(f"`classifier` {name} failed: {one_line(error)}") from error
