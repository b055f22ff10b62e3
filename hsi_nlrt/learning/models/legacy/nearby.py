"""The prior from nearby labels in models of format 2. It also used wide means, and position."""

from dataclasses import dataclass

import numpy as np

from ....base.archive import record
from ....features.extractors import Features
from ....features.filters import Edges
from ....features.transforms import Transform, softmax
from ...spatial.prior import Sources


@record("place")
@dataclass(frozen=True, eq=False)
class PlaceKernels:
    """One kernel on a pixel's wide means, and one on its spectrum, row and column.

    Neighbours with edges under `same_context` between them share one pixel's wide means.
    """

    context: Transform
    place: Transform
    pixel_columns: tuple[int, int]
    pixel_size: float
    same_context: float = 0.0

    def logits(
        self, features: Features, pixels: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For flat indices of a window, and their features."""
        assert features.edges is not None
        middles = _block_middles(features.edges, pixels, features.corner, self.same_context)
        asked, shared = np.unique(middles, return_inverse=True)
        positions = features.positions(pixels) * self.pixel_size
        placed = np.hstack([values[:, slice(*self.pixel_columns)], positions], dtype=np.float32)
        return self.context.apply(features.at(asked))[shared], self.place.apply(placed)


@record("nearby")
@dataclass(frozen=True, eq=False)
class Nearby:
    """`weights` are those of the classifier, the paths and the wide means."""

    positions: np.ndarray
    classes: np.ndarray
    reach: np.ndarray
    weights: np.ndarray
    members: PlaceKernels
    place_weight: float
    tested: float
    steps: tuple[float, float]
    fading: tuple[float, float]

    @property
    def sources(self) -> Sources:
        return Sources(self.positions, self.classes, len(self.reach), *self.steps)

    def relative_paths(self, paths: np.ndarray) -> None:
        """Its calibration does not use them."""

    def logits(
        self, base: np.ndarray, context: np.ndarray, place: np.ndarray, paths: np.ndarray
    ) -> np.ndarray:
        (short, fading), (of_base, of_paths, of_context) = self.fading, self.weights.tolist()
        ratio = paths.min(axis=1) / self.reach[paths.argmin(axis=1)]
        joined = (0.9999 / (1 + ratio**fading))[:, None]
        near = softmax(of_context * context - of_paths * np.log(paths + short))
        prior = joined * near + (1 - joined) / len(self.reach)
        return np.asarray(of_base * (base + self.place_weight * place) + np.log(prior))


def _block_middles(
    edges: Edges, pixels: np.ndarray, corner: tuple[int, int], tolerance: float
) -> np.ndarray:
    """For each flat index, the middle of its 3 x 3 block; or itself, if edges lie between.

    The blocks are the scene's, in which the image starts at `corner`.
    """
    down, right = edges
    shape = right.shape[0], down.shape[1]
    if min(shape) < 2:
        return pixels
    rows, columns = np.divmod(pixels, shape[1])
    to_rows = (rows + 1 - (rows + corner[0]) % 3).clip(0, shape[0] - 1)
    to_columns = (columns + 1 - (columns + corner[1]) % 3).clip(0, shape[1] - 1)
    across = right[rows, np.minimum(columns, to_columns).clip(max=shape[1] - 2)]
    along = down[np.minimum(rows, to_rows).clip(max=shape[0] - 2), to_columns]
    between = np.where(columns == to_columns, 0, across) + np.where(rows == to_rows, 0, along)
    return np.where(between < tolerance, to_rows * shape[1] + to_columns, pixels)
