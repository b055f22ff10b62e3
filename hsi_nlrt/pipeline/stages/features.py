"""The features stage, and reading features a window at a time."""

from dataclasses import dataclass, field, replace
from functools import partial
from math import prod

import numpy as np

from ...base.errors import OptionError
from ...base.windows import Window, grow, relative
from ...features.coefficients import Coefficients, Fitted
from ...features.extractors import Custom, Extractor, Features, Patches
from ...features.kinds import EXTRACTORS, Material
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import sample_windows, work_windows
from .scale import Prepared

_SAMPLE_PIXELS = 2**17


def fit_extractor(
    job: Job, prepared: Prepared, source: Coefficients, basis: np.ndarray, key: Key, recipe: Recipe
) -> tuple[Extractor, Key]:
    """Learn the features from the approximation. No label is in reach here."""
    if (recipe.components or 0) > basis.shape[1]:
        raise OptionError(
            f"`components={recipe.components}` exceeds the spectral rank, {basis.shape[1]}."
        )

    def patches(pixels: int) -> Patches:
        windows = sample_windows(prepared.statistics.valid, pixels)
        return job.workers.map(source.read, windows, "Learning features")

    def fit() -> Extractor:
        if callable(recipe.features):
            job.require(12.0 * np.prod(prepared.shape), "A feature function", "use a built-in one")
            return Custom(recipe.features, basis)
        most = prod(prepared.shape[:2]) if isinstance(source, Fitted) else _SAMPLE_PIXELS
        material = Material(
            sample=partial(patches, _SAMPLE_PIXELS),
            everything=partial(patches, most),
            basis=basis,
            to_range=prepared.range_scaled().scaling.gain / prepared.scaled.scaling.gain,
            components=recipe.components,
        )
        return EXTRACTORS[recipe.features](material)

    return job.stage("features", [key, recipe.features, recipe.components], fit)


@dataclass(eq=False)
class FeatureReader:
    """Features of a window with its margin. A scene that is one window is computed once."""

    source: Coefficients
    extractor: Extractor
    windows: list[Window]
    _kept: Features | None = field(default=None, init=False)

    @classmethod
    def plan(
        cls, job: Job, source: Coefficients, extractor: Extractor, classes: int
    ) -> "FeatureReader":
        matrix = getattr(extractor, "matrix", None)
        width = source.shape[2] if matrix is None else matrix.shape[1]
        width = max([width, *(stop for _, stop in extractor.views.values())])
        # One more class should seldom change the windows, whose features are then computed anew.
        pixel_bytes = 4 * (6 * source.shape[2] + width + 5 * 16 * -(-max(classes, 1) // 16))
        return cls(
            source, extractor, work_windows(job, source.shape, extractor.margin, pixel_bytes)
        )

    def for_classes(self, job: Job, classes: int) -> "FeatureReader":
        other = self.plan(job, self.source, self.extractor, classes)
        return self if other.windows == self.windows else other

    def read(self, window: Window) -> tuple[Features, Window]:
        """The features, and where the window lies in them."""
        grown = grow(window, self.extractor.margin, self.source.shape)
        features = self._kept or self.extractor.extract(*self.source.read(grown))
        features = replace(features, corner=(grown[0].start, grown[1].start))
        if len(self.windows) == 1:
            self._kept = features
        return features, relative(window, grown)

    def locate(self, pixels: np.ndarray, window: Window) -> np.ndarray:
        """Flat indices of the scene, as flat indices of what `read` gives for `window`."""
        top, left = grow(window, self.extractor.margin, self.source.shape)
        rows, columns = np.divmod(pixels, self.source.shape[1])
        return (rows - top.start) * (left.stop - left.start) + columns - left.start

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_kept": None}
