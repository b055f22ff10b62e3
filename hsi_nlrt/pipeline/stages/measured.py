"""The light stage: a scene with a model's bands found in it, and its units and light measured."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...base.events import note
from ...core.scene import Scene
from ...features.repeated import repeated
from ...features.transforms import Affine
from ...learning.models.model import FeatureModel, Sensor
from ...learning.models.other_bands import OtherBands
from ...learning.models.transfer import bands_in, choose_factor, choose_units, conversions, zero_of
from ...preprocess.bands import listed_drops
from ...preprocess.light import AS_IS, Conversion, Light, sample_spectra
from ...preprocess.resampling import ResampledCube
from ...preprocess.scaling import ScaledCube, Scaling
from ...preprocess.validity import Mask
from ..runtime.cache import Key
from ..runtime.job import Job
from .bands import choose_bands, require_bands
from .features import FeatureReader
from .layers import stacked_source
from .load import Loaded
from .project import in_fixed_basis
from .repair import repair


@dataclass(frozen=True, eq=False)
class Measured:
    """`bands` are the scene's own for those in use. `units` lead from the sensor's to its own.

    `spectra` are a sample, and `zero` the values for no light, both in the sensor's units.
    A scene with `other_bands` has been resampled to those in use.
    """

    loaded: Loaded
    bands: np.ndarray
    valid: Mask
    units: Conversion
    spectra: np.ndarray
    zero: np.ndarray
    key: Key
    other_bands: OtherBands | None = None

    @property
    def scene(self) -> Scene:
        return self.loaded.scene

    @cached_property
    def light(self) -> Light:
        return Light.of(self.spectra, self.zero)

    def in_common_light(self, spectra: np.ndarray, common: Light, normalisation: str) -> np.ndarray:
        """Of spectra in the sensor's units."""
        return self.light.from_common(common, normalisation).undo(spectra)

    def scaled(
        self, scaling: Scaling, common: Light | None = None, normalisation: str = AS_IS
    ) -> ScaledCube:
        if common is not None and normalisation != AS_IS:
            scaling = scaling.converted(*self.light.from_common(common, normalisation))
        scaling = replace(scaling.converted(*self.units), bands=self.bands)
        return ScaledCube(self.scene.cube, self.scene.nodata, scaling)


@dataclass(frozen=True, eq=False)
class Measurer:
    """`used` are bands of the `sensor`. A scene's units must suit the `typical` pixel, if any."""

    sensor: Sensor
    used: np.ndarray
    typical: np.ndarray | None
    repairs: bool
    adapt: str

    def measure(self, job: Job, loaded: Loaded) -> Measured:
        if (bands := bands_in(loaded.scene, self.sensor, self.used)) is None:
            return self._of_other_sensor(job, loaded)
        checked = require_bands(job, loaded, bands)
        return self.sample(job, repair(job, loaded, checked) if self.repairs else loaded, bands)

    def sample(self, job: Job, loaded: Loaded, bands: np.ndarray) -> Measured:
        """Of a scene that needs no more repair."""
        scene = loaded.scene
        draw = partial(sample_spectra, scene, bands, job.workers)
        (valid, stored), key = job.stage("light", [loaded.key, bands], draw)
        units, *_ = candidates = conversions(scene, bands, self.sensor, self.used)
        if self.typical is not None:
            units = choose_units(scene.name, stored, self.typical, candidates, self.adapt)
        spectra, zero = units.undo(stored).astype(np.float32), zero_of(self.sensor, self.used)
        return Measured(loaded, bands, valid, units, spectra, zero, Key("units", key, units))

    def _of_other_sensor(self, job: Job, loaded: Loaded) -> Measured:
        own = choose_bands(job, loaded, listed_drops(loaded.scene, "auto"))
        other = OtherBands.of(self.sensor, self.used, loaded.scene, own.kept)
        note(f"{loaded.scene.name} has other bands. It shares {other.describe(loaded.scene.name)}.")
        loaded = repair(job, loaded, own) if self.repairs else loaded
        scene, bands = loaded.scene, own.kept[other.to_model().any(axis=1)]
        draw = partial(sample_spectra, scene, bands, job.workers)
        (valid, stored), key = job.stage("light", [loaded.key, bands], draw)
        to_model = self._to_sensor(scene, bands, stored, other)
        cube = ResampledCube(scene.cube, scene.nodata, bands, to_model.matrix, to_model.offset)
        scene, count = (
            Scene(cube, nodata=np.nan, name=scene.name, _layers=scene._layers),
            len(self.used),
        )
        return Measured(
            replace(loaded, scene=scene),
            np.arange(count),
            valid,
            Conversion(np.ones(count), np.zeros(count)),
            to_model.apply(stored.astype(np.float64)).astype(np.float32),
            zero_of(self.sensor, self.used),
            Key("resampled", key, to_model),
            other,
        )

    def _to_sensor(
        self, scene: Scene, bands: np.ndarray, sample: np.ndarray, other: OtherBands
    ) -> Affine:
        """From the stored values of the scene's shared `bands` to those of the sensor."""
        assert self.typical is not None
        sensor, weights = self.sensor, other.to_model()
        scale, offset = Sensor.of(scene).units_of(bands)
        our_scale, our_offset = sensor.units_of(self.used)
        typical = self.typical * our_scale + our_offset
        spread = sensor.scaling.spread if isinstance(sensor, FeatureModel) else self.typical
        covered = typical[weights.any(axis=0)]
        factor = choose_factor(scene.name, sample * scale + offset, covered, self.adapt)
        physical = other.conversion(typical, spread * our_scale)
        matrix = factor * physical.matrix[weights.any(axis=1)] / our_scale
        shift = offset @ matrix + (physical.offset - our_offset) / our_scale
        return Affine(scale[:, None] * matrix, shift)


def feature_reader(
    job: Job, measured: Measured, model: FeatureModel, versions: list[ScaledCube], classes: int
) -> FeatureReader:
    """The features of the scene's `versions`, one for each normalisation, lie side by side."""
    fit = model.solver, model.rank, model.basis
    sources = [in_fixed_basis(job, each, measured.valid, measured.key, *fit) for each in versions]
    sources = [stacked_source(each, measured.scene, model.layers) for each in sources]
    return FeatureReader.plan(job, *repeated(model.extractor, sources), classes)
