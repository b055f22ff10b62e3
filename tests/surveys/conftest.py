import numpy as np
import pytest


@pytest.fixture
def maps():
    """A map with a rare class, and the truth that it is 85 % right of."""
    rng = np.random.default_rng(0)
    found = np.kron(rng.choice([1, 2, 5], (20, 20), p=[0.6, 0.37, 0.03]), np.ones((6, 6), "u1"))
    truth = np.where(rng.random(found.shape) < 0.22, rng.choice([1, 2, 5], found.shape), found)
    return found.astype("u1"), truth
