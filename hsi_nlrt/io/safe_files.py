"""Archives and XML from anywhere, read within bounds."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from ..base.archive import DAMAGE
from ..base.errors import FileError, InputError
from ..base.memory import format_size
from ..base.text import decode, read_bytes

_MOST_UNPACKED = 10**9
_MOST_EXPANSION = 200  # beyond the first few megabytes; real tables shrink by under 50 times


def members_of(path: Path) -> list[str]:
    """A zip file's names. One that would unpack to far more than its size is refused."""
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except (OSError, zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise FileError(f"{path} is damaged, or is not a zip archive ({error}).") from error
    size = sum(entry.file_size for entry in entries)
    if size > min(_MOST_UNPACKED, 2 * 10**7 + _MOST_EXPANSION * path.stat().st_size):
        raise FileError(
            f"{path} would unpack to {format_size(size)}, too much for labels. If that is right, "
            "unpack it, or export its labels as a GeoPackage."
        )
    return [entry.filename for entry in entries if not entry.filename.startswith("__MACOSX")]


def read_member(path: Path, name: str) -> bytes:
    """zipfile stops at the declared size, which `members_of` has checked."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.read(name)
    except DAMAGE as error:
        raise FileError(f"Cannot take {name} from {path} ({error}).") from error


def xml_text(data: bytes, source: Path) -> str:
    """Decoded as it declares, and without that declaration. Entities are refused."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data)
    text = None
    if declared and not declared[1].lower().startswith(b"utf"):
        with suppress(LookupError, UnicodeError):
            text = data.decode(declared[1].decode())
    text = decode(data, source) if text is None else text
    if "<!ENTITY" in text:
        raise FileError(f"{source} defines XML entities, which are not read. Export it again.")
    return re.sub(r"^\s*<\?xml[^>]*>", "", text).strip()


def read_xml(path: Path) -> ElementTree.Element:
    return parse_xml(read_bytes(path), path)


def parse_xml(data: bytes, path: Path) -> ElementTree.Element:
    """With no namespaces in its tags."""
    try:
        root = ElementTree.fromstring(xml_text(data, path))
    except (ElementTree.ParseError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise FileError(f"{path} is not valid XML ({error}).") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
