"""The training samples, whatever kind of label each came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .bands import Units
from .grid import Grid
from .pieces import find_hosts, touching
from .target import Target
from .weights import balanced_subset, group_weights, in_turns, weighted_order

# The `scenes` of samples that lie nowhere, such as a library's spectra.
UNPLACED = -1


@dataclass(frozen=True, eq=False)
class SampleTable:
    """Each array has a row for each sample. The rows of one scene are together, in pixel order.

    Attributes
    ----------
    target, classes
        `classes` index those of the `target`, from 0.
    features
        It has no column until the samples are read. With `units`, they are scaled spectra.
    groups
        Samples that are near copies share a number. They are weighed and held out together.
    scenes, pixels
        An index into `grids`, which are by the names of the set's members; and a flat index there.
    pieces, hosts
        A number for each polygon or field. A stray label's host is the piece around it.
    is_suggested
        Which were labelled because `suggest` found them difficult.
    weights
        How many labels each stands for in training. Of very many, a sample trains and the rest
        have 0. The map still keeps those.
    seed
        Of every random choice among them.
    """

    target: Target
    classes: np.ndarray
    features: np.ndarray
    groups: np.ndarray
    scenes: np.ndarray
    pixels: np.ndarray
    pieces: np.ndarray
    hosts: np.ndarray
    is_suggested: np.ndarray
    weights: np.ndarray
    grids: dict[str, Grid] = field(default_factory=dict)
    seed: int = 0
    units: Units | None = None

    @classmethod
    def of_features(
        cls,
        target: Target,
        classes: np.ndarray,
        features: np.ndarray,
        groups: np.ndarray | None = None,
        seed: int = 0,
    ) -> "SampleTable":
        """Samples that lie nowhere. With no `groups`, each is its own."""
        own = np.arange(len(classes)) if groups is None else groups
        nowhere, no, one = (np.broadcast_to(value, len(own)) for value in (UNPLACED, False, 1.0))
        return cls(target, classes, features, own, nowhere, nowhere, own, own, no, one, seed=seed)

    @classmethod
    def of_pixels(
        cls, target: Target, classes: np.ndarray, pixels: np.ndarray, name: str, grid: Grid
    ) -> "SampleTable":
        """Labelled pixels of one scene, by rising flat indices."""
        pieces = touching(np.column_stack(np.divmod(pixels, grid.shape[1])), classes)
        hosts = find_hosts(pixels, grid.shape[1], classes, pieces)
        table = cls.of_features(target, classes, np.empty((len(pixels), 0), np.float32), hosts)
        scenes = np.broadcast_to(0, len(pixels))
        return replace(table, scenes=scenes, pixels=pixels, pieces=pieces, grids={name: grid})

    @classmethod
    def joined(cls, tables: Sequence["SampleTable"]) -> "SampleTable":
        """With the classes of them all. No two of them may have the same scene."""
        first, parts = tables[0], []
        target = first.target.with_values(*(each.target.values for each in tables))
        scenes = groups = pieces = 0
        for each in tables:
            shifted = replace(
                each.with_target(target),
                scenes=np.where(each.scenes == UNPLACED, UNPLACED, each.scenes + scenes),
                groups=each.groups + groups,
                pieces=each.pieces + pieces,
                hosts=each.hosts + pieces,
            )
            parts.append(shifted._columns)
            scenes += len(each.grids)
            groups += each.groups.max(initial=-1) + 1
            pieces += max(each.pieces.max(initial=-1), each.hosts.max(initial=-1)) + 1
        columns: dict[str, Any] = {key: np.concatenate([e[key] for e in parts]) for key in parts[0]}
        grids = {name: grid for each in tables for name, grid in each.grids.items()}
        return replace(first, target=target, grids=grids, **columns)

    def __len__(self) -> int:
        return len(self.classes)

    @property
    def class_count(self) -> int:
        return len(self.target)

    @property
    def absent(self) -> np.ndarray:
        """A bias that rules out the classes with no sample."""
        return np.where(self.counts(), 0, -np.inf)

    @property
    def is_stray(self) -> np.ndarray:
        """Which are a few pixels of one class in a large labelled region of another."""
        return (self.hosts != self.pieces) & np.isin(self.hosts, self.pieces)

    @property
    def grid(self) -> Grid:
        """Of a table with one scene."""
        (grid,) = self.grids.values()
        return grid

    @property
    def training(self) -> "SampleTable":
        return self if self.weights.all() else self.subset(self.weights > 0)

    def positions(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(row, column), each in its own scene."""
        widths = np.array([*(grid.shape[1] for grid in self.grids.values()), 1])
        return np.column_stack(np.divmod(self.pixels[which], widths[self.scenes[which]]))

    def counts(self, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Of each class."""
        return np.bincount(self.classes[which], minlength=self.class_count)

    def balanced_weights(self) -> np.ndarray:
        """Every class has the same total. Together they count as the `group_weights` do.

        Within a class they are equal. By group, a few lone mixed pixels would outweigh a field.
        """
        counts = np.bincount(self.classes)
        return np.asarray(group_weights(self.groups).sum() / counts[self.classes] / sum(counts > 0))

    def subset(self, which: np.ndarray | slice) -> "SampleTable":
        return replace(self, **{key: column[which] for key, column in self._columns.items()})

    def rows_of(self, name: str) -> slice:
        """Where the samples of a scene lie."""
        rows = np.flatnonzero(self.scenes == list(self.grids).index(name))
        return slice(rows[0], rows[-1] + 1) if len(rows) else slice(0, 0)

    def of_scene(self, name: str) -> "SampleTable":
        own = self.subset(self.rows_of(name))
        return replace(own, scenes=np.broadcast_to(0, len(own)), grids={name: self.grids[name]})

    def alone(self, which: np.ndarray) -> "SampleTable":
        """Of one scene, as if it had no other labels: not even the pieces show where those lie."""
        ((name, grid),) = self.grids.items()
        own = self.of_pixels(self.target, self.classes[which], self.pixels[which], name, grid)
        return replace(own, seed=self.seed)

    def with_target(self, target: Target) -> "SampleTable":
        """It must have the classes of all the rows."""
        return replace(
            self, target=target, classes=target.indices(self.target.values)[self.classes]
        )

    def at_most(self, size: int) -> "SampleTable":
        """Random rows, with small classes kept whole."""
        return self.subset(balanced_subset(self.classes, size, self.seed))

    def capped(self, size: int) -> "SampleTable":
        """As `at_most`, but a large group does not crowd out the small ones."""
        if len(self) <= size:
            return self
        return self.subset(in_turns(self.classes, self._by_weight(), size))

    def some_of_each(self, most: int) -> np.ndarray:
        """Flags of at most so many rows of each class. Small groups keep more than their share."""
        flags = np.full(len(self), (self.counts() <= most).all())
        if not flags.all():
            order = self._by_weight()
            for label in range(self.class_count):
                flags[order[self.classes[order] == label][:most]] = True
        return flags

    def _by_weight(self) -> np.ndarray:
        return weighted_order(group_weights(self.groups), self.seed)

    @property
    def _columns(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if isinstance(value, np.ndarray)}
