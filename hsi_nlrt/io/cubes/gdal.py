"""GeoTIFF, and every other raster that GDAL reads."""

import mmap
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...base.arrays.lazy import Box, Cropped, LazyArray
from ...base.arrays.windows import Window, whole_window
from ...base.errors import FileError
from ...base.events import warn
from ...base.gdal import gdal_errors, gdal_session, gdal_settings, quiet_libtiff
from ...core.grid import Transform
from ...core.placements import ControlPoints
from ...core.scene import Scene
from ..masked import masked
from ..wavelengths import from_band_names, nanometres
from .attribute_table import read_names, stored_names, write_names
from .offline import refuse_remote
from .raw import Pieces

_PLAIN_ALPHA = 0.8  # the least share of a true alpha band that is clear or opaque
_TILE = 128
# A larger raster is a mosaic, mostly empty. Its index of blocks must stay small.
_HUGE, _HUGE_TILE = 2**30, 512
_MOST_INTERLEAVED = 32  # bands, of which a block must fit GDAL's cache
_TAG = "HSI_NLRT"
_MOST_BLOCKS = 10**5


@contextmanager
def opened(path: Path | str, *, direct: bool = False, driver: str | None = None) -> Iterator[Any]:
    import rasterio

    try:
        with gdal_settings(GTIFF_DIRECT_IO=direct):
            with gdal_session():
                dataset = rasterio.open(path, driver=driver)
            with closing(dataset):  # outside the session, which one thread holds at a time
                yield dataset
    except gdal_errors() as error:
        raise FileError(
            f"Cannot read {path} as a raster; it is damaged, truncated or of an unknown format "
            f"({error.__cause__ or error}). An ENVI data file needs its .hdr file beside it."
        ) from error


def _bounds(window: Window | Box) -> tuple[tuple[int, int], ...]:
    return tuple((part.start, part.stop) for part in window[:2])


class _GdalArray(LazyArray):
    def __init__(self, path: Path, dataset: Any) -> None:
        self.path = path.resolve()
        self.shape = (dataset.height, dataset.width, dataset.count)
        self.dtype = np.result_type(*dataset.dtypes)
        self.chunk_shape = (*dataset.block_shapes[0], dataset.count)
        self.direct_size = _size_to_read_directly(dataset)

    def opened(self) -> Any:
        return opened(self.path)

    def read(self, box: Box) -> np.ndarray:
        whole = self.path.is_file() and self.path.stat().st_size >= self.direct_size
        with opened(self.path, direct=whole) as dataset:
            return read_box(dataset, box)


class _MemberArray(_GdalArray):
    """A raster in an archive. Only its suffix's driver opens it, so it can name no other file."""

    def __init__(self, address: str, dataset: Any) -> None:
        super().__init__(Path(), dataset)
        self.address = address

    def opened(self) -> Any:
        return _opened_member(self.address)

    def read(self, box: Box) -> np.ndarray:
        with self.opened() as dataset:
            return read_box(dataset, box)


def _opened_member(address: str) -> Any:
    return opened(address, driver="JP2OpenJPEG" if address.lower().endswith(".jp2") else "GTiff")


def read_member(address: str) -> Scene:
    """`address` is GDAL's, and starts with /vsizip/ or /vsitar/."""
    with _opened_member(address) as dataset, gdal_session():
        return describe(dataset, Path(address), partial(_MemberArray, address))


