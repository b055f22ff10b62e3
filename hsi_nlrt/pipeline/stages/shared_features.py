"""The features that the scenes of a set share: one scaling, one spectral basis, one extractor."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.digest import Digest
from ...base.errors import OptionError
from ...base.events import note, silenced, track
from ...io.libraries.library import Library
from ...io.sets.members import Member
from ...learning.adaptation import ALLOWED
from ...learning.models.model import FeatureModel, Sensor
from ...learning.models.transfer import zero_of
from ...preprocess.bands import Drops, announce_drops, without
from ...preprocess.light import AS_IS, Light
from ...preprocess.scaling import ScaledCube, Scaling, make_scaling
from ...preprocess.validity import Mask
from ...tensor.outside import is_outside
from ..findings import SceneSummary
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import check_memory, check_up_front
from .features import FeatureReader
from .layers import fit_layers, sample_layers, stacked_extractor
from .library import LibrarySpectra, library_drops, match_libraries
from .load import load
from .measured import Measured, Measurer, feature_reader
from .patches import MOST_SCENES, cut_patches, joined_patches
from .project import Modelled, modelled_features
from .scale import Prepared, band_drops, prepare
from .shared_bands import set_drops


@dataclass(eq=False)
class MeasuredScenes:
    """Each scene is measured once, as long as the memory budget can hold them."""

    measurer: Measurer
    digest: Digest = field(default_factory=Digest)
    held: dict[Member, Measured] = field(default_factory=dict)
    _bytes: int = 0

    def get(self, job: Job, member: Member) -> Measured:
        if member in self.held:
            return self.held[member]
        with self.digest.of(member.name):
            found = self.measurer.measure(job, load(job, member.open()))
        cube = getattr(found.scene.cube, "cube", found.scene.cube)  # beneath its repairs
        self._bytes += found.spectra.nbytes + cube.nbytes * isinstance(cube, np.ndarray)
        if self._bytes <= job.usable / 8:
            self.held[member] = found
        return found


@dataclass(frozen=True, eq=False)
class SharedFeatures:
    """They are learnt from the `prepared` scene. For several scenes, that holds patches of each.

    Only then are there `scenes`, their common `light`, and features for several `normalisations`.
    """

    model: FeatureModel
    prepared: Prepared
    modelled: Modelled
    summary: SceneSummary
    normalisations: tuple[str, ...] = (AS_IS,)
    light: Light | None = None
    scenes: MeasuredScenes | None = None
    library: LibrarySpectra | None = None

    def for_classes(self, job: Job, count: int) -> "SharedFeatures":
        reader = self.modelled.reader.for_classes(job, count)
        return replace(self, modelled=replace(self.modelled, reader=reader))

    def valid(self, job: Job, member: Member) -> tuple[Mask, Key]:
        """And a key for the member's values."""
        if self.scenes is None:
            return self.prepared.statistics.valid, self.prepared.key
        measured = self.scenes.get(job, member)
        return measured.valid, measured.key

    def measured(self, job: Job, member: Member) -> Measured:
        if self.scenes is not None:
            return self.scenes.get(job, member)
        bands = self.model.scaling.bands
        return Measurer(self.model, bands, None, False, "none").sample(
            job, self.prepared.loaded, bands
        )

    def scaled(self, job: Job, member: Member) -> ScaledCube:
        if self.scenes is None:
            return self.prepared.scaled
        return self.scenes.get(job, member).scaled(self.model.scaling)

    def reader(self, job: Job, member: Member, classes: int) -> FeatureReader:
        if self.scenes is None:
            return self.modelled.reader
        measured, scaling = self.scenes.get(job, member), self.model.scaling
        versions = [measured.scaled(scaling, self.light, name) for name in self.normalisations]
        return feature_reader(job, measured, self.model, versions, classes)


