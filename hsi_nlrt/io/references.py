"""A scene's white and dark references, where cameras' software leaves them beside it."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from .options import ReadOptions
from .sets.names import stem_of

AUTO, NONE = "auto", "none"
# Of several files with one stem, the last of these is opened.
_SUFFIXES = (".npy", ".mat", ".tif", ".tiff", ".hdr")


def white_rule(options: ReadOptions) -> str | None:
    """`AUTO` or `NONE`, if `white` is one of those and no file."""
    word = options.white.lower() if isinstance(options.white, str) else None
    return word if word in (AUTO, NONE) else None


def with_references_of(scene: Path, options: ReadOptions) -> ReadOptions:
    """With `white` None if there is none beside the scene."""
    white = _beside(scene, "white")
    dark = _beside(scene, "dark") if options.dark is None else options.dark
    return replace(options, white=white, dark=white and dark)


def is_reference(path: Path) -> bool:
    """A white_beans.hdr is one only beside a beans.hdr."""
    stem = stem_of(path)
    if re.search(r"(white|dark)[_ -]?ref|^(white|dark)$", stem, re.I):
        return True
    rest = re.sub(r"^(white|dark)[_ -]|[_ -](white|dark)$", "", stem, flags=re.I)
    return rest != stem and _key(rest) in _files_in(path.parent)


def _beside(scene: Path, kind: str) -> Path | None:
    """WHITEREF_x (Specim) or x_white for the scene x; or whiteReference (Headwall) for all."""
    files, stem = _files_in(scene.parent), stem_of(scene)
    keys = (_key(name) for name in (f"{kind}_{stem}", f"{stem}_{kind}", kind))
    return next((files[key] for key in keys if key in files and files[key] != scene), None)


def _key(stem: str) -> str:
    stem = re.sub(r"(white|dark)[_ -]?ref(erence)?", r"\1", stem.casefold())
    return re.sub(r"[_ -]+", "_", stem)


def _files_in(folder: Path) -> dict[str, Path]:
    return _listed(folder, folder.resolve(), folder.stat().st_mtime_ns)


@lru_cache(4)
def _listed(folder: Path, resolved: Path, changed: int) -> dict[str, Path]:
    """Kept until the folder has `changed`, since each of a thousand scenes asks."""
    files = [file for file in folder.iterdir() if file.suffix.lower() in _SUFFIXES]
    files.sort(key=lambda file: _SUFFIXES.index(file.suffix.lower()))
    return {_key(stem_of(file)): file for file in files}
