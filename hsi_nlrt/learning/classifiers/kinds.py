"""The table of classifiers."""

from collections.abc import Callable, Sequence
from typing import Any

from ...core.samples import SampleTable
from ...features.extractors import Views
from .base import Classifier
from .kernel import fit_gaussian_kernel
from .linear import fit_lda, fit_logistic, fit_spectral_angle
from .neighbors import fit_neighbors
from .own_estimator import OwnEstimator
from .svm import fit_svm
from .trees import fit_random_forest

ENSEMBLE = "ensemble"
MEMBERS = ("kernel", "logistic", "trees")
# The view of any stacked layers, and the further member that sees it.
LAYERS = "layers"

_SINGLE: dict[str, Callable[..., Classifier]] = {
    "knn": fit_neighbors,
    "svm": fit_svm,
    "forest": fit_random_forest,
    "lda": fit_lda,
    "sam": fit_spectral_angle,
    "kernel": fit_gaussian_kernel,
    "logistic": fit_logistic,
}
CLASSIFIERS = (*_SINGLE, ENSEMBLE)


def fit_classifier(classifier: Any, k: int, samples: SampleTable) -> Classifier:
    """A named classifier other than the ensemble, or a scikit-learn one."""
    if not isinstance(classifier, str):
        return OwnEstimator(classifier, samples)
    return fit_neighbors(samples, k) if classifier == "knn" else _SINGLE[classifier](samples)


def member_columns(views: Views, *, with_neighbours: bool) -> dict[str, tuple[int, int]]:
    """Which features each member of the ensemble sees."""
    single_pixel = views["shape"][0], views["pixel"][1]
    logistic = (views["pixel"][0], views["local"][1]) if with_neighbours else single_pixel
    columns = {"kernel": single_pixel, "logistic": logistic, "trees": views["bands"]}
    if (layers := views.get(LAYERS)) is not None:
        columns[LAYERS] = layers if with_neighbours else (layers[0], sum(layers) // 2)
    return columns


def row_names(classifier: Any, ks: Sequence[int]) -> list[str]:
    if not isinstance(classifier, str):
        return [type(classifier).__name__]
    return [f"{k}-nn" for k in ks] if classifier == "knn" else [classifier]
