"""NLRT as a scikit-learn transformer."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ..base.errors import DataError, InputError
from .methods import find_method, solve, warn_if_unconverged
from .ranks import Rank, parse_rank
from .solvers.nlrt import nonnegative_coefficients

# A scaler's own rounding can leave its least value this far below 0.
_ROUNDING = 1e-6


class NLRT(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Unit-norm singular vectors of a nonnegative low-rank approximation, as features.

    `X` is (samples, bands), or a cube (rows, columns, bands) of any order. The features replace
    its last axis.

    Parameters
    ----------
    rank : int, str or sequence
        As for `approximate`. For a matrix, one entry is the number of features.
    method, tol, max_iter, seed
        As for `approximate`.

    Attributes
    ----------
    approximation_ : Approximation
    components_ : ndarray of shape (features, bands)
    singular_values_ : ndarray of shape (features,)
    n_iter_ : int

    Examples
    --------
    >>> cube = np.random.default_rng(0).random((20, 30, 8))
    >>> NLRT(rank=(5, 5, 3)).fit_transform(cube).shape
    (20, 30, 3)
    """

    def __init__(
        self,
        rank: Rank = "auto",
        *,
        method: Any = "nlrt",
        tol: float | None = None,
        max_iter: int | None = None,
        seed: int | None = 0,
    ) -> None:
        self.rank = rank
        self.method = method
        self.tol = tol
        self.max_iter = max_iter
        self.seed = seed

    def fit(self, X: Any, y: Any = None) -> Self:
        X = self._checked(X, reset=True)
        if -_ROUNDING * X.max() <= X.min() < 0:
            X = X.clip(0)
        rank = parse_rank(self.rank)
        if X.ndim == 2 and not isinstance(rank, tuple | float) and find_method(self.method).streams:
            rank = ("full", rank)
        fit = self.approximation_ = self._solve(X, rank)
        self.singular_values_, vectors = fit._form.spectrum(X.ndim - 1)
        self.components_ = vectors.T
        self.n_iter_ = fit.n_iter
        self._n_features_out = len(self.components_)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Features in the fitted basis. A cube is first approximated at the fitted rank.

        Negative values count as 0, since a scaler puts some unseen samples just below its range.
        """
        check_is_fitted(self)
        X = self._checked(X, reset=False)
        nonnegative = find_method(self.method).nonnegative
        if nonnegative and X.min() < 0:
            X = X.clip(0)
        rank, basis = self.approximation_.rank, self.components_.T
        if X.ndim > 2 and X.ndim == len(self.approximation_.shape):
            if isinstance(rank, tuple):
                fitted = zip(rank, self.approximation_.shape, X.shape, strict=True)
                rank = tuple(new if r == old else min(r, new) for r, old, new in fitted)
            coefficients = self._solve(X, rank)._form.times(basis.T, X.ndim - 1).to_array()
        else:
            fibres = X.reshape(-1, X.shape[-1])
            if nonnegative:
                coefficients = nonnegative_coefficients(fibres, basis)
            else:
                coefficients = fibres @ basis
        values = self.singular_values_
        # A component that the data does not have gives zeros, not magnified rounding.
        divisors = np.where(values > 10 * np.finfo(X.dtype).eps * values[0], values, np.inf)
        return (coefficients / divisors).reshape(*X.shape[:-1], -1).astype(X.dtype)

    def inverse_transform(self, X: Any) -> np.ndarray:
        """The approximated spectra that these features stand for."""
        check_is_fitted(self)
        features = check_array(X, dtype=[np.float64, np.float32], allow_nd=True)
        if features.shape[-1] != len(self.components_):
            raise DataError(
                f"X has {features.shape[-1]} features, and NLRT gives {len(self.components_)}."
            )
        spectra = (features * self.singular_values_) @ self.components_
        if find_method(self.method).nonnegative:
            spectra = spectra.clip(0)
        return spectra.astype(features.dtype)

    def _solve(self, X: np.ndarray, rank: Rank) -> Any:
        fit = solve(X, rank, self.method, tol=self.tol, max_iter=self.max_iter, seed=self.seed)
        warn_if_unconverged(fit)
        return fit

    def _checked(self, X: Any, *, reset: bool) -> np.ndarray:
        types = [np.float64, np.float32]
        try:
            if len(getattr(X, "shape", ())) <= 2:
                return validate_data(self, X, reset=reset, dtype=types)
            X = check_array(X, dtype=types, allow_nd=True)
            validate_data(self, X.reshape(-1, X.shape[-1])[:1], reset=reset)
        except InputError:
            raise
        except ValueError as error:
            raise DataError(str(error)) from error
        return X

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
