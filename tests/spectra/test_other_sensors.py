from dataclasses import replace

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt import InputError
from tests.scenes import sparse_labels
from tests.spectra.materials import BANDS, seen

SENTINEL = np.array([490, 560, 665, 705, 740, 783, 842, 1610, 2190.0])


def unplaced(scene, **changes):
    return replace(scene, labels=None, crs=None, transform=None, **changes)


@pytest.fixture
def model():
    scene = seen()
    hsi_nlrt.classify(scene, sparse_labels(scene.labels), save_model="model.npz")
    return "model.npz"


def test_a_model_is_fitted_again_for_other_bands_and_says_so(model):
    others = {
        "shifted": seen(BANDS + 15, seed=1),
        "wide": seen(BANDS[1::3], 90, seed=2),
        "fine": seen(np.arange(400, 2420, 8.0), 8, seed=3),
        "infrared": seen(BANDS[30:], seed=4),
        "sentinel": seen(SENTINEL, 40, seed=5),
    }
    given = {name: unplaced(scene) for name, scene in others.items()}
    given["wide"] = unplaced(others["wide"], cube=np.int16(others["wide"].cube * 10_000))
    result = hsi_nlrt.predict(model, given)
    for name, scene in others.items():
        assert np.mean(result.maps[name] == scene.labels) > 0.97, name
    notes = "\n".join(result.to_dict()["notes"])
    assert "fitted again from its stored spectra" in notes
    assert "wide are multiplied by 0.0001" in notes


def test_nodata_stays_nodata_and_bad_bands_are_not_used(model):
    scene = seen(BANDS + 15, seed=1)
    cube = scene.cube.copy()
    cube[:3], cube[:, :, 9] = -9999, np.random.default_rng(0).normal(0, 50, cube.shape[:2])
    found = hsi_nlrt.predict(model, unplaced(scene, cube=cube, nodata=-9999, bad_bands=(10,))).map
    assert not found[:3].any()
    assert np.mean(found[3:] == scene.labels[3:]) > 0.97


@pytest.mark.parametrize("bands", [BANDS[:12] + 15, np.array([700.0, 1600.0]), BANDS + 3000])
def test_too_little_in_common_is_refused(model, bands):
    with pytest.raises(InputError, match=r"shares too little.*420 to 2400 nm.*Train on this"):
        hsi_nlrt.predict(model, unplaced(seen(bands)))


@pytest.mark.parametrize("labelled", ["a", "ab", "b"])
def test_two_sensors_can_be_in_one_set(labelled):
    named = {"a": seen(), "b": seen(BANDS[1::3] + 10, 90, seed=1), "c": seen(BANDS + 15, seed=2)}
    labels = {name: sparse_labels(named[name].labels) for name in labelled}
    result = hsi_nlrt.classify({name: unplaced(each) for name, each in named.items()}, labels)
    for name, scene in named.items():
        assert np.mean(result.maps[name] == scene.labels) > 0.97, name
