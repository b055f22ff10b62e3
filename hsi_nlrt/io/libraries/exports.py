"""Text with a header of its own kind: ENVI's plots, spectrometers' files and ECOSTRESS's."""

import re
from dataclasses import replace
from pathlib import Path

from ...base.errors import FileError
from ...base.events import note, warn
from ..labels.formats import tables
from . import in_columns
from .cells import stated_scale
from .spectra import Spectra

# The last line of each header.
_PLOT = r"\A\W*ENVI ASCII Plot File.*(\n\s*Column \d+:.*)+"
_SVC = r"\A\W*Spectra Vista SIG Data(.*\n)+?data=.*"
_SPECTRAL_EVOLUTION = r"^Data:\s*\n(.*\bWvl\b.*)"
_OCEAN_OPTICS = r"^>+Begin .*Data<+"
_ECOSTRESS = r"^X Units:(.*)\s+Y Units:(.*)(\s+(First X|Last X|Number of X|Additional Inf).*)*"
_COUNT = r"^(?:Channels|Number of X Values|Number of Pixels in [\w ]*Spectrum): *(\d{1,9})"
_STATISTIC = re.compile(r"(min|max|(mean ?)?[+-]? ?std?dev)(:|~~|$)", re.I)


def is_export(head: str) -> bool:
    kinds = (_PLOT, _SVC, _SPECTRAL_EVOLUTION, _OCEAN_OPTICS, _ECOSTRESS)
    return any(_find(kind, head) for kind in kinds)


def is_binary_asd(head: bytes) -> bool:
    return bool(re.match(rb"ASD|as[2-9]", head)) and b"\0" in head[:500]


def not_exported(path: Path) -> FileError:
    return FileError(
        f"{path} is a binary file of an ASD spectrometer, which is not read. In ViewSpec Pro, "
        "choose Process, ASCII Export and Reflectance. Then give the text files."
    )


def read(text: str, path: Path) -> Spectra | None:
    """None if the text has no such header."""
    scale = None
    if found := _find(_PLOT, text):
        return _plot(text, found, path)
    if found := _find(_SVC, text):
        header = ["Wavelength", "Reference", "Target", "Reflectance %"]
    elif found := _find(_SPECTRAL_EVOLUTION, text):
        header = re.split(r" *\t *|  +", found[1].strip())
    elif found := _find(_OCEAN_OPTICS, text):
        header = ["Wavelength", ""]
    elif found := _find(_ECOSTRESS, text):
        header, scale = [found[1], ""], stated_scale([found[2]])
        if "reflect" not in found[2].lower():
            warn(f"{path.name} holds {found[2].strip()}, not reflectance.")
    else:
        return None
    first = header.index("Wvl") if "Wvl" in header else 0
    spectra = in_columns.under(header, _rows_after(text, found), path, first)
    if (count := _find(_COUNT, text)) and (bands := spectra.values.shape[1]) < int(count[1]):
        warn(f"{path.name} seems truncated: it has {bands} of the {count[1]} bands in its header.")
    return replace(spectra, scale=scale or spectra.scale, fields={})


def _plot(text: str, found: re.Match[str], path: Path) -> Spectra:
    """A plot of a region's statistics has its limits beside its mean."""
    header = [name.strip() for name in re.findall(r"Column \d+:(.*)", found[0])]
    spectra = in_columns.under(header, _rows_after(text, found), path)
    kept = [at for at, name in enumerate(spectra.names) if not _STATISTIC.match(name)]
    if len(kept) in (0, len(spectra.names)):
        return spectra
    note(f"{path.name}: the minimum, maximum and standard deviation are not read as spectra.")
    names = [spectra.names[at] for at in kept]
    return replace(spectra, values=spectra.values[kept], names=names, fields={})


def _find(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text[: 2**17], re.I | re.M)


def _rows_after(text: str, header: re.Match[str]) -> list[tables.Row]:
    lines = enumerate(text[header.end() :].split("\n"), text.count("\n", 0, header.end()) + 1)
    return [(number, line.split()) for number, line in lines if line.strip()]
