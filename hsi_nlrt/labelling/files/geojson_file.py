"""GeoJSON, edited in place."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import FileError
from ...base.text import decode
from ...core.grid import Grid
from ...io.labels.drawn import Drawn
from ...io.labels.formats.tables import Sheet
from ...io.labels.formats.vectors import check_features, stated_crs
from ...io.labels.formats.writing import geojson_crs, geojson_text
from .records import OWN, Change, Contents, Record, changed, fields_of, like_the_others
from .rewriting import copy_into, rewrite, stored_bytes

_SHAPE = OWN + "shape"


@dataclass(frozen=True, eq=False)
class GeoJsonFile:
    """A record is a feature's properties and geometry, with any other members under `OWN`."""

    path: Path
    crs: str | None

    def read(self) -> Contents:
        import shapely

        _, records, crs = self._parse(stored_bytes(self.path))
        texts = np.array([json.dumps(record[_SHAPE]) for record in records], object)
        shapes = shapely.force_2d(shapely.from_geojson(texts, on_invalid="ignore"))
        fields = fields_of(records)
        return Contents(records, Drawn(self.path, shapes, fields, self.crs or crs), fields)

    def placed(self, shapes: list[Any], grid: Grid, others: Sheet | Drawn) -> list[Record]:
        import shapely

        assert isinstance(others, Drawn)
        moved = like_the_others(shapes, others, grid, geojson_crs(grid))
        moved = shapely.orient_polygons(moved)  # RFC 7946: outer rings run counterclockwise
        return [{_SHAPE: json.loads(text)} for text in shapely.to_geojson(moved)]

    def copied(self, folder: Path) -> "GeoJsonFile":
        return replace(self, path=copy_into(folder, self.path))

    def apply(self, changes: list[Change]) -> list[Change]:
        collection, records, _ = self._parse(data := stored_bytes(self.path))
        collection.pop("bbox", None)  # it would no longer be true
        collection["features"] = list(map(_feature, changed(records, changes, self.path)))
        rewrite(self.path, data, geojson_text(collection).encode("utf-8", "backslashreplace"))
        return changes

    def _parse(self, data: bytes | None) -> tuple[dict[str, Any], list[Record], str | None]:
        text = decode(data or b"", self.path).strip()
        if not text:
            return {"type": "FeatureCollection"}, [], None
        check_features(text, self.path)
        crs = stated_crs(text, self.path)
        try:
            collection = json.loads(text)
            records = list(map(_record, collection["features"]))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise FileError(
                f"{self.path} is damaged, or is not a FeatureCollection ({error})."
            ) from error
        return collection, records, crs


def _record(feature: dict[str, Any]) -> Record:
    rest = {k: v for k, v in feature.items() if k not in ("type", "geometry", "properties")}
    return (feature.get("properties") or {}) | {_SHAPE: feature.get("geometry"), OWN: rest or None}


def _feature(record: Record) -> dict[str, Any]:
    properties = {key: value for key, value in record.items() if key not in (OWN, _SHAPE)}
    rest = record.get(OWN) or {}
    return {"type": "Feature", **rest, "geometry": record[_SHAPE], "properties": properties}
