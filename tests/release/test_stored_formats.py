"""Files written by earlier releases, from a synthetic scene. Never rewrite them: add a folder."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hsi_nlrt
from tests.sets.making import read

V1 = Path(__file__).with_name("format_1")
V2 = Path(__file__).with_name("format_2")
V3 = Path(__file__).with_name("format_3")
V4 = Path(__file__).with_name("format_4")


@pytest.mark.parametrize("name", ["kernel", "knn", "svm", "forest", "lda", "sam"])
def test_models(name):
    result = hsi_nlrt.predict(V1 / f"model_{name}.npz", V1 / "manifest.toml", out="map.npy")
    assert np.mean(np.load("map.npy") == np.load(V1 / "expected.npz")[name]) > 0.99
    assert result.table.name.tolist() == ["Water", "Forêt", "Class 10", "Class 11"]


@pytest.mark.parametrize(("name", "method"), [("tucker", "nlrt"), ("cp", "ncpd-hals")])
def test_approximations(name, method):
    fit = hsi_nlrt.load_approximation(V1 / f"approximation_{name}.npz")
    np.testing.assert_allclose(fit.to_array(), np.load(V1 / "expected.npz")[name], rtol=1e-5)
    assert (fit.method, fit.converged, fit.n_iter > 0) == (method, True, True)


def test_a_factored_scene():
    scene = hsi_nlrt.load_scene(V1 / "approximation_scene.npz")
    np.testing.assert_allclose(scene.cube, np.load(V1 / "expected.npz")["scene"], rtol=1e-4)
    assert (scene.wavelengths[0], scene.transform[0], scene.nodata, scene.cube[0, 0, 0]) == (
        420,
        30,
        -1,
        -1,
    )


def test_results_recipes_and_manifests():
    stored = hsi_nlrt.load_result(V1)
    assert stored.to_dict() == json.loads((V1 / "results.json").read_text())
    again = hsi_nlrt.run(V1 / "manifest.toml", recipe=V1 / "recipe.toml")
    assert stored.to_dict()["recipe"].items() <= again.to_dict()["recipe"].items()
    np.testing.assert_allclose(again.table.oa[: len(stored.table)], stored.table.oa, atol=1)


@pytest.mark.parametrize(
    ("folder", "name"),
    [(V2, name) for name in ("best", "knn", "logistic", "sam")]
    + [(V3, name) for name in ("best", "forest", "kernel", "singular", "scenes")],
)
def test_models_of_formats_2_and_3(folder, name):
    scene, expected = hsi_nlrt.load_scene(V1 / "manifest.toml"), np.load(folder / "expected.npz")
    for where, cube in (("home", scene.cube), ("away", scene.cube[::-1])):
        result = hsi_nlrt.predict(folder / f"model_{name}.npz", replace(scene, cube=cube))
        assert np.mean(result.map == expected[f"{name}_{where}"]) > 0.99
        gaps = np.abs(result.confidence - expected[f"{name}_{where}_confidence"])
        assert np.nanmean(gaps) < 0.005


@pytest.mark.filterwarnings("ignore:.*unlike")
@pytest.mark.parametrize("name", ["priors", "scenes", "library"])
def test_models_of_format_4(name):
    stored = np.load(V4 / "expected.npz")
    for where in ("home", "away"):  # the second is in other light
        scene = hsi_nlrt.Scene(stored[where], None, stored["wavelengths"])
        result = hsi_nlrt.predict(V4 / f"model_{name}.npz", scene)
        assert np.mean(result.map == stored[f"{name}_{where}"]) > 0.99
        assert np.abs(result.confidence - stored[f"{name}_{where}_confidence"]).mean() < 0.005


@pytest.mark.parametrize("name", ["library", "stack"])
def test_models_of_a_library_and_with_heights(name):
    stored, model = np.load(V3 / "expected_library_and_stack.npz"), V3 / f"model_{name}.npz"
    stack = stored["heights"] if name == "stack" else None
    same, other = (
        hsi_nlrt.predict(
            model, hsi_nlrt.Scene(stored[f"{p}cube"], None, stored[f"{p}wavelengths"]), stack=stack
        )
        for p in ("", "other_")
    )
    assert np.mean(same.map == stored[f"{name}_same"]) > 0.99
    assert np.abs(same.confidence - stored[f"{name}_same_confidence"]).mean() < 0.005
    # Other bands mean a new fit, which a later release may improve.
    assert np.mean(other.map == stored[f"{name}_other"]) > 0.95


def test_a_stored_recipe_that_names_the_kernel_still_gets_the_ensemble():
    Path("old.toml").write_text('format = 1\nbase = "best"\nclassifier = "kernel"\n')
    old, new = (hsi_nlrt.classify(V1 / "manifest.toml", recipe=r) for r in ("old.toml", "best"))
    assert old.to_dict()["fitted"] == new.to_dict()["fitted"]
    assert "trees weight" in [row["name"] for row in old.to_dict()["fitted"]]


def test_a_model_keeps_its_bands_names_widths_and_units():
    scene, stored = hsi_nlrt.load_scene(V3 / "field.tif"), read(V3 / "map.tif")
    backwards = replace(scene, cube=scene.cube[:, :, ::-1], _band_names=scene._band_names[::-1])
    physical = np.where(scene.cube == -1, np.nan, scene.cube * scene.scale + scene.offset)
    for each in (
        scene,
        replace(backwards, wavelengths=None, fwhm=None),
        replace(scene, cube=physical, scale=None, offset=None, nodata=None),
    ):
        assert np.mean(hsi_nlrt.predict(V3 / "model_bands.npz", each).map == stored) > 0.99


def test_the_results_and_the_points_of_a_map():
    stored = hsi_nlrt.load_result(V3)
    assert stored.to_dict() == json.loads((V3 / "results.json").read_text("utf-8"))
    again = hsi_nlrt.classify(V3 / "field.tif", V3 / "suggested.csv")
    assert stored.to_dict().keys() - {"inputs"} <= again.to_dict().keys()
    assert again.table.name.tolist() == stored.table.name.tolist()
    assert "suggested labels" in stored.estimate.how and "suggested labels" in again.estimate.how


def test_a_folder_of_earlier_maps_is_known_as_ours():
    Path("maps").mkdir()
    earlier = Path(shutil.copy(V3 / "map.tif", "maps/field.tif")).read_bytes()
    hsi_nlrt.predict(V3 / "model_bands.npz", shutil.copy(V3 / "field.tif", "."), out="maps")
    assert Path("maps/field.tif").read_bytes() != earlier
    assert np.mean(read("maps/field.tif") == read(V3 / "map.tif")) > 0.99
