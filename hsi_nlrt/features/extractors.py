"""What all feature extractors share, and the linear ones."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..base.archive import record
from ..base.arrays.windows import Window, relative
from ..base.errors import OptionError
from ..tensor.algebra import eigenpairs
from .filters import Edges, crop_edges

# Coefficients and validity of the windows that an extractor learns from.
Patches = Iterable[tuple[np.ndarray, np.ndarray]]
# Named ranges of feature columns, as (start, stop).
Views = dict[str, tuple[int, int]]

# Relative to the largest, a float32 component with less energy is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Features:
    """A window's features; with `edges` if there can be a spatial step.

    `at` gives (pixels, features) for flat indices. `corner` is the window's first row and column.
    `tile` gives the edges and the corner of a larger area, where paths must be traced over that.
    """

    at: Callable[[np.ndarray], np.ndarray]
    valid: np.ndarray
    edges: Edges | None = None
    corner: tuple[int, int] = (0, 0)
    tile: Callable[[], tuple[Edges, tuple[int, int]]] | None = None

    @classmethod
    def held(cls, values: np.ndarray, valid: np.ndarray, edges: Edges | None = None) -> "Features":
        flat = values.reshape(-1, values.shape[2])
        return cls(lambda pixels: flat[pixels], valid, edges)

    def positions(self, pixels: np.ndarray) -> np.ndarray:
        """The scene's (row, column) of flat indices."""
        return np.column_stack(np.divmod(pixels, self.valid.shape[1])) + self.corner

    def inner(self, window: Window) -> Window:
        """Where a window of the scene lies in this one."""
        return relative(window, (slice(self.corner[0], None), slice(self.corner[1], None)))

    def cropped(self, window: Window) -> "Features":
        top, left = window[0].start, window[1].start

        def at(pixels: np.ndarray) -> np.ndarray:
            rows, columns = np.divmod(pixels, window[1].stop - left)
            return self.at((rows + top) * self.valid.shape[1] + columns + left)

        edges = self.edges and crop_edges(self.edges, window)
        return Features(
            at, self.valid[window], edges, (self.corner[0] + top, self.corner[1] + left)
        )

    def indices(self, window: Window) -> np.ndarray:
        """The rising flat indices of the valid pixels in a part of this window."""
        rows, columns = np.nonzero(self.valid[window])
        return (rows + window[0].start) * self.valid.shape[1] + columns + window[1].start


class Extractor(Protocol):
    @property
    def margin(self) -> int:
        """The pixels of context that a window needs on each side."""

    @property
    def views(self) -> Views: ...

    def extract(self, coefficients: np.ndarray, valid: np.ndarray) -> Features: ...


@record("linear")
@dataclass(frozen=True, eq=False)
class Linear:
    """Coefficients times a matrix. With no matrix, the coefficients themselves."""

    matrix: np.ndarray | None = None
    margin = 0

    @property
    def views(self) -> Views:
        return {}

    def extract(self, coefficients: np.ndarray, valid: np.ndarray) -> Features:
        values = coefficients if self.matrix is None else times(coefficients, self.matrix)
        return Features.held(values, valid)


def times(image: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    flat = image.reshape(-1, image.shape[-1]) @ matrix.astype(image.dtype)
    return flat.reshape(*image.shape[:-1], matrix.shape[1])


def singular_vectors(patches: Patches, count: int | None) -> Linear:
    """The unit-norm pixel-side singular vectors of the spectral unfolding, over valid pixels."""
    spectra = (coefficients[valid].astype(np.float64) for coefficients, valid in patches)
    energies, rotation = eigenpairs(np.sum([part.T @ part for part in spectra], axis=0))
    kept = max(1, int(np.count_nonzero(energies > _ROUNDING * energies[0])))
    return Linear((rotation[:, :kept] / np.sqrt(energies[:kept] + 1e-300))[:, :count])


@dataclass(frozen=True, eq=False)
class Custom:
    """A user's function from the approximated cube to a cube of features."""

    function: Callable[[np.ndarray], Any]
    basis: np.ndarray
    margin = 2**31  # it may look anywhere, so it gets the whole scene

    @property
    def views(self) -> Views:
        return {}

    def extract(self, coefficients: np.ndarray, valid: np.ndarray) -> Features:
        values = np.asarray(self.function(times(coefficients, self.basis.T)), np.float32)
        if (
            values.ndim != 3
            or values.shape[:2] != valid.shape
            or not np.isfinite(values[valid]).all()
        ):
            raise OptionError(
                f"features: the function must return finite values of shape {(*valid.shape, 'n')}; "
                f"it returned shape {values.shape}."
            )
        return Features.held(np.where(valid[:, :, None], values, 0), valid)
