"""What the results of `sample` and `assess` say of the maps themselves."""

from dataclasses import replace
from functools import partial
from itertools import islice
from math import ceil, sqrt

import numpy as np

from ...base.arrays.images import thinned_plane
from ...base.events import warn
from ...core.nodata import is_nodata
from ...core.scene import Scene
from ...io.maps.map_set import MapSet
from ...io.maps.strata import Strata
from ...io.masked import holds_value, masked
from ..findings import SceneSummary
from ..postprocess.overlaps import find_overlap

_SHOWN, _SIDE, _GAP = 16, 200, 6


def summary_of(classes: Strata) -> SceneSummary:
    maps = classes.maps
    summary = SceneSummary(maps.name, maps.first.cube.shape[:2])
    summary = summary.of_set(len(maps)) if len(maps) > 1 else summary
    return replace(summary, valid_pixels=int(classes.pixels.sum()))


def distinct_share(classes: Strata) -> float:
    """Of the maps' hectares: what is left when each place counts once."""
    if classes.metres is None or len(classes.maps) == 1:
        return 1.0
    layers = [
        masked(replace(each, nodata=np.nan), partial(holds_value, each.nodata))
        for each in classes.maps.maps.values()
    ]
    if (overlap := find_overlap(layers, classes.values)).ground:
        warn(
            f"{overlap.ground:.2f} hectares lie in more than one map. They count once in the total "
            "area, but once for each map in the accuracy and the classes' shares. For one date, "
            "assess its own map; for flight lines, their mosaic."
        )
    return float(1 - 1e4 * overlap.excess.sum() / classes.metres.sum())


def overview(maps: MapSet) -> Scene:
    """The map; or the first of several side by side, each thinned, with NaN for nodata."""
    if len(maps) == 1:
        return maps.first
    planes = []
    for each in islice(maps.maps.values(), _SHOWN):
        plane = thinned_plane(each.cube, 0)
        plane = plane[:: (step := ceil(max(plane.shape) / _SIDE)), ::step]
        planes.append(np.where(is_nodata(plane, each.nodata), np.nan, plane))
    height, width = np.max([plane.shape for plane in planes], axis=0) + _GAP
    across = ceil(sqrt(len(planes)))
    sheet = np.full((ceil(len(planes) / across) * height, across * width), np.nan)
    for index, plane in enumerate(planes):
        top, left = index // across * height, index % across * width
        sheet[top : top + plane.shape[0], left : left + plane.shape[1]] = plane
    return Scene(sheet[:-_GAP, :-_GAP, None], nodata=np.nan, name=maps.name)
