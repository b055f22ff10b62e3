"""The colours of classes."""

import colorsys

import numpy as np

Color = tuple[int, int, int]
_PALETTE = (
    *("4e79a7", "f28e2b", "59a14f", "e15759", "b07aa1", "edc948", "17becf", "9c755f"),
    *("ff9da7", "1b4f2a", "a0cbe8", "8c1c3d", "8cd17d", "3b2a85", "ffd9a8", "6b6b6b"),
)


def class_colors(known: dict[int, Color], values: np.ndarray) -> list[Color]:
    """The label file's colours, if it has a distinct one for every class."""
    given = [known[value] for value in values.tolist() if value in known]
    if len(set(given)) == len(values):
        return given
    colors = [tuple(bytes.fromhex(code)) for code in _PALETTE]
    for index in range(len(colors), len(values)):
        levels = colorsys.hsv_to_rgb(index * 0.618 % 1, 0.45 + index % 3 / 4, 0.95 - index % 2 / 3)
        colors.append(tuple(round(255 * level) for level in levels))
    return [(red, green, blue) for red, green, blue in colors[: len(values)]]


def hex_color(color: Color) -> str:
    return "#" + bytes(color).hex()
