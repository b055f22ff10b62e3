"""The table of classifiers."""

from collections.abc import Callable, Sequence
from typing import Any

from ...features.extractors import Views
from .forest import fit_forest
from .kernel import fit_kernel_ridge
from .linear import fit_lda, fit_logistic, fit_spectral_angle
from .neighbors import fit_neighbors
from .own_estimator import OwnEstimator
from .samples import Classifier, Samples
from .svm import fit_svm

CLASSIFIERS: dict[str, Callable[..., Classifier]] = {
    "knn": fit_neighbors,
    "svm": fit_svm,
    "forest": fit_forest,
    "lda": fit_lda,
    "sam": fit_spectral_angle,
    "kernel": fit_kernel_ridge,
    "logistic": fit_logistic,
}


def fit_classifier(classifier: Any, k: int, samples: Samples) -> Classifier:
    """A named classifier, or a scikit-learn one."""
    if not isinstance(classifier, str):
        return OwnEstimator(classifier, samples)
    return fit_neighbors(samples, k) if classifier == "knn" else CLASSIFIERS[classifier](samples)


def is_blend(classifier: Any, views: Views) -> bool:
    """With several views to weigh, `kernel` becomes a blend of models."""
    return bool(views) and isinstance(classifier, str) and classifier == "kernel"


def row_names(classifier: Any, ks: Sequence[int]) -> list[str]:
    if not isinstance(classifier, str):
        return [type(classifier).__name__]
    return [f"{k}-nn" for k in ks] if classifier == "knn" else [classifier]
