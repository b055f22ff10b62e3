"""Stacked layers, such as heights, as features beside those of the spectrum."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.archive import record
from ..base.arrays.windows import Window, read_windows, relative
from ..core.bands import BandSet
from .coefficients import Coefficients
from .spatial import Spatial
from .transforms import Affine, Chain, Columns, Transform
from .views import principal_components

# A wrong value in a layer, such as an undeclared fill, counts as at most so many deviations.
_FARTHEST = 10.0
# Values this many times as large or as small suggest other units. Feet and metres just do.
_OTHER_SIZE = 3.0
_NOISY_BANDS = 0.1


@record("stacked-layer")
@dataclass(frozen=True, eq=False)
class Layer:
    """One stacked file. A missing value takes its band's `middle`."""

    name: str
    bands: BandSet
    middle: np.ndarray
    deviation: np.ndarray
    to_features: Affine

    @classmethod
    def of(cls, name: str, bands: BandSet, values: np.ndarray) -> "Layer":
        """From a sample, (pixels, bands). Bands become principal components."""
        values = np.where(np.isnan(values).all(axis=0), 0, values)
        middle, deviation = _middle_and_deviation(values)
        deviation = np.where(deviation > 0, deviation, 1)
        layer = cls(name, bands, middle, deviation, Affine(np.eye(len(middle))))
        return replace(layer, to_features=principal_components(layer.features(values)))

    @property
    def width(self) -> int:
        return self.to_features.matrix.shape[1]

    def misfit(self, values: np.ndarray) -> str | None:
        """How a sample, (pixels, bands), differs from the model's, if that suggests other units.

        Another scene may vary more or less, so the size of the values counts, not their spread.
        """
        known = np.flatnonzero(~np.isnan(values).all(axis=0))
        if not len(known):
            return None
        ours = self.middle[known], self.deviation[known]
        theirs = _middle_and_deviation(values[:, known])
        ratio = np.hypot(*theirs) / np.hypot(*ours)
        is_odd = (ratio > _OTHER_SIZE) | (ratio < 1 / _OTHER_SIZE)
        is_odd |= np.abs(theirs[0] - ours[0]) > _FARTHEST / 2 * ours[1]
        is_odd &= (ours[1] != 1) | (theirs[1] > 0) | (theirs[0] != ours[0])  # both are constant
        if np.count_nonzero(is_odd) <= _NOISY_BANDS * len(known):
            return None
        at = int(is_odd.argmax())
        band = f" in band {known[at] + 1}" * (len(self.middle) > 1)
        found, learnt = (f"{each[0][at]:.3g} +/- {each[1][at]:.3g}" for each in (theirs, ours))
        return f"has values of {found}{band}, and the model was trained on {learnt}"

    def features(self, values: np.ndarray) -> np.ndarray:
        standard = np.nan_to_num((values - self.middle) / self.deviation)
        return self.to_features.apply(standard.clip(-_FARTHEST, _FARTHEST).astype(np.float32))


@dataclass(frozen=True, eq=False)
class WithLayers:
    """The coefficients of the `source`, and then the features of each of the `cubes`."""

    source: Coefficients
    layers: list[Layer]
    cubes: list[Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.source.shape[:2], self.source.shape[2] + sum(e.width for e in self.layers))

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        coefficients, valid = self.source.read(window)
        images = [coefficients]
        for layer, cube in zip(self.layers, self.cubes, strict=True):
            images.append(image := np.empty((*valid.shape, layer.width), coefficients.dtype))
            for part in read_windows(cube, window):
                image[relative(part, window)] = layer.features(np.asarray(cube[part]))
            image[~valid] = 0
        return np.concatenate(images, axis=2), valid


def _middle_and_deviation(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.nanquantile(values, [0.001, 0.999], 0)
    deviation = np.nanstd(values.clip(low, high), axis=0)
    deviation = np.where(deviation > 0, deviation, np.nanstd(values, axis=0))
    return np.nanmedian(values, axis=0), deviation


def with_layers(extractor: Spatial, components: int, layers: list[Layer]) -> Spatial:
    """For coefficients that are followed by the `layers`. Those make one more view.

    It has each pixel's own values, and then the mean of its neighbours'.
    """
    width, spectrum = sum(layer.width for layer in layers), Columns(0, components)
    own = Columns(components, components + width)
    parts: list[tuple[int, Transform]] = [(i, Chain([spectrum, v])) for i, v in extractor.parts]
    finder, start = extractor.edge_finder, extractor.views["local"][1]
    return replace(
        extractor,
        edge_finder=replace(finder, components=Chain([spectrum, finder.components])),
        parts=[*parts, (0, own), (1, own)],
        views=extractor.views | {"layers": (start, start + 2 * width)},
    )
