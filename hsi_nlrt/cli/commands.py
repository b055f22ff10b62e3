"""The commands. Each imports its work when it runs, so that --help is instant."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from .console import execute, report_folder
from .flags import with_flags_of

SceneName = Annotated[
    list[str],
    typer.Argument(help="A scene's name (see scenes), a manifest, a file, a folder or band files."),
]
Labels = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="A label raster, or a file of points or polygons."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]
_MAP_FILES = ("out", "confidence", "areas", "save_model", "report")


@with_flags_of("run")
def run(scene: SceneName, labels: Labels = None, as_json: Json = False, **options: Any) -> None:
    """Evaluate a recipe beside the controls, and write a report."""
    from ..api.functions import run

    _report(run, "run", scene, options | {"labels": labels}, as_json)


@with_flags_of("classify", required=["out"])
def classify(
    scene: SceneName, labels: Labels = None, as_json: Json = False, **options: Any
) -> None:
    """Train on all the labels, and map every valid pixel."""
    from ..api.functions import classify

    execute(
        lambda: classify(_source(scene), labels, **options), as_json, *map(options.get, _MAP_FILES)
    )


@with_flags_of("predict", required=["out"])
def predict(
    model: Annotated[Path, typer.Argument(help="A file written by classify --save-model.")],
    scene: SceneName,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Map another scene from the same sensor with a saved model."""
    from ..api.functions import predict

    execute(
        lambda: predict(model, _source(scene), **options), as_json, *map(options.get, _MAP_FILES)
    )


@with_flags_of("compare")
def compare(scene: SceneName, labels: Labels = None, as_json: Json = False, **options: Any) -> None:
    """Evaluate several methods on the same splits."""
    from ..api.functions import compare

    _report(compare, "compare", scene, options | {"labels": labels}, as_json)


@with_flags_of("features")
def features(
    scene: SceneName, labels: Labels = None, as_json: Json = False, **options: Any
) -> None:
    """Rank the components of each mode, and show what each one adds."""
    from ..api.functions import rank_features

    _report(rank_features, "features", scene, options | {"labels": labels}, as_json)


@with_flags_of("approximate", required=["rank", "out"])
def approximate(
    file: Annotated[list[str], typer.Argument(help="A scene, a video, or an array of any order.")],
    as_json: Json = False,
    **options: Any,
) -> None:
    """Denoise or compress a cube, video or array, in its own units."""
    from ..api.functions import approximate_file

    execute(lambda: approximate_file(_source(file), **options), as_json, options["out"])


@with_flags_of("info")
def info(scene: SceneName, labels: Labels = None, as_json: Json = False, **options: Any) -> None:
    """Show what a file holds, and what would be dropped."""
    from ..api.functions import describe_file

    execute(lambda: describe_file(_source(scene), labels, **options), as_json)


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


def _source(names: list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else names


def _report(
    function: Callable[..., Any],
    command: str,
    scene: list[str],
    options: dict[str, Any],
    as_json: bool,
) -> None:
    folder = Path(options.pop("out") or report_folder(command, scene[0], options))
    execute(
        lambda: function(_source(scene), out=folder, **options), as_json, folder / "report.html"
    )


COMMANDS = (run, classify, predict, compare, features, approximate, info, scenes, cache)
