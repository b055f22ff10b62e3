"""Patches of several scenes as one small scene, from which their shared features are learnt."""

from dataclasses import replace
from math import ceil, sqrt

import numpy as np

from ...core.scene import Scene
from ...preprocess.light import Light
from ...preprocess.scaling import ScaledCube, make_scaling
from ...preprocess.validity import take_bands
from ..runtime.cache import Key
from ..runtime.plan import sample_windows
from .scene import PreparedScene

MOST_SCENES = 32
_PATCHES = 96
_SIDE = 32


def cut_patches(prepared: PreparedScene, scenes: int, least: int) -> list[np.ndarray]:
    """One scene's share among so many, in the sensor's units. Invalid pixels are NaN."""
    patches, count = [], max(least, _PATCHES // scenes)
    for window in sample_windows(prepared.valid, count * _SIDE**2, _SIDE, most=count):
        stored = take_bands(np.asarray(prepared.scene.cube[window]), prepared.bands)
        valid = prepared.valid.read(window)[:, :, None]
        patches.append(prepared.units.undo(np.where(valid, stored, np.nan)).astype(np.float32))
    return patches


def joined_patches(
    scenes: list[tuple[Light, list[np.ndarray]]], common: Light, normalisations: tuple[str, ...]
) -> Scene:
    """Each scene is there in every normalisation. A line of NaN lies between two patches."""
    patches = [
        light.from_common(common, normalisations[i % len(normalisations)]).undo(own[i % len(own)])
        for light, own in scenes
        for i in range(max(len(own), len(normalisations)))
    ]
    height, width, bands = np.max([patch.shape for patch in patches], axis=0) + np.r_[1, 1, 0]
    across = ceil(sqrt(len(patches)))
    shape = ceil(len(patches) / across) * height, across * width, bands
    cube = np.full(shape, np.nan, np.float32)
    for index, patch in enumerate(patches):
        top, left = index // across * height, index % across * width
        cube[top : top + patch.shape[0], left : left + patch.shape[1]] = patch
    return Scene(cube, nodata=np.nan, name="The patches of the labelled scenes")


def reaching(
    patches: PreparedScene, darkest: np.ndarray, zero: np.ndarray, kind: str
) -> PreparedScene:
    """Scaling clips at the lowest value, and the patches may have missed a lake."""
    known, kept = patches.statistics, patches.bands
    low = np.where(known.strays, known.low, np.minimum(known.low, darkest[kept]))
    statistics, key = replace(known, low=low), Key("low", patches.key, low)
    scaling = make_scaling(kind, kept, statistics, zero[kept])
    scaled = ScaledCube(patches.scene.cube, np.nan, scaling)
    return replace(patches, key=key, scaled=scaled, _statistics=statistics)
