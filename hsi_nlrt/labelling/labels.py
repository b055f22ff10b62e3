"""The given and the edited labels together, as the set of scenes that `classify` would open."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays.colors import Color
from ..base.digest import Digest, some_of
from ..base.events import Message, silenced, warn
from ..core.target import Target, label_dtype
from ..io.labels.label_map import LabelMap
from ..io.labels.merging import Numbering
from ..io.labels.scene_column import SCENE, warn_of_absent
from ..io.sets.libraries import with_libraries
from ..io.sets.members import Compressed, Member, SceneSet
from .editing.ledger import Ledger
from .editing.regions import runs_of
from .given import Given

_SAMPLED = 40
_GOLDEN = 2654435761  # Knuth's multiplicative hash


@dataclass(frozen=True, eq=False)
class Tally:
    """By class number: a member's labelled pixels, and the flat indices of a few of them."""

    counts: dict[int, int] = field(default_factory=dict)
    samples: dict[int, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, labels: np.ndarray) -> "Tally":
        pixels, tally = np.flatnonzero(labels), cls()
        values = labels.flat[pixels]
        for value in np.unique(values).tolist():
            own = pixels[values == value]
            tally.counts[value] = len(own)
            # By a hash, so that a new label seldom changes which pixels must be read.
            own = own[:: 1 + len(own) // 10**5]
            tally.samples[value] = own[np.argsort(own * _GOLDEN % 2**32)[:_SAMPLED]]
        return tally


@dataclass(frozen=True, eq=False)
class Labels:
    """One state of the labels. `names` and `colors` are by number, with the libraries' classes.

    A class with no name goes by its number.
    """

    scenes: SceneSet
    tallies: list[Tally]
    names: dict[int, str]
    colors: dict[int, Color]

    @property
    def library_values(self) -> set[int]:
        return {value for each in self.scenes.libraries for value in each.labels.values.tolist()}


@dataclass(frozen=True, eq=False)
class _Burned:
    """What the features with these `ids` give in one member, and what was said of them.

    `disputed` are the runs of the pixels that two classes claim.
    """

    ids: list[str]
    plane: Compressed | None
    legend: LabelMap | None
    messages: list[Message]
    disputed: np.ndarray


class LabelMerger:
    """A member is worked on again only if its labels, or the numbers of its classes, change."""

    def __init__(self, given: Given, ledger: Ledger) -> None:
        self._given, self._ledger = given, ledger
        self._burned: dict[int, _Burned] = {}
        self._merged: dict[int, tuple[object, Member, Tally]] = {}

    def merged(self) -> Labels:
        given, members = self._given, self._given.scenes.members
        burned = [self._burn(index) for index in range(len(members))]
        self._announce(burned)
        legends = [given.legend, *(each.legend for each in burned)]
        # The place of each legend in the numbering.
        places = np.cumsum([each is not None for each in legends]) - 1
        numbering = Numbering.of([each for each in legends if each is not None])
        found = [self._merge(i, own, numbering, places[i + 1]) for i, own in enumerate(burned)]
        members, tallies = [each for each, _ in found], [each for _, each in found]
        values = np.array(sorted({value for each in tallies for value in each.counts}), int)
        target = Target(values, numbering.names, numbering.colors)
        scenes = replace(given.scenes, members=members, target=target)
        scenes = with_libraries(scenes, given.libraries)
        target = scenes.target
        names = {v: target.given_names.get(v, str(v)) for v in target.values.tolist()}
        return Labels(scenes, tallies, names, target.given_colors)

    def disputed(self, index: int) -> np.ndarray:
        return self._burned[index].disputed

    def _burn(self, index: int) -> _Burned:
        # A feature's id follows its fields, and its name may come from another feature.
        ids = [entry.id + entry.name for entry in self._ledger.by_member[index]]
        ids.append(str(self._ledger.has_words))
        if (found := self._burned.get(index)) is None or found.ids != ids:
            with silenced() as messages:
                labels = self._ledger.labels(index)
            plane, legend, runs = None, None, np.empty((0, 3), int)
            if labels is not None and len(labels.disputed):
                runs = runs_of(*np.divmod(labels.disputed, labels.values.shape[1]))
            if labels is not None and labels.values.any():
                plane = Compressed(labels.values)
                legend = replace(labels, values=np.unique(labels.values[labels.values > 0]))
            found = self._burned[index] = _Burned(ids, plane, legend, messages, runs)
        return found

    def _merge(
        self, index: int, own: _Burned, numbering: Numbering, place: int
    ) -> tuple[Member, Tally]:
        member = self._given.scenes.members[index]
        key = own, member.labels and numbering.tables[0], own.plane and numbering.tables[place]
        if (found := self._merged.get(index)) is not None and found[0] == key:
            return found[1:]
        tally = Tally()
        if member.labels or own.plane:
            labels = np.zeros(member.grid.shape, label_dtype(numbering.largest))
            suggested = np.array(member.suggested if member.labels else (), int)
            if member.labels:
                numbering.paint(labels, member.labels(), 0)
            if own.plane and own.legend:
                numbering.paint(labels, own.plane.read(), place)
                suggested = np.r_[suggested, own.legend.suggested]
            several = len(self._given.scenes.members) > 1
            member = member.with_labels(labels, suggested, compressed=several)
            tally = Tally.of(labels)
        self._merged[index] = key, member, tally
        return member, tally

    def _announce(self, burned: list[_Burned]) -> None:
        """Labels that are not used come first."""
        members, ledger = self._given.scenes.members, self._ledger
        name, absent = ledger.file.path.name, ledger.reading.absent
        others = {row for rows in absent.values() for row in rows}
        if len(self._given.scenes.grids) > 1:
            warn_of_absent(name, absent)
        elif absent:
            warn(
                f"{name}: {len(others)} labels of other scenes are not shown, and stay as they "
                f"are. Their {SCENE} is {some_of([text or 'empty' for text in absent])}."
            )
        placed = others | {entry.index for entry in ledger.entries}
        outside = sum(bool(each.name) and each.index not in placed for each in ledger.features)
        if outside and len(members) > 1:
            warn(f"{name}: {outside} features lie on no scene, and are left out.")
        digest = Digest(names_subjects=len(members) > 1)
        for member, own in zip(members, burned, strict=True):
            digest.add(member.name, own.messages)
        digest.announce()
