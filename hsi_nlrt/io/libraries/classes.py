"""The class of each spectrum: from a field, or else from its name."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.digest import some_of
from ...base.errors import DataError
from ...base.events import note, warn
from ..containers.container import plain
from ..labels.class_field import find_class_fields, likeliest_empty, tidy
from ..labels.from_shapes import numbered
from ..labels.label_map import LabelMap
from ..options import ReadOptions
from .library import Library
from .spectra import Spectra

_NAME_FIELD = r"(spectra|spectrum|sample|file)?names?|spectra|spectrum|sample|file"
_LEVEL = r"(class)?(level|lvl|l)\d"
# A level with more classes lists single materials, which a scene seldom tells apart.
_MOST_CLASSES = 12
# What ENVI and spectrometers add to a name.
_ADDED = re.compile(
    r"^mean: ?|(:C\d+)?~~\d+(##.*)?$|"
    r" ?\[\w+\] \d+ points|(\.(asd|sed|sig|txt|csv|ref|rad|sco|mn))+(?=$|~~|:C\d)",
    re.I,
)
_COUNTER = re.compile(r"(?<![\d\s_.#-])[\d\s_.#-]*(\d|\(\d+\))$")
# After these words, the number is all that tells one class from another.
_NO_CLASS = re.compile(
    r"[a-z]?|class|klasse|classe|clase|label|category|type|group|cluster|roi|region|endmember|em|"
    r"material|target|sample|spec|spectrum|spectra|plot|site|(.* )?x: ?\d+ y:",
    re.I,
)
_USGS_FILL = -1e34  # it is -1.23e34, which 32 bits round


def with_classes(source: Path, parts: list[Spectra], options: ReadOptions) -> list[Library]:
    """A library for each set of wavelengths. The `parts` have the same fields."""
    labels = _labels(source, parts, options)
    ends = np.cumsum([len(part.values) for part in parts])
    alike: dict[object, list[tuple[Spectra, np.ndarray]]] = {}
    for part, classes in zip(parts, np.split(labels.values, ends[:-1]), strict=True):
        bands = [None if each is None else each.tobytes() for each in (part.wavelengths, part.fwhm)]
        alike.setdefault((*bands, part.values.shape[1], part.scale), []).append((part, classes))
    libraries = [_joined(source, group, labels) for group in alike.values()]
    if not (libraries := [each for each in libraries if len(each.spectra)]):
        raise DataError(f"{source} has no spectrum with both values and a class.")
    return libraries


def name_field(fields: Iterable[str]) -> str | None:
    return next((field for field in fields if re.fullmatch(_NAME_FIELD, plain(field))), None)


def without_counter(name: str) -> str:
    return _COUNTER.sub("", _ADDED.sub("", tidy(name)[:200])).strip()


def _class_of(name: str) -> str:
    stem = without_counter(name)
    return _ADDED.sub("", tidy(name)) if _NO_CLASS.fullmatch(stem) else stem


def _labels(source: Path, parts: list[Spectra], options: ReadOptions) -> LabelMap:
    names = [name for part in parts for name in part.names]
    fields = {key: [v for part in parts for v in part.fields[key]] for key in parts[0].fields}
    chosen = options.class_field
    named_as_class = likeliest_empty(fields)
    if not chosen and not named_as_class:
        chosen = _level(fields, source)
        if not chosen and (chosen := parts[0].class_field):
            note(f"{source.name}: the class is the field {chosen}.")
    if chosen or named_as_class or not names:
        used = find_class_fields(fields, chosen, source)
        return numbered([fields[field] for field in used], source, options)
    classes = [_class_of(name) for name in names]
    other = f" `class_field` picks a field instead: {', '.join(fields)}." if fields else ""
    listed = some_of([name for name in dict.fromkeys(classes) if name], 8)
    note(f"{source.name}: the classes come from the names of the spectra: {listed}.{other}")
    return numbered([classes], source, options)


def _level(fields: dict[str, list[str]], source: Path) -> str | None:
    """The level of a hierarchy with the most classes, unless those are very many."""
    counts = {
        field: len({tidy(value).casefold() for value in values} - {""})
        for field, values in fields.items()
        if re.fullmatch(_LEVEL, plain(field))
    }
    if not counts:
        return None
    by_size = sorted(
        [level for level in counts if counts[level] > 1] or counts, key=counts.__getitem__
    )
    few = [level for level in by_size if counts[level] <= _MOST_CLASSES]
    chosen = max(few, key=counts.__getitem__, default=by_size[0])
    others = ", ".join(f"{level} ({counts[level]})" for level in counts if level != chosen)
    note(
        f"{source.name}: the class is the field {chosen}, with {counts[chosen]} classes. "
        f"`class_field` picks another{others and ', such as '}{others}."
    )
    return chosen


def _joined(source: Path, group: list[tuple[Spectra, np.ndarray]], labels: LabelMap) -> Library:
    """Without the spectra that lack values or a class, and the bands that lack a wavelength."""
    first = group[0][0]
    known = slice(None) if first.wavelengths is None else first.wavelengths > 0
    values = np.concatenate([part.values[:, known] for part, _ in group])
    values[np.isinf(values) | (values < _USGS_FILL)] = np.nan
    classes = np.concatenate([classes for _, classes in group])
    if (empty := np.isnan(values).all(axis=1)).any():
        names = [name for part, _ in group for name in part.names]
        lost = [names[at] if names else f"number {at + 1}" for at in np.flatnonzero(empty)]
        warn(f"{source.name}: these spectra have no values, and are left out: {some_of(lost)}.")
    kept = ~empty & (classes > 0)
    labels = replace(
        labels,
        values=classes[kept],
        names={value: name for value, name in labels.names.items() if value in classes[kept]},
        files=tuple(dict.fromkeys(file for part, _ in group for file in part.files)),
    )
    wavelengths, fwhm = (x if x is None else x[known] for x in (first.wavelengths, first.fwhm))
    return Library(source.name, values[kept], wavelengths, fwhm, first.scale, labels)
