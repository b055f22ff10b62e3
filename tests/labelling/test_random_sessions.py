"""Random edits, undos and restarts. The file and the screen must agree with a simple model."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
import shapely

from hsi_nlrt.api.label import labelling_page
from hsi_nlrt.labelling.editing.edits import EDITS
from hsi_nlrt.labelling.state import state
from tests.labelling.editing import named_labels
from tests.labelling.test_no_loss import FORMATS
from tests.sets import making

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SIDE = 12
NAMES = ["Oak", "Élm, tall", "1", "2", "=Ash"]
KINDS = ["point", "polygon", "pixels", "erase", "undo"] * 3 + ["redo"] * 2
KINDS += ["remove", "rename", "remove class", "color", "restart"]
ROWS, COLUMNS = np.indices((SIDE, SIDE)) + 0.5


@dataclass(frozen=True)
class Model:
    """The class of each (row, column), and the list of classes."""

    pixels: dict
    classes: list


def inside(shape):
    if shape.geom_type == "Point":
        return [(int(shape.y), int(shape.x))]
    return list(map(tuple, np.argwhere(shapely.contains_xy(shape, COLUMNS, ROWS)).tolist()))


def on_screen(entries):
    """As the page draws them: each label over those of lower layers."""
    pixels = {}
    for entry in sorted(entries, key=lambda entry: entry["layer"]):
        pixels |= dict.fromkeys(inside(shapely.geometry.shape(entry["shape"])), entry["name"])
    return pixels


def drawn(kind, name, rng):
    """An edit, and the pixels under it. An area may reach past any edge of the scene."""
    if kind == "point":
        row, column = rng.integers(SIDE, size=2).tolist()
        return {"name": name, "row": row, "column": column}, [(row, column)]
    top, left = rng.integers(-3, SIDE - 3, size=2).tolist()
    if kind == "polygon":
        corners = np.array([[0, 0], [8, 1], [7, 8], [0, 6]]) + rng.random((4, 2)) + [left, top]
        return {"name": name, "corners": corners.tolist()}, inside(shapely.Polygon(corners))
    height, width = rng.permutation([4, 8]).tolist()
    runs = [[row, left, left + width] for row in range(top, top + height)]
    return {"name": name, "runs": runs}, inside(shapely.box(left, top, left + width, top + height))


def random_edit(kind, rng, model, entries):
    """And the model after it."""
    name, pixels, classes = str(rng.choice(NAMES)), model.pixels, model.classes
    if kind == "erase":
        edit, under = drawn(kind, name, rng)
        return edit, Model({at: own for at, own in pixels.items() if at not in under}, classes)
    if kind in ("point", "polygon", "pixels"):
        edit, under = drawn(kind, name, rng)
        return edit, Model(pixels | dict.fromkeys(under, name), [*dict.fromkeys([*classes, name])])
    entry = entries[rng.integers(len(entries))]
    old, rest = entry["name"], [each for each in classes if each != entry["name"]]
    if kind == "color":
        return {"name": old, "color": "#" + rng.bytes(3).hex()}, model
    if kind == "remove":  # what lay under it shows again
        return {"id": entry["id"]}, Model(on_screen(e for e in entries if e is not entry), classes)
    if kind == "remove class":
        return {"name": old}, Model(on_screen(e for e in entries if e["name"] != old), rest)
    pixels = {at: name if own == old else own for at, own in pixels.items()}
    classes = rest if name in rest else [name if each == old else each for each in classes]
    return {"old": old, "name": name}, Model(pixels, classes)


class Player:
    """Edits the last scene of the `source`."""

    def __init__(self, stack, source, file):
        self.stack, self.source, self.file = stack, source, file
        self.model = Model({}, [])
        self.start()

    def start(self):
        self.session = self.stack.enter_context(labelling_page(self.source, [self.file]))._session
        self.index, self.done, self.undone = len(self.session.members) - 1, [], []

    def shown(self):
        return state(self.session, self.index)

    def send(self, kind, edit):
        self.session.edit(EDITS.validate_python({"kind": kind, "scene": self.index} | edit))

    def restart(self):
        classes = self.shown()["classes"]
        self.stack.close()
        self.start()
        assert self.shown()["classes"] == classes

    def step(self, kind):
        source, target = (self.done, self.undone)[:: 1 if kind == "undo" else -1]
        self.send(kind, {})
        if source:
            target.append(self.model)
            wanted = source.pop()
            # A class that a label brought stays listed when that label is undone.
            listed = [each["name"] for each in self.shown()["classes"]]
            assert [each for each in listed if each in wanted.classes] == wanted.classes
            self.model = replace(wanted, classes=listed)

    def edit(self, kind, rng):
        entries, steps = self.shown()["entries"], len(self.session.editor.done)
        kind = kind if entries else "polygon"
        edit, model = random_edit(kind, rng, self.model, entries)
        self.send(kind, edit)
        if len(self.session.editor.done) > steps:
            self.done, self.undone = [*self.done, self.model], []
        else:
            assert model == self.model
        self.model = model


def play(file, layout, seed, steps):
    named = making.scenes(2, located=layout == "located", rows=SIDE, columns=SIDE, field=4)
    *_, last = sorted(Path(making.write(named)).glob("*.[th][id][fr]"))
    rng = np.random.default_rng(seed)
    with ExitStack() as stack:
        player = Player(stack, str(last.parent if layout == "set" else last), file)
        for kind in rng.choice(KINDS, steps).tolist():
            if kind == "restart":
                player.restart()
            elif kind in ("undo", "redo"):
                player.step(kind)
            else:
                player.edit(kind, rng)
            shown, model = player.shown(), player.model
            assert on_screen(shown["entries"]) == model.pixels, kind
            assert (named_labels(str(last), file) if shown["entries"] else {}) == model.pixels, kind
            assert [each["name"] for each in shown["classes"]] == model.classes, kind
            assert not shown["disputed"]


@pytest.fixture(autouse=True)
def untrained(monkeypatch):
    """No map is looked at, and its training would take most of the time."""
    monkeypatch.setattr("hsi_nlrt.labelling.model.live.LiveMap._keep_training", lambda _: None)


@pytest.mark.parametrize("layout", ["located", "unlocated", "set"])
@pytest.mark.parametrize("file", FORMATS)
def test_the_file_holds_what_the_screen_shows(file, layout):
    play(file, layout, seed=len(file) + 10 * len(layout), steps=25)
