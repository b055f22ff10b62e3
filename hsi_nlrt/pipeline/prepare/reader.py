"""Reading a scene's features a window at a time."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...base.arrays.windows import Window, grow, relative, window_shape
from ...features.coefficients import Coefficients
from ...features.extractors import Extractor, Features
from ...features.filters import EDGE_MARGIN, Edges
from ...features.spatial import Spatial
from ..runtime.cache import Cache, Key
from ..runtime.job import Job
from ..runtime.plan import Tile, work_tiles

_STORED_ABOVE = 2**17  # pixels
_STORED_BYTES = 6  # for each value, with the margins


@dataclass(eq=False)
class FeatureReader:
    """Features of a window with its margin. The last one is kept for the next pass.

    With a `store`, the slow part of each window's features is kept there, whatever the labels.
    """

    source: Coefficients
    extractor: Extractor
    tiles: list[Tile]
    store: tuple[Cache, Key] | None = None
    _kept: tuple[Window, Features] | None = field(default=None, init=False)
    _kept_edges: tuple[Tile, Edges] | None = field(default=None, init=False)

    @property
    def windows(self) -> list[Window]:
        return [window for tile in self.tiles for window in tile.windows]

    @classmethod
    def plan(
        cls, job: Job, source: Coefficients, extractor: Extractor, columns: int
    ) -> "FeatureReader":
        matrix = getattr(extractor, "matrix", None)
        width = source.shape[2] if matrix is None else matrix.shape[1]
        width = max([width, *(stop for _, stop in extractor.views.values())])
        # One more column should seldom change the windows, whose features are then made anew.
        columns = 16 * -(-max(columns, 1) // 16)
        pixel_bytes = 4 * (6 * source.shape[2] + width + 5 * columns)
        tiles = work_tiles(job, source.shape, extractor.margin, pixel_bytes, columns)
        return cls(source, extractor, tiles)

    def for_columns(self, job: Job, columns: int) -> "FeatureReader":
        tiles = self.plan(job, self.source, self.extractor, columns).tiles
        return self if tiles == self.tiles else replace(self, tiles=tiles)

    def stored(self, cache: Cache, key: Key) -> "FeatureReader":
        """Unless the scene is too small to gain, or would crowd all else out of the cache."""
        rows, columns, count = self.source.shape
        size = _STORED_BYTES * rows * columns * (count + 2)
        worthwhile = rows * columns > _STORED_ABOVE and size < cache.limit / 2
        return replace(self, store=(cache, key)) if worthwhile else self

    def read(self, window: Window) -> tuple[Features, Window]:
        """The features, and where the window lies in them."""
        grown = grow(window, self.extractor.margin, self.source.shape)
        tile = next((tile for tile in self.tiles if window in tile.windows), None)
        if (kept := self._kept) is None or kept[0] != grown:
            kept = self._kept = None  # two windows would not fit the budget
            if tile and isinstance(self.extractor, Spatial):
                features = self.extractor.extract(*self._with_edges(self.extractor, grown))
            else:
                features = self.extractor.extract(*self.source.read(grown))
            kept = self._kept = grown, replace(features, corner=(grown[0].start, grown[1].start))
        features = kept[1]
        if tile and len(tile.windows) > 1 and isinstance(self.extractor, Spatial):
            features = replace(features, tile=partial(self._tile_edges, self.extractor, tile))
        return features, relative(window, grown)

    def _tile_edges(self, extractor: Spatial, tile: Tile) -> tuple[Edges, tuple[int, int]]:
        """The edges of a tile and its margin, found a window at a time; and their corner."""
        box = grow(tile.area, extractor.margin, self.source.shape)
        if (kept := self._kept_edges) is None or kept[0] != tile:
            rows, columns = window_shape(box)
            edges = np.empty((rows - 1, columns), "f4"), np.empty((rows, columns - 1), "f4")
            for window in tile.windows:
                grown = grow(window, extractor.margin, self.source.shape)
                inner = _far_from_cuts(grown, box)
                found = self._with_edges(extractor, grown)[2]
                for whole, part in zip(edges, found, strict=True):
                    whole[relative(inner, box)] = part[relative(inner, grown)]
            kept = self._kept_edges = tile, edges
        return kept[1], (box[0].start, box[1].start)

    def _with_edges(
        self, extractor: Spatial, grown: Window
    ) -> tuple[np.ndarray, np.ndarray, Edges]:
        """The slow part of a planned window: its coefficients, validity and edges."""
        key = Key("window", self.store and self.store[1], grown)
        if self.store and (stored := self.store[0].get(key)) is not None:
            return stored
        coefficients, valid = self.source.read(grown)
        found = coefficients, valid, extractor.edge_finder.find(coefficients, valid)
        if self.store:
            self.store[0].put(key, found)
        return found

    def locate(self, pixels: np.ndarray, window: Window) -> np.ndarray:
        """Flat indices of the scene, as flat indices of what `read` gives for `window`."""
        top, left = grow(window, self.extractor.margin, self.source.shape)
        rows, columns = np.divmod(pixels, self.source.shape[1])
        return (rows - top.start) * (left.stop - left.start) + columns - left.start

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_kept": None, "_kept_edges": None, "store": None}


def _far_from_cuts(part: Window, whole: Window) -> Window:
    """Where the edges of `part` are the same as those of `whole`."""
    rows, columns = (
        slice(a.start + EDGE_MARGIN * (a.start > b.start), a.stop - EDGE_MARGIN * (a.stop < b.stop))
        for a, b in zip(part, whole, strict=True)
    )
    return rows, columns
