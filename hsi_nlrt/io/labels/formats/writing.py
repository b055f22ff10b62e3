"""Shapes with fields, written as a GIS expects them."""

import json
from pathlib import Path
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np

from ....core.crs import LONGITUDE_LATITUDE, in_degrees
from ....core.grid import Grid


def geojson_crs(grid: Grid) -> str | None:
    """GeoJSON is in degrees, wherever the scene has a place on the Earth."""
    if not grid.is_placed:
        return None
    corner = grid.to_map(np.array([0.5]), np.array([0.5]))
    return None if in_degrees(grid.system, *corner) is None else LONGITUDE_LATITUDE


def geojson_text(collection: dict[str, Any]) -> str:
    """With a line for each feature."""
    about = json.dumps({k: v for k, v in collection.items() if k != "features"}, ensure_ascii=False)
    lines = ",\n".join(json.dumps(each, ensure_ascii=False) for each in collection["features"])
    return f'{about[:-1]}, "features": [\n{lines}\n]}}\n'


def write_geopackage(
    path: Path, shapes: np.ndarray, fields: dict[str, list[Any]], crs: str | None, kind: str
) -> None:
    """A field with no value, or with text, is one of text."""
    import shapely
    from pyogrio import raw
    from pyogrio.errors import DataLayerError, DataSourceError

    columns = [
        np.array(values, object if not values or isinstance(values[0], str) else None)
        for values in fields.values()
    ]
    try:
        with catch_warnings():
            simplefilter("ignore")  # of a scene with no coordinate system
            raw.write(
                path,
                shapely.to_wkb(shapes),
                columns,
                list(fields),
                layer=path.stem,
                driver="GPKG",
                geometry_type=kind,
                crs=crs,
                dataset_options={"VERSION": "1.2"},  # older GIS programs warn of later ones
            )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"GDAL failed ({error})") from error
