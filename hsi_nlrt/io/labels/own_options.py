"""Which of `layer`, `class_field` and `labels_crs` hold for each file of labels.

They are given once for all the files, but a file that describes itself does not need them.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...base.errors import InputError, OptionError
from ...base.events import note, silenced
from ..options import ReadOptions
from .class_field import find_field
from .drawn import Drawn
from .formats.tables import Sheet, map_shapes, positions_in
from .opening import Unplaced, given_crs, open_unplaced
from .picked import CHOICES, PICKED_BY


def own_options(sources: list[Any], options: ReadOptions) -> list[ReadOptions]:
    if not options.labels_crs and (len(sources) < 2 or not (options.class_field or options.layer)):
        return [options] * len(sources)
    opened = [_described(source, options) for source in sources]
    files = [found for found, _ in opened if found is not None]
    field = options.class_field
    some_have_field = field and any(find_field(_fields(found), field) for found in files)
    some_have_layer = any(has_layer for found, has_layer in opened if found is not None)
    some_need_crs = not all(map(_states_its_system, files))
    results = []
    for found, has_layer in opened:
        dropped: dict[str, Any] = {}
        if found is not None:
            if some_have_layer and not has_layer:
                dropped["layer"] = None
            if field and some_have_field and not find_field(_fields(found), field):
                dropped["class_field"] = None
            if options.labels_crs and _keeps_its_system(found, options, some_need_crs):
                dropped["labels_crs"] = None
            for name in dropped:
                note(f"{found.source.name} does not need `{name}`, so that is not used for it.")
        results.append(replace(options, **dropped))
    return results


def without_unused(sources: list[Any], options: ReadOptions) -> ReadOptions:
    """Without a `class_field` or a `layer` that none of these files has."""
    if not (options.class_field or options.layer):
        return options
    opened = [_described(source, options) for source in sources]
    files = [(found, has_layer) for found, has_layer in opened if found is not None]
    field = options.class_field
    has_field = field and any(find_field(_fields(found), field) for found, _ in files)
    has_layer = any(has_layer for _, has_layer in files)
    return replace(
        options,
        class_field=field if has_field else None,
        layer=options.layer if has_layer else None,
    )


def is_projected(options: ReadOptions) -> bool:
    """Of `labels_crs`."""
    from pyproj import CRS

    return not CRS.from_user_input(given_crs(options)).is_geographic


def _described(source: Any, options: ReadOptions) -> tuple[Sheet | Drawn | None, bool]:
    """The file, if it has fields; and whether it could be opened with `layer`."""
    found: Unplaced | None = None
    for layer in dict.fromkeys([options.layer, None]):
        try:
            with silenced():
                found = open_unplaced(source, replace(options, layer=layer, labels_crs=None))
            break
        except OptionError:
            continue
        except InputError:  # it is reported when the file is read
            break
    return (found if isinstance(found, Sheet | Drawn) else None), layer == options.layer


def _fields(found: Sheet | Drawn) -> list[str]:
    return found.header if isinstance(found, Sheet) else list(found.fields)


def _keeps_its_system(found: Sheet | Drawn, options: ReadOptions, some_need_crs: bool) -> bool:
    if {CHOICES, PICKED_BY} <= set(_fields(found)):  # this program wrote it
        return True
    if some_need_crs and _states_its_system(found):
        return True
    return is_projected(options) and _is_in_degrees(found)


def _states_its_system(found: Sheet | Drawn) -> bool:
    return (isinstance(found, Drawn) and found.crs is not None) or _is_in_degrees(found)


def _is_in_degrees(found: Sheet | Drawn) -> bool:
    """By its format or its headings, and by its values."""
    import shapely

    if isinstance(found, Sheet):
        if {kind for kind, _ in positions_in(found.header)} != {"degrees"} or not found.rows:
            return False
        drawn = map_shapes(found, None)
    else:
        drawn = found if found.source.suffix.lower() in (".geojson", ".json", ".kml") else None
    return drawn is not None and bool(
        (np.abs(shapely.get_coordinates(drawn.shapes)) <= [360, 90]).all()
    )
