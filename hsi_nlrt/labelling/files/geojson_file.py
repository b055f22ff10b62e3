"""GeoJSON, edited in place."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import FileError
from ...base.text import decode
from ...io.labels.drawn import Drawn
from ...io.labels.vectors import check_features, stated_crs
from ...io.labels.writing import geojson_crs, geojson_text
from ...scene import Scene
from .records import OWN, Change, Record, changed, fields_of, like_the_others
from .rewriting import rewrite, stored_bytes


@dataclass(frozen=True, eq=False)
class GeoJsonFile:
    """A record is a feature's properties, with the rest of the feature under `OWN`."""

    path: Path
    scene: Scene
    crs: str | None

    def read(self) -> tuple[list[Record], Drawn]:
        import shapely

        _, records, crs = self._parse(stored_bytes(self.path))
        texts = np.array([json.dumps(record[OWN].get("geometry")) for record in records], object)
        shapes = shapely.force_2d(shapely.from_geojson(texts, on_invalid="ignore"))
        return records, Drawn(self.path, shapes, fields_of(records), self.crs or crs)

    def holds_polygons(self) -> bool:
        return True

    def numeric_fields(self) -> set[str]:
        return set()

    def placed(self, shape: Any) -> Record:
        import shapely

        moved = like_the_others(shape, self.read()[1], self.scene, geojson_crs(self.scene))
        moved = shapely.orient_polygons(moved)  # RFC 7946: outer rings run counterclockwise
        return {OWN: {"type": "Feature", "geometry": json.loads(shapely.to_geojson(moved))}}

    def apply(self, changes: list[Change]) -> list[Change]:
        collection, records, _ = self._parse(data := stored_bytes(self.path))
        collection.pop("bbox", None)  # it would no longer be true
        collection["features"] = [
            record[OWN] | {"properties": {k: v for k, v in record.items() if k != OWN}}
            for record in changed(records, changes, self.path)
        ]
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
            records = [
                (feature.get("properties") or {})
                | {OWN: {key: value for key, value in feature.items() if key != "properties"}}
                for feature in collection["features"]
            ]
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise FileError(
                f"{self.path} is damaged, or is not a FeatureCollection ({error})."
            ) from error
        return collection, records, crs
