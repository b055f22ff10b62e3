"""A label map, or a mask, from drawn shapes."""

from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import DataError
from ...base.events import warn
from ...base.memory import require_memory
from ...scene import Scene
from ..georeference import describe_grid
from ..options import ReadOptions
from .burning import burn, pixels_of
from .class_field import find_class_fields, tidy, whole_number
from .drawn import Drawn, in_pixels
from .label_map import LabelMap, renumber_zero, warn_of_lost
from .picked import CHOICES, CLASS, PICKED_BY, SUGGEST, WHY, marks


def labels_from_shapes(drawn: Drawn, scene: Scene, options: ReadOptions) -> LabelMap:
    source, shape = drawn.source, scene.cube.shape[:2]
    require_memory(2 * shape[0] * shape[1], "The label map", "Work on a part of the scene.")
    shapes = in_pixels(drawn, scene)
    used = class_fields(drawn, options.class_field)
    values, names, by_name = _numbered([drawn.fields[name] for name in used], source, options)
    labels, reached, conflicts = burn(shapes[values > 0], values[values > 0], shape)
    if len(reached) and not reached.any():
        raise nothing_inside(drawn, scene)
    if outside := np.count_nonzero(~reached):
        warn(
            f"{source.name}: {outside} of {len(reached)} features cover no pixel, and are left out."
        )
    if conflicts:
        warn(f"{source.name}: {conflicts} pixels have two classes, and are left unlabelled.")
    lost = np.setdiff1d(values[values > 0], labels[labels > 0]).tolist()
    cause = "outside the scene, or to other classes in the same pixels"
    warn_of_lost((names.get(value, f"Class {value}") for value in lost), source.name, cause)
    colors = {value: drawn.colors[name] for value, name in names.items() if name in drawn.colors}
    suggested = pixels_of(shapes[(values > 0) & (marks(drawn) == SUGGEST)], shape)[0]
    return LabelMap(labels, names, colors, drawn.files, by_name, suggested)


def class_fields(drawn: Drawn, chosen: str | None) -> list[str]:
    """As `find_class_fields`. In a file of picked points there is nothing to guess."""
    fields = {k: v for k, v in drawn.fields.items() if k not in (CHOICES, PICKED_BY, WHY)}
    if PICKED_BY in drawn.fields and CLASS in fields and chosen in (None, CLASS):
        if not any(map(tidy, fields[CLASS])):
            raise DataError(f"{drawn.source}: no point has a class yet. Fill in the class column.")
        fields, chosen = {k: v for k, v in fields.items() if k.startswith(CLASS)}, CLASS
    return find_class_fields(fields, chosen, drawn.source)


def mask_from_shapes(drawn: Drawn, scene: Scene) -> np.ndarray:
    shapes = in_pixels(drawn, scene)
    return burn(shapes, np.ones(len(shapes), int), scene.cube.shape[:2])[0] > 0


def _numbered(
    columns: list[list[Any]], source: Path, options: ReadOptions
) -> tuple[np.ndarray, dict[int, str], bool]:
    """Each feature's class, or 0; their names; and whether the numbers were made here."""
    tidied = {value: tidy(value) for value in set(columns[0])}
    texts = [tidied.get(value, "") for value in columns[0]]
    if blank := texts.count(""):
        warn(f"{source.name}: {blank} entries have no class, and are left out.")
    parsed = {text: whole_number(text, source) for text in set(texts) - {""}}
    names: dict[int, str] = {}
    if by_name := None in parsed.values():
        if any(number is not None for number in parsed.values()):
            word = next(text for text in texts if text and parsed[text] is None)
            warn(f"{source.name} mixes class numbers with names like {word!r}; all count as names.")
        spellings = {text.casefold(): text for text in reversed(texts) if text}
        order = {key: value for value, key in enumerate(sorted(spellings), 1)}
        parsed = {text: order[text.casefold()] for text in parsed}
        names = {order[key]: text for key, text in spellings.items()}
    elif len(columns) > 1:
        for text, name in dict.fromkeys(zip(texts, columns[1], strict=True)):
            if text and tidy(name):
                names.setdefault(parsed[text] or 0, tidy(name))
    values = np.array([parsed.get(text, -1) for text in texts], np.int64)
    has_class = np.array(texts) != ""
    if negative := np.count_nonzero(has_class & (values < 0) & (values != options.unlabelled)):
        warn(f"{source.name}: {negative} entries have a negative class, and are left out.")
    if not by_name:
        values[values == options.unlabelled] = -1
    if (values == 0).any():
        values[values == 0] = renumber_zero(names, int(values.max()), source.name)
    values = values.clip(0)
    return (
        values,
        {value: names[value] for value in np.unique(values).tolist() if value in names and value},
        by_name,
    )


def nothing_inside(drawn: Drawn, scene: Scene) -> DataError:
    return DataError(
        f"{drawn.source}: none of its {len(drawn.shapes)} features falls on a pixel of "
        f"{scene.name}, which is {describe_grid(scene)}. If they are in another system, name it "
        "with `labels_crs`."
    )
