"""The water bands go where the air has ruined them, and stay on a bench."""

import numpy as np
import pytest

import hsi_nlrt
from hsi_nlrt import Scene
from hsi_nlrt.preprocess.atmosphere import is_through_air
from tests.scenes import GRID, UTM, sparse_labels

NM = np.arange(1000.0, 2400, 10)
WET = ((NM >= 1350) & (NM <= 1450)) | ((NM >= 1800) & (NM <= 1950))
TRUTH = 1 + np.kron(np.arange(36).reshape(6, 6) % 3, np.ones((4, 4), int))


def dip(centre, width):
    return np.exp(-(((NM - centre) / width) ** 2) / 2)


def scan(spectra, seed=0):
    return np.array(spectra)[TRUTH - 1] + np.random.default_rng(seed).normal(
        0, 0.004, (24, 24, 140)
    )


SEEDS = [0.08 + 0 * NM, 0.5 + 0 * NM, 0.5 - 0.1 * dip(1410, 12)]
FRUIT = [k * np.exp(-2.5 * dip(1450, 55) - 4 * dip(1940, 55)) for k in (0.3, 0.5, 0.7)]


@pytest.mark.parametrize("spectra", [SEEDS, FRUIT], ids=["seeds", "fruit"])
@pytest.mark.parametrize("bands", [slice(None), slice(0, 70), slice(60, None), slice(0, None, 9)])
def test_wet_samples_are_not_taken_for_air(spectra, bands):
    cube = scan(spectra)[:, :, bands]
    assert not is_through_air(Scene(cube, wavelengths=NM[bands]))
    assert is_through_air(Scene(cube, wavelengths=NM[bands], crs=UTM, transform=GRID))


@pytest.mark.parametrize("sign", ["dark", "noise", "wild", "fill", "empty", "marked", "cut"])
def test_air_is_recognised_without_a_georeference(sign):
    cube, rng, kept, bad = scan(SEEDS), np.random.default_rng(1), np.ones(140, bool), ()
    if sign == "marked":
        bad = tuple((np.flatnonzero(WET) + 1).tolist())
    elif sign == "cut":
        kept = ~WET | (NM == 1450)
    else:
        wet = cube[:, :, WET]
        cube[:, :, WET] = {
            "dark": 0.03 * wet,
            "noise": rng.normal(0.4, 0.2, wet.shape),
            "wild": wet + np.exp(rng.normal(0, 1.5, (24, 24, 1))),
            "fill": 0.4,
            "empty": np.nan,
        }[sign]
    assert is_through_air(Scene(cube[:, :, kept], wavelengths=NM[kept], bad_bands=bad))


def test_damp_seeds_are_told_from_dry_ones_in_a_set_of_scans():
    scans = {f"tray_{n}": Scene(scan(SEEDS, n), wavelengths=NM) for n in (1, 2)}
    result = hsi_nlrt.classify(scans, {"tray_1": sparse_labels(TRUTH)})
    assert np.mean(result.maps["tray_2"] == TRUTH) > 0.95
    (said,) = (note for note in result.to_dict()["notes"] if "bench" in note)
    assert "36-46,81-96" in said
