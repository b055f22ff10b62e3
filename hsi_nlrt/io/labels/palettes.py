"""Indexed masks whose palettes differ, so that a number may be another class in each."""

from dataclasses import replace

import numpy as np

from ...base.arrays.colors import Color, hex_color
from ...base.events import warn
from .label_map import LabelMap

_BLACK = (0, 0, 0)


def matched_by_color(maps: list[LabelMap]) -> list[LabelMap]:
    """Their classes go by colour, if an image editor has numbered each mask's colours anew.

    Classes with names always go by their numbers.
    """
    masks = [each for each in maps if each.colors and not each.numbered_here and not each.names]
    colors_of: dict[int, dict[Color, LabelMap]] = {}
    for mask in masks:
        for value, color in mask.colors.items():
            colors_of.setdefault(value, {}).setdefault(color, mask)
    if not (mixed := [value for value, colors in colors_of.items() if len(colors) > 1]):
        return maps
    first, second, *_ = (
        f"{hex_color(color)} in {mask.files[0].name if mask.files else 'one'}"
        for color, mask in colors_of[mixed[0]].items()
    )
    said = f"The labels' palettes differ: number {mixed[0]} is {first}, and {second}."
    pairs = [color for colors in colors_of.values() for color in colors]
    colors_tell = len(set(pairs)) < len(pairs) or len(colors_of) == 1
    others = [each for each in maps if each not in masks and not each.numbered_here]
    if not colors_tell or not all(map(_is_packed, masks)) or any(e.values.any() for e in others):
        warn(f"{said} The numbers are the classes. If the colours are, save the masks as RGB.")
        return maps
    warn(f"{said} The colours are the classes. If the numbers are, give all masks one palette.")
    return [_named_by_color(each) if each in masks else each for each in maps]


def _is_packed(mask: LabelMap) -> bool:
    """Whether its classes count from 1, each with a colour of its own that is no background's."""
    values = np.unique(mask.values[mask.values > 0]).tolist()
    colors = {mask.colors.get(value, _BLACK) for value in values} - {_BLACK}
    return values == list(range(1, len(colors) + 1)) and not mask.zero


def _named_by_color(mask: LabelMap) -> LabelMap:
    names = {value: hex_color(color) for value, color in mask.colors.items()}
    return replace(mask, names=names, numbered_here=True)
