from dataclasses import replace

import numpy as np

from hsi_nlrt.learning.classifiers.samples import Ground, Samples
from hsi_nlrt.learning.recruits import needs_recruits, with_recruits


def labels_and_ground(counts):
    """Ground pixel i has the one feature i. Those under 200 look like class 0, the rest like 1."""
    classes = np.repeat(np.arange(len(counts)), counts)
    index = np.random.default_rng(0).permutation(240)
    ground = Ground(index[:, None].astype(float), np.column_stack([index, index]))
    features, positions = np.full((len(classes), 1), -1.0), np.zeros((len(classes), 2), int)
    samples = Samples(features, classes, len(counts), positions, {}, 0, ground=ground)
    logits = np.zeros((240, len(counts)))
    logits[:, 1] = (index - 199.5) / 10
    return samples, logits


def recruits_of(samples, label):
    found = samples.features[samples.classes == label, 0]
    return np.sort(found[found >= 0])


def test_only_the_surer_pixels_join_a_class_and_the_labels_stay():
    samples, logits = labels_and_ground([25, 25])
    grown = with_recruits(samples, logits)
    assert np.array_equal(grown.classes[:50], samples.classes)
    assert len(recruits_of(grown, 0)) == 60
    assert 100 < recruits_of(grown, 0).max() < 140  # from all over the surer part, not its top
    assert recruits_of(grown, 1).tolist() == list(range(212, 240))
    assert np.array_equal(grown.positions[50:, 0], grown.features[50:, 0])


def test_a_class_with_many_labels_or_with_none_takes_no_recruit():
    samples, logits = labels_and_ground([200, 25])
    logits = np.column_stack([logits, np.full(240, 99)])
    grown = with_recruits(replace(samples, class_count=3), logits)
    assert np.bincount(grown.classes, minlength=3).tolist() == [200, 25 + 28, 0]


def test_polygons_need_recruits_and_scattered_points_do_not():
    classes = np.repeat([0, 1], 50)
    assert needs_recruits(classes, np.arange(100) // 25)
    assert not needs_recruits(classes, np.arange(100))
    assert not needs_recruits(np.repeat([0, 1], 500), np.arange(1000) // 25)
