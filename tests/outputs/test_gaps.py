"""The gap between the scenes of a mosaic takes no room."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hsi_nlrt
from tests.outputs.writers import SCENE
from tests.sets.making import grid_at

pytestmark = pytest.mark.usefixtures("inputs")


def apart(pixels):
    return {"a": SCENE, "b": replace(SCENE, transform=grid_at(pixels, pixels))}


@pytest.mark.parametrize("gap", [40, 3000, 60_000])
def test_a_geotiff_holds_the_scenes_and_nodata_between_them(gap):
    files = {"out": "m.tif", "confidence": "c.tif", "probabilities": "p.tif"}
    hsi_nlrt.predict("model.npz", apart(gap), **files)
    hsi_nlrt.predict("model.npz", SCENE, **{k: f"one_{name}" for k, name in files.items()})
    for name in files.values():
        mosaic, one = (hsi_nlrt.load_scene(each).cube for each in (name, f"one_{name}"))
        assert Path(name).stat().st_size < 500_000
        np.testing.assert_array_equal(mosaic[:16, :24], one)
        np.testing.assert_array_equal(mosaic[gap:, gap:], one)
        np.testing.assert_array_equal(mosaic[gap:, :24], 0 if name == "m.tif" else np.nan)


@pytest.mark.parametrize("name", ["m.npy", "m.hdr"])
def test_a_raw_map_has_zeros_in_its_gap(name):
    result = hsi_nlrt.predict("model.npz", apart(1500), out=name)
    written = np.load(name) if name == "m.npy" else hsi_nlrt.load_scene(name).cube[:, :, 0]
    assert np.count_nonzero(written) == 2 * SCENE.labels.size
    np.testing.assert_array_equal(written, result.map)


def test_a_format_that_must_store_the_gap_is_refused_where_it_cannot_fit():
    with pytest.raises(hsi_nlrt.InputError, match=r"In a \.tif file it takes nothing"):
        hsi_nlrt.predict("model.npz", apart(2_000_000), probabilities="p.npy")
    assert not Path("p.npy").exists()
