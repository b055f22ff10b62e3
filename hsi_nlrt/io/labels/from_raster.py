"""A label map, or a mask, from a raster."""

from dataclasses import replace

import numpy as np

from ...base.errors import DataError
from ...base.events import note, warn
from ...core.grid import Grid
from ...core.nodata import is_nodata
from ...core.scene import Scene, as_labels
from ...core.target import MAX_CLASSES, label_dtype
from .label_map import LabelMap, renumber_zero, warn_of_lost
from .regridding import check_placeable, onto_grid

# Programs mark "no label" with these, often without declaring it.
USUAL_BLANKS = (99, 127, 255, 999, 9999, 32767, 65535)
# Zeros beyond this many times the largest other class are a background, not a class.
_BACKGROUND = 10


def labels_from_raster(raster: Scene, grid: Grid, unlabelled: float | None = None) -> LabelMap:
    check_placeable(raster._grid, grid)
    found = decoded(raster, unlabelled)
    values = onto_grid(found.values, raster._grid, grid)
    if values is not found.values:
        lost = np.setdiff1d(found.values[found.values > 0], values).tolist()
        names = (found.names.get(value, f"Class {value}") for value in lost)
        warn_of_lost(names, raster.name, "on the cube's grid")
    return replace(found, values=values)


def decoded(raster: Scene, unlabelled: float | None) -> LabelMap:
    """On the raster's own grid."""
    bands = raster.cube.shape[2]
    if bands in (3, 4) and raster.cube.dtype == np.uint8:
        return _from_colors(np.asarray(raster.cube), raster)
    if bands != 1:
        raise DataError(f"{raster.name} has {bands} bands. A label map has one, or is in colour.")
    return _from_numbers(raster, unlabelled)


def mask_from_raster(raster: Scene, grid: Grid) -> np.ndarray:
    check_placeable(raster._grid, grid)
    if raster.cube.shape[2] != 1:
        raise DataError(f"{raster.name} has {raster.cube.shape[2]} bands, and a mask has one.")
    stored = np.asarray(raster.cube)[:, :, 0]
    marked = (stored != 0) & ~is_nodata(stored, raster.nodata)
    return onto_grid(marked.astype(np.uint8), raster._grid, grid) > 0


def _from_numbers(raster: Scene, unlabelled: float | None) -> LabelMap:
    stored, name = np.asarray(raster.cube)[:, :, 0], raster.name
    blank = is_nodata(stored, raster.nodata) | is_nodata(stored, unlabelled)
    if negative := np.count_nonzero((stored < 0) & ~blank):
        note(f"{name}: {negative} pixels with negative values count as unlabelled.")
        blank |= stored < 0
    values = as_labels(np.where(blank, np.zeros((), stored.dtype), stored), name)
    present, counts = np.unique(values[values > 0], return_counts=True)
    names, colors = dict(raster.class_names), dict(raster.class_colors)
    if (
        unlabelled is None
        and len(present) > 1
        and present[-1] in USUAL_BLANKS
        and 2 * counts[-1] > counts.sum()
    ):
        warn(
            f"{name}: {present[-1]} holds {counts[-1]} of {counts.sum()} labels, and looks like "
            f'"unlabelled". If it is, give `unlabelled={present[-1]}`.'
        )
    zeros, number = (stored == 0) & ~blank, 0
    if len(present) and zeros.any() and (unlabelled is not None or blank.any()):
        few = zeros.sum() <= min(blank.sum(), _BACKGROUND * counts.max())
        if unlabelled is not None or few:
            number = renumber_zero(names, int(present[-1]), name)
            values = np.where(zeros, number, values.astype(np.int64)).astype(label_dtype(number))
            present = np.append(present, number)
            colors |= {number: colors[0]} if 0 in colors else {}
        else:
            warn(
                f"{name} has zeros besides its nodata, and they count as unlabelled. If 0 is a "
                "class, give the value that means unlabelled as `unlabelled`."
            )
    kept = present.tolist()
    names, colors = (
        {v: names[v] for v in kept if v in names},
        {v: colors[v] for v in kept if v in colors},
    )
    return LabelMap(values, names, colors, raster._files, zero=number)


def _from_colors(image: np.ndarray, raster: Scene) -> LabelMap:
    shown = ~is_nodata(image[:, :, :3], raster.nodata).all(axis=2, keepdims=True)
    image = image[:, :, :3] * (shown & (image[:, :, 3:] > 0).all(axis=2, keepdims=True))
    if (image == image[:, :, :1]).all():
        return LabelMap(image[:, :, 0], files=raster._files)
    packed = image.astype(np.uint32) @ np.array([1 << 16, 1 << 8, 1], np.uint32)
    if packed.all():  # no black: a white background plays its part
        packed[packed == 0xFFFFFF] = 0
    codes = np.union1d(packed, [0])
    if len(codes) > MAX_CLASSES + 1:
        raise DataError(
            f"{raster.name} has {len(codes)} colours, too many to be classes. "
            "Save the map without smoothing or JPEG compression."
        )
    numbered = list(enumerate(codes.tolist()))[1:]
    note(
        f"{raster.name}: its {len(numbered)} colours are the classes. Black and transparent "
        "pixels are unlabelled. If there are none, white ones are."
    )
    return LabelMap(
        np.searchsorted(codes, packed).astype(np.uint8),
        {value: f"#{code:06x}" for value, code in numbered},
        {value: (code >> 16, code >> 8 & 255, code & 255) for value, code in numbered},
        raster._files,
        numbered_here=True,
    )
