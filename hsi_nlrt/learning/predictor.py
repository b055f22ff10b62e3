"""A trained classifier with its spatial step and calibration: from features to probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.archive import record
from ..base.arrays.windows import even_parts, grow
from ..base.parallel.threads import in_parallel
from ..features.extractors import Features
from ..features.filters import crop_edges
from .adaptation import bears_threads
from .classifiers.base import Classifier
from .classifiers.neighbors import Neighbors
from .priors import Priors
from .spatial.prior import Sources
from .spatial.step import SpatialStep
from .validation.angles import SpectralAngles
from .validation.calibration import Calibration

# Threads take turns at Python between NumPy's calls, so each call should be long.
_PART_PIXELS = 2**14


@record("postprocessing")
@dataclass(frozen=True, eq=False)
class Postprocessing:
    """What follows the classifier: the spatial step, the `priors`, and last the calibration."""

    spatial: SpatialStep = field(default_factory=SpatialStep)
    calibration: Calibration | SpectralAngles | None = None
    priors: Priors | None = None


@record("predictor")
@dataclass(frozen=True, eq=False)
class Predictor:
    """`labelled` follows the classifier in the scene of the labels, and `unlabelled` in others."""

    classifier: Classifier
    labelled: Postprocessing = field(default_factory=Postprocessing)
    unlabelled: Postprocessing = field(default_factory=Postprocessing)

    @property
    def sources(self) -> Sources | None:
        """The labels that the spatial step uses."""
        prior = self.labelled.spatial.prior
        return None if prior is None else prior.sources

    def with_sources(self, sources: Sources | None) -> "Predictor":
        """With None, it keeps its own."""
        if sources is None:
            return self
        step = self.labelled.spatial
        step = replace(step, prior=step.prior and replace(step.prior, sources=sources))
        return replace(self, labelled=replace(self.labelled, spatial=step))

    def keeping_labels(self, flags: np.ndarray) -> "Predictor":
        """For a scene in which only the flagged `sources` hold."""
        if not flags.any():
            return replace(self, labelled=self.unlabelled)
        sources = self.sources
        return self if sources is None or flags.all() else self.with_sources(sources.subset(flags))

    def probabilities(self, features: Features, at: np.ndarray) -> np.ndarray:
        """(pixels, classes), at flat indices of the window."""
        return self.smoothed(features, at, self.paths(features))

    def classes(self, features: Features, at: np.ndarray, ks: Sequence[int]) -> list[np.ndarray]:
        """At flat indices of the window: one array, or for k-NN one for each of `ks`."""
        variants = [self]
        if isinstance(self.classifier, Neighbors):
            if self.labelled.spatial.smoothing is None:
                return self.classifier.labels_for(features.at(at), ks)
            variants = [replace(self, classifier=replace(self.classifier, k=k)) for k in ks]
        return [variant.probabilities(features, at).argmax(axis=1) for variant in variants]

    def unfamiliar_share(self, features: Features, at: np.ndarray) -> float:
        """Of the pixels at these flat indices, the share that is unlike all the labels."""
        if (calibration := self.unlabelled.calibration) is None or not len(at):
            return 0.0
        return float(calibration.is_unfamiliar(features.at(at)).mean())

    def paths(self, features: Features) -> np.ndarray | None:
        """(pixels, classes), for the whole window."""
        if (sources := self.sources) is None:
            return None
        return sources.paths(features).reshape(features.valid.size, -1)

    def smoothed(
        self, features: Features, at: np.ndarray, paths: np.ndarray | None, look_beyond: bool = True
    ) -> np.ndarray:
        """As `probabilities`, given the `paths`.

        Without `look_beyond`, smoothing sees only the rectangle that holds `at`, which is quicker.
        """
        found, priors = self._spatial(features, at, paths, look_beyond), self.labelled.priors
        return found if priors is None else priors.apply(found)

    def _spatial(
        self, features: Features, at: np.ndarray, paths: np.ndarray | None, look_beyond: bool
    ) -> np.ndarray:
        edges, smoothing = features.edges, self.labelled.spatial.smoothing
        if edges is None or smoothing is None or not len(at):
            return self._unsmoothed(features, at, paths)
        shape = features.valid.shape
        rows, columns = np.divmod(at, shape[1])
        asked = slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
        down, across = box = grow(asked, smoothing.margin * look_beyond, shape)
        valid = features.valid[box]
        found = self._unsmoothed(features, features.indices(box), paths)
        image = np.zeros((*valid.shape, found.shape[1]), np.float32)
        image[valid] = found
        image = smoothing.apply(image, crop_edges(edges, box))
        within = (rows - down.start) * valid.shape[1] + columns - across.start
        return image.reshape(-1, image.shape[2]).take(within, axis=0)

    def _unsmoothed(
        self, features: Features, at: np.ndarray, paths: np.ndarray | None
    ) -> np.ndarray:
        parts = [at[part] for part in _parts(len(at))]
        most = None if bears_threads(self.classifier) else 1
        found = in_parallel(lambda pixels: self._with_prior(features, pixels, paths), parts, most)
        return np.concatenate(list(found))

    def _with_prior(
        self, features: Features, pixels: np.ndarray, paths: np.ndarray | None
    ) -> np.ndarray:
        found, prior = self.classifier.scores(features.at(pixels)), self.labelled.spatial.prior
        if prior is None or paths is None:
            return found
        return prior.apply(found, paths.take(pixels, axis=0))

    def confidence(
        self, features: Features, at: np.ndarray, found: np.ndarray, paths: np.ndarray | None
    ) -> np.ndarray:
        """That the most probable class of each of the `found` probabilities is right."""
        calibration, prior = self.labelled.calibration, self.labelled.spatial.prior
        if calibration is None:
            return np.asarray(found.max(axis=1).clip(0, 1))

        def of_part(part: slice) -> np.ndarray:
            near = None if prior is None or paths is None else prior.relative_paths(paths[at[part]])
            return calibration.confidence(features.at(at[part]), found[part], near)

        return np.concatenate(list(in_parallel(of_part, _parts(len(at)))))


def _parts(count: int) -> list[slice]:
    return even_parts(count, min(_PART_PIXELS, max(2000, count // 2 + 1))) or [slice(0, 0)]
