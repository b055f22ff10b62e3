"""The command line. Its modules load inside `main`, where Ctrl+C prints no traceback."""

import signal
import sys
from typing import Any

_INTERRUPTED = 128 + signal.SIGINT


def main(arguments: list[str] | None = None) -> None:
    presses = []

    def interrupt(number: int, _: Any) -> None:
        presses.append(number)
        raise KeyboardInterrupt

    if arguments is None and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        from .application import start

        start(arguments)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception:
        if presses:  # a library that is interrupted as it loads raises an error of its own
            sys.exit(_INTERRUPTED)
        raise


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .application import app

    return app
