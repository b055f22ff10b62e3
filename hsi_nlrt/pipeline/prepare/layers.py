"""What `stack` adds to a scene's features."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...base.arrays.lazy import Reordered
from ...base.errors import OptionError
from ...base.events import warn
from ...core.mask import Mask
from ...core.scene import Scene
from ...features.coefficients import Coefficients
from ...features.extractors import Extractor
from ...features.layers import Layer, WithLayers, with_layers
from ...features.spatial import Spatial
from ...io.layers import in_order_of
from ..runtime.plan import sample_windows

_SAMPLED_PIXELS = 2**16
_PATCH_SIDE = 64


def sample_layers(scene: Scene, valid: Mask, scenes: int = 1) -> list[Scene]:
    """For each layer, one column of its pixels: this scene's share among so many."""
    windows = sample_windows(valid, _SAMPLED_PIXELS // scenes, _PATCH_SIDE) if scene._layers else []
    return [
        replace(each, cube=np.concatenate([each.cube[w][valid.read(w)] for w in windows])[:, None])
        for each in scene._layers
    ]


def fit_layers(samples: Iterable[list[Scene]]) -> list[Layer]:
    """From those of several scenes. The first gives the order of the bands."""
    found = []
    for first, *others in zip(*samples, strict=True):
        cubes = [first.cube, *(in_order_of(first, each).cube for each in others)]
        found.append(Layer.of(first.name, first._bands, np.concatenate(cubes)[:, 0]))
    return found


def stacked_extractor(extractor: Extractor, components: int, layers: list[Layer]) -> Extractor:
    if not layers:
        return extractor
    if not isinstance(extractor, Spatial):
        raise OptionError("`stack` goes with `features='spatial'`, as in `recipe='best'`.")
    return with_layers(extractor, components, layers)


def stacked_source(source: Coefficients, scene: Scene, layers: list[Layer]) -> Coefficients:
    cubes = [each.cube for each in _matched(scene, layers)]
    return WithLayers(source, layers, cubes) if layers else source


def check_layer_units(scene: Scene, valid: Mask, layers: list[Layer]) -> None:
    samples = sample_layers(replace(scene, _layers=_matched(scene, layers)), valid)
    for layer, sample in zip(layers, samples, strict=True):
        if misfit := layer.misfit(sample.cube[:, 0]):
            warn(
                f"`stack`: on {scene.name}, {sample.name} {misfit}. If its units differ, the map "
                "is wrong: convert it to the same units."
            )


def _matched(scene: Scene, layers: list[Layer]) -> tuple[Scene, ...]:
    """The scene must have the model's `layers`, in their order. Their bands may be in any."""
    needed = [(layer.name, len(layer.middle)) for layer in layers]
    given = [(each.name, each.cube.shape[2]) for each in scene._layers]
    if given and not needed:
        raise OptionError("The model was trained with no `stack`. Leave it out, or train again.")
    is_reordered = given != needed and sorted(given) == sorted(needed)
    if is_reordered or [count for _, count in given] != [count for _, count in needed]:
        raise OptionError(
            f"The model was trained with `stack`: {_listed(needed)}. Give the same layers for "
            f"this scene, in that order.{f' These were given: {_listed(given)}.' * bool(given)}"
        )
    found = []
    for layer, raster in zip(layers, scene._layers, strict=True):
        order = replace(layer.bands, owner="The model's layer").order_in(raster._bands)
        found.append(replace(raster, cube=Reordered(raster.cube, order)))
    return tuple(found)


def _listed(layers: list[tuple[str, int]]) -> str:
    return ", ".join(f"{name} ({count} band{'s' * (count > 1)})" for name, count in layers)
