"""The scenes of a set with the features that they share: one scaling, basis and extractor."""

from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.digest import Digest
from ...base.errors import OptionError
from ...base.events import note, silenced, track
from ...core.bands import BandSet
from ...core.mask import Mask
from ...core.samples import SampleTable
from ...core.scene import Scene
from ...io.sets.members import Member, SceneSet
from ...learning.adaptation import ALLOWED
from ...learning.models.model import FeatureModel
from ...preprocess.bands import Drops, announce_drops, without
from ...preprocess.light import AS_IS, Light
from ...tensor.outside import is_outside
from ..findings import FitSummary, SceneSummary
from ..options import Recipe
from ..runtime.cache import Key
from ..runtime.job import Job
from ..runtime.plan import check_memory, check_up_front
from .features import learn_features
from .layers import fit_layers, sample_layers, stacked_extractor
from .libraries import library_drops, match_libraries
from .loading import load
from .patches import MOST_SCENES, cut_patches, joined_patches, reaching
from .preprocessor import Preprocessor
from .scene import PreparedScene, band_drops
from .shared_bands import set_drops
from .source import prepare_scene


@dataclass(eq=False)
class SourceScenes:
    """The `members` that features are learnt from, by name.

    Each is prepared once, as long as the memory budget can hold them.
    """

    members: dict[str, Member]
    preprocessor: Preprocessor
    held: dict[str, PreparedScene] = field(default_factory=dict)
    _masks: dict[str, tuple[Mask, Key]] = field(default_factory=dict)
    _bytes: int = 0

    def get(self, job: Job, name: str) -> PreparedScene:
        if name in self.held:
            return self.held[name]
        with silenced() if name in self._masks else nullcontext():  # all was said the first time
            found = self.preprocessor.prepare(job, *load(job, self.members[name].open()))
        cube = getattr(found.scene.cube, "cube", found.scene.cube)  # beneath its repairs
        self._bytes += found.spectra.nbytes + cube.nbytes * isinstance(cube, np.ndarray)
        self._masks[name] = found.valid, found.key
        if self._bytes <= job.usable / 8:
            self.held[name] = found
        return found

    def mask(self, name: str) -> tuple[Mask, Key]:
        """The valid pixels of one that was prepared, and the key of its values."""
        found = self.held.get(name)
        return (found.valid, found.key) if found else self._masks[name]


@dataclass(frozen=True, eq=False)
class PreparedSet:
    """The `model` of the features, which `key` names, is learnt from the `sources`.

    One source is learnt from whole. Several give patches, in their common `light` and in each of
    the `normalisations`. `noise` is that of each scaled band, and `library` has physical spectra.
    """

    model: FeatureModel
    key: Key
    recipe: Recipe
    sources: SourceScenes
    fit: FitSummary
    summary: SceneSummary
    noise: np.ndarray
    light: Light | None = None
    normalisations: tuple[str, ...] = (AS_IS,)
    library: SampleTable | None = None

    def with_libraries(self, job: Job, scenes: SceneSet) -> "PreparedSet":
        if not scenes.libraries:
            return self
        name, member = next(iter(self.sources.members.items()))
        sample = self.sources.get(job, name).spectra
        return replace(self, library=match_libraries(scenes, member.bands, self.model, sample))

    def scene(self, job: Job, member: Member) -> PreparedScene:
        """Any member of the set, scaled for the model."""
        if member.name not in self.sources.members:
            preprocessor = Preprocessor.of(self.model, self.recipe.repair, self.recipe.adapt)
            return preprocessor.prepare(job, *load(job, member.open()))
        return self.source(job, member.name)

    def source(self, job: Job, name: str) -> PreparedScene:
        found = self.sources.get(job, name)
        return replace(found, scaled=found.scaled_by(self.model.scaling))

    def for_training(self, job: Job, name: str, columns: int) -> PreparedScene:
        """A source, with its features in every normalisation."""
        weights = dict.fromkeys(self.normalisations, 1 / len(self.normalisations))
        return self.source(job, name).with_features(job, self.model, columns, weights, self.light)


def prepare_set(
    job: Job, scenes: SceneSet, recipe: Recipe, sources: list[Member] | None = None
) -> PreparedSet:
    """On the bands that all the members have. By default, from the `source_members`."""
    recipe, sources = for_labels_of(scenes, recipe), sources or source_members(scenes)
    first = sources[0]
    if len(scenes.members) > 1 and is_outside(recipe.method):
        raise OptionError(
            "A `method` of your own fits one scene only. Use a built-in one for a set."
        )
    if scenes.libraries and callable(recipe.features):
        raise OptionError("`features` of your own need an image, so they cannot use a library.")
    for member in sources:
        check_memory(job, recipe.method, member.shape)
    if len(sources) == 1:
        check_up_front(job, recipe, first.shape)
    drops = set_drops(job, sources, scenes.members, recipe.drop_bands)
    if scenes.libraries:
        drops = drops | library_drops(scenes.libraries, first.bands, without(first.bands, drops)[0])
    learn = _of_one if len(sources) == 1 else _of_several
    return learn(job, sources, drops, recipe).with_libraries(job, scenes)


