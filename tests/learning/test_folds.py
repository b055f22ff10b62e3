import numpy as np
from scipy.spatial.distance import cdist

from hsi_nlrt.core.grid import Grid
from hsi_nlrt.core.samples import SampleTable
from hsi_nlrt.core.target import Target
from hsi_nlrt.learning.classifiers.groups import assign_folds
from hsi_nlrt.learning.validation.folds import distance_to_labels, make_folds

GROUND = np.argwhere(np.ones((100, 100)))[::7]


def folds_of(positions, classes):
    """For labels in any order. Also gives the labels, in the order of the folds."""
    pixels = positions @ [100, 1]
    order, values = np.argsort(pixels), np.unique(classes) + 1
    labelled = SampleTable.of_pixels(
        Target(values), classes[order], pixels[order], "scene", Grid((100, 100))
    )
    distance = distance_to_labels(labelled, labelled.positions(), GROUND)
    return make_folds(labelled, labelled.positions(), distance), labelled


def test_polygons_stay_whole_and_a_lone_one_is_never_held_out():
    labels = np.kron(np.arange(100).reshape(10, 10) % 2 + 1, np.pad(np.ones((4, 4), int), 3))
    labels[:2, :40] = 3
    positions, classes = np.argwhere(labels), labels[labels > 0] - 1
    folds, labelled = folds_of(positions, classes)
    assert len(np.unique(labelled.pieces)) == 101
    assert all(len(set(folds.fold[labelled.pieces == piece])) == 1 for piece in range(101))
    assert set(folds.fold[classes == 0]) == set(range(5))
    assert set(folds.fold[classes == 2]) == {-1}
    assert 2 not in classes[folds.scored]


def test_clusters_of_points_are_held_out_together_and_scattered_points_are_not():
    rng = np.random.default_rng(0)
    centres = np.array([(15, 15), (15, 80), (50, 50), (85, 20), (85, 85), (50, 5)])
    offsets = np.argwhere(np.ones((3, 3))) * 3 - 3
    positions = (centres[:, None] + offsets).reshape(-1, 2)
    folds, labelled = folds_of(positions, np.repeat([0, 1, 0, 1, 0, 1], 9))
    positions = labelled.positions()
    assert len(np.unique(folds.sites)) == 6
    for training, scored in folds.rounds():
        assert cdist(positions[training], positions[folds.scored[scored]]).min() > 20
    scattered = GROUND[rng.choice(len(GROUND), 54, replace=False)]
    assert len(np.unique(folds_of(scattered, np.arange(54) % 2)[0].sites)) > 45


def test_a_sample_of_many_labels_keeps_each_classs_weight():
    labels = np.kron(
        np.random.default_rng(0).choice(3, (10, 10), p=[0.8, 0.15, 0.05]),
        np.pad(np.ones((8, 8), int), 1),
    )
    positions = np.argwhere(np.tile(np.pad(np.ones((8, 8)), 1), (10, 10)))
    folds, labelled = folds_of(positions, labels[tuple(positions.T)])
    assert len(folds.scored) < len(positions) / 4
    found = np.bincount(labelled.classes[folds.scored], folds.weights)
    np.testing.assert_allclose(found, labelled.counts() / 8, rtol=0.15)


def test_groups_that_hold_several_classes_stay_whole_and_apart():
    groups, classes = np.repeat([0, 1], 5), np.array([0, 0, 0, 0, 1, 1, 1, 1, 1, 0])
    for seed in range(10):
        fold = assign_folds(groups, classes, 5, seed)
        assert len(set(fold[:5])) == len(set(fold[5:])) == 1
        assert 0 <= fold[0] != fold[5] >= 0
