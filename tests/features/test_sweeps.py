import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from hsi_nlrt.base.parallel.threads import in_parallel, one_blas_thread
from hsi_nlrt.features import compiled, filters, sweeps


@pytest.mark.parametrize("shape", [(37, 150, 5), (1, 9, 2), (9, 1, 1)])
@pytest.mark.parametrize("shortest", [False, True])
def test_the_compiled_loop_and_numpys_agree_exactly(shape, shortest):
    rng, (rows, columns, _) = np.random.default_rng(0), shape
    image = rng.random(shape, np.float32)
    links = rng.random((rows - 1, columns), np.float32), rng.random((rows, columns - 1), np.float32)
    passes = [(axis, links[axis] / 4) for axis in (1, 0, 0, 1)]
    expected = sweeps._by_slabs(image.copy(), passes, shortest)
    found = sweeps._compiled(compiled.sweep_lines, image.copy(), passes, shortest)
    np.testing.assert_array_equal(found, expected)
    assert not np.array_equal(found, image)


def test_edges_do_not_depend_on_the_tiles(monkeypatch):
    rng = np.random.default_rng(0)
    image, valid = 4 * rng.random((90, 110, 3), np.float32), rng.random((90, 110)) > 0.02
    whole = filters.total_variation_edges(image, valid, 1.5)
    monkeypatch.setattr(filters, "_TILE", 30)
    for tiled, expected in zip(
        filters.total_variation_edges(image, valid, 1.5), whole, strict=True
    ):
        np.testing.assert_allclose(tiled, expected, atol=1e-5)


def test_threads_keep_the_order_and_give_blas_back():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        before = blas_threads()
        with one_blas_thread():
            assert blas_threads() == {1}
            nested = in_parallel(lambda n: sum(in_parallel(abs, range(n))), range(9))
            assert list(nested) == [n * (n - 1) // 2 for n in range(9)]
        with pytest.raises(ZeroDivisionError):
            list(in_parallel(lambda n: 1 / n, range(-5, 5)))
        assert blas_threads() == before
