"""The features of several versions of one scene, side by side."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays.windows import Window
from .coefficients import Coefficients
from .extractors import Extractor, Linear
from .spatial import Spatial
from .transforms import Chain, Columns


@dataclass(frozen=True, eq=False)
class SideBySide:
    parts: list[Coefficients]

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.parts[0].shape[:2], sum(part.shape[2] for part in self.parts))

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        values, valid = zip(*(part.read(window) for part in self.parts), strict=True)
        return np.concatenate(values, axis=2), valid[0]


def repeated(extractor: Extractor, sources: list[Coefficients]) -> tuple[Coefficients, Extractor]:
    """The edges and the `views` are those of the first source."""
    if len(sources) == 1:
        return sources[0], extractor
    width = sources[0].shape[2]
    if isinstance(extractor, Linear):
        matrix = np.eye(width) if extractor.matrix is None else extractor.matrix
        return SideBySide(sources), Linear(np.kron(np.eye(len(sources)), matrix))
    assert isinstance(extractor, Spatial)
    own = [Columns(index * width, (index + 1) * width) for index in range(len(sources))]
    finder = extractor.edge_finder
    return SideBySide(sources), replace(
        extractor,
        edge_finder=replace(finder, components=Chain([own[0], finder.components])),
        parts=[(image, Chain([each, part])) for each in own for image, part in extractor.parts],
    )
