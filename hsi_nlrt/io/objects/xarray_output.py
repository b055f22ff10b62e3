"""A plane on a scene's grid, as an xarray array that rioxarray understands."""

from typing import Any

import numpy as np
import xarray
from xarray.core import indexing

from ...base.arrays.lazy import LazyArray
from ...core.crs import parse_crs
from ...core.scene import Scene


class _Backend(xarray.backends.BackendArray):
    def __init__(self, plane: LazyArray) -> None:
        self.plane, self.shape, self.dtype = plane, plane.shape, plane.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self.plane.__getitem__)


def georeferenced(plane: LazyArray, like: Scene) -> xarray.DataArray:
    attributes: dict[str, Any] = {"_FillValue": plane.dtype.type(like.nodata)}
    if like.class_names:
        attributes["flag_values"] = np.array(list(like.class_names), plane.dtype)
        names = like.class_names.values()
        attributes["flag_meanings"] = " ".join("_".join(name.split()) for name in names)
    values = indexing.MemoryCachedArray(indexing.LazilyIndexedArray(_Backend(plane)))
    array = xarray.DataArray(
        xarray.Variable(("y", "x"), values, attributes),
        name="map" if like.class_names else "confidence",
    )
    if like.transform is None:
        return array
    a, b, c, d, e, f = like.transform
    mapping = {"GeoTransform": " ".join(map(repr, (c, a, b, f, d, e)))}
    if like.crs is not None:
        wkt = parse_crs(like.crs, like.name)
        mapping |= {"crs_wkt": wkt, "spatial_ref": wkt}
    array = array.assign_coords(spatial_ref=xarray.Variable((), 0, mapping))
    array.encoding["grid_mapping"] = "spatial_ref"
    if b or d:  # a rotated grid has no coordinate along either axis alone
        return array
    rows, columns = (np.arange(size) + 0.5 for size in plane.shape)
    return array.assign_coords(y=f + e * rows, x=c + a * columns)
