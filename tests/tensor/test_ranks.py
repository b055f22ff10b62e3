import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt import approximate
from tests.scenes import low_rank

RULES = pytest.mark.parametrize("rule", ["auto", "decreasing", "increasing"])


@RULES
@pytest.mark.parametrize("noise", ["uniform", "normal", "none"])
@pytest.mark.parametrize(
    ("shape", "rank"),
    [((50, 60, 40), (3, 7, 5)), ((20, 20, 20, 20), (3, 3, 2, 3)), ((30, 30, 30), (1, 1, 1))],
)
def test_the_true_rank_is_recovered(rule, noise, shape, rank):
    clean, rng = low_rank(shape, rank), np.random.default_rng(1)
    added = rng.standard_normal(shape) if noise == "normal" else rng.random(shape)
    level = 0 if noise == "none" else 0.005 * np.linalg.norm(clean) / np.linalg.norm(added)
    assert approximate(clean + level * added, rule, "hosvd").rank == rank


@RULES
def test_ranks_on_a_real_cube_are_neither_one_nor_everything(rule):
    rank = approximate(hsi_nlrt.load_scene("indian_pines").cube, rule).rank
    assert all(5 <= count <= 60 for count in rank)


def test_an_error_tolerance_is_met_without_waste():
    cube = hsi_nlrt.load_scene("indian_pines").cube[:60, :60]
    for tolerance in (0.08, 0.04, 0.02):
        assert 0.6 * tolerance < approximate(cube, tolerance).relative_error <= tolerance


def test_entries_mix():
    assert approximate(low_rank((20, 21, 22), (4, 4, 4)), "full, 2, auto").rank == (20, 2, 4)