def _size_to_read_directly(dataset: Any) -> float:
    """Past its block cache, GDAL reads a plain TIFF five times as fast, but misses a cut end."""
    plain = dataset.driver == "GTiff" and dataset.compression is None and dataset.count > 1
    height, width = dataset.block_shapes[0]
    across, down = -(-dataset.width // width), -(-dataset.height // height)
    if not plain or dataset.interleaving.name != "pixel" or across * down > _MOST_BLOCKS:
        return np.inf

    def tag(name: str, block: tuple[int, int]) -> float:
        return float(
            dataset.get_tag_item("BLOCK_{}_{}_{}".format(name, *block), "TIFF", 1) or "inf"
        )

    return max(
        tag("OFFSET", block) + tag("SIZE", block) for block in product(range(across), range(down))
    )


def read(path: Path) -> Scene:
    refuse_remote(path)
    with opened(path) as dataset, gdal_session():
        return describe(dataset, path, partial(_GdalArray, path))


def read_box(dataset: Any, box: Box) -> np.ndarray:
    bands = list(range(box[2].start + 1, box[2].stop + 1))
    if len(set(dataset.dtypes)) == 1:
        if getattr(dataset.interleaving, "name", None) != "pixel":
            return np.moveaxis(dataset.read(bands, window=_bounds(box)), 0, 2)
        values = np.empty([part.stop - part.start for part in box], dataset.dtypes[0])
        dataset.read(bands, np.moveaxis(values, 2, 0), _bounds(box))  # in the file's own order
        return values
    planes = [dataset.read(band, window=_bounds(box)) for band in bands]
    return np.stack(planes, axis=2, dtype=np.result_type(*dataset.dtypes))


def _is_masked(cube: Any, bands: list[int], values: np.ndarray, window: Window) -> np.ndarray:
    """By GDAL's masks, which cover alpha bands, mask bands and each band's own nodata."""
    with cube.opened() as dataset:
        if values.shape[2] < dataset.count:  # GDAL heeds alpha only beside one or three bands
            return np.asarray(dataset.read(dataset.count, window=_bounds(window)) == 0)
        masks = dataset.read_masks(bands, window=_bounds(window))
    return np.asarray(masks[0] == 0 if len(bands) == 1 else np.moveaxis(masks, 0, 2) == 0)


def _ends_in_alpha(dataset: Any) -> bool:
    """GDAL tags the fourth of four 8-bit bands as alpha unasked, though it is often infrared."""
    if dataset.count < 2 or dataset.colorinterp[-1].name != "alpha":
        return False
    sample = dataset.read(dataset.count, out_shape=tuple(min(n, 64) for n in dataset.shape))
    return bool(np.mean((sample == 0) | (sample == sample.max())) > _PLAIN_ALPHA)


def describe(dataset: Any, path: Path, as_array: Callable[[Any], LazyArray]) -> Scene:
    if not dataset.count:
        parts = ", ".join(name.rsplit(":", 1)[-1] for name in dataset.subdatasets)
        raise FileError(f"{path} holds several rasters ({parts}). Export one as a GeoTIFF.")
    if any("complex" in kind for kind in dataset.dtypes):
        raise FileError(f"{path} holds complex numbers. A cube must be real-valued.")
    count = dataset.count - _ends_in_alpha(dataset)
    tags = [
        {k.lower(): v for k, v in (dataset.tags(band) | dataset.tags(band, "IMAGERY")).items()}
        for band in dataset.indexes[:count]
    ]
    common = {key.lower(): value for key, value in dataset.tags().items()}
    centres = (
        _per_band(tags, common, "wavelength", "central_wavelength_um", "netcdf_dim_wavelength")
    ) or from_band_names(dataset.descriptions[:count])
    unit = next(filter(None, (each.get("wavelength_units") for each in (*tags, common))), None)
    wavelengths, fwhm = nanometres(centres, unit, count, path, _per_band(tags, common, "fwhm"))
    if wavelengths is not None and fwhm is None and (widths := _per_band(tags, common, "fwhm_um")):
        fwhm = np.round(1000 * np.array(widths), 8)
    good = _per_band(tags, common, "bbl") or []
    crs, transform = grid_of(dataset)
    paletted = dataset.colorinterp[0].name == "palette"
    whole, (points, points_crs) = as_array(dataset), dataset.gcps
    placed = transform is None and len(points) >= 3 and points_crs
    if transform is None and not placed and (points or dataset.rpcs):
        warn(f"{path.name}: its control points or RPCs cannot be used, so it has no georeference.")
    one_nodata = len(set(map(str, dataset.nodatavals[:count]))) == 1
    scene = Scene(
        whole
        if count == dataset.count
        else Cropped(whole, (*whole_window(whole), slice(0, count))),
        wavelengths=wavelengths,
        fwhm=fwhm,
        bad_bands=tuple(band for band, flag in enumerate(good, 1) if not flag),
        nodata=dataset.nodata if one_nodata else None,
        scale=None if set(dataset.scales) == {1} else np.array(dataset.scales[:count]),
        offset=None if set(dataset.offsets) == {0} else np.array(dataset.offsets[:count]),
        crs=crs,
        transform=transform,
        class_names=_class_names(path, dataset, tags[0]),
        class_colors={v: c[:3] for v, c in dataset.colormap(1).items()} if paletted else {},
        name=path.name,
        _files=(path, *map(Path, dataset.files)),
        _band_names=tuple(name or "" for name in dataset.descriptions[:count]),
        _tag=common.get(_TAG.lower(), ""),
        _placement=ControlPoints(points, points_crs.to_wkt()) if placed else None,
    )
    shared = [flag.name for flag in dataset.mask_flag_enums[0]] == ["per_dataset"]
    if shared or not one_nodata or count < dataset.count:
        bands = [1] if shared else list(range(1, count + 1))
        return masked(scene, partial(_is_masked, whole, bands))
    return scene


def _per_band(tags: list[dict[str, str]], common: dict[str, str], *keys: str) -> list[float] | None:
    """A number from each band's tags, or the same as one list in the file's tags."""
    for key in keys:
        texts = [band.get(key, "") for band in tags]
        if "wavelength" in key and 2 * texts.count("") < len(texts):
            texts = [text or "0" for text in texts]  # a stacked layer, such as heights, has none
        if not all(texts):
            texts = re.findall(r"[^,\s{}\[\]]+", common.get(key) or common.get(key + "s", ""))
        try:
            if len(texts) == len(tags):
                return [float(text.split()[0]) for text in texts]
        except (ValueError, IndexError):
            continue
    return None


def has_tag(path: Path) -> bool:
    """Whether this program wrote a GeoTIFF. GDAL could not tell that of a damaged one."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return data.find(f'<Item name="{_TAG}">'.encode()) >= 0


def world_file(path: Path) -> Path:
    return path.with_suffix(path.suffix[:2] + path.suffix[-1:] + "w")


def sidecar(path: Path) -> Path:
    return path.with_name(path.name + ".aux.xml")


def _class_names(path: Path, dataset: Any, tags: dict[str, str]) -> dict[int, str]:
    names = {int(k[6:]): name for k, name in tags.items() if re.fullmatch(r"class_\d{1,10}", k)}
    return read_names(sidecar(path), path, dataset) | names if dataset.count == 1 else names


def write(path: Path, like: Scene, pieces: Pieces, *, sparse: bool = False) -> None:
    import rasterio

    rows, columns, bands = like.cube.shape
    profile = {"height": rows, "width": columns, "count": bands, "dtype": like.cube.dtype.name}
    profile |= {"driver": "GTiff", "nodata": like.nodata, "bigtiff": "if_safer"}
    if max(rows, columns) > 4 * _TILE:
        profile |= {"tiled": True, "blockxsize": _TILE, "blockysize": _TILE}
    if rows * columns > _HUGE and (sparse or bands == 1):
        profile |= {"sparse_ok": True, "blockxsize": _HUGE_TILE, "blockysize": _HUGE_TILE}
    if sparse or bands == 1:
        profile |= {"compress": "deflate"}
    if sparse:
        profile |= {"sparse_ok": True}
    if bands > 1:
        shares_index = sparse and bands <= _MOST_INTERLEAVED
        profile |= {"interleave": "pixel" if shares_index else "band", "photometric": "minisblack"}
    checksums = []
    try:
        with gdal_session(), quiet_libtiff():
            with rasterio.open(path, "w", **profile, **like._grid.profile()) as dataset:
                _describe(dataset, like)
                for window, values in pieces:
                    planes = np.ascontiguousarray(np.moveaxis(values, 2, 0), like.cube.dtype)
                    dataset.write(planes, window=_bounds(window))
                    checksums.append((_bounds(window), zlib.crc32(planes.data)))
            # GDAL flushes on closing, where a full disk raises nothing.
            if not _reads_back(path, like._tag, checksums):
                raise OSError("the new file is incomplete, as on a full disk")
    except gdal_errors() as error:
        raise OSError(f"GDAL failed ({error.__cause__ or error})") from error
    if like.class_names:
        is_small = like.cube.dtype.itemsize <= 2
        write_names(sidecar(path), like.class_names, like.class_colors, listed=is_small)


def _reads_back(path: Path, tag: str, checksums: list[tuple[Any, int]]) -> bool:
    import rasterio

    try:
        with rasterio.open(path) as dataset:
            return dataset.tags().get(_TAG, "") == tag and all(
                zlib.crc32(dataset.read(window=window).data) == crc for window, crc in checksums
            )
    except gdal_errors():
        return False


def has_edited_names(path: Path) -> bool:
    """Whether the side file of a GeoTIFF of ours names a class otherwise than the GeoTIFF does."""
    import rasterio

    if not (stored := stored_names(sidecar(path))):
        return False
    with suppress(OSError, *gdal_errors()), gdal_session(), quiet_libtiff():
        with rasterio.open(path, driver="GTiff") as dataset:
            tags = dataset.tags(1) if _TAG in dataset.tags() else {}
        pairs = ((tags.get(f"CLASS_{value}", name), name) for value, name in stored)
        return any(written.split() != name.split() for written, name in pairs)
    return False


def _describe(dataset: Any, like: Scene) -> None:
    for index, band in enumerate(dataset.indexes):
        tags: dict[str, object] = {f"CLASS_{v}": name for v, name in like.class_names.items()}
        if like.wavelengths is not None:
            tags |= {"wavelength": like.wavelengths[index], "wavelength_units": "Nanometers"}
            dataset.set_band_description(band, f"{like.wavelengths[index]:g} Nanometers")
        elif like._band_names:
            dataset.set_band_description(band, like._band_names[index])
        if like.fwhm is not None:
            tags["fwhm"] = like.fwhm[index]
        if like.bad_bands:
            tags["bbl"] = int(band not in like.bad_bands)
        dataset.update_tags(band, **tags)
    if like._tag:
        dataset.update_tags(**{_TAG: like._tag})
    if like.scale is not None:
        dataset.scales = like.scale.tolist()
    if like.offset is not None:
        dataset.offsets = like.offset.tolist()
    if like.class_colors and like.cube.dtype.itemsize <= 2:
        colors = {value: (*color, 255) for value, color in like.class_colors.items()}
        dataset.write_colormap(1, {0: (0, 0, 0, 0)} | colors)


def write_side_grid(path: Path, like: Scene) -> None:
    """For a format with no place for a georeference, GDAL and QGIS read this side file."""
    assert like.transform is not None
    a, b, c, d, e, f = like.transform
    root = ElementTree.Element("PAMDataset")
    if like.crs is not None:
        ElementTree.SubElement(root, "SRS").text = like.crs
    ElementTree.SubElement(root, "GeoTransform").text = ", ".join(map(repr, (c, a, b, f, d, e)))
    sidecar(path).write_text(ElementTree.tostring(root, "unicode"), "utf-8")


def side_nodata(path: Path) -> float | None:
    """The nodata that a GIS recorded beside a raster, if it is one value for all bands."""
    try:
        (value,) = {
            float(e.text or "") for e in ElementTree.parse(sidecar(path)).iter("NoDataValue")
        }
    except (OSError, ValueError, ElementTree.ParseError):
        return None
    return value


def grid_of(dataset: Any) -> tuple[str | None, Transform | None]:
    """The CRS and transform of an open rasterio dataset."""
    terms = tuple(dataset.transform)[:6]
    transform = terms if np.isfinite(terms).all() and not dataset.transform.is_identity else None
    return dataset.crs.to_wkt() if dataset.crs else None, transform
