"""The features of the part of one member that is in view."""

import threading
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays.windows import Window, grow, window_shape, within
from ...core.samples import SampleTable
from ...features.extractors import Features
from ...io.sets.members import Member
from ...learning.models.model import FeatureModel
from ...learning.predictor import Predictor
from ...pipeline.prepare.scene import PreparedScene
from ...pipeline.prepare.scene_set import PreparedSet
from ...pipeline.runtime.job import Job
from ...pipeline.sample.features import features_at

_MOST_IN_VIEW = 640**2
# Features are computed this far beyond the view, so that a small pan needs none.
SLACK = 32
# So many windows of a large scene, and pixels of each, give its unfamiliar share.
_SAMPLED_WINDOWS = 4
_SAMPLED_PIXELS = 8000


@dataclass(eq=False)
class Viewport:
    """The `scene` has the features of this `model`, with the heaviest normalisation first."""

    scene: PreparedScene
    model: FeatureModel
    _region: tuple[Window, Features] | None = field(default=None, init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)

    @classmethod
    def of(cls, job: Job, prepared: PreparedSet, member: Member) -> "Viewport":
        return cls(prepared.scene(job, member).with_features(job, prepared.model), prepared.model)

    @property
    def is_whole(self) -> bool:
        """Whether the member is small enough to be held whole, and not by what is in view."""
        return len(self.scene.reader.windows) == 1

    @property
    def is_held(self) -> bool:
        return self._region is not None

    @property
    def held_window(self) -> Window:
        """What is in view, or else the middle."""
        held = self._region
        return self.limited(held[0] if held else self.scene.grid.window)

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
                shape, self._region = self.scene.shape, None
                region = grow(window, max(shape) if self.is_whole else SLACK, shape)
                held = self._region = region, self.scene.reader.read(region)[0]
            return held

    def heaviest(self, features: Features) -> Features:
        """Those of the first normalisation alone."""
        return replace(features, at=lambda pixels: self._first(features.at(pixels)))

    def with_features(
        self, samples: SampleTable, most: int, known: SampleTable | None, job: Job | None = None
    ) -> SampleTable:
        """At most so many of each class, with their features in the first normalisation.

        With no `job`, the scene is not read: labels that are neither `known` nor in view are left
        out. A new label is always in view.
        """
        columns, (region, features) = self.scene.shape[1], self.around(self.held_window)
        earlier = np.empty(0, int) if known is None else known.pixels
        if job is None:
            at_hand = np.isin(samples.pixels, earlier)
            at_hand[within(samples.pixels, region, columns)] = True
            samples = samples.subset(at_hand)
        pixels = (samples := samples.subset(samples.some_of_each(most))).pixels
        near = within(pixels, region, columns)
        places = samples.positions(near) - features.corner
        inside = self._first(features.at(places @ [features.valid.shape[1], 1]))
        values = np.empty((len(pixels), inside.shape[1]), np.float32)
        values[near], far = inside, np.setdiff1d(np.arange(len(pixels)), near)
        is_known = np.isin(pixels[far], earlier)
        if known is not None:
            values[far[is_known]] = known.features[np.searchsorted(earlier, pixels[far[is_known]])]
        if job is not None and len(new := far[~is_known]):
            values[new] = self._first(features_at(job, self.scene.reader, pixels[new]))
        return replace(samples, features=values)

    def unfamiliar_share(self, predictor: Predictor) -> float:
        windows = [each for each in self.scene.reader.windows if self.scene.valid.read(each).any()]
        shares, sizes = [], []
        for window in windows[:: -(-len(windows) // _SAMPLED_WINDOWS)]:
            features = (
                self.around(window)[1] if self.is_whole else self.scene.reader.read(window)[0]
            )
            at = features.indices(features.inner(window))
            shares.append(
                predictor.unfamiliar_share(features, at[:: 1 + len(at) // _SAMPLED_PIXELS])
            )
            sizes.append(len(at))
        return max(float(np.average(shares, weights=sizes)), self.scene.unmatched)

    def _first(self, values: np.ndarray) -> np.ndarray:
        return values[:, : values.shape[1] // len(self.scene.weights)]
