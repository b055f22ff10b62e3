"""The features of a set, and those of the part of one member that is in view."""

import threading
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.errors import DataError, FileError
from ..base.windows import Window, grow, relative, whole_window, window_shape
from ..features.extractors import Features
from ..io.sets.members import Member, SceneSet
from ..learning.labelled import Labelled, within
from ..learning.models.model import Model
from ..learning.predictor import Predictor
from ..learning.spatial.prior import Sources
from ..pipeline.options import Recipe
from ..pipeline.runtime.job import Job
from ..pipeline.stages.applied import apply_model
from ..pipeline.stages.features import FeatureReader
from ..pipeline.stages.library import match_libraries
from ..pipeline.stages.load import load
from ..pipeline.stages.measured import Measured, Measurer, feature_reader
from ..pipeline.stages.samples import features_at
from ..pipeline.stages.scene_labels import for_labels_of, source_members
from ..pipeline.stages.shared_features import SharedFeatures, share_features
from ..preprocess.light import AS_IS
from ..preprocess.scaling import ScaledCube
from ..preprocess.validity import Mask

_MOST_IN_VIEW = 640**2
# Features are computed this far beyond the view, so that a small pan needs none.
SLACK = 32
# So many windows of a large scene, and pixels of each, give its unfamiliar share.
_SAMPLED_WINDOWS = 4
_SAMPLED_PIXELS = 8000


@dataclass(frozen=True, eq=False)
class SetFeatures:
    """As `classify` learns them: from the `sources`, which are the labelled members, by name.

    `sample` has spectra of the first, to match libraries to.
    """

    shared: SharedFeatures
    sources: dict[str, Member]
    recipe: Recipe
    sample: np.ndarray | None

    @classmethod
    def of(
        cls, job: Job, scenes: SceneSet, recipe: Recipe, earlier: "SetFeatures | None" = None
    ) -> "SetFeatures":
        """The `earlier` ones are kept, unless other members have labels now."""
        recipe, libraries = for_labels_of(scenes, recipe), scenes.libraries
        members = source_members(scenes)
        sources = {member.name: member for member in members}
        if (
            earlier is None
            or list(earlier.sources) != list(sources)
            or (len(sources) > 1 and earlier.recipe.adapt != recipe.adapt)
        ):
            shared = share_features(job, members, scenes.members, recipe, libraries)
            sample = shared.measured(job, members[0]).spectra if libraries else None
            return cls(shared, sources, recipe, sample)
        shared, sample = earlier.shared, earlier.sample
        if shared.scenes is not None:  # a member with other labels is another object
            held = {sources[each.name]: own for each, own in dict(shared.scenes.held).items()}
            shared = replace(shared, scenes=replace(shared.scenes, held=held))
        if sample is not None:  # the numbers of the classes may have changed
            library = match_libraries(libraries, members[0].outline, shared.model, sample)
            shared = replace(shared, library=library)
        return cls(shared, sources, recipe, sample)

    @classmethod
    def at_first(cls, job: Job, scenes: SceneSet, recipe: Recipe) -> "SetFeatures":
        """With no label yet, they are those of the first member that can be read."""
        if scenes.labelled or scenes.libraries:
            return cls.of(job, scenes, recipe)
        errors = []
        for member in scenes.members:
            try:
                shared = share_features(job, [member], scenes.members, recipe)
                return cls(shared, {member.name: member}, recipe, None)
            except (DataError, FileError) as error:
                errors.append(error)
        raise errors[0]

    def of_member(self, job: Job, member: Member) -> "MemberFeatures":
        shared, scaling = self.shared, self.shared.model.scaling
        if list(self.sources) == [member.name]:
            valid, scaled = shared.prepared.statistics.valid, shared.prepared.scaled
            return MemberFeatures(self, member.name, valid, scaled, None, shared.modelled.reader)
        if member.name in self.sources:
            measured = shared.measured(job, self.sources[member.name])
        else:
            repair, adapt = self.recipe.repair, self.recipe.adapt
            measurer = Measurer(shared.model, scaling.bands, scaling.middle, repair, adapt)
            measured = measurer.measure(job, load(job, member.open()))
        scaled = measured.scaled(scaling)
        reader = feature_reader(job, measured, shared.model, [scaled], 0)
        return MemberFeatures(self, member.name, measured.valid, scaled, measured, reader)


@dataclass(frozen=True, eq=False)
class LabelFeatures:
    """`values` have a row for each of the `labelled` pixels."""

    labelled: Labelled
    values: np.ndarray


