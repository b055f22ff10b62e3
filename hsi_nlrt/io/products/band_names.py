"""Which files are the bands of one scene, by their names."""

import re
from collections import Counter
from typing import NamedTuple

from ...base.errors import FileError
from ..sets.names import LABEL_WORDS
from . import landsat
from .delivery import base_name

RASTER = re.compile(r".*\.(tiff?|jp2)", re.I)
_AS_BAND = re.compile(r"(.*?)(?:^|[_.-])(?:b|band)[_ ]?(\d{1,3})(a?(?:[_.-].*)?)\.\w+", re.I)
_AS_NUMBER = re.compile(r"(.*?)(\d{1,5})(\D*)\.\w+")
# In the order of their wavelengths.
_COLOURS = (
    *("coastal|aerosol", "blue", "green", "yellow", "red", "red[_ -]?edge|re", "nir", "cirrus"),
    *("swir", "thermal|lwir|tir"),
)
_AS_COLOUR = re.compile(
    rf"(.*?)(?:^|[_. -])((?:{'|'.join(reversed(_COLOURS))})[_-]?\d{{0,2}})((?:[_. -].*)?)\.\w+",
    re.I,
)


class BandFile(NamedTuple):
    """`product` and `end` are the parts of its name before and after its `number` or `colour`."""

    name: str
    product: str
    number: int
    end: str
    colour: str = ""


def as_band(name: str) -> BandFile | None:
    """Of a name like x_B1.tif."""
    if not RASTER.fullmatch(name) or not (found := _AS_BAND.fullmatch(base_name(name))):
        return None
    return BandFile(name, re.sub(r"_(SR|ST)$", "", found[1]), int(found[2]), found[3].casefold())


def named_as_bands(names: list[str], source: object) -> list[BandFile]:
    """Those of one product, in order. Files that only look like its bands are left out."""
    files = list(filter(None, map(as_band, names)))
    counts = Counter(file.product for file in files)
    products = [product for product, count in counts.items() if count > 1]
    products = list(filter(landsat.PRODUCT.fullmatch, products)) or products
    if len(products) > 1:
        raise FileError(
            f"{source} holds bands of {', '.join(sorted(products))}. Keep each in its own folder."
        )
    files = [file for file in files if file.product in products]
    ends = Counter(file.end for file in files)
    usual = min(ends, key=lambda end: (-ends[end], len(end)), default="")
    taken = {file.number for file in files if file.end == usual}
    # Beside x_B4.tif, x_B4_clip.tif is a copy. But Landsat 7 has two bands 6.
    kept = [
        f for f in files if f.end == usual or f.number not in taken or re.match("a|_vcid", f.end)
    ]
    return sorted(kept, key=lambda file: (file.number, file.end))


def named_in_series(names: list[str]) -> list[BandFile]:
    """The largest family of names that differ only in a colour, or in one number."""
    families: dict[tuple[str, str, bool], list[BandFile]] = {}
    for name in names:
        if not RASTER.fullmatch(name) or re.search(rf"(^|[_ .-])({LABEL_WORDS})[_ .-]", name, re.I):
            continue
        if found := _AS_COLOUR.fullmatch(base_name(name)):
            word = re.sub(r"[_-]?\d*$", "", found[2])
            order = next(i for i, each in enumerate(_COLOURS) if re.fullmatch(each, word, re.I))
            file = BandFile(name, found[1], order, found[3], found[2].casefold())
            families.setdefault((file.product, file.end, True), []).append(file)
        if found := _AS_NUMBER.fullmatch(base_name(name)):
            file = BandFile(name, found[1], int(found[2]), found[3])
            families.setdefault((file.product, file.end, False), []).append(file)
    largest = max(families.values(), key=len, default=[])
    return sorted(largest, key=lambda file: (file.number, file.colour))
