import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hsi_nlrt.core.bands import BandSet
from hsi_nlrt.core.resampling import resampled

FINE = np.arange(400.0, 1001.0)


def matrix(source, target, fwhm=None):
    return BandSet(len(source), source).resampling_to(BandSet(len(target), np.array(target), fwhm))


@given(st.permutations(range(30)))
def test_equal_bands_pass_unchanged_in_any_order(order):
    centres = 400 + 10.0 * np.arange(30)
    np.testing.assert_allclose(matrix(centres[order], centres), np.eye(30)[order], atol=1e-9)


def test_a_wide_band_is_a_gaussian_mean():
    weights = matrix(FINE, [700.0], np.array([60.0]))[:, 0]
    assert np.isclose(weights.sum(), 1)
    assert np.isclose(weights @ FINE, 700)
    assert np.isclose((weights @ (FINE - 700) ** 2) ** 0.5, 60 / 2.355, rtol=0.06)


def test_neither_gaps_nor_the_ends_are_bridged():
    source = FINE[(FINE < 600) | (FINE > 700)]
    found = resampled(source[None], matrix(source, [380, 500.5, 650, 1020], np.full(4, 1.0)))
    np.testing.assert_allclose(found[0], [np.nan, 500.5, np.nan, np.nan])


def test_a_few_missing_values_within_a_wide_band_are_passed_over():
    spectra = np.ones((2, len(FINE)))
    spectra[0, 300], spectra[1, 250:350] = np.nan, np.nan
    found = resampled(spectra, matrix(FINE, [700.0], np.array([40.0])))
    np.testing.assert_allclose(found[:, 0], [1, np.nan])
