"""The options that say how files are read."""

from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Ge, Le

from ..base.errors import OptionError
from ..base.files import PathLike
from ..base.options import LEARNING, READING, SURVEYING, TRAINING, option

_CUBE = (*READING, "load_scene")
_RASTER = (*_CUBE, *SURVEYING)
_LABELS = (*LEARNING, "info", "assess", "load_scene")


def _code_page(name: Any) -> str:
    try:
        b"a".decode(str(name), "ignore")
    except (LookupError, ValueError) as error:
        raise OptionError(f"`encoding`: {name!r} is not a code page, as cp1251 is.") from error
    return str(name)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    TITLE = "Reading"

    variable: str | None = option(
        None,
        help="The cube's or map's variable, in a file with several.",
        commands=_RASTER,
        metavar="NAME",
    )
    band_axis: Annotated[int, Ge(0), Le(2)] | None = option(
        None,
        help="Where the bands are in a bare array. By default the file's hints decide, else 2.",
        commands=_CUBE,
        metavar="0|1|2",
    )
    nodata: float | None = option(
        None, help="The fill value, in place of the file's.", commands=_RASTER, metavar="VALUE"
    )
    frame_size: str | None = option(
        None,
        help="The frame size of raw .yuv video, such as 176x144.",
        commands=_CUBE,
        metavar="WxH",
        convert=str,
    )
    exclude: Any = option(
        None,
        help="Ground to leave out, such as clouds: polygons, or a raster that is not 0 there. "
        "none also keeps what a product's own cloud mask marks.",
        commands=_CUBE,
        metavar="FILE",
        accepts=PathLike | object,
    )
    within: Any = option(
        None,
        help="The only ground to keep: polygons, or a raster that is not 0 there.",
        commands=_RASTER,
        metavar="FILE",
        accepts=PathLike | object,
    )
    white: Any = option(
        None,
        help="A camera's white reference, to turn its counts into reflectance. auto finds each "
        "scene's beside it, which is the default for several scenes; none uses none.",
        commands=_CUBE,
        metavar="FILE",
        accepts=PathLike | object,
    )
    dark: Any = option(
        None, help="Its dark reference.", commands=_CUBE, metavar="FILE", accepts=PathLike | object
    )
    stack: Any = option(
        None,
        help="A further raster, such as heights or another date; or a folder with one for each "
        "scene. Repeat it for more.",
        commands=("run", "compare", *TRAINING, "predict"),
        metavar="FILE",
        accepts=PathLike | object,
        repeats=True,
    )
    layer: str | None = option(
        None,
        help="The labels' layer or sheet, in a file with several.",
        commands=_LABELS,
        metavar="NAME",
    )
    unlabelled: float | None = option(
        None,
        help="The value that marks unlabelled pixels. Unless it is 0, then 0 is a class.",
        commands=_LABELS,
        metavar="VALUE",
    )
    encoding: str | None = option(
        None,
        help="The code page of a label file that is not UTF-8, such as cp1251 or gbk.",
        commands=_LABELS,
        metavar="NAME",
        convert=_code_page,
    )
    labels_variable: str | None = option(
        None,
        help="The labels' variable, in a file with several.",
        commands=_LABELS,
        metavar="NAME",
    )
    class_field: str | None = option(
        None, help="The column or field that holds the class.", commands=_LABELS, metavar="NAME"
    )
    labels_crs: str | None = option(
        None,
        help="The labels' coordinate system, such as EPSG:4326.",
        commands=_LABELS,
        metavar="CRS",
        convert=str,
    )
