"""Preparing any scene for a model: finding the model's bands in it, and its units."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.events import note
from ...core.bands import BandSet
from ...core.scene import Scene
from ...features.transforms import Affine
from ...learning.models.model import FeatureModel
from ...learning.models.other_bands import Resampling
from ...learning.models.transfer import choose_factor, choose_units, conversions
from ...preprocess.bands import scene_drops
from ...preprocess.light import Conversion
from ...preprocess.resampling import ResampledCube
from ...preprocess.sampling import sample_spectra
from ...preprocess.scaling import ScaledCube, Scaling, own_units
from ..runtime.cache import Key
from ..runtime.job import Job
from .loading import Fingerprint, choose_bands, repair, require_bands
from .scene import PreparedScene


@dataclass(frozen=True, eq=False)
class Preprocessor:
    """`used` are some of the model's `bands`. A scene's units must suit the `typical` pixel.

    Until a `scaling` is learnt, the values stay as they are.
    """

    bands: BandSet
    used: np.ndarray
    repairs: bool
    adapt: str
    typical: np.ndarray | None = None
    scaling: Scaling | None = None

    @classmethod
    def of(cls, model: FeatureModel, repairs: bool, adapt: str) -> "Preprocessor":
        scaling = model.scaling
        return cls(model.bands, scaling.bands, repairs, adapt, scaling.middle, scaling)

    def prepare(self, job: Job, scene: Scene, fingerprint: Fingerprint) -> PreparedScene:
        """Of a scene as `load` gives it."""
        key, resampling = fingerprint.key, None
        if (bands := self.bands.find_in(self.used, scene._bands)) is not None:
            survey = require_bands(job, scene, key, bands)
        else:
            survey = choose_bands(job, scene, key, scene_drops(scene, "auto"))
            resampling = Resampling(self.bands.subset(self.used), scene._bands.subset(survey.kept))
            note(f"{scene.name} has other bands. They cover {resampling.describe(scene.name)}.")
            bands = survey.kept[resampling.to_model().any(axis=1)]
        if self.repairs:
            scene, key = repair(job, scene, key, survey)
        draw = partial(sample_spectra, scene, bands, job.workers)
        (valid, stored), key = job.stage("light", [key, bands], draw)
        if resampling is None:
            units = self._units(scene, bands, stored)
            spectra, key = units.undo(stored), Key("units", key, units)
        else:
            to_model = self._to_model(scene, bands, stored, resampling)
            cube = ResampledCube(scene.cube, scene.nodata, bands, to_model.matrix, to_model.offset)
            scene = Scene._on(scene._grid, cube, nodata=np.nan, _layers=scene._layers)
            bands, units = np.arange(len(self.used)), Conversion.identity(len(self.used))
            spectra, key = to_model.apply(stored.astype(float)), Key("resampled", key, to_model)
        scaling = self.scaling or own_units(bands, spectra[0], clip_negative=False)
        scaling = replace(scaling.converted(*units), bands=bands)
        scaled, zero = ScaledCube(scene.cube, scene.nodata, scaling), self.bands.zero(self.used)
        spectra = spectra.astype(np.float32)
        return PreparedScene(
            scene, fingerprint, key, valid, scaled, units, spectra, zero, resampling
        )

    def _units(self, scene: Scene, bands: np.ndarray, sample: np.ndarray) -> Conversion:
        candidates = conversions(scene._bands, bands, self.bands, self.used)
        if self.typical is None:
            return candidates[0]
        return choose_units(scene.name, sample, self.typical, candidates, self.adapt)

    def _to_model(
        self, scene: Scene, bands: np.ndarray, sample: np.ndarray, resampling: Resampling
    ) -> Affine:
        """From the stored values of the scene's shared `bands` to those of the model."""
        assert self.typical is not None
        weights = resampling.to_model()
        scale, offset = scene._bands.units(bands)
        our_scale, our_offset = self.bands.units(self.used)
        typical = self.typical * our_scale + our_offset
        spread = self.typical if self.scaling is None else self.scaling.spread
        covered = typical[weights.any(axis=0)]
        factor = choose_factor(scene.name, sample * scale + offset, covered, self.adapt)
        physical = resampling.conversion(typical, spread * our_scale)
        matrix = factor * physical.matrix[weights.any(axis=1)] / our_scale
        shift = offset @ matrix + (physical.offset - our_offset) / our_scale
        return Affine(scale[:, None] * matrix, shift)
