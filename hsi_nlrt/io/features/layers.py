"""Writing a GeoPackage's layer or a Shapefile with GDAL, and reading it back to check it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from itertools import chain, zip_longest
from math import isclose
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from .arrow import as_stream, read_features
from .fields import NUMBERS, Column, Features, Types, as_text

Parts = Callable[[], Iterable[Features]]


@contextmanager
def _gdal() -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError
    from shapely.errors import ShapelyError

    try:
        with catch_warnings(action="ignore"):  # what was lost is found by reading back
            yield
    except (DataLayerError, DataSourceError, ShapelyError, RuntimeError) as error:
        raise OSError(f"GDAL failed ({error})") from error


def write_layer(
    path: Path,
    parts: Parts,
    names: Mapping[Column, str],
    types: Types,
    geometry: str,
    **options: Any,
) -> None:
    """`options` are those of pyogrio's `write_arrow`."""
    from pyogrio import raw

    nothing, named = Features(np.empty(0, object), {}, {}), {k: Column(names[k]) for k in names}
    for index, part in enumerate(chain(parts(), [nothing])):
        if len(part.shapes) or not index:
            columns = {named[k]: part.values(k) for k in named}
            part = replace(part, columns=columns, types={named[k]: types[k] for k in named})
            with _gdal():
                stream = as_stream(part, geometry)
                raw.write_arrow(stream, path, geometry_name=geometry, append=index > 0, **options)


def changed_columns(
    path: Path, layer: str, parts: Parts, names: Mapping[Column, str], types: Types
) -> set[Column]:
    """Those that read back with other values. Raises OSError if a field, row or shape is missing.

    GDAL reports some failed writes only in its log.
    """
    from pyogrio import read_info

    changed: set[Column] = set()
    with _gdal():
        if not set(names.values()) <= set(read_info(path, layer)["fields"]):
            raise OSError("the new file is incomplete")
        written = _rows(read_features(path, layer), [Column(name) for name in names.values()])
        for given, found in zip_longest(_rows(parts(), list(names)), written):
            if given is None or found is None or given[0] != found[0]:
                raise OSError("the new file is incomplete")
            if given != found:
                pairs = zip(names, given[1:], found[1:], strict=True)
                changed |= {k for k, a, b in pairs if a != b and not _same(a, b, types[k].kind)}
    return changed


def _rows(parts: Iterable[Features], columns: list[Column]) -> Iterator[tuple[Any, ...]]:
    """Each starts with whether it has a shape."""
    import shapely

    for part in parts:
        has_shape = (shapely.get_num_coordinates(part.shapes) > 0).tolist()
        yield from zip(has_shape, *map(part.values, columns), strict=True)


def _same(given: Any, found: Any, kind: str | None) -> bool:
    if given is None or given != given or found is None:
        return (given is None or given != given) and (found is None or found != found)
    if kind == "float32":
        return bool(np.float32(given) == np.float32(found))
    if kind in NUMBERS:  # a Shapefile holds a number as its decimals
        return isinstance(given, float) and isclose(given, found, rel_tol=1e-12)
    if kind == "datetime":
        return datetime.fromisoformat(given) == datetime.fromisoformat(found)
    return bool(as_text(given) == found)
