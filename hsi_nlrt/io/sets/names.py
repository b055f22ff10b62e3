"""The names of scenes, and the files of labels that are named after them."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...core.grid import Grid

_DATA_SUFFIX = re.compile(r"\.(img|dat|raw|bil|bip|bsq|tiff?|tar|safe)$", re.I)
_LABELS = (
    r"labels?|gt|masks?|(ground[_ -]?)?truth|classes|rois?|train(ing)?|points|polygons|annotations?"
)
LABEL_WORDS = r"labels?|gt|masks?|(ground[_ -]?)?truth"
_CUBE = r"image|img|cube|data|corrected|refl(ectance)?"
_MOST_FOLDERS = 3
_LONGEST = 150  # bytes, of the 255 that a file's name may have
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)  # on Windows


def stem_of(path: Path) -> str:
    """Of x.tif, and of x.bil.hdr, it is x."""
    return (
        path.resolve().name.removesuffix(".SAFE")
        if path.is_dir()
        else _DATA_SUFFIX.sub("", path.stem)
    )


def names_of(paths: list[Path]) -> list[str]:
    """The files' stems. Equal ones get their folders in front, or failing that their suffixes."""
    names, folders = [stem_of(path) for path in paths], [p.resolve().parent for p in paths]
    while True:
        homes: dict[str, set[Path]] = {}
        for name, folder in zip(names, folders, strict=True):
            homes.setdefault(name.casefold(), set()).add(folder)
        clashing = [i for i, name in enumerate(names) if len(homes[name.casefold()]) > 1]
        if not clashing:
            break
        for i in clashing:
            names[i], folders[i] = f"{folders[i].name}_{names[i]}", folders[i].parent
    counts = Counter(name.casefold() for name in names)
    return _numbered(
        name + path.suffix.replace(".", "_") * (counts[name.casefold()] > 1)
        for name, path in zip(names, paths, strict=True)
    )


def longer_names(path: Path) -> list[str]:
    """What `names_of` may call a file, beside others of its stem."""
    names = [stem_of(path)]
    for folder in path.resolve().parents[:_MOST_FOLDERS]:
        names.append(f"{folder.name}_{names[-1]}")
    return [*names[1:], names[0] + path.suffix.replace(".", "_")]


def counting_order(name: str) -> list[Any]:
    """A key that sorts names as a person counts: tray_2 before tray_10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [[int(part) if index % 2 else part for index, part in enumerate(parts)], name]


def file_names(names: Iterable[str]) -> dict[str, str]:
    """For each scene, a name that is safe and its own on every file system."""
    names = list(names)
    safe = (re.sub(r'[<>:"/\\|?*\x00-\x1f]|^[. ]|[. ]$', "_", name) or "_" for name in names)
    short = (name.encode(errors="replace")[:_LONGEST].decode(errors="ignore") for name in safe)
    usable = (f"_{name}" if _RESERVED.fullmatch(name) else name for name in short)
    return dict(zip(names, _numbered(usable), strict=True))


def is_named_as_labels(path: Path) -> bool:
    """A plot_1_train.tif may well be a scene, so only the plainest words count."""
    pattern = rf"(.*[_ .-])?({LABEL_WORDS})|({LABEL_WORDS})[_ .-].*"
    return bool(re.fullmatch(pattern, stem_of(path), re.I))


class SceneFinder:
    """Finds scenes by any name that a user would call them."""

    def __init__(self, grids: Mapping[str, Grid]) -> None:
        self._exact = set(grids)
        # The first table that has a name decides.
        self._tables: list[dict[str, list[str]]] = [{}, {}, {}, {}]
        for name, grid in grids.items():
            files = [grid.file] if grid.file else []
            own = {text for file in files for text in (file.name, stem_of(file))}
            folders = (file.resolve().parent for file in files)
            loose = {_without(_CUBE, text) for text in (name, *own)}
            loose |= {(f.parent if f.name.lower() == "capture" else f).name for f in folders}
            # Its names in other sets, and a number as a spreadsheet saves it.
            other = {text for file in files for text in longer_names(file)}
            other |= {text.lstrip("0") or "0" for text in (name, *own) if text.isdecimal()}
            for table, texts in zip(self._tables, ({name}, own, loose, other), strict=True):
                for text in {text.casefold() for text in texts}:
                    table.setdefault(text, []).append(name)

    def called(self, text: str) -> list[str]:
        if text in self._exact:
            return [text]
        *folders, last = re.split(r"[/\\]", text.casefold())
        in_folder = [f"{folder}_{stem_of(Path(last))}" for folder in folders[-1:] if last]
        texts = (text.casefold(), *in_folder, last)
        return next((table[t] for t in texts for table in self._tables if t in table), [])

    def of_file(self, path: Path) -> list[str]:
        """tray_1.png, tray_1_labels.png and tray_1/labels.png are all those of tray_1."""
        stem, folder = stem_of(path), path.resolve().parent.name
        bare = _without(_LABELS, stem)
        for text in (stem, bare):
            if found := self.called(text):
                return self.called(f"{folder}_{text}") or found if len(found) > 1 else found
        beside = self.called(folder) if re.fullmatch(_LABELS, stem, re.I) else []
        return beside if len(beside) == 1 else []

    def of_companion(self, path: Path) -> list[str]:
        """As `of_file`, and plot_1_chm.tif is also that of plot_1."""
        front, _, end = stem_of(path).rpartition("_")
        return self.of_file(path) or (self.called(front) if end.isalpha() else [])


def _without(words: str, text: str) -> str:
    return re.sub(rf"[_ .-]({words})$|^({words})[_ .-]", "", text, count=1, flags=re.I)


def _numbered(names: Iterable[str]) -> list[str]:
    """A name that is taken, in any case, gets a number."""
    found: dict[str, str] = {}
    for name in names:
        own, number = name, 1
        while own.casefold() in found:
            number += 1
            own = f"{name}_{number}"
        found[own.casefold()] = own
    return list(found.values())
