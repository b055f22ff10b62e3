"""What a map in a folder says of how it was made, so that a rerun need not make it again."""

import json
import zlib
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import FileError, InputError
from ...base.events import Message, silenced
from ...core.grid import Grid
from ...core.scene import Scene
from ...io.cubes.formats import open_file
from ...io.cubes.writing import lacks_legend
from ..postprocess.areas import Areas
from ..postprocess.class_map import MapFigures, PartFigures

# The tag of a map that is not in a folder of maps.
PLAIN = "map"
_STRIP_VALUES = 2**22


@dataclass(frozen=True)
class Tag:
    """`key` covers all that went into the map. `source` and `fingerprint` tell its scene.

    The `messages` were announced as it was made, and a rerun that keeps the map repeats them.
    A file `is_edited` if its pixels are no longer those that were written.
    """

    key: str | None
    source: str
    fingerprint: str
    figures: MapFigures
    messages: list[Message] = field(default_factory=list)
    is_edited: bool = False

    def text(self, part: str, kind: int) -> str:
        """For one file of the map: that of a `kind` of raster, for one `part`."""
        figures = replace(self.figures, parts={part: self.figures.parts[part]})
        key = self.key and self.key + _key_end(part, kind)
        stored = asdict(replace(self, key=key, figures=figures))
        del stored["is_edited"]
        return json.dumps(stored)


def with_checksum(text: str, cube: Any) -> str:
    """A tag's text, for the file that gets these pixels."""
    return text if text == PLAIN else json.dumps(json.loads(text) | {"checksum": _checksum(cube)})


def _checksum(cube: Any) -> int:
    """Row by row, so that it does not depend on a file's blocks."""
    rows, columns, bands = cube.shape
    step, checksum = max(1, _STRIP_VALUES // (columns * bands)), 0
    for top in range(0, rows, step):
        checksum = zlib.crc32(np.ascontiguousarray(cube[top : top + step]).data, checksum)
    return checksum


def _key_end(part: str, kind: int) -> str:
    return f"/{kind}/{part}"


def source_of(grid: Grid) -> str:
    """Maps get passed on, so they hold a hash of the path and not the path."""
    return sha256(bytes(grid.file.resolve())).hexdigest()[:16] if grid.file else ""


def read_tag(path: Path, part: str, kind: int) -> Tag | None:
    """None for a map that is missing or damaged, or whose tag is of another release.

    It has no key if the file holds another `part` or `kind` of raster, or has lost its legend.
    """
    try:
        with silenced():
            found = open_file(path)
            assert isinstance(found, Scene)
            checksum = _checksum(found.cube) if found._tag.startswith("{") else None
    except (InputError, AssertionError):
        return None
    try:
        tag = json.loads(found._tag)
        tag["is_edited"] = tag.pop("checksum", checksum) != checksum
        about = tag["figures"]
        about["whole"] = Areas(**about["whole"])
        about["parts"] = {
            name: PartFigures(Areas(**each["areas"]), each["unfamiliar_pixels"])
            for name, each in about["parts"].items()
        }
        if "shares" in about:  # an earlier release's, which still tells its scene
            about["unfamiliar"] = about.pop("shares")[0]
        key, end = tag["key"] or "", _key_end(part, kind)
        fits = key.endswith(end) and not (found.class_names and lacks_legend(path))
        key = key.removesuffix(end) if fits else None
        return Tag(**tag | {"key": key, "figures": MapFigures(**about)})
    except (ValueError, LookupError, TypeError):
        return None


def check_earlier_map(path: Path, tag: Tag | None, source: str, fingerprint: str) -> None:
    """Refuse one that may be neither kept as this scene's map nor replaced."""
    if tag and tag.is_edited:
        raise FileError(
            f"{path} was edited after it was written, and is kept. To map its scene again, move "
            "or delete it."
        )
    # A scene may have moved, or may have changed. If it did both, it is another.
    if tag and tag.source and source and tag.source != source and tag.fingerprint != fingerprint:
        raise FileError(
            f"{path} is the map of another scene of the same name, and is kept. Choose another "
            "folder, or map both scenes in one run."
        )


def unchanged_tag(tags: Collection[Tag | None], key: str | None) -> Tag | None:
    """One for the files of all of a map's parts, if each of them has this `key`."""
    same = [tag for tag in tags if tag and key and tag.key == key]
    if not same or len(same) < len(tags):
        return None
    parts = {name: part for tag in same for name, part in tag.figures.parts.items()}
    return replace(same[0], figures=replace(same[0].figures, parts=parts))
