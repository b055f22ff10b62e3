"""`sample`: random points in each class of some maps, to be labelled without seeing them."""

from dataclasses import replace

import numpy as np

from ...base.errors import OptionError
from ...base.events import note
from ...core.target import UNCLASSIFIED
from ...io.labels.picked import PICKED_BY
from ...io.maps.map_set import MapSet
from ...io.maps.strata import count_values, without_fill
from ...learning.survey.estimators import allocate
from ...learning.survey.sampling_checks import sample_mark
from ..findings import Picked, Point, Stratum
from ..options import Sampling
from ..survey.maps import summary_of
from ..survey.points import as_points, colors_field

_FEW = 20


def sample_map(maps: MapSet, sampling: Sampling, *, is_part: bool) -> Picked:
    strata, rng = without_fill(count_values(maps)), np.random.default_rng(sampling.seed)
    values, least = strata.values.tolist(), int(np.minimum(strata.pixels, 2).sum())
    if sampling.count < least:
        raise OptionError(
            f"`count={sampling.count}` is too few for the {len(values)} classes of {maps.name}. "
            f"An interval needs at least {least} points, and {30 * len(values)} make a useful one."
        )
    points = allocate(strata.pixels, sampling.count, sampling.allocation)
    if points.sum() < sampling.count:
        note(f"{maps.name} has only {points.sum()} mapped pixels, so all are in the sample.")
    if few := np.count_nonzero((points < _FEW) & (points < strata.pixels)):
        note(
            f"{few} classes get under {_FEW} points, so their own figures will be imprecise. "
            "More points, or `allocation='equal'`, would give them more."
        )
    sizes = list(zip(strata.pixels.tolist(), points.tolist(), strict=True))
    ranks = [rng.choice(pixels, drawn, replace=False) for pixels, drawn in sizes]
    pixels = rng.permutation(strata.nth(ranks))  # the order must not give the class away
    names = {value: strata.name(value) for value in values}
    choices = {value: name for value, name in names.items() if name != UNCLASSIFIED}
    mark = {PICKED_BY: sample_mark(strata, is_part=is_part)}
    mark |= colors_field(maps.class_colors, choices)
    return Picked(
        "sample",
        summary_of(strata),
        _points(maps, pixels, choices, mark),
        maps.grids if len(maps) > 1 else {None: maps.grid},
        [Stratum(value, names[value], *size) for value, size in zip(values, sizes, strict=True)],
    )


def _points(
    maps: MapSet, pixels: np.ndarray, choices: dict[int, str], mark: dict[str, str]
) -> list[Point]:
    points = []
    for name, which, rows, columns in maps.split(pixels):
        grid, scene = maps.grids[name], name if len(maps) > 1 else None
        own = as_points(grid, rows * grid.shape[1] + columns, choices, [mark] * len(which))
        numbered = zip(own, which.tolist(), strict=True)
        points += [replace(point, id=index + 1, scene=scene) for point, index in numbered]
    return sorted(points, key=lambda point: point.id)
