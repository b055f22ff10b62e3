"""What a saved model keeps of its labels, and where they still count."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scipy.spatial import cKDTree

import hsi_nlrt
from hsi_nlrt.learning.models.files import load_model
from tests.scenes import make_scene, sparse_labels, stored_spectra, write_envi, write_geotiff


@pytest.fixture
def trained():
    """A scene so noisy that its labels' places matter; its labels; and its map."""
    scene = make_scene(60, 60, field=20, noise=900)
    labels = sparse_labels(scene.labels)
    return scene, labels, hsi_nlrt.classify(scene, labels, save_model="model").map[:]


def test_a_changed_field_is_mapped_by_its_new_spectra():
    scene = make_scene(60, 60, field=20, noise=300)
    labels, field = sparse_labels(scene.labels), np.s_[20:40, 20:40]
    hsi_nlrt.classify(scene, labels, save_model="model")
    other = next(value for value in np.unique(scene.labels) if value != scene.labels[30, 30])
    scene.cube[field] = scene.cube[scene.labels == other][:400].reshape(20, 20, -1)
    result, changed = hsi_nlrt.predict("model", scene), np.count_nonzero(labels[field])
    assert changed > 0
    assert np.mean(result.map[field] == other) > 0.99
    assert any(f"at {changed} of the model's 40" in note for note in result.to_dict()["notes"])


def test_one_masked_label_changes_only_the_ground_near_it(trained):
    scene, labels, expected = trained
    first = tuple(np.argwhere(labels)[0])
    scene.cube[first] = -9999
    found = hsi_nlrt.predict("model", replace(scene, nodata=-9999)).map[:]
    assert np.mean(found == expected) > 0.98
    assert np.array_equal(found[labels > 0][1:], labels[labels > 0][1:])


def test_labels_count_in_a_copy_in_other_units_but_not_in_another_recording(trained):
    scene, _, expected = trained
    copy = replace(scene, cube=(scene.cube // 4).astype(np.int16), scale=np.full(24, 4))
    result = hsi_nlrt.predict("model", copy)
    assert not any("label" in note for note in result.to_dict()["notes"])
    assert np.mean(result.map == expected) > 0.99
    again = hsi_nlrt.predict("model", make_scene(60, 60, field=20, noise=900, seed=1))
    assert any("not the labelled scene" in note for note in again.to_dict()["notes"])


@pytest.mark.parametrize("name", ["cube.hdr", "cube.tif"])
def test_a_model_keeps_a_bounded_sample_of_spectra_with_their_bands(name):
    scene, names = make_scene(60, 60), [f"B{band}" for band in range(1, 25)]
    if name == "cube.hdr":
        lists = {
            "band names": names,
            "wavelength": scene.wavelengths,
            "data gain values": [0.5] * 24,
        }
        extra = "".join(f"{key} = {{{', '.join(map(str, each))}}}\n" for key, each in lists.items())
        write_envi(name, scene.cube, extra=extra)
    else:
        with rasterio.open(write_geotiff(name, scene.cube), "r+") as file:
            file.descriptions, file.scales = names, [0.5] * 24
            for band, centre in enumerate(scene.wavelengths, 1):
                file.update_tags(band, wavelength=centre)
    hsi_nlrt.classify(name, scene.labels, drop_bands=1, save_model="model")
    model = load_model(Path("model"))
    kept = model.spectra
    assert list(model.features.bands.names) == names
    np.testing.assert_allclose(model.features.bands.wavelengths, scene.wavelengths)
    spectra = stored_spectra(model)
    assert spectra.shape == (2000, 23)
    nearest = cKDTree(scene.cube[:, :, 1:].reshape(-1, 23) / 2).query(spectra)[1]
    assert scene.labels.flat[nearest].tolist() == model.target.values[kept.classes].tolist()
    assert len(set(nearest)) > 1900
