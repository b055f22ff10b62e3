"""The text of an ENVI header."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ...base.errors import FileError
from ...base.events import warn
from ...base.gdal import gdal_errors, gdal_session
from ...core.grid import Transform, shifted
from ...core.scene import Scene
from .gdal import grid_of

_GRID_KEYS = ("map info", "coordinate system string", "projection info")
_ONE_PIXEL = {"samples": 1, "lines": 1, "bands": 1, "data type": 1, "interleave": "bsq"}


class Header:
    """Fields by lower-case name; a value in braces is held without them."""

    def __init__(self, text: str, source: object) -> None:
        self.source = source
        self.fields: dict[str, str] = {}
        lines = (line.strip() for line in text.split("\n") if not line.lstrip().startswith(";"))
        key = ""
        for line in lines:
            if line.startswith("{") and self.fields.get(key) == "":  # the brace on its own line
                value = line
            elif "=" in line and not line.startswith("#"):
                name, value = line.split("=", 1)
                key, value = " ".join(name.lower().replace("_", " ").split()), value.strip()
            else:
                continue
            if value.startswith("{"):
                parts, depth = [value], value.count("{") - value.count("}")
                while depth > 0:
                    if (part := next(lines, None)) is None:
                        raise FileError(
                            f"{source}: the brace of '{key}' is never closed. The header is "
                            "truncated or damaged."
                        )
                    parts.append(part)
                    depth += part.count("{") - part.count("}")
                value = "\n".join(parts)
                self.fields[key] = value[1 : value.rindex("}")].strip()
            else:
                self.fields[key] = value.split(";")[0].strip().strip('"')

    def text(self, key: str, default: str = "") -> str:
        return self.fields.get(key) or default

    def integer(self, key: str, default: int | None = None, least: int = 0) -> int:
        text = self.text(key)
        if not text:
            if default is None:
                raise FileError(f"{self.source} has no '{key}' field. Add the line '{key} = ...'.")
            return default
        match = re.fullmatch(r"\+?(\d{1,18})(\.0*)?", text)
        if not match or int(match[1]) < least:
            raise FileError(
                f"{self.source}: '{key}' must be a whole number from {least}, and is {text!r}."
            )
        return int(match[1])

    def numbers(
        self, key: str, count: int | None = None, *, finite: bool = True
    ) -> np.ndarray | None:
        """An optional list. If unreadable, or not `count` long, it is reported and skipped."""
        if not self.text(key):
            return None
        try:
            values = np.array([float(item) for item in re.findall(r"[^,;\s]+", self.text(key))])
            if finite and not np.isfinite(values).all():
                raise ValueError("one is not finite")
        except ValueError as error:
            warn(f"{self.source}: '{key}' is ignored, as it is not numbers ({error}).")
            return None
        if count is not None and len(values) != count:
            warn(f"{self.source}: '{key}' is ignored; it has {len(values)} values, not {count}.")
            return None
        return values

    def names(self, key: str) -> list[str]:
        return [" ".join(name.split()) for name in self.text(key).split(",")]


def format_header(fields: Mapping[str, object]) -> str:
    lines = ["ENVI"]
    for key, value in fields.items():
        if key in _GRID_KEYS:
            value = f"{{{value}}}"
        elif isinstance(value, Iterable) and not isinstance(value, str):
            # Short lines: GDAL refuses any of over 10,000 characters.
            value = "{\n " + ",\n ".join(map(str, value)) + "}"
        if value is not None:
            lines.append(f"{key} = {value}")
    return "\n".join(lines) + "\n"


def read_grid(fields: Mapping[str, str], source: object) -> tuple[str | None, Transform | None]:
    """GDAL knows ENVI's projections, so it is shown these fields in a clean header."""
    grid = {key: fields[key].replace("\n", "") for key in _GRID_KEYS if fields.get(key)}
    if "map info" not in grid:
        return None, None
    from rasterio.io import MemoryFile

    grid["map info"] = re.sub(
        r"(units|rotation)\s*=\s*", lambda m: m[1].lower() + "=", grid["map info"], flags=re.I
    )
    if (numbers := _grid_numbers(grid["map info"])) is None:  # GDAL would take such a one for 0
        warn(f"{source}: its georeference is ignored, since its map info lacks a finite number.")
        return None, None
    text = format_header(_ONE_PIXEL | grid).encode()
    try:
        with gdal_session(), MemoryFile(b"\0\0", filename="grid.img") as data:
            folder = Path(data.name).parent.name
            with MemoryFile(text, dirname=folder, filename="grid.hdr"), data.open() as dataset:
                crs, transform = grid_of(dataset)
    except gdal_errors() as error:
        warn(f"{source}: its georeference cannot be read, and is ignored ({error}).")
        return None, None
    return crs, transform and _as_the_header_says(numbers, transform, source)


def _grid_numbers(map_info: str) -> list[float] | None:
    """The tie point's pixel and place, a pixel's size, and the rotation."""
    rotation = re.search(r"rotation=\s*([^,\s}]+)", map_info)
    texts = [*map_info.split(",")[1:7], rotation[1] if rotation else "0"]
    try:
        numbers = [float(text.lower().replace("d", "e").rstrip("} ")) for text in texts]
    except ValueError:
        return None
    return numbers if len(numbers) == 7 and np.isfinite(numbers).all() else None


def _as_the_header_says(numbers: list[float], found: Transform, source: object) -> Transform:
    """GDAL misplaces a rotated grid with oblong pixels, or with a tie point off the corner."""
    column, row, east, north, width, height, degrees = numbers
    angle = np.radians(degrees)
    if not angle or np.isclose(abs(angle), np.pi):  # GDAL's 180 is a flip
        return found
    cosine, sine = np.cos(angle), np.sin(angle)
    tied = (width * cosine, height * sine, east, width * sine, -height * cosine, north)
    transform = shifted(tied, 1 - row, 1 - column)
    if np.allclose(transform, found, rtol=0, atol=1e-3 * abs(width)):
        return found
    warn(
        f"{source}: its rotated grid is read as the header defines it. GDAL and QGIS place this "
        "cube elsewhere, so labels drawn on it there will be misplaced; GPS positions will be "
        "right."
    )
    return tuple(map(float, transform))


def grid_fields(scene: Scene) -> dict[str, str]:
    """The header fields that GDAL writes for this scene's grid."""
    if scene.transform is None:
        return {}
    import rasterio

    # In memory, since on a full disk GDAL would cut the header short and raise nothing.
    with gdal_session(), rasterio.MemoryFile(ext=".hdr") as file:
        data = file.name.removesuffix(".hdr") + ".img"
        size = {"width": 1, "height": 1, "count": 1, "dtype": "uint8"}
        rasterio.open(data, "w", driver="ENVI", **size, **scene._grid.profile()).close()
        header = Header(bytes(file.getbuffer()).decode(), scene.name)
    fields = {key: header.fields[key] for key in _GRID_KEYS if key in header.fields}
    written = read_grid(fields, scene.name)[1]
    if written is None or not np.allclose(written, scene.transform, rtol=1e-9, atol=1e-9):
        warn(f"An ENVI header cannot hold the grid of {scene.name} exactly. Write .tif to keep it.")
    return fields
