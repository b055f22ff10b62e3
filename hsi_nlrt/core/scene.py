"""A hyperspectral scene."""

import re
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays.colors import Color, class_colors, hex_color
from ..base.arrays.images import class_image, display_bands, stretched_image, thinned_plane
from ..base.errors import DataError
from ..base.notebook import figure, html_table, side_by_side
from .bands import BandSet, describe_wavelengths
from .grid import Grid, Transform, describe_shape
from .nodata import is_nodata
from .target import MAX_CLASSES, label_dtype


@dataclass(frozen=True, eq=False, repr=False)
class Scene:
    """A cube with what is known about it. `load_scene` makes one; so can you.

    Attributes
    ----------
    cube : array-like of shape (rows, columns, bands)
        Every band, with values as stored. A large file is read only where it is sliced;
        ``np.asarray(scene.cube)`` reads it all.
    labels : ndarray of shape (rows, columns), or None
        Integers; 0 is unlabelled.
    wavelengths, fwhm : ndarray of shape (bands,), or None
        Nanometres, in the order of the bands. A band that has none, such as heights, has 0.
    bad_bands : tuple of int
        The 1-based bands that the file marks as bad.
    nodata : float or None
    scale, offset : ndarray of shape (bands,), or None
        The physical value is ``stored * scale + offset``.
    crs : str or None
        Well-known text.
    transform : tuple of 6 floats, or None
        ``(a, b, c, d, e, f)``: the corner of a pixel lies at ``(a * column + b * row + c,
        d * column + e * row + f)``.
    class_names, class_colors : dict
        By label value; colours are (red, green, blue) from 0 to 255.
    name : str
    """

    cube: Any
    labels: np.ndarray | None = None
    wavelengths: np.ndarray | None = None
    fwhm: np.ndarray | None = field(default=None, kw_only=True)
    bad_bands: tuple[int, ...] = field(default=(), kw_only=True)
    nodata: float | None = field(default=None, kw_only=True)
    scale: np.ndarray | None = field(default=None, kw_only=True)
    offset: np.ndarray | None = field(default=None, kw_only=True)
    crs: str | None = field(default=None, kw_only=True)
    transform: Transform | None = field(default=None, kw_only=True)
    class_names: dict[int, str] = field(default_factory=dict, kw_only=True)
    class_colors: dict[int, Color] = field(default_factory=dict, kw_only=True)
    name: str = field(default="array", kw_only=True)
    _files: tuple[Path, ...] = field(default=(), kw_only=True)
    _band_names: tuple[str, ...] = field(default=(), kw_only=True)
    _has_loose_names: bool = field(default=False, kw_only=True)
    # From a manifest: the water bands still in the cube (1-based), and how many already left.
    _water_bands: tuple[int, ...] | None = field(default=None, kw_only=True)
    _water_bands_gone: int = field(default=0, kw_only=True)
    # For a cube with no regular grid: a swath's coordinates, or control points.
    _placement: Any = field(default=None, kw_only=True)
    # The rasters of `stack`, on the same grid.
    _layers: tuple["Scene", ...] = field(default=(), kw_only=True)
    # Pixels that a product itself marks as cloud, and what marks them.
    _clouds: tuple[Any, str] | None = field(default=None, kw_only=True)
    # The flat indices of the labels that `suggest` asked for.
    _suggested: Any = field(default=(), kw_only=True)
    _nodata_was_given: bool = field(default=False, kw_only=True)
    # What this program notes in the maps that it writes.
    _tag: str = field(default="", kw_only=True)
    _credit: str = field(default="", kw_only=True)
    # Of a scene that ships a manifest: its name, and the `_signature` that it had on opening.
    _standard: tuple[str, int] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        axes = [str(axis) for axis in getattr(self.cube, "dims", ())]
        if any(is_band_axis(axis) for axis in axes[:2]):
            raise DataError(
                f"{self.name}: a cube is rows x columns x bands, and this one is on {axes}. "
                "Pass it to load_scene, which reads its axes and its georeference."
            )
        if not hasattr(self.cube, "dtype") or axes:
            object.__setattr__(self, "cube", np.asarray(self.cube))
        if isinstance(self.cube, np.ma.MaskedArray):
            floats = self.cube.astype(np.result_type(self.cube.dtype, np.float32))
            object.__setattr__(self, "cube", np.ma.filled(floats, np.nan))
        shape = tuple(self.cube.shape)
        if len(shape) != 3 or 0 in shape or self.cube.dtype.kind not in "biuf":
            raise DataError(
                f"{self.name}: a cube is rows x columns x bands of real numbers, and this is "
                f"{describe_shape(shape)} of {self.cube.dtype}."
            )
        if self.labels is not None:
            labels = as_labels(self.labels, self.name)
            if labels.shape != shape[:2]:
                raise DataError(
                    f"{self.name}: the labels are {describe_shape(labels.shape)} pixels and the "
                    f"cube is {describe_shape(shape[:2])}. They must be on one grid."
                )
            object.__setattr__(self, "labels", labels)
        for name in ("wavelengths", "fwhm", "scale", "offset"):
            if getattr(self, name) is not None:
                values = np.asarray(getattr(self, name), np.float64).ravel()
                if len(values) != shape[2]:
                    raise DataError(f"{self.name}: {len(values)} {name} for {shape[2]} bands.")
                if not np.isfinite(values).all():
                    raise DataError(f"{self.name}: its {name} has values that are not finite.")
                object.__setattr__(self, name, values)
        if len(self._band_names) != shape[2] or not any(self._band_names):
            object.__setattr__(self, "_band_names", ())
        if self.transform is not None:
            object.__setattr__(self, "transform", tuple(map(float, tuple(self.transform)[:6])))

    def __repr__(self) -> str:
        labelled = "no" if self.labels is None else np.count_nonzero(self.labels)
        shape = describe_shape(self.cube.shape)
        return f"<Scene {self.name!r}: {shape} {self.cube.dtype}, {labelled} labelled pixels>"

    @classmethod
    def _on(cls, grid: Grid, cube: Any, **about: Any) -> "Scene":
        place = {"crs": grid.crs, "transform": grid.transform, "_placement": grid.placement}
        about = place | {"name": grid.name} | about
        return cls(cube, **about)

    @cached_property
    def _grid(self) -> Grid:
        shape, file = (self.cube.shape[0], self.cube.shape[1]), next(iter(self._files), None)
        return Grid(shape, self.transform, self.crs, self._placement, self.name, file)

    @cached_property
    def _bands(self) -> BandSet:
        about = self.wavelengths, self.fwhm, self._band_names, self.scale, self.offset
        unused = self.bad_bands, self._water_bands, self._water_bands_gone
        return BandSet(self.cube.shape[2], *about, self._has_loose_names, *unused, self.name)

    def _signature(self) -> int:
        """A checksum of the cube and the labels."""
        cube = np.ascontiguousarray(np.asarray(self.cube))
        labels = np.ascontiguousarray(0 if self.labels is None else self.labels, np.int32)
        return zlib.crc32(cube.data, zlib.crc32(labels.data))

    def _repr_html_(self) -> str:
        shown = display_bands(self.wavelengths, self.cube.shape[2]).tolist()
        planes = np.dstack([thinned_plane(self.cube, band) for band in shown])
        picture = np.where(is_nodata(planes, self.nodata), np.nan, planes)
        caption = "Bands " + ", ".join(str(band + 1) for band in shown)
        facts = {"Shape": describe_shape(self.cube.shape), "Type": str(self.cube.dtype)}
        if self.wavelengths is not None:
            facts["Wavelengths"] = describe_wavelengths(self.wavelengths)
        facts["Nodata"] = "none" if self.nodata is None else f"{self.nodata:g}"
        facts["Georeference"] = "none" if self.transform is None else "yes"
        parts = [
            figure(stretched_image(picture, picture), caption),
            html_table(self.name, [], list(facts.items())),
        ]
        if self.labels is not None and self.labels.any():
            values, counts = np.unique(self.labels[self.labels > 0], return_counts=True)
            colors = list(map(hex_color, class_colors(self.class_colors, values)))
            indices = np.searchsorted(np.r_[0, values], thinned_plane(self.labels))
            names = [self.class_names.get(value, f"Class {value}") for value in values.tolist()]
            rows = list(zip(names, values, counts, strict=True))[:MAX_CLASSES]
            parts.insert(1, figure(class_image(indices, colors), "Labels"))
            parts.append(html_table("Classes", ["Class", "Value", "Pixels"], rows, colors))
        return side_by_side(parts)


