"""The options that several commands share, in groups."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Group = dict[str, Any]

Scene = Annotated[str, typer.Argument(help="A scene's name (see `scenes`), a manifest or a file.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
Recipe = Annotated[str, typer.Option(metavar="NAME|FILE", help="paper, best, or a TOML file.")]
Folder = Annotated[Path | None, typer.Option(help="The report's folder; by default in reports/.")]
Map = Annotated[Path, typer.Option(help="The map: .tif, .hdr, .npy or .png.")]
Confidence = Annotated[Path | None, typer.Option(help="A raster of the winning class's score.")]
Areas = Annotated[Path | None, typer.Option(help="A CSV of each class's area.")]


def _group(panel: str, **options: tuple[Any, str, str]) -> Group:
    return {
        name: Annotated[
            kind | None,
            typer.Option(
                *(["--no-cache"] if name == "no_cache" else []),
                metavar=metavar or None,
                help=text,
                rich_help_panel=panel,
                show_default=False,
            ),
        ]
        for name, (kind, metavar, text) in options.items()
    }


CUBE = _group(
    "Reading the cube",
    variable=(str, "NAME", "The cube's variable, in a file with several."),
    band_axis=(int, "0|1|2", "Where the bands are in a bare array."),
    frame_size=(str, "WxH", "The frame size of raw .yuv video."),
    nodata=(float, "VALUE", "The fill value, in place of the file's."),
)
BANDS = _group("Reading the cube", drop_bands=(str, "LIST", "Such as 104-108,220; none keeps all."))
LABELS = _group(
    "Reading the labels",
    labels=(str, "FILE", "A label raster, a CSV of points, or GeoJSON."),
    labels_variable=(str, "NAME", "The labels' variable, in a file with several."),
    class_field=(str, "NAME", "The CSV column or GeoJSON property with the class."),
    labels_crs=(str, "CRS", "The labels' coordinate system, such as EPSG:4326."),
)
METHOD = _group(
    "Approximation",
    method=(str, "NAME", "nlrt, nlrt-ap, ntd-hals, ncpd-hals, hooi, ...; see docs/method.md."),
)
RANK = _group(
    "Approximation",
    rank=(str, "RANK", "16,16,16; full,full,20; scaled; spectral; auto; or an error like 0.05."),
)
SOLVER = _group(
    "Approximation",
    tol=(float, "X", "The solver's stopping tolerance."),
    max_iter=(int, "N", "The solver's most iterations."),
    seed=(int, "N", "Of the splits, and of methods that start at random."),
)
LEARNING = _group(
    "Classification",
    scaling=(str, "NAME", "range, noise or none."),
    features=(str, "NAME", "singular, spatial or spectra."),
    components=(int, "N", "How many singular vectors to use; by default all."),
    classifier=(str, "NAME", "knn, svm, forest, lda, sam, kernel, or sklearn.MODULE.CLASS."),
    neighbors=(str, "LIST", "The k of k-NN, such as 1,3,5."),
    smoothing=(bool, "", "Smooth the class scores along the scene's edges."),
)
SPLIT = _group(
    "Evaluation",
    split=(str, "NAME", "random, blocks or fixed."),
    samples=(str, "LIST", "Training labels per class, such as 10,20."),
    fraction=(str, "LIST", "Or a share of each class, such as 0.05,0.1."),
    trials=(int, "N", "How many splits."),
    block_size=(int, "PIXELS", "The side of a block."),
    buffer=(int, "PIXELS", "The least gap between training and test pixels."),
    test_labels=(str, "FILE", "The test map of a fixed split."),
)
RUNNING = _group(
    "Running",
    no_cache=(bool, "", "Neither read nor write the cache."),
    memory=(str, "SIZE", "The memory budget; 2GB by default."),
    scheduler=(str, "ADDRESS", "A dask.distributed scheduler to run on."),
)

PIPELINE = LABELS | CUBE | BANDS | RANK | SOLVER | LEARNING | RUNNING


def with_options(group: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer the options of `group` in place of a command's ``**options``."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        *own, _ = inspect.signature(command).parameters.values()
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in group.items()
        ]
        command.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in (*own, *shared)}
        return command

    return decorate
