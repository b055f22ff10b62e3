"""Band centres, from whatever unit a file uses to nanometres."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.band_lists import format_bands
from ..base.events import note, warn

_NAMED = re.compile(r"(\d+\.?\d*)\s*(nm|nanomet\w*|[uµμ]m|micro\w*)\b", re.IGNORECASE)
# Imaging spectrometers lie between the ultraviolet and the thermal infrared.
_PLAUSIBLE = (100, 50_000)


def nanometres(
    values: Any, unit: str | None, bands: int, source: object, widths: Any = None
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Centres and widths in nanometres; None for what is missing or cannot be trusted."""
    if values is None:
        return None, None
    centres = np.asarray(values, np.float64).ravel()
    unit = (unit or "").strip().lower()
    if len(centres) != bands:
        warn(f"{source} lists {len(centres)} wavelengths for {bands} bands; they are ignored.")
        return None, None
    counts_bands = not unit.startswith(("mic", "um", "µ", "μ")) and any(
        np.array_equal(centres, np.arange(bands) + first) for first in (0, 1)
    )
    centres = np.where(np.isfinite(centres), centres, 0)
    if unit == "index" or counts_bands or not centres.any():
        return None, None
    if re.fullmatch("[kmgt]?hz", unit):
        warn(f"{source} gives frequencies ({unit}), not wavelengths; they are ignored.")
        return None, None
    if re.match(r"wavenumber|cm\W*-1|cm⁻¹|1\s*/\s*cm|/cm", unit):
        return with_unknown(1e7 / np.where(centres > 0, centres, np.inf), source), None
    # Unit fields are often missing or wrong, and the units in use lie a factor 1000 apart.
    factors = [0.1] if unit.startswith("ang") else [1e7] if unit.startswith(("cm", "centi")) else []
    for factor in [*factors, 1, 1e3, 1e6, 1e9]:
        if _PLAUSIBLE[0] <= np.median(centres[centres != 0]) * factor <= _PLAUSIBLE[1]:
            fits = widths is not None and np.size(widths) == bands and np.isfinite(widths).all()
            fwhm = np.round(np.asarray(widths, float).ravel() * factor, 8) if fits else None
            return with_unknown(np.round(centres * factor, 8), source), fwhm
    warn(f"{source}: wavelengths near {np.median(centres):g} {unit} are implausible, and ignored.")
    return None, None


def with_unknown(centres: np.ndarray, source: object) -> np.ndarray | None:
    """0 stands for a band with no wavelength, such as heights. None if most have none."""
    unknown = np.flatnonzero(centres == 0)
    if 2 * len(unknown) > len(centres):
        if centres.any():
            note(f"{source}: most bands have no wavelength, so the others' are not used.")
        return None
    if len(unknown):
        note(f"{source}: these bands have no wavelength: {format_bands(unknown + 1)}.")
    return centres


def from_band_names(names: Sequence[str | None]) -> list[float] | None:
    """Centres from names like ``band 1 (418.24 Nanometers)``. A few may lack one, and get 0."""
    matches = [_NAMED.search((name or "")[:200]) for name in names]
    centres = [float(match[1]) if match else 0.0 for match in matches]
    return centres if 2 * centres.count(0) < len(centres) else None
