"""The layers stage: what `stack` adds to a scene's features."""

from collections.abc import Iterable

import numpy as np

from ...base.errors import DataError, OptionError
from ...features.coefficients import Coefficients
from ...features.extractors import Extractor
from ...features.layers import Layer, WithLayers, with_layers
from ...features.spatial import Spatial
from ...preprocess.validity import Mask
from ...scene import Scene
from ..runtime.plan import sample_windows

_SAMPLED_PIXELS = 2**16
_PATCH_SIDE = 64


def sample_layers(scene: Scene, valid: Mask, scenes: int = 1) -> list[np.ndarray]:
    """(pixels, bands) for each layer: one scene's share among so many."""
    windows = sample_windows(valid, _SAMPLED_PIXELS // scenes, _PATCH_SIDE) if scene._layers else []
    return [
        np.concatenate([cube[window][valid.read(window)] for window in windows])
        for _, cube in scene._layers
    ]


def fit_layers(scene: Scene, samples: Iterable[list[np.ndarray]]) -> list[Layer]:
    """From the `samples` of several scenes, of which this is one."""
    found = []
    for (name, _), parts in zip(scene._layers, zip(*samples, strict=True), strict=True):
        if len({part.shape[1] for part in parts}) > 1:
            raise DataError(f"`stack`: the rasters of {name} differ in their number of bands.")
        found.append(Layer.of(name, np.concatenate(parts)))
    return found


def stacked_extractor(extractor: Extractor, components: int, layers: list[Layer]) -> Extractor:
    if not layers:
        return extractor
    if not isinstance(extractor, Spatial):
        raise OptionError("`stack` goes with `features='spatial'`, as in `recipe='best'`.")
    return with_layers(extractor, components, layers)


def stacked_source(source: Coefficients, scene: Scene, layers: list[Layer]) -> Coefficients:
    """The scene must have the model's `layers`, in their order."""
    needed = [(layer.name, len(layer.middle)) for layer in layers]
    given = [(name, cube.shape[2]) for name, cube in scene._layers]
    if given and not needed:
        raise OptionError("The model was trained with no `stack`. Leave it out, or train again.")
    is_reordered = given != needed and sorted(given) == sorted(needed)
    if is_reordered or [count for _, count in given] != [count for _, count in needed]:
        raise OptionError(
            f"The model was trained with `stack`: {_listed(needed)}. Give the same layers for "
            f"this scene, in that order.{f' These were given: {_listed(given)}.' * bool(given)}"
        )
    return WithLayers(source, layers, [cube for _, cube in scene._layers]) if layers else source


def _listed(layers: list[tuple[str, int]]) -> str:
    return ", ".join(f"{name} ({count} band{'s' * (count > 1)})" for name, count in layers)
