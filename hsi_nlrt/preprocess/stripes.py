"""Stripes: an offset for each column and band, as a pushbroom's detector elements give."""

import numpy as np

from ..tensor.algebra import eigenpairs
from ..tensor.ranks import OVER_MEDIAN

_LEAST_BANDS = 24
_LEAST_COLUMNS = 24
_LEAST_IN_COLUMN = 12
_LEARNING_PIXELS = 6000
# Stripes are corrected once their variance is this many times the noise's.
_STRIPE_POWER = 2


def find_stripes(sample: np.ndarray) -> np.ndarray | None:
    """The part of each column's mean that no ground would give.

    Ground varies in few spectral directions, which the changes down and across the columns show.
    A detector's offsets lie in all directions alike. So a road along a column is no stripe.
    """
    valid = ~np.isnan(sample).any(axis=2)
    counts = valid.sum(axis=0)
    seen = counts >= _LEAST_IN_COLUMN
    if (
        sample.shape[2] < _LEAST_BANDS
        or seen.sum() < _LEAST_COLUMNS
        or counts.sum() < 5 * sample.shape[2]
    ):
        return None
    known = sample if valid.all() else np.where(valid[:, :, None], sample, 0)
    means = known.sum(axis=0, dtype=float) / counts.clip(1)[:, None]
    rows, columns = (at[:: 1 + counts.sum() // _LEARNING_PIXELS] for at in np.nonzero(valid & seen))
    within = sample[rows, columns] - means[columns]
    spread = within.std(axis=0)
    if not (spread > 0).all():
        return None
    within /= spread
    variances, directions = eigenpairs(within.T @ within / len(within))
    across = (means - np.median(means[seen], axis=0)) / spread @ directions * seen[:, None]
    weak = slice(len(variances) // 2, None)
    power = float(np.median(np.mean(_without_patterns(across[seen])[:, weak] ** 2, axis=1)))
    if power <= max(_STRIPE_POWER * variances[weak].mean(), 1e-4):
        return None
    expected = np.sqrt(power + variances)
    across[seen] = _without_patterns(across[seen] / expected) * power / expected
    return np.asarray(across @ directions.T * spread)


def _without_patterns(means: np.ndarray) -> np.ndarray:
    """Ground that is even along whole columns shows only here, as a few strong components."""
    left, values, right = np.linalg.svd(means, full_matrices=False)
    return np.asarray(left * np.where(values > OVER_MEDIAN * np.median(values), 0, values) @ right)