def share_features(
    job: Job,
    sources: list[Member],
    members: list[Member],
    recipe: Recipe,
    libraries: Sequence[Library] = (),
) -> SharedFeatures:
    """Learnt from the `sources`, with no label, on the bands that all the `members` have."""
    first = sources[0]
    if len(members) > 1 and is_outside(recipe.method):
        raise OptionError(
            "A `method` of your own fits one scene only. Use a built-in one for a set."
        )
    for member in sources:
        check_memory(job, recipe.method, member.outline.cube.shape)
    if len(sources) == 1:
        check_up_front(job, recipe, first.outline.cube.shape)
    drops = set_drops(job, sources, members, recipe.drop_bands)
    if libraries:
        drops = drops | library_drops(libraries, first.outline, without(first.outline, drops)[0])
    if len(sources) > 1:
        shared = _of_several(job, sources, drops, recipe)
    else:
        prepared = prepare(job, first.open(), recipe, listed=drops)
        modelled = modelled_features(job, prepared, recipe, 0)
        model = _feature_model(Sensor.of(first.outline), prepared.scaled.scaling, modelled)
        shared = SharedFeatures(model, prepared, modelled, prepared.summary())
    if not libraries:
        return shared
    if callable(recipe.features):
        raise OptionError("`features` of your own need an image, so they cannot use a library.")
    sample = shared.measured(job, first).spectra
    return replace(shared, library=match_libraries(libraries, first.outline, shared.model, sample))


def allowed_normalisations(recipe: Recipe) -> tuple[str, ...]:
    if not callable(recipe.features) or recipe.adapt == "none":
        return ALLOWED[recipe.adapt]
    note("With `features` of your own, scenes are not normalised.")
    return (AS_IS,)


def _of_several(job: Job, sources: list[Member], drops: Drops, recipe: Recipe) -> SharedFeatures:
    outline, normalisations = sources[0].outline, allowed_normalisations(recipe)
    sensor, (used, dropped) = Sensor.of(outline), without(outline, drops)
    announce_drops(dropped)
    scenes = MeasuredScenes(Measurer(sensor, used, None, recipe.repair, recipe.adapt))
    typical = np.abs(scenes.get(job, sources[0]).spectra).mean(axis=0)
    scenes.measurer = replace(scenes.measurer, typical=typical)
    cut = set(sources[:: -(-len(sources) // MOST_SCENES)])
    lights, lows, patches, stacked = [], [], [], []
    for member in track(sources, "Measuring scenes", len(sources)):
        measured = scenes.get(job, member)
        lights.append(measured.light)
        lows.append(measured.spectra.min(axis=0))
        if member in cut:
            patches.append((measured.light, cut_patches(measured, len(cut), len(normalisations))))
            stacked.append(sample_layers(measured.scene, measured.valid, len(cut)))
    scenes.digest.announce()
    common = Light.common(lights)
    with silenced(progress=True):
        plain = replace(recipe, repair=False, drop_bands="none")
        prepared = prepare(job, joined_patches(patches, common, normalisations), plain)
    darkest = [
        light.from_common(common, name).undo(low)
        for light, low in zip(lights, lows, strict=True)
        for name in normalisations
    ]
    kept, zero = prepared.bands.kept, zero_of(sensor, used)
    prepared = _reaching(prepared, np.min(darkest, axis=0)[kept], zero[kept], recipe.scaling)
    if len(prepared.bands.kept) < len(used):  # those that are constant in every patch
        constant = tuple((np.delete(used, prepared.bands.kept) + 1).tolist())
        return _of_several(job, sources, drops | {"nearly constant": constant}, recipe)
    with silenced(progress=True):
        modelled = modelled_features(job, prepared, recipe, 0)
    model = _feature_model(sensor, replace(prepared.scaled.scaling, bands=used), modelled)
    layers = fit_layers(stacked)
    extractor = stacked_extractor(model.extractor, model.width, layers)
    model = replace(model, extractor=extractor, layers=layers)
    summary = SceneSummary(
        outline.name, outline.cube.shape, bands_used=len(used), bands_dropped=band_drops(dropped)
    )
    return SharedFeatures(model, prepared, modelled, summary, normalisations, common, scenes)


def _reaching(prepared: Prepared, darkest: np.ndarray, zero: np.ndarray, kind: str) -> Prepared:
    """Scaling clips at the lowest value, and the patches may have missed a lake."""
    known = prepared.statistics
    low = np.where(known.strays, known.low, np.minimum(known.low, darkest))
    statistics = replace(known, low=low)
    scaled = ScaledCube(
        prepared.scene.cube, np.nan, make_scaling(kind, prepared.bands.kept, statistics, zero)
    )
    return replace(
        prepared, statistics=statistics, scaled=scaled, key=Key("low", prepared.key, low)
    )


def _feature_model(sensor: Sensor, scaling: Scaling, modelled: Modelled) -> FeatureModel:
    return FeatureModel(
        **vars(sensor),
        scaling=scaling,
        solver=modelled.approximated.solver,
        rank=modelled.rank,
        basis=modelled.approximated.basis,
        extractor=modelled.reader.extractor,
        layers=modelled.layers,
    )
