"""Deciding, from a scene's size and the memory budget, how it is approximated and read."""

from dataclasses import dataclass
from math import isqrt, prod
from typing import Any, Literal

import numpy as np

from ...base.arrays.windows import Window, even_parts, grow, window_shape
from ...base.errors import OptionError
from ...base.events import warn
from ...core.grid import describe_shape
from ...core.mask import Mask
from ...features.coefficients import LEAST_RANK, PIXELS_PER_RANK, spatial_rank
from ...tensor.methods import WORKING_COPIES, find_method
from ...tensor.ranks import resolve_rank
from ..options import Recipe
from .job import Job

# One fit in memory, one fit read from the file, each pixel alone, or overlapping tiles.
Layout = Literal["whole", "streamed", "pixels", "tiles"]

# Fixed, not tied to the budget, so that the budget does not change which approximation is made.
_TILES_ABOVE = 2**20
_PER_PIXEL_ABOVE = 2**18
_LARGEST_WINDOW = 650_000
_MOST_PATHS = 2**25  # of a tile: its pixels times the classes
_WHOLE_FIT_FOR_FEATURES = 64e6  # bytes
_LEAST_WINDOW_SIDE = 64
_PATCH_SIDE = 192


def scaled_rank(shape: tuple[int, ...], method: Any) -> Any:
    bands = min(LEAST_RANK, shape[2])
    return (
        bands if find_method(method).cp else (spatial_rank(shape[0]), spatial_rank(shape[1]), bands)
    )


def check_memory(job: Job, method: Any, shape: tuple[int, ...]) -> None:
    """Refuse a method that cannot stream, if the cube would not fit the budget."""
    if method != "none" and not find_method(method).streams:
        name = f"Method {method}" if isinstance(method, str) else "A method of your own"
        size = WORKING_COPIES * 4.0 * prod(shape)
        job.require(size, f"{name} cannot stream, and", "use nlrt, hooi or hosvd, which do")


def check_up_front(job: Job, recipe: Recipe, shape: tuple[int, ...]) -> None:
    """Refuse what can be refused from the file's shape, before a pixel is read."""
    method, rank = recipe.method, recipe.rank
    if method == "none":
        return
    check_memory(job, method, shape)
    entries = rank if isinstance(rank, tuple) else (rank,)
    if all(isinstance(entry, int) or entry == "full" for entry in entries):
        resolve_rank(rank, shape, lambda: np.empty(0), cp=find_method(method).cp)


def choose_rank(job: Job, recipe: Recipe, shape: tuple[int, ...], data: Any, spectral: Any) -> Any:
    """The rank in numbers. `data` and `spectral` are called only by the rules that need them."""
    if recipe.rank == "scaled":
        return scaled_rank(shape, recipe.method)
    if recipe.rank == "spectral":
        return spectral() if find_method(recipe.method).cp else (*shape[:2], spectral())

    def whole() -> np.ndarray:
        remedy = "give the rank as 'scaled', 'spectral' or in numbers"
        job.require(16.0 * prod(shape), f"Rank {recipe.rank!r}, chosen from all the data,", remedy)
        return data()

    try:
        rank = resolve_rank(recipe.rank, shape, whole, cp=find_method(recipe.method).cp)
    except OptionError as error:
        raise OptionError(f"{error} That shape counts only the bands in use.") from error
    if isinstance(rank, tuple) and any(
        size > 512 and count < size / (4 * PIXELS_PER_RANK)
        for size, count in zip(shape[:2], rank, strict=False)
    ):
        warn(
            f"Rank {rank[:2]} across {describe_shape(shape[:2])} pixels will erase small fields. "
            "`rank='scaled'` suits the rank to the size."
        )
    return rank


def choose_layout(
    job: Job,
    method: Any,
    rank: Any,
    shape: tuple[int, ...],
    *,
    scaled: bool,
    for_features: bool = False,
) -> Layout:
    """A fit of the whole scene and one of each pixel differ a little, and so would their models.

    So `for_features`, the scene's size alone chooses between those two.
    """
    if not find_method(method).streams:
        return "whole"
    pixels = shape[0] * shape[1]
    if scaled and pixels > _TILES_ABOVE:
        return "tiles"
    # The solver holds a few cores, and the cube projected along all modes but one.
    projections = max(prod(rank) / count * size for count, size in zip(rank, shape, strict=True))
    needed = 6.0 * prod(shape) + 50.0 * prod(rank)
    fits = job.workers.client is None and needed <= job.usable
    if tuple(rank[:2]) == shape[:2]:
        fits = needed <= _WHOLE_FIT_FOR_FEATURES if for_features else fits
        return "whole" if fits and pixels <= _PER_PIXEL_ABOVE else "pixels"
    remedy = "lower the rank, or use `rank='scaled'` or spectral"
    job.require(50.0 * prod(rank) + 16 * projections, f"Rank {rank} on this scene", remedy)
    return "whole" if fits else "streamed"


@dataclass(frozen=True)
class Tile:
    """Paths from the labels are traced over a tile's `area` and its margin.

    The areas do not depend on the budget, so neither do the model and the map. The `windows` that
    cover an area do.
    """

    area: Window
    windows: list[Window]


def work_windows(
    job: Job, shape: tuple[int, ...], margin: int, pixel_bytes: int, area: Window | None = None
) -> list[Window]:
    """Windows that cover the scene or an `area` of it, and with their margins fit the budget."""
    pixels = int(min(0.7 * job.usable / pixel_bytes, _LARGEST_WINDOW))
    return _cut(area or (slice(0, shape[0]), slice(0, shape[1])), shape, margin, pixels)


def work_tiles(
    job: Job, shape: tuple[int, ...], margin: int, pixel_bytes: int, columns: int
) -> list[Tile]:
    whole = slice(0, shape[0]), slice(0, shape[1])
    areas = _cut(whole, shape, margin, min(_LARGEST_WINDOW, _MOST_PATHS // columns))
    return [Tile(area, work_windows(job, shape, margin, pixel_bytes, area)) for area in areas]


def _cut(area: Window, shape: tuple[int, ...], margin: int, pixels: int) -> list[Window]:
    if prod(window_shape(grow(area, margin, shape))) <= pixels or margin >= max(shape[:2]):
        return [area]
    (rows, columns), side = window_shape(area), isqrt(pixels)
    across = even_parts(
        columns, columns if columns <= 1.5 * side else max(side - 2 * margin, _LEAST_WINDOW_SIDE)
    )
    width = min(shape[1], across[0].stop + 1 + 2 * margin)
    down = even_parts(rows, max(pixels // width - 2 * margin, _LEAST_WINDOW_SIDE))
    top, left = area[0].start, area[1].start
    return [
        (slice(top + r.start, top + r.stop), slice(left + c.start, left + c.stop))
        for r in down
        for c in across
    ]


def sample_windows(
    valid: Mask, pixels: int, side: int = _PATCH_SIDE, most: int | None = None
) -> list[Window]:
    """Patches with about `pixels` in all, spread over the valid part. Labels play no role."""
    patches = [
        (rows, columns)
        for rows in even_parts(len(valid.bits), side)
        for columns in even_parts(valid.columns, side)
    ]
    counts = np.array([np.count_nonzero(valid.read(patch)) for patch in patches])
    order = np.random.default_rng(0).permutation(np.flatnonzero(counts))
    enough = np.searchsorted(np.cumsum(counts[order]), pixels) + 1
    most = most or 8 * pixels // side**2 + 1
    return [patches[index] for index in np.sort(order[: min(enough, most)])]
