"""A flag for every pixel of a scene, in little memory."""

from dataclasses import dataclass

import numpy as np

from ..base.archive import record
from ..base.arrays.windows import Window


@record("mask")
@dataclass(frozen=True, eq=False)
class Mask:
    """A rows x columns map of booleans, held at one bit a pixel."""

    bits: np.ndarray
    columns: int

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Mask":
        return cls(np.zeros((shape[0], -(-shape[1] // 8)), np.uint8), shape[1])

    def read(self, window: Window) -> np.ndarray:
        rows, columns = window
        unpacked = np.unpackbits(
            self.bits[rows, columns.start // 8 : -(-columns.stop // 8)], axis=1
        )
        return unpacked[:, columns.start % 8 :][:, : columns.stop - columns.start].astype(bool)

    def mark(self, window: Window, values: np.ndarray) -> None:
        rows, columns = window
        packed = np.packbits(np.pad(values, ((0, 0), (columns.start % 8, 0))), axis=1)
        self.bits[rows, columns.start // 8 :][:, : packed.shape[1]] |= packed

    def at(self, pixels: np.ndarray) -> np.ndarray:
        rows, columns = np.divmod(pixels, self.columns)
        return (self.bits[rows, columns // 8] >> (7 - columns % 8) & 1).astype(bool)

    def count(self) -> int:
        return int(np.bitwise_count(self.bits).sum(dtype=np.int64))

    def scattered(self, count: int) -> np.ndarray:
        """(row, column) of about `count` pixels that are set, the same ones every time."""
        total = len(self.bits) * self.columns
        tries = min(total, count * total // max(1, self.count()), 1000 * count)
        pixels = np.random.default_rng(0).integers(total, size=tries)
        return np.column_stack(np.divmod(pixels[self.at(pixels)], self.columns))
