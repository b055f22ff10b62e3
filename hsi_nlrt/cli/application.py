"""The program that holds the commands."""

import atexit
import gc
import sys

import typer

from .. import __version__
from ..base.memory import keep_freed_memory
from .commands import COMMANDS
from .help_pages import PlainCommand, PlainGroup

app = typer.Typer(
    cls=PlainGroup,
    help="Land-cover maps from hyperspectral cubes, with estimates of their accuracy.\n\n"
    "Example: hsi-nlrt classify cube.hdr --labels points.csv --out map.tif",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _command in COMMANDS:
    app.command(cls=PlainCommand)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"hsi-nlrt {__version__}")
        raise typer.Exit


@app.callback()
def _main_options(
    version: bool = typer.Option(
        False, "--version", help="Show the version.", callback=_show_version, is_eager=True
    ),
) -> None:
    pass


def start(arguments: list[str] | None) -> None:
    if arguments is None:  # the process is this command's own
        _spare_the_collector()
        if not any(word.startswith("--memory") for word in sys.argv):
            keep_freed_memory()
    app(arguments, prog_name="hsi-nlrt")


def _spare_the_collector() -> None:
    """Searching the libraries' many objects for cycles, as they load and at exit, takes 0.5 s."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
