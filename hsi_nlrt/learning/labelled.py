"""The labelled pixels of a scene, as a list."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.archive import record
from ..base.errors import DataError
from ..base.events import note
from ..base.windows import Window
from ..core.scene import MAX_CLASSES, Scene
from ..io.labels.label_map import warn_of_lost
from ..preprocess.validity import Mask
from .classifiers.groups import group_weights, weighted_order
from .validation.sites import find_hosts, touching


@record("labelled")
@dataclass(frozen=True, eq=False)
class Labelled:
    """`pixels` are rising flat indices. `classes` index `values`, the numbers in the label file.

    `pieces` numbers the groups of touching pixels of one class: the fields, or the polygons.
    `hosts` are the same numbers, except that a stray label has that of the piece around it.
    """

    pixels: np.ndarray
    classes: np.ndarray
    values: np.ndarray
    names: list[str]
    shape: tuple[int, int]
    pieces: np.ndarray
    hosts: np.ndarray

    @classmethod
    def of(
        cls,
        pixels: np.ndarray,
        classes: np.ndarray,
        values: np.ndarray,
        names: list[str],
        shape: tuple[int, int],
    ) -> "Labelled":
        pieces = touching(np.column_stack(np.divmod(pixels, shape[1])), classes)
        hosts = find_hosts(pixels, shape[1], classes, pieces)
        return cls(pixels, classes, values, names, shape, pieces, hosts)

    def is_stray(self) -> np.ndarray:
        """Which labels are a few pixels of one class in a large labelled region of another."""
        return (self.hosts != self.pieces) & np.isin(self.hosts, self.pieces)

    def positions(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        return np.column_stack(np.divmod(self.pixels[which], self.shape[1]))

    def counts(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        return np.bincount(self.classes[which], minlength=len(self.values))

    def subset(self, which: np.ndarray) -> "Labelled":
        pixels, classes = self.pixels[which], self.classes[which]
        pieces, hosts = self.pieces[which], self.hosts[which]
        return replace(self, pixels=pixels, classes=classes, pieces=pieces, hosts=hosts)

    def capped(self, most: int, seed: int) -> "Labelled":
        """At most so many of each class. Small pieces keep more than their share."""
        if (self.counts() <= most).all():
            return self
        order = weighted_order(group_weights(self.hosts), seed)
        kept = [order[self.classes[order] == label][:most] for label in range(len(self.values))]
        return self.subset(np.sort(np.concatenate(kept)))

    def alone(self, which: np.ndarray) -> "Labelled":
        """As if there were no other labels: not even the pieces show where those lie."""
        return self.of(self.pixels[which], self.classes[which], self.values, self.names, self.shape)

    def listed(self, chosen: np.ndarray) -> str:
        return ", ".join(self.names[index] for index in np.flatnonzero(chosen))


def require_labels(scene: Scene) -> np.ndarray:
    if scene.labels is None:
        raise DataError(f"{scene.name} has no labels. Give them with `labels`.")
    return scene.labels


def list_labelled(scene: Scene, valid: Mask | None = None) -> Labelled:
    found = find_labels(scene, valid)
    check_classes(np.empty(0) if found is None else found.values, scene.name)
    assert found is not None
    return found


def find_labels(scene: Scene, valid: Mask | None = None) -> Labelled | None:
    """Those on valid pixels, however few their classes."""
    labels = require_labels(scene)
    pixels = np.flatnonzero(labels)
    if valid is not None:
        usable = valid.at(pixels)
        if not usable.all():
            note(f"{np.count_nonzero(~usable)} labelled pixels are nodata, and are left out.")
        lost = np.setdiff1d(labels.flat[pixels[~usable]], labels.flat[pixels[usable]]).tolist()
        names = [scene.class_names.get(value, f"Class {value}") for value in lost]
        warn_of_lost(names, scene.name, "to nodata or a mask")
        pixels = pixels[usable]
    if not len(pixels):
        return None
    found = labels.reshape(-1)[pixels]
    if len(values := np.unique(found)) > MAX_CLASSES:
        check_classes(values, scene.name)
    names = [scene.class_names.get(value, f"Class {value}") for value in values.tolist()]
    classes = np.searchsorted(values, found).astype(np.uint8)
    return Labelled.of(pixels, classes, values, names, labels.shape[:2])


def check_classes(values: np.ndarray, name: str) -> None:
    if len(values) < 2:
        has = f"only one class ({values[0]})" if len(values) else "no valid labelled pixel"
        raise DataError(
            f"The labels of {name} have {has}, and classifying needs two or more. "
            "Note that 0 means unlabelled."
        )
    if len(values) > MAX_CLASSES:
        raise DataError(
            f"The labels of {name} have {len(values)} different values, and at most "
            f"{MAX_CLASSES} classes are supported. Is that file a label map?"
        )


def within(pixels: np.ndarray, window: Window, columns: int) -> np.ndarray:
    """Which of the rising flat `pixels` lie in `window`, as indices into them."""
    first, last = np.searchsorted(pixels, [window[0].start * columns, window[0].stop * columns])
    across = pixels[first:last] % columns
    return first + np.flatnonzero((across >= window[1].start) & (across < window[1].stop))
