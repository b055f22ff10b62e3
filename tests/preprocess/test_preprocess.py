from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt import InputError, Scene
from hsi_nlrt.base.arrays import windows
from hsi_nlrt.base.parallel.workers import Workers
from hsi_nlrt.preprocess.statistics import measure
from tests.scenes import cli_json, low_rank, make_scene, write_envi

QUICK = {"samples": 10, "neighbors": 1, "trials": 3}


def dropped(scene, **options):
    found = hsi_nlrt.run(scene, **QUICK, **options).to_dict()["scene"]["bands_dropped"]
    return {entry["reason"].split()[0].strip(","): entry["bands"] for entry in found}


def test_the_220_band_cube_loses_exactly_its_water_bands():
    pines = hsi_nlrt.load_scene("indian_pines")
    water = np.r_[104:109, 150:164, 220] - 1
    cube = np.random.default_rng(0).integers(900, 1100, (145, 145, 220), dtype=np.uint16)
    cube[:, :, np.setdiff1d(np.arange(220), water)] = pines.cube
    np.save("raw.npy", cube)
    np.save("gt.npy", pines.labels)
    head = (
        (Path(__file__).parents[2] / "data_manifests/indian_pines_220.toml")
        .read_text()
        .split("[cube]")[0]
    )
    Path("raw.toml").write_text(head + '[cube]\nfile = "raw.npy"\n[labels]\nfile = "gt.npy"')
    raw, corrected = (
        hsi_nlrt.run(name, **QUICK).to_dict() for name in ("raw.toml", "indian_pines")
    )
    assert [entry["bands"] for entry in raw["scene"]["bands_dropped"]] == ["104-108, 150-163, 220"]
    assert corrected["scene"]["bands_dropped"] == []
    assert "already lacks its 20 water bands" in corrected["notes"][0]
    assert raw["results"][0]["oa"] == pytest.approx(corrected["results"][0]["oa"], abs=0.01)


def test_each_drop_has_its_reason(scene):
    cube, wavelengths = np.float32(scene.cube), scene.wavelengths.copy()
    cube[:, :, 4], cube[:, :, 5], cube[5:, :, 6], wavelengths[[9, 20]] = (
        7,
        np.nan,
        np.nan,
        (1400, 1880),
    )
    scene = replace(scene, cube=cube, wavelengths=wavelengths, bad_bands=(1, 2))
    always = {"constant": "5", "no": "7"}
    assert dropped(scene) == {"marked": "1-2", "water": "10, 21", **always}
    assert dropped(scene, drop_bands="3,22-24") == {"--drop-bands": "3, 22-24", **always}
    assert dropped(scene, drop_bands="none") == always


def test_noisy_bands_are_suggested_and_kept(scene):
    cube = scene.cube.copy()
    cube[:, :, 11] = np.random.default_rng(0).integers(0, 100, cube.shape[:2])
    found = cli_json("info", write_envi("a.hdr", cube))
    assert found["scene"]["bands_used"] == 24
    assert any(note.endswith("--drop-bands 12") for note in found["notes"])


@pytest.mark.parametrize("recipe", ["paper", "best"])
def test_the_fill_value_has_no_effect(recipe):
    scene, results = make_scene(noise=400), []
    corner = np.add(*np.indices((40, 48))) < 22
    for fill, declared in [
        (-9999, -9999),
        (32767, 32767),
        (np.nan, None),
        (-3.4e38, -3.40282e38),
        (0, None),
    ]:
        cube = np.where(corner[:, :, None], np.float32(fill), scene.cube)
        results.append(
            hsi_nlrt.run(
                replace(scene, cube=cube, nodata=declared), recipe=recipe, **QUICK
            ).to_dict()
        )
    assert all(result["results"] == results[0]["results"] for result in results)
    assert results[0]["scene"]["valid_pixels"] == np.count_nonzero(~corner)
    assert results[0]["scene"]["negative_values"] == 0


def test_accuracy_on_the_valid_part_holds():
    pines = hsi_nlrt.load_scene("indian_pines")
    rows, columns = np.indices((145, 145))
    corners = (rows + columns < 50) | (rows + columns > 240)
    cut = replace(pines, cube=np.where(corners[:, :, None], 0, pines.cube), nodata=0)
    whole = replace(pines, labels=pines.labels * ~corners)
    with_gaps, without = (
        hsi_nlrt.run(s, samples=30, neighbors=1, trials=5).table.oa[0] for s in (cut, whole)
    )
    assert with_gaps > without - 1.5


def test_negative_values_are_counted_and_shifted(scene):
    shifted = replace(scene, cube=scene.cube - 2000)
    result = hsi_nlrt.run(shifted, **QUICK)
    assert result.to_dict()["scene"]["negative_values"] == np.count_nonzero(shifted.cube < 0)
    assert result.table.oa.tolist() == hsi_nlrt.run(scene, **QUICK).table.oa.tolist()


def test_wrapped_pixels_do_not_flatten_a_band(scene):
    cube = scene.cube.astype(np.uint16)
    cube[3, 4:7, 2] = 65530
    assert measure(Scene(cube), np.arange(24), Workers()).high[2] < 3000
    with pytest.warns(UserWarning, match="Bands 3 have a few values far outside"):
        hsi_nlrt.run(replace(scene, cube=cube), **QUICK)


def test_statistics_do_not_depend_on_the_windows(scene, monkeypatch):
    cube = np.float32(scene.cube)
    cube[::7, ::5] = np.nan
    whole = measure(Scene(cube), np.arange(24), Workers())
    monkeypatch.setattr(windows, "_WINDOW_ENTRIES", 24 * 5)
    assert len(windows.read_windows(cube)) > 40
    parts = measure(Scene(cube), np.arange(24), Workers())
    np.testing.assert_array_equal(
        parts.valid.read((slice(0, 40), slice(3, 48))), ~np.isnan(cube[:, 3:, 0])
    )
    np.testing.assert_allclose([parts.low, parts.noise], [whole.low, whole.noise])
    assert np.median(whole.noise) == pytest.approx(60, rel=0.1)


def test_nothing_usable(scene):
    with pytest.raises(InputError, match="no valid pixel"):
        hsi_nlrt.run(replace(scene, cube=scene.cube * np.nan))
    with pytest.raises(InputError, match="no usable band.*constant"):
        hsi_nlrt.run(replace(scene, cube=scene.cube * 0 + 5))


def test_gaps_are_completed_by_the_solver():
    def error(hidden):
        cube = np.float32(low_rank((40, 36, 12), (3, 3, 3)))
        scene = Scene(np.where(hidden[:, :, None], np.nan, cube), np.indices((40, 36))[0] % 2 + 1)
        result = hsi_nlrt.run(scene, rank=3, scaling="none", **QUICK)
        return result.to_dict()["approximations"][0]["relative_error"]

    hidden = np.random.default_rng(0).random((40, 36)) < 0.3
    assert error(hidden) < 1e-4
    hidden[5] = True  # `approximate` refuses a slice with nothing known; a scene may have one
    assert error(hidden) < 0.03
