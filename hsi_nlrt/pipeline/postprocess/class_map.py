"""One member's map of classes: its planes, and the figures that are counted in them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays.windows import Window
from ...core.target import Target
from ...io.sets.members import Part
from ...learning.adaptation import Weights
from ..prepare.scene import PreparedScene
from ..raster import Plane, Planes, ScratchFile
from ..runtime.job import Job
from .areas import Areas, class_areas
from .classes import ClassChoice, class_images


@dataclass(frozen=True)
class PartFigures:
    areas: Areas
    unfamiliar_pixels: float


@dataclass(frozen=True)
class MapFigures:
    """`counts` are each class's pixels before any is left unclassified. `parts` are by name.

    The `unfamiliar` share is unlike every label. The `unmatched` share is, before any normalising,
    unlike every pixel of the labelled scenes.
    """

    counts: list[int]
    unfamiliar: float
    light: Weights
    whole: Areas
    parts: dict[str, PartFigures]
    unmatched: float = 0.0

    def with_areas(self, areas: list[Areas]) -> "MapFigures":
        """As `class_areas` gives them."""
        pairs = zip(self.parts.items(), areas[1:], strict=True)
        parts = {name: replace(each, areas=own) for (name, each), own in pairs}
        return replace(self, whole=areas[0], parts=parts)


def class_map(
    job: Job,
    scene: PreparedScene,
    parts: list[Part],
    target: Target,
    choice: ClassChoice,
    windows: Iterable[tuple[Window, np.ndarray, np.ndarray]],
) -> tuple[Planes, MapFigures]:
    """From the `windows` that `predict_windows` gives for the `choice`."""
    grid, bands = scene.grid, choice.probabilities
    scratch = ScratchFile() if (3 + 4 * bands) * grid.size > job.usable / 50 else None
    planes = Planes(
        Plane(grid.shape, target.index_type, scratch),
        Plane(grid.shape, np.float16, scratch),
        Plane((*grid.shape, bands), np.float32, scratch) if bands else None,
    )
    counts, sums = np.zeros(target.columns + 1, np.int64), np.zeros(1 + len(parts))
    for window, image, own in windows:
        classes, *others = class_images(image)
        counts += np.bincount(classes.ravel(), minlength=len(counts))
        sums += own
        images = target.unless_unsure(classes, others[0]), *others
        for plane, values in zip(planes.present, images, strict=False):
            plane.write(window, values)
    share = float(sums[0] / counts[1:].sum())
    whole, *areas = class_areas(grid, parts, planes.classes, len(target))
    figures = map(PartFigures, areas, sums[1:].tolist())
    of_parts = {part.name: each for part, each in zip(parts, figures, strict=True)}
    found = MapFigures(counts[1:].tolist(), share, scene.weights, whole, of_parts, scene.unmatched)
    return planes, found


def unfamiliar_share(figures: Sequence[MapFigures]) -> float:
    """Before normalising or after, whichever is more."""
    shares = [max(each.unfamiliar, each.unmatched) for each in figures]
    return float(np.average(shares, weights=[sum(each.counts) for each in figures]))
