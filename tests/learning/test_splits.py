import numpy as np
import pytest
from scipy.spatial.distance import cdist

import hsi_nlrt
from hsi_nlrt import InputError, Scene
from hsi_nlrt.learning.validation.splits import block_geometry, make_splits
from hsi_nlrt.pipeline.sample.labels import scene_samples


@pytest.fixture(scope="module")
def pines():
    return scene_samples(hsi_nlrt.load_scene("indian_pines"))


def tested(split, labelled):
    return np.flatnonzero(split.is_test(np.arange(len(labelled.pixels))))


tested.__test__ = False


def test_random_splits_are_stratified_seeded_and_disjoint(pines):
    (small, other), (large, _), (share, _) = make_splits(pines, (10, 50, 0.1), 2, 0)
    np.testing.assert_array_equal(pines.counts(large.train), np.minimum(50, pines.counts() // 2))
    np.testing.assert_array_equal(pines.counts(share.train), np.round(0.1 * pines.counts()))
    assert sorted([*large.train, *tested(large, pines)]) == list(range(10249))
    assert set(small.train) < set(large.train)
    assert set(small.train) != set(other.train)
    np.testing.assert_array_equal(make_splits(pines, (10,), 1, 0)[0][0].train, small.train)


@pytest.mark.parametrize("buffer", [None, 0, 7])
@pytest.mark.filterwarnings("ignore:These classes")
def test_blocks_keep_their_buffer(pines, buffer):
    geometry = block_geometry(pines, None, buffer)
    for split in make_splits(pines, (30,), 3, 0, blocks=geometry)[0]:
        gap = cdist(
            pines.positions(split.train), pines.positions(tested(split, pines)), "chebyshev"
        )
        assert gap.min() == geometry[1] + 1
        assert len(tested(split, pines)) > len(pines.pixels) / 5
        assert np.count_nonzero(pines.counts(split.train)) >= 15


def test_classes_that_cannot_be_placed_are_named(pines):
    with pytest.warns(UserWarning, match="both sides.*Grass-pasture-mowed"):
        make_splits(pines, (30,), 3, 0, blocks=(16, 4))


def test_a_class_of_one_pixel_is_named_and_unscored(scene):
    labels = scene.labels.copy()
    labels[0, 0] = 99
    with pytest.warns(UserWarning, match="Class 99"):
        row = hsi_nlrt.run(scene, labels, samples=5, trials=2).to_dict()["results"][0]
    assert row["classes"][-1]["producer"] is None
    with pytest.raises(InputError, match="only one class"):
        hsi_nlrt.run(scene, scene.labels > 0)
    with pytest.raises(InputError, match="`labels`"):
        hsi_nlrt.run(Scene(scene.cube))


@pytest.mark.filterwarnings("ignore:These classes")
def test_fields_are_held_out_whole(pines):
    for split in make_splits(pines, (30,), 3, 0, fields=True)[0]:
        trained, test = set(pines.pieces[split.train]), tested(split, pines)
        assert not trained & set(pines.pieces[test])
        assert len(test) == np.isin(pines.pieces, pines.pieces[test]).sum() > 2000
        assert pines.counts(split.train).min() == 20


@pytest.mark.filterwarnings("ignore:These classes")
def test_a_split_that_trains_on_fewer_labels_than_asked_says_so(pines):
    with pytest.warns(UserWarning, match=r"80 % trains on \d+ labels, not 8198 \(4\d % of all"):
        make_splits(pines, (0.8,), 2, 0, blocks=(16, 4))
    notes = hsi_nlrt.run("indian_pines", samples=20, trials=1, neighbors=1).to_dict()["notes"]
    assert any("304 labels, not 320" in note and "Oats" in note for note in notes)
