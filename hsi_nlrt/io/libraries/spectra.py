"""Spectra as a file holds them, before they have classes."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np


@dataclass(frozen=True, eq=False)
class Spectra:
    """`names` is empty, or has a name for each spectrum. So has each of the `fields` a value."""

    source: Path
    values: np.ndarray
    wavelengths: np.ndarray | None
    names: list[str]
    fields: dict[str, list[str]] = field(default_factory=dict)
    fwhm: np.ndarray | None = None
    scale: float | None = None
    files: tuple[Path, ...] = ()
    class_field: str | None = None  # for when no field is named like a class
