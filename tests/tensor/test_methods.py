import numpy as np
import pytest
import tensorly
from hypothesis import given
from hypothesis import strategies as st
from tensorly import decomposition

from hsi_nlrt import InputError, approximate, load_approximation
from hsi_nlrt.tensor.methods import METHODS
from hsi_nlrt.tensor.solvers.updates import SaturatingDescent
from tests.scenes import low_rank

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
EVERY = pytest.mark.parametrize("method", METHODS)
BASELINES = [name for name in METHODS if name.startswith(("ntd", "ncpd"))]
NOISE = np.random.default_rng(0).random((9, 8, 7))


@st.composite
def problems(draw):
    shape = tuple(draw(st.lists(st.integers(1, 7), min_size=2, max_size=4)))
    rank = tuple(draw(st.integers(1, size)) for size in shape)
    dtype = np.dtype(draw(st.sampled_from(["f8", "f4", "f2", "u1", ">i2", "i8", "?"])))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    array = rng.random(shape) * (rng.random(shape) < draw(st.sampled_from([1, 0.5, 0.05])))
    scales = {"f8": [1e-300, 1e-20, 1, 1e200], "f4": [1e-35, 1e-8, 1, 1e8, 1e36]}.get(
        dtype.str[1:], [100]
    )
    array = (array * draw(st.sampled_from(scales))).astype(dtype, order=draw(st.sampled_from("CF")))
    array.flags.writeable = False
    return array, rank


@EVERY
@given(problems())
def test_any_input_gives_a_finite_answer_and_its_true_error(method, problem):
    array, rank = problem
    about = METHODS[method]
    fit = approximate(
        array, max(rank) if about.cp else rank, method, max_iter=60 if about.streams else 8
    )
    result = fit.to_array()
    assert result.shape == array.shape
    assert result.dtype == (np.float32 if array.dtype.str[1:] in ("f2", "f4") else np.float64)
    peak = float(array.max()) or 1.0
    if about.own_parts or (method == "nlrt" and fit.converged):
        assert float(fit._form.to_array().min()) / peak >= -1e-5  # before `to_array` clips it
    original = array.astype(float) / peak
    error = np.linalg.norm(result / np.float64(peak) - original) / (np.linalg.norm(original) or 1)
    assert fit.relative_error == pytest.approx(error, abs=1e-5)
    assert error <= 1 + 1e-5
    assert np.isfinite(fit.singular_values(-1)).all()
    if method in BASELINES:
        assert min(part.min() for part in (*fit.factors, getattr(fit, "core", np.ones(1)))) >= 0


@EVERY
@pytest.mark.parametrize("value", [0, 3.5, 1e-250, 1e250])
def test_constant_tensors(method, value):
    result = approximate(np.full((5, 6, 4), float(value)), 2, method).to_array()
    np.testing.assert_allclose(result, value, rtol=2e-2 if method in BASELINES else 1e-9)


@EVERY
@pytest.mark.parametrize("shape", [(15, 12), (12, 11, 10), (7, 6, 8, 5)])
def test_exact_recovery(method, shape):
    rng = np.random.default_rng(3)
    array = tensorly.cp_to_tensor((None, [rng.random((size, 2)) ** 2 for size in shape]))
    fit = approximate(array, 2, method, tol=1e-8 if method in BASELINES else None, max_iter=600)
    assert fit.relative_error < (1e-2 if method in BASELINES else 1e-9)


@pytest.mark.parametrize("method", ["nlrt", "nlrt-ap", "hooi", "hosvd"])
def test_a_rank_above_the_true_one_does_no_harm(method):
    fit = approximate(low_rank((20, 18, 60), (2, 3, 2)), (7, 7, 7), method)
    assert fit.converged
    assert fit.relative_error < 1e-7


@pytest.mark.parametrize("method", [*BASELINES, "hooi"])
@pytest.mark.parametrize("seed", range(3))
def test_the_loss_never_rises(method, seed):
    fit = approximate(NOISE**3, 3, method, seed=seed, max_iter=40)
    assert np.diff(fit.history).max() < 1e-10
    assert fit.history[-1] == pytest.approx(fit.relative_error, abs=1e-8)


@pytest.mark.parametrize("method", BASELINES)
def test_components_that_die_do_not_explode(method):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        array = rng.random((2, 1, 7, 4)) * (rng.random((2, 1, 7, 4)) < 0.1)
        rank = 6 if METHODS[method].cp else "full"
        assert approximate(array, rank, method, max_iter=6).relative_error <= 1


def test_baselines_are_distinct_and_seeded():
    errors = [approximate(NOISE, 3, method, max_iter=5).relative_error for method in BASELINES]
    assert np.diff(np.sort(errors)).min() > 1e-9
    for method, error in zip(BASELINES, errors, strict=True):
        assert approximate(NOISE, 3, method, max_iter=5).relative_error == error
        assert approximate(NOISE, 3, method, max_iter=5, seed=1).relative_error != error


