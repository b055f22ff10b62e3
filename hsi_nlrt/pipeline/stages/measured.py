"""The light stage: a scene with a model's bands found in it, and its units and light measured."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...features.repeated import repeated
from ...learning.models.model import FeatureModel, Sensor
from ...learning.models.transfer import bands_in, choose_units, conversions, zero_of
from ...preprocess.light import AS_IS, Conversion, Light, sample_spectra
from ...preprocess.scaling import ScaledCube, Scaling
from ...preprocess.validity import Mask
from ...scene import Scene
from ..runtime.cache import Key
from ..runtime.job import Job
from .bands import require_bands
from .features import FeatureReader
from .load import Loaded
from .project import in_fixed_basis
from .repair import repair


@dataclass(frozen=True, eq=False)
class Measured:
    """`bands` are the scene's own for those in use. `units` lead from the sensor's to its own.

    `spectra` are a sample, and `zero` the values for no light, both in the sensor's units.
    """

    loaded: Loaded
    bands: np.ndarray
    valid: Mask
    units: Conversion
    spectra: np.ndarray
    zero: np.ndarray
    key: Key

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
        bands = bands_in(loaded.scene, self.sensor, self.used)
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


def feature_reader(
    job: Job, measured: Measured, model: FeatureModel, versions: list[ScaledCube], classes: int
) -> FeatureReader:
    """The features of the scene's `versions`, one for each normalisation, lie side by side."""
    fit = model.solver, model.rank, model.basis
    sources = [in_fixed_basis(job, each, measured.valid, measured.key, *fit) for each in versions]
    return FeatureReader.plan(job, *repeated(model.extractor, sources), classes)
