"""One class for each object, from the probabilities of its pixels."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...base.arrays.windows import read_windows
from ...core.target import Target
from ...io.zones.opening import PlacedZones
from ..raster import Planes


@dataclass(frozen=True, eq=False)
class Tally:
    """For each of the rising `ids`, `sums` over its valid pixels.

    Their columns are the count, the row, the column, and each class's probability.
    """

    ids: np.ndarray
    sums: np.ndarray

    @classmethod
    def of(cls, ids: np.ndarray, rows: np.ndarray) -> "Tally":
        distinct, index = np.unique(ids, return_inverse=True)
        sums = [np.bincount(index, column, len(distinct)) for column in rows.T]
        return cls(distinct, np.column_stack(sums))

    @classmethod
    def merged(cls, parts: Iterable["Tally"]) -> "Tally":
        ids, sums = zip(*((each.ids, each.sums) for each in parts), strict=True)
        return cls.of(np.concatenate(ids), np.concatenate(sums))

    @property
    def pixels(self) -> np.ndarray:
        return self.sums[:, 0].astype(np.int64)

    @property
    def centres(self) -> np.ndarray:
        """(row, column), from the corner of the grid."""
        return np.asarray(self.sums[:, 1:3] / self.sums[:, :1] + 0.5)

    def decided(self, target: Target) -> tuple[np.ndarray, np.ndarray]:
        """Each object's index in the target, and the mean probability of its best class."""
        indices, confidence = self.sums[:, 3:].argmax(axis=1) + 1, self.sums[:, 3:].max(axis=1)
        confidence = (confidence / self.sums[:, 0]).clip(max=1)
        return target.unless_unsure(indices, confidence), confidence


def tally_objects(zones: PlacedZones, planes: Planes) -> Tally:
    count = planes.probabilities.shape[2]
    parts = [Tally(np.empty(0, np.int64), np.empty((0, 3 + count)))]
    for window in read_windows(planes.probabilities):
        table, width = None, window[1].stop - window[1].start
        for pixels, ids in zones.cover(window):
            table = planes.probabilities[window].reshape(-1, count) if table is None else table
            is_valid = ~np.isnan(table[pixels, 0])
            rows, columns = np.divmod(pixels := pixels[is_valid], width)
            places = np.ones(len(rows)), rows + window[0].start, columns + window[1].start
            parts.append(Tally.of(ids[is_valid], np.column_stack([*places, table[pixels]])))
    return Tally.merged(parts)


def paint_objects(zones: PlacedZones, planes: Planes, tally: Tally, target: Target) -> None:
    """Pixels in no object keep their own class. Where objects overlap, the later one counts."""
    indices, confidence = tally.decided(target)
    for window in read_windows(planes.probabilities):
        classes, sureness = np.array(planes.classes[window]), np.array(planes.confidence[window])
        for pixels, ids in zones.cover(window):
            is_valid = classes.flat[pixels] > 0
            at, rows = pixels[is_valid], np.searchsorted(tally.ids, ids[is_valid])
            classes.flat[at], sureness.flat[at] = indices[rows], confidence[rows]
        planes.classes.write(window, classes)
        planes.confidence.write(window, sureness)
