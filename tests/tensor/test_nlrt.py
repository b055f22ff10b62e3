import numpy as np
import pytest
import tensorly
from sklearn.exceptions import ConvergenceWarning

import hsi_nlrt
from hsi_nlrt import approximate
from hsi_nlrt.tensor.methods import solve
from hsi_nlrt.tensor.solvers import nlrt
from tests.reference import plain_algorithm_1
from tests.scenes import low_rank


def spiky(shape, seed=0):
    """Its unconstrained fit has negative entries."""
    return np.random.default_rng(seed).random(shape) ** 6


def tail(array, rank):
    values = [np.linalg.svd(tensorly.unfold(array, m), compute_uv=False) for m in range(array.ndim)]
    return max(np.linalg.norm(v[r:]) / np.linalg.norm(v) for v, r in zip(values, rank, strict=True))


@pytest.mark.parametrize(
    ("shape", "rank"), [((30, 12), (4, 4)), ((14, 12, 10), (5, 4, 3)), ((7, 6, 5, 8), (3, 6, 2, 4))]
)
def test_algorithm_1_equals_its_plain_transcription(shape, rank):
    expected, changes = plain_algorithm_1(spiky(shape), rank)
    fit = approximate(spiky(shape), rank, "nlrt-ap")
    np.testing.assert_allclose(fit.history, changes, rtol=1e-5)
    np.testing.assert_allclose(fit.to_array(), expected, atol=1e-9)
    assert tail(fit.to_array(), rank) <= 1.01 * fit.rank_distance / np.sqrt(
        1 - fit.relative_error**2
    )


@pytest.mark.parametrize("rank", [(6, 6, 6), (30, 6, 6), (30, 28, 6), (6, 6, 26), (6, 28, 26)])
def test_result_is_nonnegative_of_the_rank_and_as_near_as_algorithm_1(rank):
    array = spiky((30, 28, 26)) + np.maximum(low_rank((30, 28, 26), (3, 3, 3)) - 2, 0)
    assert approximate(array, rank, "hooi").negativity > 1e-3
    fit = approximate(array, rank)
    assert fit.converged
    assert tensorly.tucker_to_tensor((fit.core, fit.factors)).min() >= -1e-6 * array.max()
    assert tail(fit.to_array(), rank) < 1e-6
    np.testing.assert_allclose(
        tensorly.tucker_to_tensor((fit.core, fit.factors)), fit.to_array(), atol=2e-6 * array.max()
    )
    assert fit.relative_error <= 1.01 * approximate(array, rank, "nlrt-ap").relative_error


def test_indian_pines():
    cube = hsi_nlrt.load_scene("indian_pines").cube.astype(float)
    cube = (cube - cube.min(axis=(0, 1))) / np.ptp(cube, axis=(0, 1))
    fit = approximate(cube, (16, 16, 16))
    assert np.linalg.norm(fit.to_array() - cube) / np.linalg.norm(cube) <= 0.1338
    assert tail(fit.to_array(), (16, 16, 16)) <= 1e-6


@pytest.mark.parametrize("method", ["nlrt", "nlrt-ap", "ntd-mu", "ncpd-bcd"])
def test_stopping_early_warns_and_says_how_negative_the_factors_are(method):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        fit = approximate(array := spiky((20, 20, 20)), 8, method, max_iter=2)
    assert (fit.converged, fit.n_iter) == (False, 2)
    unclipped = fit._form.to_array()
    assert fit.negativity == pytest.approx(max(0, -unclipped.min()) / array.max())
    assert (fit.negativity > 0) == method.startswith("nlrt")


def test_the_safeguard_recovers_from_a_wild_step(monkeypatch):
    array, advance, steps = spiky((20, 20, 20)), nlrt.advance, []
    expected = approximate(array, 8).relative_error

    def first_step_backwards(tucker, direction, step):
        steps.append(step)
        return advance(tucker, direction, step * (-50 if len(steps) == 1 else 1))

    monkeypatch.setattr(nlrt, "advance", first_step_backwards)
    assert approximate(array, 8).relative_error == pytest.approx(expected, rel=2e-3)
    assert steps[1] < steps[0]


def test_a_fixed_basis_is_kept():
    array = spiky((20, 22, 30))
    basis = approximate(array[:10], ("full", "full", 5)).factors[2]
    fit = solve(array, (6, 6, 5), basis=basis)
    assert fit.converged
    np.testing.assert_array_equal(fit.factors[2], basis)
    coefficients = nlrt.nonnegative_coefficients(array.reshape(-1, 30), basis)
    assert (array @ basis @ basis.T).min() < -0.01
    assert (coefficients @ basis.T).min() > -1e-5


@pytest.mark.parametrize("shape", [(3000, 20), (20, 3000), (6, 7, 900), (900, 6, 7)])
def test_long_modes_reach_the_unconstrained_optimum(shape):
    rank = (3,) * len(shape)
    array = low_rank(shape, rank) + 0.01 * np.random.default_rng(1).random(shape)
    peer = tensorly.decomposition.tucker(array, rank).to_tensor()
    error = np.linalg.norm(peer - array) / np.linalg.norm(array)
    assert approximate(array, rank).relative_error == pytest.approx(error, rel=1e-3)
