"""The ground stage: the features of some pixels from all over the scene, whatever the labels."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...base.windows import Window, whole_window
from ...learning.classifiers.samples import Ground
from ...preprocess.validity import Mask
from ..runtime.job import Job
from ..runtime.plan import sample_windows
from .features import FeatureReader

_PIXELS = 2000
# Many small patches meet more kinds of ground than a few large ones.
_PATCH_SIDE = 49
_PATCH_PIXELS = 2**16


def sample_ground(job: Job, valid: Mask, reader: FeatureReader) -> Ground:
    def gather() -> Ground:
        patches = sample_windows(valid, _PATCH_PIXELS, _PATCH_SIDE)
        share = _PIXELS / sum(np.count_nonzero(valid.read(patch)) for patch in patches)
        parts = job.workers.sweep(partial(_draw, reader, share), patches, "Sampling the ground")
        features, positions = map(np.concatenate, zip(*parts, strict=True))
        order = np.random.default_rng(0).permutation(len(features))
        return Ground(features[order], positions[order])

    if reader.store is None:
        return gather()
    return job.stage("ground", [reader.store[1]], gather)[0]


def _draw(reader: FeatureReader, share: float, patch: Window) -> tuple[np.ndarray, np.ndarray]:
    """A patch has no margin: only the near averages of these pixels are used."""
    corner = patch[0].start, patch[1].start
    features = replace(reader.extractor.extract(*reader.source.read(patch)), corner=corner)
    pixels = features.indices(whole_window(features.valid))
    pixels = np.random.default_rng(corner).permutation(pixels)[: int(np.ceil(share * len(pixels)))]
    return features.at(pixels), features.positions(pixels)
