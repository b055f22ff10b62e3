"""`sample`: random points in each class of a map, to be labelled without seeing it."""

import numpy as np

from ...base.errors import OptionError
from ...base.events import note
from ...core.scene import Scene
from ...core.target import UNCLASSIFIED
from ...io.class_maps import count_values, without_fill
from ...io.labels.picked import PICKED_BY
from ...learning.survey.estimators import allocate
from ...learning.survey.sampling_checks import sample_mark
from ..findings import Picked, SceneSummary, Stratum
from ..options import Sampling
from ..survey.points import as_points

_FEW = 20


def sample_map(scene: Scene, sampling: Sampling, *, is_part: bool) -> Picked:
    strata, rng = without_fill(count_values(scene)), np.random.default_rng(sampling.seed)
    values, least = strata.values.tolist(), int(np.minimum(strata.pixels, 2).sum())
    if sampling.count < least:
        raise OptionError(
            f"`count={sampling.count}` is too few for the {len(values)} classes of {scene.name}. "
            f"An interval needs at least {least} points, and {30 * len(values)} make a useful one."
        )
    points = allocate(strata.pixels, sampling.count, sampling.allocation)
    if points.sum() < sampling.count:
        note(f"{scene.name} has only {points.sum()} mapped pixels, so all are in the sample.")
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
    marks = [{PICKED_BY: sample_mark(strata, is_part=is_part)}] * len(pixels)
    return Picked(
        "sample",
        SceneSummary(scene.name, scene.cube.shape[:2], valid_pixels=int(strata.pixels.sum())),
        as_points(scene._grid, pixels, choices, marks),
        {None: scene._grid},
        [Stratum(value, names[value], *size) for value, size in zip(values, sizes, strict=True)],
    )
