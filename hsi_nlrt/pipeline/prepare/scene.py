"""A scene that is ready to be read: its bands chosen and repaired, and its valid pixels known."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...base.band_lists import format_bands
from ...core.grid import Grid
from ...core.mask import Mask
from ...core.scene import Scene
from ...features.repeated import repeated
from ...learning.adaptation import Weights
from ...learning.models.model import FeatureModel
from ...learning.models.other_bands import Resampling
from ...preprocess.bands import Drops
from ...preprocess.light import AS_IS, Conversion, Light
from ...preprocess.scaling import ScaledCube, Scaling, make_scaling
from ...preprocess.statistics import Statistics
from ..findings import BandDrop, SceneSummary
from ..runtime.cache import Key
from ..runtime.job import Job
from .layers import stacked_source
from .loading import Fingerprint
from .projection import in_fixed_basis
from .reader import FeatureReader


@dataclass(frozen=True, eq=False)
class PreparedScene:
    """`prepare_scene` makes one to learn features from, and a `Preprocessor` one for a model.

    Attributes
    ----------
    scene
        With its repairs, and in the model's bands if it has a `resampling`.
    key
        It covers the values in the bands that are used, but not their scaling.
    scaled
        Those bands, as the features take them.
    units
        From the model's stored units to the scene's.
    spectra, zero
        A sample of its pixels, and the values for no light, both in the model's stored units.
    weights
        The normalisations whose features lie side by side, with the weight of each.
    unmatched
        The share of it that, before any of those, matches no labelled scene of a model.
    """

    scene: Scene
    fingerprint: Fingerprint
    key: Key
    valid: Mask
    scaled: ScaledCube
    units: Conversion
    spectra: np.ndarray
    zero: np.ndarray
    resampling: Resampling | None = None
    dropped: Drops = field(default_factory=dict)
    weights: Weights = field(default_factory=lambda: {AS_IS: 1.0})
    unmatched: float = 0.0
    _statistics: Statistics | None = None
    _reader: FeatureReader | None = None

    @property
    def grid(self) -> Grid:
        return self.scene._grid

    @property
    def bands(self) -> np.ndarray:
        """Those of the scene that are used, from 0."""
        return self.scaled.scaling.bands

    @property
    def shape(self) -> tuple[int, ...]:
        return self.scaled.shape

    @property
    def wavelengths(self) -> np.ndarray | None:
        known = self.scene.wavelengths
        return None if known is None else known[self.bands]

    @property
    def has_gaps(self) -> bool:
        return self.valid.count() < self.grid.size

    @property
    def is_source(self) -> bool:
        """Whether the scaling and the features are learnt from this scene alone."""
        return self._statistics is not None

    @property
    def statistics(self) -> Statistics:
        assert self._statistics is not None
        return self._statistics

    @property
    def reader(self) -> FeatureReader:
        """Its features by window, once it has been given some."""
        assert self._reader is not None
        return self._reader

    @cached_property
    def light(self) -> Light:
        return Light.of(self.spectra, self.zero)

    def summary(self) -> SceneSummary:
        return SceneSummary(
            self.scene.name,
            tuple(self.scene.cube.shape),
            self.fingerprint.sha256,
            self.scene._credit,
            bands_used=len(self.bands),
            bands_dropped=band_drops(self.dropped),
            valid_pixels=self.valid.count(),
            negative_values=self.statistics.negatives,
        )

    def scaled_by(self, scaling: Scaling) -> ScaledCube:
        """By a model's scaling, which is of its own bands and units."""
        own = replace(scaling.converted(*self.units), bands=self.bands)
        return ScaledCube(self.scene.cube, self.scene.nodata, own)

    def range_scaled(self) -> ScaledCube:
        return self.scaled_by(make_scaling("range", self.bands, self.statistics))

    def with_features(
        self,
        job: Job,
        model: FeatureModel,
        columns: int = 0,
        weights: Weights | None = None,
        common: Light | None = None,
    ) -> "PreparedScene":
        """Those of a model that predicts so many `columns`, in its `common` light."""
        weights = weights or {AS_IS: 1.0}
        if self._reader is not None and list(weights) == list(self.weights):
            return replace(self, weights=weights, _reader=self._reader.for_columns(job, columns))
        sources = []
        for name in weights:
            scaling = model.scaling
            if common is not None and name != AS_IS:
                scaling = scaling.converted(*self.light.from_common(common, name))
            fit = model.solver, model.rank, model.basis
            source = in_fixed_basis(job, self.scaled_by(scaling), self.valid, self.key, *fit)
            sources.append(stacked_source(source, self.scene, model.layers))
        reader = FeatureReader.plan(job, *repeated(model.extractor, sources), columns)
        return replace(self, weights=weights, _reader=reader)


def band_drops(dropped: Drops) -> list[BandDrop]:
    return [BandDrop(format_bands(numbers), len(numbers), why) for why, numbers in dropped.items()]
