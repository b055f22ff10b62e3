"""The approximation of a scene as coefficients in one spectral basis, a window at a time.

A scene is approximated whole, pixel by pixel (when rows and columns are not compressed), or in
overlapping tiles. Later stages see no difference.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..base.archive import record
from ..base.arrays.windows import Window, read_windows, relative, window_shape
from ..base.parallel.threads import for_each
from ..base.parallel.workers import Workers
from ..core.mask import Mask
from ..preprocess.scaling import FilledCube, GappedCube, ScaledCube
from ..tensor.approximation import Approximation
from ..tensor.forms import Form
from ..tensor.methods import METHODS, solve, warn_if_unconverged
from ..tensor.solvers.nlrt import nonnegative_coefficients

# The paper keeps 16 components for 145 pixels, about one in nine.
PIXELS_PER_RANK = 9
LEAST_RANK = 16
TILE = 144
_TILE_OVERLAP = 24
_READERS = 4
_COMPLETION: dict[str, Any] = {"tol": 1e-3, "max_iter": 30}


class Coefficients(Protocol):
    @property
    def shape(self) -> tuple[int, ...]:
        """Rows, columns and coefficients."""

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients, zero at invalid pixels; and which pixels are valid."""


@record("solver")
@dataclass(frozen=True)
class Solver:
    """Models of format 1 lack `completes`. They refill gaps three times from a rough fit."""

    method: str
    tol: float | None
    max_iter: int | None
    seed: int
    completes: bool = False

    def fit(
        self,
        scaled: ScaledCube,
        region: Window,
        rank: Any,
        *,
        gaps: bool,
        basis: np.ndarray | None = None,
        streamed: tuple[Workers, float] | None = None,
    ) -> Approximation:
        """Fit a region. `streamed` gives the workers and spare bytes of a fit from the file."""
        workers, spare_bytes = streamed or (None, None)
        common: dict[str, Any] = {"seed": self.seed, "workers": workers, "spare_bytes": spare_bytes}
        common["basis"] = basis if METHODS[self.method].streams else None
        shape = (*window_shape(region), scaled.shape[2])

        def data(guess: Form | None) -> Any:
            if tuple(np.ravel(rank)[:2]) == shape[:2]:  # pixels are independent: zeros do nothing
                return scaled if streamed else scaled.pixels(region)[0]
            filled = FilledCube(scaled, region, guess)
            return filled if streamed else np.asarray(filled)

        # Gaps that follow a fit of the valid pixels no longer pull on the method's own fit.
        guess, counts = None, np.minimum(rank, shape).tolist()
        if gaps and tuple(counts[:2]) != shape[:2]:
            for _ in range(1 if self.completes else 3):
                guess = solve(data(guess), counts, "hooi", max_iter=2, **common)._form
            if self.completes:
                gapped = GappedCube(scaled, region)
                known = gapped if streamed else np.asarray(gapped)
                guess = solve(known, counts, "hooi", start=guess, **_COMPLETION | common)._form
        return solve(data(guess), rank, self.method, tol=self.tol, max_iter=self.max_iter, **common)


def spatial_rank(pixels: int) -> int:
    return min(pixels, max(LEAST_RANK, round(pixels / PIXELS_PER_RANK)))


@dataclass(frozen=True, eq=False)
class WholeScene:
    """From a fit of the whole scene, whose last mode is already in the basis."""

    form: Form
    valid: Mask

    @property
    def shape(self) -> tuple[int, ...]:
        return self.form.shape

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        valid = self.valid.read(window)
        return self.form.window(*window).to_array() * valid[:, :, None], valid


@dataclass(frozen=True, eq=False)
class PerPixel:
    """Each spectrum on its own. With no basis, the scaled spectra themselves."""

    scaled: ScaledCube
    basis: np.ndarray | None = None
    nonnegative: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.scaled.shape if self.basis is None else _in_basis(self.scaled, self.basis)

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        if (basis := self.basis) is None:
            return self.scaled.pixels(window)
        coefficients = np.empty((*window_shape(window), self.shape[2]), self.scaled.dtype)
        valid = np.empty(window_shape(window), bool)

        def fill(part: Window) -> None:
            at = relative(part, window)
            for rows, values, usable in self.scaled.slabs(part):
                spectra = values.reshape(-1, values.shape[2])
                if self.nonnegative:
                    found = nonnegative_coefficients(spectra, basis)
                else:
                    found = spectra @ basis.astype(spectra.dtype)
                coefficients[at][rows], valid[at][rows] = found.reshape(*usable.shape, -1), usable

        for_each(fill, read_windows(self.scaled, window), _READERS)
        return coefficients, valid


@dataclass(frozen=True, eq=False)
class Tiled:
    """Overlapping tiles, each fitted in the shared basis and cross-faded into its neighbours."""

    scaled: ScaledCube
    basis: np.ndarray
    solver: Solver
    valid: Mask

    @property
    def shape(self) -> tuple[int, ...]:
        return _in_basis(self.scaled, self.basis)

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        total = np.zeros((*window_shape(window), self.shape[2]), self.scaled.dtype)
        weights = np.zeros(window_shape(window), np.float32)
        for rows in _tiles(self.shape[0], window[0]):
            for columns in _tiles(self.shape[1], window[1]):
                tile = (rows, columns)
                shared = (_overlap(rows, window[0]), _overlap(columns, window[1]))
                weight = np.outer(*map(_fade, window_shape(tile)))[relative(shared, tile)]
                weights[relative(shared, window)] += weight
                if self.valid.read(shared).any():
                    part = self._fit(tile).window(*relative(shared, tile)).to_array()
                    total[relative(shared, window)] += part * weight[:, :, None]
        valid = self.valid.read(window)
        total *= (valid / weights)[:, :, None]
        return total, valid

    def _fit(self, tile: Window) -> Form:
        rank = (*map(spatial_rank, window_shape(tile)), self.shape[2])
        gaps = not self.valid.read(tile).all()
        fit = self.solver.fit(self.scaled, tile, rank, gaps=gaps, basis=self.basis)
        warn_if_unconverged(replace(fit, method=f"{fit.method} (on a tile)"))
        return fit._form.times(self.basis.T, 2)


def _in_basis(scaled: ScaledCube, basis: np.ndarray) -> tuple[int, ...]:
    return (*scaled.shape[:2], basis.shape[1])


def _tiles(size: int, touching: slice) -> list[slice]:
    """The tiles along one axis depend on the scene alone, so every window sees the same ones."""
    count = -(-max(0, size - TILE) // (TILE - _TILE_OVERLAP)) + 1
    starts = np.linspace(0, max(0, size - TILE), count).astype(int).tolist()
    near = (start for start in starts if touching.start - TILE < start < touching.stop)
    return [slice(start, min(start + TILE, size)) for start in near]


def _overlap(a: slice, b: slice) -> slice:
    return slice(max(a.start, b.start), min(a.stop, b.stop))


def _fade(length: int) -> np.ndarray:
    steps = np.arange(1, length + 1, dtype=np.float32)
    return np.minimum(np.minimum(steps, steps[::-1]), _TILE_OVERLAP)