def source_members(scenes: SceneSet) -> list[Member]:
    """Those that the features are learnt from: the labelled ones, or else some of all."""
    return scenes.labelled or scenes.members[:: -(-len(scenes.members) // MOST_SCENES)]


def for_labels_of(scenes: SceneSet, recipe: Recipe) -> Recipe:
    """A library alone has no scene whose light the others could be brought to."""
    if scenes.labelled or not scenes.libraries:
        return recipe
    if recipe.adapt == "scene":
        raise OptionError(
            "`adapt='scene'` needs labels on a scene. A library has no illumination to match."
        )
    return replace(recipe, adapt="none")


def _of_one(job: Job, sources: list[Member], drops: Drops, recipe: Recipe) -> PreparedSet:
    (member,) = sources
    prepared = prepare_scene(job, member.open(), recipe, listed=drops)
    model, reader, fit, key = learn_features(job, prepared, recipe)
    preprocessor = Preprocessor.of(model, recipe.repair, recipe.adapt)
    held = {member.name: replace(prepared, _reader=reader)}
    own = SourceScenes({member.name: member}, preprocessor, held)
    noise = prepared.statistics.noise * model.scaling.gain
    return PreparedSet(model, key, recipe, own, fit, prepared.summary(), noise)


def _of_several(job: Job, sources: list[Member], drops: Drops, recipe: Recipe) -> PreparedSet:
    first, normalisations = sources[0], _allowed_normalisations(recipe)
    bands, (used, dropped) = replace(first.bands, owner=BandSet.owner), without(first.bands, drops)
    announce_drops(dropped)
    members = {member.name: member for member in sources}
    scenes = SourceScenes(members, Preprocessor(bands, used, recipe.repair, recipe.adapt))
    patches, common, stacked = _sample_scenes(job, scenes, recipe, normalisations)
    if len(patches.bands) < len(used):  # those that are constant in every patch
        constant = tuple((np.delete(used, patches.bands) + 1).tolist())
        return _of_several(job, sources, drops | {"nearly constant": constant}, recipe)
    with silenced(progress=True):
        model, _, fit, key = learn_features(job, patches, recipe)
    layers, scaling = fit_layers(stacked), replace(model.scaling, bands=used)
    extractor = stacked_extractor(model.extractor, model.width, layers)
    model = replace(model, bands=bands, scaling=scaling, extractor=extractor, layers=layers)
    summary = SceneSummary(
        first.grid.name, first.shape, bands_used=len(used), bands_dropped=band_drops(dropped)
    )
    noise = patches.statistics.noise * scaling.gain
    return PreparedSet(model, key, recipe, scenes, fit, summary, noise, common, normalisations)


def _sample_scenes(
    job: Job, scenes: SourceScenes, recipe: Recipe, normalisations: tuple[str, ...]
) -> tuple[PreparedScene, Light, list[list[Scene]]]:
    """Their patches as one scene, their common light, and samples of their stacked layers."""
    names, digest = list(scenes.members), Digest()
    cut = names[:: -(-len(names) // MOST_SCENES)]
    lights, lows, patches, stacked = [], [], [], []
    for name in track(names, "Measuring scenes", len(names)):
        with digest.of(name):
            own = scenes.get(job, name)
        if name == names[0]:  # it sets the units
            typical = np.abs(own.spectra).mean(axis=0)
            scenes.preprocessor = replace(scenes.preprocessor, typical=typical)
        lights.append(own.light)
        lows.append(own.spectra.min(axis=0))
        if name in cut:
            patches.append((own.light, cut_patches(own, len(cut), len(normalisations))))
            stacked.append(sample_layers(own.scene, own.valid, len(cut)))
    digest.announce()
    common, plain = Light.common(lights), replace(recipe, repair=False, drop_bands="none")
    with silenced(progress=True):
        joined = prepare_scene(job, joined_patches(patches, common, normalisations), plain)
    darkest = [
        light.from_common(common, name).undo(low)
        for light, low in zip(lights, lows, strict=True)
        for name in normalisations
    ]
    return reaching(joined, np.min(darkest, axis=0), own.zero, recipe.scaling), common, stacked


def _allowed_normalisations(recipe: Recipe) -> tuple[str, ...]:
    if not callable(recipe.features) or recipe.adapt == "none":
        return ALLOWED[recipe.adapt]
    note("With `features` of your own, scenes are not normalised.")
    return (AS_IS,)
