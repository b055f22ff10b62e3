import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from hsi_nlrt.base.threads import in_parallel, one_blas_thread
from hsi_nlrt.features import filters, sweeps


@pytest.mark.parametrize("shape", [(37, 150, 5), (1, 9, 2), (9, 1, 1)])
@pytest.mark.parametrize("shortest", [False, True])
def test_the_compiled_loop_and_numpys_agree_exactly(shape, shortest):
    rng, (rows, columns, _) = np.random.default_rng(0), shape
    image = rng.random(shape, np.float32)
    links = rng.random((rows - 1, columns), np.float32), rng.random((rows, columns - 1), np.float32)
    passes = [(axis, links[axis] / 4) for axis in (1, 0, 0, 1)]
    expected = sweeps._by_slabs(image.copy(), passes, shortest)
    found = sweeps._compiled(sweeps._compiled_loop(), image.copy(), passes, shortest)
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


def test_a_pixel_takes_its_blocks_middle_unless_an_edge_lies_between():
    down, right = np.zeros((6, 8), np.float32), np.zeros((7, 7), np.float32)
    right[:, 1] = np.inf  # cuts the third column off from the middle of its blocks
    pixels = np.arange(56)
    rows, columns = np.divmod(filters.block_middles((down, right), pixels, (0, 0), 2), 8)
    assert columns[:8].tolist() == [1, 1, 2, 4, 4, 4, 7, 7]
    assert rows[::8].tolist() == [1, 1, 1, 4, 4, 4, 6]
    assert rows[2::8].tolist() == list(range(7))
    assert np.array_equal(filters.block_middles((down, right), pixels, (0, 0), 0), pixels)


def test_the_blocks_are_the_scenes_and_not_the_windows():
    edges = np.zeros((4, 5), np.float32), np.zeros((5, 4), np.float32)
    rows, columns = np.divmod(filters.block_middles(edges, np.arange(25), (31, 2), 2), 5)
    assert (rows[::5] + 31).tolist() == [31, 31, 34, 34, 34]
    assert (columns[:5] + 2).tolist() == [2, 4, 4, 4, 6]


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
