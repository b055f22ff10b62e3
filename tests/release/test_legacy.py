"""Parts of format 2 that its small stored sample cannot show."""

import numpy as np

from hsi_nlrt.learning.models.legacy.nearby import _block_middles


def test_a_pixel_takes_its_blocks_middle_unless_an_edge_lies_between():
    down, right = np.zeros((6, 8), np.float32), np.zeros((7, 7), np.float32)
    right[:, 1] = np.inf  # cuts the third column off from the middle of its blocks
    pixels = np.arange(56)
    rows, columns = np.divmod(_block_middles((down, right), pixels, (0, 0), 2), 8)
    assert columns[:8].tolist() == [1, 1, 2, 4, 4, 4, 7, 7]
    assert rows[::8].tolist() == [1, 1, 1, 4, 4, 4, 6]
    assert rows[2::8].tolist() == list(range(7))
    assert np.array_equal(_block_middles((down, right), pixels, (0, 0), 0), pixels)


def test_the_blocks_are_the_scenes_and_not_the_windows():
    edges = np.zeros((4, 5), np.float32), np.zeros((5, 4), np.float32)
    rows, columns = np.divmod(_block_middles(edges, np.arange(25), (31, 2), 2), 5)
    assert (rows[::5] + 31).tolist() == [31, 31, 34, 34, 34]
    assert (columns[:5] + 2).tolist() == [2, 4, 4, 4, 6]
