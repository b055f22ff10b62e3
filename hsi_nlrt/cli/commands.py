"""The commands. Each imports its work when it runs, so that --help is instant."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from .console import execute, report_folder, reporting
from .flags import with_flags_of

SceneName = Annotated[
    list[str],
    typer.Argument(help="A scene's name (see scenes), a manifest, a file, a folder or band files."),
]
Scenes = Annotated[
    list[str],
    typer.Argument(
        help="A scene's name (see scenes), a manifest, a file, a product's folder or band files. "
        "Or several scenes, or a folder of them."
    ),
]
Labels = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE",
        help="Points, polygons, a label raster or a spectral library; or a folder of them. "
        "Repeat it for more files.",
    ),
]
MapFile = Annotated[
    list[str],
    typer.Argument(
        help="A raster of class numbers, from any tool. Or several, or a folder of them."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
_MAP_FILES = ("out", "confidence", "probabilities", "object_table", "areas", "save_model", "report")


@with_flags_of("run", main=["recipe", "samples", "split", "out"])
def run(scene: Scenes, labels: Labels = None, as_json: Json = False, **options: Any) -> None:
    """Score a method beside simple classifiers, and write a report.

    Example: hsi-nlrt run cube.hdr --labels truth.tif --recipe best --samples 10
    """
    from ..api.functions import run

    _report(run, "run", scene, options | {"labels": _source(labels)}, as_json)


@with_flags_of(
    "classify", required=["out"], main=["report", "confidence", "save_model", "class_field"]
)
def classify(scene: Scenes, labels: Labels = None, as_json: Json = False, **options: Any) -> None:
    """Train one model on all the labels, and map one scene or many.

    Example: hsi-nlrt classify cube.hdr --labels points.csv --out map.tif --report report
    """
    from ..api.functions import classify

    execute(
        lambda: classify(_source(scene), _source(labels), **options),
        as_json,
        *map(options.get, _MAP_FILES),
    )


@with_flags_of("predict", required=["out"], main=["confidence"])
def predict(
    model: Annotated[Path, typer.Argument(help="A file written by classify --save-model.")],
    scene: Scenes,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Map other scenes with a saved model.

    Example: hsi-nlrt predict model.npz next.hdr --out map.tif
    """
    from ..api.functions import predict

    execute(
        lambda: predict(model, _source(scene), **options), as_json, *map(options.get, _MAP_FILES)
    )


@with_flags_of("label", main=["out"])
def label(
    scene: Scenes,
    labels: Annotated[
        list[str],
        typer.Option(
            metavar="FILE",
            help="The .geojson, .gpkg or .csv file to edit; it need not exist. Of several files, "
            "the last is edited and the others are only read.",
        ),
    ],
    **options: Any,
) -> None:
    """Label one scene or many in your browser, and see the map change.

    Example: hsi-nlrt label cube.hdr --labels labels.geojson
    """
    import webbrowser

    from ..api.label import labelling_page

    with reporting() as console, labelling_page(_source(scene), labels, **options) as page:
        console.stop_bars()
        typer.echo(page.address)
        console.say(f"Every edit is saved to {labels[-1]} at once. Press Ctrl+C to stop.", "green")
        if not options["no_browser"]:
            threading.Thread(target=webbrowser.open, args=[page.address], daemon=True).start()
        page.serve()


@with_flags_of("suggest", required=["out"], main=["count"])
def suggest(scene: Scenes, labels: Labels = None, as_json: Json = False, **options: Any) -> None:
    """Suggest which pixels to label next.

    Example: hsi-nlrt suggest cube.hdr --labels points.csv --out next.csv
    """
    from ..api.surveys import suggest

    execute(lambda: suggest(_source(scene), _source(labels), **options), as_json, options["out"])


@with_flags_of("sample", required=["out"], main=["count"])
def sample(map: MapFile, as_json: Json = False, **options: Any) -> None:
    """Draw random points in each class of a map, to assess it with.

    Example: hsi-nlrt sample map.tif --out check.csv
    """
    from ..api.surveys import sample

    execute(lambda: sample(_source(map), **options), as_json, options["out"])


@with_flags_of("assess", main=["out", "class_field"])
def assess(
    map: MapFile,
    labels: Annotated[
        list[str],
        typer.Option(
            metavar="FILE", help="The sample, with its classes. Repeat it for more files."
        ),
    ],
    as_json: Json = False,
    **options: Any,
) -> None:
    """Estimate a map's accuracy and its classes' true areas.

    Example: hsi-nlrt assess map.tif --labels check.csv --out assessment
    """
    from ..api.surveys import assess

    page = options["out"] and Path(options["out"], "report.html")
    execute(lambda: assess(_source(map), _source(labels), **options), as_json, page)


@with_flags_of("compare", main=["methods", "samples", "out"])
def compare(scene: Scenes, labels: Labels = None, as_json: Json = False, **options: Any) -> None:
    """Evaluate several methods on the same splits.

    Example: hsi-nlrt compare indian_pines --methods nlrt,ntd-hals --samples 10
    """
    from ..api.functions import compare

    _report(compare, "compare", scene, options | {"labels": _source(labels)}, as_json)


@with_flags_of("features", main=["rank", "out"])
def features(
    scene: SceneName, labels: Labels = None, as_json: Json = False, **options: Any
) -> None:
    """Rank the components of each mode, and show what each one adds.

    Example: hsi-nlrt features indian_pines
    """
    from ..api.functions import rank_features

    _report(rank_features, "features", scene, options | {"labels": _source(labels)}, as_json)


@with_flags_of("approximate", required=["rank", "out"], main=["method"])
def approximate(
    file: Annotated[list[str], typer.Argument(help="A scene, a video, or an array of any order.")],
    as_json: Json = False,
    **options: Any,
) -> None:
    """Denoise or compress a cube, video or array, in its own units.

    Example: hsi-nlrt approximate cube.hdr --rank full,full,20 --out denoised.hdr
    """
    from ..api.functions import approximate_file

    execute(lambda: approximate_file(_source(file), **options), as_json, options["out"])


@with_flags_of("info", main=["class_field"])
def info(scene: SceneName, labels: Labels = None, as_json: Json = False, **options: Any) -> None:
    """Show what a file holds, and what would be dropped.

    Example: hsi-nlrt info cube.hdr --labels points.csv
    """
    from ..api.functions import describe_file

    execute(lambda: describe_file(_source(scene), _source(labels), **options), as_json)


def scenes(as_json: Json = False) -> None:
    """List the named scenes."""
    from ..pipeline.workflows.scenes import list_scenes

    execute(list_scenes, as_json)


def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Delete every entry.")] = False,
    as_json: Json = False,
) -> None:
    """Show the cache's folder and size, or clear it."""
    from ..pipeline.workflows.cache import describe_cache

    execute(lambda: describe_cache(clear=clear), as_json)


def _source(names: list[str] | None) -> Any:
    return names[0] if names and len(names) == 1 else names or None


def _report(
    function: Callable[..., Any],
    command: str,
    scene: list[str],
    options: dict[str, Any],
    as_json: bool,
) -> None:
    folder = Path(options.pop("out") or report_folder(command, scene, options))
    execute(
        lambda: function(_source(scene), out=folder, **options), as_json, folder / "report.html"
    )


COMMANDS = (
    *(info, label, suggest, classify, predict, sample, assess),
    *(run, compare, features, approximate, scenes, cache),
)
