"""The order and the colours of the classes on the labelling page, in a file beside the labels."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ....base.arrays.colors import Color, class_colors, hex_color
from ....base.errors import FileError
from ....base.events import note, warn
from ....base.files import staged
from ....base.text import read_text
from ....core.target import MAX_CLASSES
from ..label_map import class_key

FORMAT = 1
PALETTE = class_colors({}, np.arange(MAX_CLASSES))
_EDITABLE = (".csv", ".geojson", ".json", ".gpkg")


def color_path(labels: Path) -> Path:
    labels = labels.resolve() if labels.is_symlink() else labels
    return labels.with_name(f"{labels.stem}_colors.json")


def stored_colors(
    files: Iterable[Path], values: np.ndarray, names: dict[int, str], colors: dict[int, Color]
) -> tuple[dict[int, Color], tuple[Path, ...]]:
    """The `colors` of the classes among `values`, with those that are stored beside these `files`.

    And the files of colours that were read. A later one wins.
    """
    stored, read = dict[str, Color](), []
    for path in dict.fromkeys(color_path(f) for f in files if f.suffix.lower() in _EDITABLE):
        try:
            if found := read_colors(path):
                note(f"The colours of the classes are those of {path.name}.")
                stored |= found
                read.append(path)
        except FileError as error:
            warn(f"{error} Its colours are not used.")
    return (by_number(stored, values, names, colors) if stored else colors), tuple(read)


def by_number(
    stored: dict[str, Color], values: np.ndarray, names: dict[int, str], colors: dict[int, Color]
) -> dict[int, Color]:
    """A map keeps its colours only if they all differ, so a class with none gets a free one."""
    by_key = {class_key(name): color for name, color in stored.items()}
    keys = {v: class_key(names.get(v, str(v))) for v in np.unique(values[values > 0]).tolist()}
    found: dict[int, Color] = {}
    for value, key in keys.items():
        if key in by_key and by_key[key] not in found.values():
            found[value] = by_key[key]
    for value in [value for value in keys if value not in found][:MAX_CLASSES]:
        used = {*found.values(), *stored.values()}
        free = (each for each in (colors.get(value), *PALETTE) if each and each not in used)
        found[value] = next(free, PALETTE[0])
    return found


def parse_color(text: str) -> Color:
    if not re.fullmatch("#[0-9a-fA-F]{6}", text):
        raise ValueError(f"{text!r} is not a colour like #4e79a7")
    red, green, blue = bytes.fromhex(text[1:])
    return red, green, blue


def read_colors(path: Path) -> dict[str, Color]:
    """By class, in the order of the page's list. Empty if there is no file."""
    if not path.exists():
        return {}
    try:
        stored = json.loads(read_text(path))
        if stored["format"] <= FORMAT:
            return {name: parse_color(text) for name, text in stored["colors"].items()}
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise FileError(
            f"{path} is damaged ({error}). It holds only the colours of the classes, so you may "
            "delete it."
        ) from error
    raise FileError(f"{path} is from a later release. Upgrade hsi-nlrt, or delete that file.")


def write_colors(path: Path, colors: dict[str, Color]) -> None:
    stored = {"format": FORMAT, "colors": {name: hex_color(c) for name, c in colors.items()}}
    with staged(path) as scratch:
        scratch.write_text(json.dumps(stored, ensure_ascii=False, indent=2) + "\n", "utf-8")
