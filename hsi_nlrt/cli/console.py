"""What every command shares: messages and progress on standard error, and the exit status."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import typer

from ..base.digest import some_of
from ..base.errors import InputError
from ..base.events import Level, Listener, listening
from ..base.options import declared_in, with_flags
from ..base.text import printable
from ..pipeline.options import NAMES, Running
from .library_warnings import relayed

T = TypeVar("T")

_LOG_SECONDS = 10


class _Console(Listener):
    """Progress bars on a terminal; elsewhere, a line now and then."""

    keeps_result = False

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self.console = Console(stderr=True, highlight=False)
        self.bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=self.console,
            transient=True,
            speed_estimate_period=600,
        )

    def stop_bars(self) -> None:
        if self.bars.live.is_started:
            self.bars.stop()

    def phrase(self, text: str) -> str:
        return with_flags(text, NAMES)

    def message(self, level: Level, text: str) -> None:
        self.say(
            text if level == "note" else f"Warning: {text}", "dim" if level == "note" else "yellow"
        )

    def say(self, text: str, style: str) -> None:
        self.console.print(
            printable(self.phrase(text)),
            style=style,
            markup=False,
            emoji=False,
            soft_wrap=not self.console.is_terminal,
        )

    def track(self, items: Iterable[T], label: str, total: int | None) -> Iterator[T]:
        task = self.bars.add_task(label, total=total, visible=total != 1)
        began = logged = time.monotonic()
        try:
            for done, item in enumerate(items, 1):
                yield item
                self.bars.advance(task)
                now = time.monotonic()
                if (
                    not self.console.is_terminal
                    and done < (total or 0)
                    and now - logged > _LOG_SECONDS
                ):
                    left, logged = (now - began) / done * ((total or 0) - done), now
                    self.say(f"{label}: {done} of {total}, about {left:.0f} s left", "dim")
        finally:
            self.bars.remove_task(task)


@contextmanager
def reporting() -> Iterator[_Console]:
    """Show the messages and progress of the work inside. Bad input exits with status 2."""
    console = _Console()
    if threading.current_thread() is threading.main_thread():
        # Unwinding, unlike the default action, removes partial outputs.
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with listening(console), relayed(partial(console.message, "warning")):
            if console.console.is_terminal:
                console.bars.start()
            yield console
    except (InputError, MemoryError) as error:
        short = f"Out of memory ({error}). Lower --memory, so that the scene is read in parts."
        console.say(f"Error: {error if isinstance(error, InputError) else short}", "red")
        raise typer.Exit(2) from error
    finally:
        console.stop_bars()


def execute(work: Callable[[], Any], as_json: bool, *written: Path | str | None) -> None:
    """Run `work`, and print the result that it returns."""
    from ..base.plain import as_plain
    from ..pipeline.findings import Outcome
    from ..report import folder, terminal

    with reporting() as console:
        result = work()
    outcome = getattr(result, "_outcome", None) or Outcome(result)
    if as_json:
        typer.echo(folder.to_json(as_plain(outcome)))
    else:
        terminal.show(outcome.findings)
    for path in dict.fromkeys(filter(None, written)):
        console.say(f"Wrote {path}", "green")
    if failed := getattr(outcome.findings, "failed", None):
        console.say(f"Error: not mapped: {some_of([each.scene for each in failed], 10)}.", "red")
        raise typer.Exit(2)


def report_folder(command: str, scenes: list[str], settings: dict[str, Any]) -> Path:
    """A folder named after the inputs and settings, so that other runs are kept."""
    from hashlib import sha256

    how_it_runs = declared_in(Running)
    given = sorted(
        (k, str(v)) for k, v in settings.items() if v is not None and k not in how_it_runs
    )
    tag = sha256(repr((*scenes, given)).encode()).hexdigest()[:6]
    return Path("reports", f"{Path(scenes[0]).stem}-{command}-{tag}")
