"""Hide half of a cube's values, and let NLRT complete them."""

import numpy as np

import hsi_nlrt

cube = hsi_nlrt.load_scene("indian_pines").cube.astype(np.float32)
known = np.random.default_rng(0).random(cube.shape) < 0.5

fit = hsi_nlrt.approximate(cube, (30, 30, 10), observed=known)
error = np.linalg.norm((fit.to_array() - cube)[~known]) / np.linalg.norm(cube[~known])
print(f"The hidden values come back with an error of {error:.1%}.")
