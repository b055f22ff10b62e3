"""The server's answers to the page's requests."""

import base64
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays.images import as_png
from ..base.arrays.windows import Window
from ..base.errors import OptionError
from ..base.events import silenced
from .editing.edits import EDITS
from .pictures import Bands, thumbnail
from .session import Session
from .state import about, changes_since, for_page, ids_by_member, state

_SIDES = ("top", "left", "bottom", "right")


@dataclass(frozen=True, eq=False)
class Asked:
    """A request. With no `scene` in its query, it is about the first member."""

    session: Session
    query: Mapping[str, str]
    body: bytes

    def numbers(self, name: str, default: str = "") -> list[int]:
        text = self.query.get(name, default)
        if not re.fullmatch(r"([0-9]{1,11}(,[0-9]{1,11})*)?", text):
            raise OptionError(f"{name} must be a whole number, 0 or more.")
        return [int(each) for each in text.split(",") if each]

    def number(self, name: str, default: str = "", most: int = 10**11) -> int:
        if len(found := self.numbers(name, default)) != 1 or found[0] > most:
            raise OptionError(f"{name} must be a whole number, from 0 to {most}.")
        return found[0]

    @property
    def index(self) -> int:
        return self.number("scene", "0", len(self.session.members) - 1)

    @property
    def bands(self) -> Bands:
        return tuple(self.numbers("bands"))

    @property
    def pixel(self) -> tuple[int, int]:
        rows, columns = self.session.members[self.index].grid.shape
        return self.number("row", most=rows - 1), self.number("column", most=columns - 1)

    @property
    def window(self) -> Window:
        return self.within([self.number(side) for side in _SIDES])

    def within(self, sides: list[int]) -> Window:
        rows, columns = self.session.members[self.index].grid.shape
        if len(sides) != 4 or not (sides[0] < sides[2] <= rows and sides[1] < sides[3] <= columns):
            raise OptionError("That view is empty, or lies outside the scene.")
        return slice(sides[0], sides[2]), slice(sides[1], sides[3])


def _sides(window: Window) -> dict[str, int]:
    rows, columns = window
    return dict(zip(_SIDES, (rows.start, columns.start, rows.stop, columns.stop), strict=True))


def _picture(asked: Asked) -> Any:
    """`clip` is in tenths of a percent, and `stretch` has the sides of a window."""
    stretch = asked.within(sides) if (sides := asked.numbers("stretch")) else None
    pictures, clip = asked.session.shown(asked.index).pictures, asked.number("clip", "10", 250) / 10
    image, window = pictures.picture(asked.bands, asked.window, clip, stretch)
    return _sides(window) | {"image": as_png(image)}


def _given(asked: Asked) -> Any:
    image = asked.session.given_picture(asked.index, asked.window)
    return _sides(asked.window) | {"image": as_png(image)}


def _thumbnail(asked: Asked) -> Any:
    bands = asked.bands if len(asked.bands) in (1, 3) else ()
    with silenced():
        return {"image": as_png(thumbnail(asked.session.members[asked.index].open(), bands))}


def _small_map(asked: Asked) -> Any:
    if (found := asked.session.small_map(asked.index)) is None:
        return None
    classes, names = found
    return {"classes": _encoded(classes), "width": classes.shape[1], "names": names}


def _encoded(plane: np.ndarray) -> str:
    return base64.b64encode(plane.tobytes()).decode()


def _map(asked: Asked) -> Any:
    session, window = asked.session, asked.window
    if session.editor.is_blind or (view := session.live.view(asked.index, window)) is None:
        return None
    percent = np.round(100 * np.nan_to_num(view.confidence.astype(float))).astype(np.uint8)
    encoded = {"classes": _encoded(view.classes), "confidence": _encoded(percent)}
    return _sides(view.window) | encoded | {"names": view.names, "settled": view.settled}


def _region(asked: Asked) -> Any:
    """`tolerance` is in percent of the usual one."""
    session, index, tolerance = asked.session, asked.index, asked.number("tolerance", "100", 1000)
    shown, held = session.shown(index), session.live.member(index)
    return shown.grow(held, asked.window, *asked.pixel, tolerance / 100).tolist()


def _edit(asked: Asked) -> Any:
    index = asked.index
    with (session := asked.session).lock:
        before = ids_by_member(session)
        session.edit(EDITS.validate_json(asked.body))
        return state(session, index) | {"changed": changes_since(session, before)}


def _suggest(asked: Asked) -> Any:
    asked.session.suggest(asked.index, asked.window)
    return state(asked.session, asked.index)


def _save(asked: Asked) -> Any:
    saved = asked.session.save()
    return saved | {"failed": list(map(for_page, saved["failed"]))}


HANDLERS: dict[tuple[str, str], Callable[[Asked], Any]] = {
    ("GET", "about"): lambda asked: about(asked.session, asked.index),
    ("GET", "state"): lambda asked: state(asked.session, asked.index),
    ("GET", "picture"): _picture,
    ("GET", "given"): _given,
    ("GET", "thumbnail"): _thumbnail,
    ("GET", "small-map"): _small_map,
    ("GET", "map"): _map,
    ("GET", "region"): _region,
    ("GET", "spectrum"): lambda asked: asked.session.spectrum(asked.index, *asked.pixel),
    ("GET", "spectra"): lambda asked: asked.session.class_spectra(asked.index),
    ("GET", "library"): lambda asked: asked.session.library(),
    ("POST", "edit"): _edit,
    ("POST", "suggest"): _suggest,
    ("POST", "save"): _save,
}