def is_band_axis(name: str) -> bool:
    return bool(re.fullmatch(r".*(band|wave|spectr|channel).*|wl|wvl", name.lower()))


def as_labels(values: Any, source: str, nodata: float | None = None) -> np.ndarray:
    """Class numbers as integers. Nodata, NaN and negative values become 0, unlabelled."""
    values = np.asarray(np.ma.filled(values, 0))
    if values.dtype.kind not in "biuf":
        raise DataError(f"{source}: labels must be numbers, and these are {values.dtype}.")
    if values.dtype.kind in "iu" and not nodata and values.min(initial=0) == 0:
        labels = values
    else:
        keep = np.isfinite(values) & (values > 0) & ~is_nodata(values, nodata)
        labels = np.where(keep, values, 0)
    largest = labels.max(initial=0)
    if largest >= 2**31:
        raise DataError(f"{source}: {largest:g} is too large for a class. Is it nodata?")
    if labels.dtype.kind == "f" and (fractional := labels[labels != np.round(labels)]).size:
        raise DataError(
            f"{source}: labels must be whole numbers, and {fractional[0]:g} is not. "
            "If the map was resampled, do so again by nearest neighbour."
        )
    return labels if labels.dtype.kind in "iu" else labels.astype(label_dtype(int(largest)))
