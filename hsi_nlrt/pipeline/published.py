"""The classification table of Jiang, Ng, Pan and Song (arXiv 2007.14137), for comparison."""

from typing import Any

import numpy as np

from .findings import Accuracy
from .options import Recipe
from .prepare.scene import PreparedScene

_COLUMNS = (
    *("ncpd-mu", "ncpd-hals", "ncpd-apg", "ncpd-bcd", "ncpd-cdtf", "ncpd-sacd"),
    *("ntd-mu", "ntd-hals", "ntd-apg", "ntd-bcd", "nlrt"),
)
PAPER_METHODS = ("nlrt", *_COLUMNS[6:10], *_COLUMNS[:6])

# Overall accuracy on Indian Pines, by labels per class and classifier.
_ACCURACY = {
    (10, "1-nn"): (69.68, 69.71, 67.91, 66.40, 65.56, 61.50, 65.89, 71.12, 73.98, 73.70, 74.92),
    (10, "3-nn"): (63.79, 64.72, 61.89, 61.52, 60.57, 58.00, 61.65, 65.25, 69.80, 68.02, 70.12),
    (10, "5-nn"): (62.11, 62.72, 60.46, 60.23, 59.21, 56.58, 61.26, 63.67, 67.53, 65.68, 68.38),
    (20, "1-nn"): (77.04, 77.35, 75.05, 74.78, 74.74, 67.95, 73.14, 79.21, 81.16, 81.51, 82.06),
    (20, "3-nn"): (72.09, 72.39, 70.59, 69.80, 69.53, 63.76, 69.15, 75.20, 77.45, 76.69, 77.47),
    (20, "5-nn"): (69.59, 70.10, 68.31, 68.54, 67.60, 63.43, 67.53, 73.16, 75.12, 74.55, 75.60),
    (30, "1-nn"): (81.20, 81.01, 78.82, 79.28, 78.36, 71.36, 76.76, 83.19, 84.24, 85.03, 85.71),
    (30, "3-nn"): (76.76, 76.84, 74.44, 74.37, 73.95, 68.13, 72.11, 78.68, 80.12, 80.91, 81.62),
    (30, "5-nn"): (74.06, 74.52, 72.38, 72.21, 72.14, 66.46, 71.18, 76.54, 78.29, 78.74, 79.16),
    (40, "1-nn"): (84.19, 84.32, 81.78, 82.09, 82.01, 74.79, 79.38, 86.36, 86.80, 87.18, 88.51),
    (40, "3-nn"): (80.17, 79.96, 77.99, 77.99, 78.14, 71.17, 75.49, 81.76, 83.93, 84.11, 84.87),
    (40, "5-nn"): (78.09, 78.34, 76.14, 75.82, 75.87, 69.84, 74.40, 79.80, 81.73, 81.94, 82.98),
    (50, "1-nn"): (85.73, 86.27, 83.50, 83.89, 83.81, 77.15, 82.14, 88.09, 88.16, 88.81, 90.19),
    (50, "3-nn"): (82.31, 82.14, 79.91, 80.23, 80.42, 73.95, 78.10, 83.95, 85.98, 85.96, 86.52),
    (50, "5-nn"): (80.19, 80.60, 77.94, 78.32, 78.12, 72.21, 76.95, 81.92, 84.05, 84.03, 84.79),
}


def is_papers_setup(prepared: PreparedScene, recipe: Recipe, rank: Any) -> bool:
    name, signature = prepared.scene._standard or ("", 0)
    return (
        name in ("indian_pines", "indian_pines_220")
        and signature == prepared.scene._signature()
        and recipe.drop_bands == "auto"
        and (recipe.scaling, recipe.features, recipe.split) == ("range", "singular", "random")
        and set(np.ravel(rank)) == {16}
        and recipe.components in (None, 16)
        and recipe.tol is recipe.max_iter is None
    )


def published_accuracy(row: Accuracy) -> float | None:
    method = "nlrt" if row.method == "nlrt-ap" else row.method
    figures = _ACCURACY.get((row.samples or 0, row.classifier))
    return figures[_COLUMNS.index(method)] if figures and method in _COLUMNS else None
