import numpy as np
from scipy.spatial.distance import cdist

from hsi_nlrt.learning.validation.folds import make_folds, touching

GROUND = np.argwhere(np.ones((100, 100)))[::7]


def folds_of(positions, classes):
    return make_folds(positions, classes, touching(positions, classes), GROUND, 0)


def test_polygons_stay_whole_and_a_lone_one_is_never_held_out():
    labels = np.kron(np.arange(100).reshape(10, 10) % 2 + 1, np.pad(np.ones((4, 4), int), 3))
    labels[:2, :40] = 3
    positions, classes = np.argwhere(labels), labels[labels > 0] - 1
    folds = folds_of(positions, classes)
    assert len(np.unique(folds.pieces)) == 101
    assert all(len(set(folds.fold[folds.pieces == piece])) == 1 for piece in range(101))
    assert set(folds.fold[classes == 0]) == set(range(5))
    assert set(folds.fold[classes == 2]) == {-1}
    assert 2 not in classes[folds.checked]


def test_clusters_of_points_are_held_out_together_and_scattered_points_are_not():
    rng = np.random.default_rng(0)
    centres = np.array([(15, 15), (15, 80), (50, 50), (85, 20), (85, 85), (50, 5)])
    offsets = np.argwhere(np.ones((3, 3))) * 3 - 3
    positions = (centres[:, None] + offsets).reshape(-1, 2)
    folds = folds_of(positions, np.repeat([0, 1, 0, 1, 0, 1], 9))
    assert len(np.unique(folds.sites)) == 6
    for training, scored in folds.rounds():
        assert cdist(positions[training], positions[folds.checked[scored]]).min() > 20
    scattered = GROUND[rng.choice(len(GROUND), 54, replace=False)]
    assert len(np.unique(folds_of(scattered, np.arange(54) % 2).sites)) > 45