@dataclass(eq=False)
class MemberFeatures:
    """The `reader` gives the features of the `normalisations` side by side, the heaviest first.

    The only source of the features is not `measured`.
    """

    of_set: SetFeatures
    name: str
    valid: Mask
    scaled: ScaledCube
    measured: Measured | None
    reader: FeatureReader
    normalisations: tuple[str, ...] = (AS_IS,)
    _region: tuple[Window, Features] | None = field(default=None, init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)

    @property
    def is_whole(self) -> bool:
        """Whether the member is small enough to be held whole, and not by what is in view."""
        return len(self.reader.windows) == 1

    @property
    def is_held(self) -> bool:
        return self._region is not None

    @property
    def held_window(self) -> Window:
        """What is in view, or else the middle."""
        held = self._region
        return self.limited(held[0] if held else whole_window(self.scaled))

    def applied(
        self, job: Job, model: Model, sources: Sources | None
    ) -> tuple["MemberFeatures", Predictor]:
        if self.measured is None:
            return self, model.predictor.with_sources(sources)
        adapt = self.of_set.recipe.adapt
        found = apply_model(job, model, self.name, self.measured, adapt, sources)
        if (normalisations := tuple(found.light)) == self.normalisations:
            return self, found.predictor
        return replace(self, reader=found.reader, normalisations=normalisations), found.predictor

    def limited(self, window: Window) -> Window:
        """Of a view too large, the middle."""
        height, width = window_shape(window)
        if self.is_whole or height * width <= _MOST_IN_VIEW:
            return window
        across = min(width, max(_MOST_IN_VIEW // height, int(_MOST_IN_VIEW**0.5)))
        down = min(height, _MOST_IN_VIEW // across)
        top, left = window[0].start + (height - down) // 2, window[1].start + (width - across) // 2
        return slice(top, top + down), slice(left, left + across)

    def around(self, window: Window) -> tuple[Window, Features]:
        """A region that holds the window, and its features. The last one is kept."""
        with self._lock:
            held = self._region
            if held is None or not all(
                a.start >= b.start and a.stop <= b.stop
                for a, b in zip(window, held[0], strict=True)
            ):
                shape, self._region = self.scaled.shape, None
                region = grow(window, max(shape) if self.is_whole else SLACK, shape)
                held = self._region = region, self.reader.read(region)[0]
            return held

    def heaviest(self, features: Features) -> Features:
        """Those of the first normalisation alone."""
        return replace(features, at=lambda pixels: self._first(features.at(pixels)))

    def of_labels(
        self, labelled: Labelled, most: int, known: LabelFeatures | None, job: Job | None = None
    ) -> LabelFeatures:
        """Of at most so many of each class, in the first normalisation.

        With no `job`, the scene is not read: labels that are neither `known` nor in view are left
        out. A new label is always in view.
        """
        columns, (region, features) = labelled.shape[1], self.around(self.held_window)
        earlier = np.empty(0, int) if known is None else known.labelled.pixels
        if job is None:
            near = within(labelled.pixels, region, columns)
            labelled = labelled.subset(
                np.union1d(near, np.flatnonzero(np.isin(labelled.pixels, earlier)))
            )
        pixels = (labelled := labelled.capped(most, self.of_set.recipe.seed)).pixels
        near = within(pixels, region, columns)
        places = labelled.positions(near) - features.corner
        inside = self._first(features.at(places @ [features.valid.shape[1], 1]))
        values = np.empty((len(pixels), inside.shape[1]), np.float32)
        values[near], far = inside, np.setdiff1d(np.arange(len(pixels)), near)
        is_known = np.isin(pixels[far], earlier)
        if known is not None:
            values[far[is_known]] = known.values[np.searchsorted(earlier, pixels[far[is_known]])]
        if job is not None and len(new := far[~is_known]):
            values[new] = self._first(features_at(job, self.reader, pixels[new]))
        return LabelFeatures(labelled, values)

    def unfamiliar_share(self, predictor: Predictor) -> float:
        windows = [each for each in self.reader.windows if self.valid.read(each).any()]
        shares, sizes = [], []
        for window in windows[:: -(-len(windows) // _SAMPLED_WINDOWS)]:
            features = self.around(window)[1] if self.is_whole else self.reader.read(window)[0]
            at = features.indices(inner(window, features))
            shares.append(
                predictor.unfamiliar_share(features, at[:: 1 + len(at) // _SAMPLED_PIXELS])
            )
            sizes.append(len(at))
        return float(np.average(shares, weights=sizes))

    def _first(self, values: np.ndarray) -> np.ndarray:
        return values[:, : values.shape[1] // len(self.normalisations)]


def inner(window: Window, features: Features) -> Window:
    """Where a window of the scene lies in the features."""
    top, left = features.corner
    return relative(window, (slice(top, None), slice(left, None)))
