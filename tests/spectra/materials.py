"""Smooth reflectance spectra that can be seen through any bands, and scenes made of them."""

from pathlib import Path

import numpy as np
import pandas as pd

from hsi_nlrt import Scene
from tests.scenes import GRID, UTM

NAMES = ["grass", "roof", "soil", "water"]
BANDS = np.linspace(420, 2400, 67)


def reflectance(wavelengths):
    """(materials, bands). The fifth is in no library."""
    nm = np.asarray(wavelengths, float)
    grass = 0.05 + 0.4 / (1 + np.exp((720 - nm) / 25)) * np.exp(-(((nm - 900) / 1100) ** 2))
    soil = 0.1 + nm / 9000 - 0.06 * np.exp(-(((nm - 2200) / 80) ** 2))
    water = 0.01 + 0.07 * np.exp(-nm / 900)
    return np.array([grass, 0.3 - nm / 30000, soil, water, 0.3 + 0.2 * np.sin(nm / 110)])


def seen(wavelengths=BANDS, width=0, *, seed=0, foreign=False, size=36):
    """Through Gaussian bands of this FWHM. Its labels number `NAMES` from 1."""
    rng = np.random.default_rng(seed)
    classes = np.kron(
        rng.permutation(np.arange(36) % 4).reshape(6, 6), np.ones((size // 6,) * 2, int)
    )
    if foreign:
        classes[:6, :6] = 4
    steps = np.linspace(-3, 3, 25)
    spectra = np.average(
        [reflectance(wavelengths + step * width / 2.355) for step in steps],
        0,
        np.exp(-(steps**2) / 2),
    )
    cube = spectra[classes] * rng.uniform(0.8, 1.1, (*classes.shape, 1))
    cube += 0.004 * rng.standard_normal(cube.shape)
    fwhm = np.full(len(wavelengths), width) if width else None
    return Scene(cube.astype("f4"), classes + 1, wavelengths, fwhm=fwhm, crs=UTM, transform=GRID)


def write_library(path="library.csv", wavelengths=None, factor=1, names=NAMES):
    """Three spectra a class, in rows."""
    wavelengths = np.arange(400, 2451, 10) if wavelengths is None else wavelengths
    spectra = reflectance(wavelengths if wavelengths[0] > 100 else 1000 * wavelengths)
    rows = [
        [name, *(factor * gain * spectra[NAMES.index(name)])]
        for name in names
        for gain in (0.9, 1, 1.1)
    ]
    pd.DataFrame(rows, columns=["class", *(f"{nm:g}" for nm in wavelengths)]).to_csv(
        path, index=False
    )
    return Path(path)