@pytest.mark.parametrize(
    ("method", "peer", "rank"),
    [
        ("ntd-hals", decomposition.non_negative_tucker_hals, (4, 4, 4)),
        ("ncpd-hals", decomposition.non_negative_parafac_hals, 4),
        ("hooi", decomposition.tucker, (4, 4, 4)),
    ],
)
def test_as_near_as_tensorly(method, peer, rank):
    array = low_rank((20, 18, 16), (6, 6, 6)) + np.random.default_rng(1).random((20, 18, 16))
    error = np.linalg.norm(peer(array, rank, random_state=0).to_tensor() - array) / np.linalg.norm(
        array
    )
    assert approximate(array, rank, method).relative_error <= 1.03 * error


@pytest.mark.parametrize("method", ["ntd-bcd", "ncpd-cdtf", "ncpd-hals"])
def test_large_data_is_fitted_through_its_stand_in(method):
    array = low_rank((100, 100, 100), (1, 1, 1)) + low_rank((100, 100, 100), (1, 1, 1), seed=1)
    assert approximate(array, 2, method).relative_error < 5e-3


@EVERY
def test_singular_values_and_saving(method):
    fit = approximate(NOISE, 3, method, max_iter=200)
    for mode in range(3):
        expected = np.linalg.svd(tensorly.unfold(fit.to_array(), mode), compute_uv=False)[:3]
        np.testing.assert_allclose(fit.singular_values(mode), expected, rtol=1e-4)
    fit.save("fit.npz")
    loaded = load_approximation("fit.npz")
    np.testing.assert_allclose(loaded.to_array(), fit.to_array(), atol=1e-3 * (method == "nlrt-ap"))
    assert (loaded.history, loaded.rank, loaded.method) == (fit.history, fit.rank, method)


@pytest.mark.parametrize("method", ["nlrt", "nlrt-ap"])
def test_precision_and_memory_order_hardly_matter(method):
    array = np.random.default_rng(0).random((20, 22, 18)) ** 5
    expected = approximate(array, 5, method)
    for variant in (np.float32(array), np.asfortranarray(array), array.repeat(2, axis=1)[:, ::2]):
        np.testing.assert_allclose(
            approximate(variant, 5, method).to_array(), expected.to_array(), atol=2e-3
        )


def test_the_result_shares_no_memory_with_the_input():
    fit = approximate(NOISE, "full")
    np.testing.assert_array_equal(fit.to_array(), NOISE)
    assert not np.shares_memory(fit.core, NOISE)
    assert not np.shares_memory(fit.to_array(), fit.core)


@pytest.mark.parametrize(
    ("array", "rank", "options", "message"),
    [
        (NOISE - 0.5, 2, {}, "negative entries"),
        (NOISE * np.nan, 2, {}, "NaN"),
        (np.where(NOISE > 0.9, np.inf, 1), 2, {}, "infinite"),
        (NOISE + 1j, 2, {}, "real numbers"),
        (NOISE[0, 0], 2, {}, "two or more axes"),
        (NOISE[:0], 2, {}, "empty"),
        (NOISE, 8, {}, "exceeds the 7"),
        (NOISE, (2, 2), {}, "needs 3"),
        (NOISE, (2, 0, 2), {}, "whole numbers"),
        (NOISE, 2.5, {}, "whole numbers"),
        (NOISE, "ful", {}, "Did you mean 'full'"),
        (NOISE, (2, 3, 2), {"method": "ncpd-mu"}, "one integer"),
        (NOISE, 2, {"method": "ntd-hal"}, "Did you mean 'ntd-hals'"),
        (NOISE, 2, {"tol": -1}, "tol"),
        (NOISE, 2, {"max_iter": 0}, "max_iter"),
    ],
)
def test_bad_input(array, rank, options, message):
    with pytest.raises(InputError, match=message):
        approximate(array, rank, **options)


def test_sacd_weighs_a_step_by_the_lipschitz_constant():
    h, factor = np.array([[2.0, 1.0], [1.0, 2.0]]), np.ones((1, 2))
    descent = SaturatingDescent()
    descent(factor, h, np.array([[7.0, 5.0]]))
    # Gradients -4 and -2 give steps 2 and 1; the largest eigenvalue is 3, and the diagonal 2.
    np.testing.assert_allclose(descent.importance, [[8 - 1.5 * 4, 2 - 1.5 * 1]])


def test_a_spectrum_that_the_sketch_misses_is_still_fitted():
    array = low_rank((70, 70, 40), (3, 3, 3))
    array[0, 1, 5] += 2 * np.linalg.norm(array) / 10  # a fibre that no stride of 2 to 7 takes
    assert approximate(array, 4, "hooi").relative_error < 1e-6
