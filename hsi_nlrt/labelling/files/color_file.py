"""The colours that a user chose for the classes, in a file beside the labels."""

import json
import re
from pathlib import Path

from ...base.arrays.colors import Color, hex_color
from ...base.errors import FileError
from ...base.files import staged
from ...base.text import read_text

FORMAT = 1


def color_path(labels: Path) -> Path:
    return labels.with_name(f"{labels.stem}_colors.json")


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
