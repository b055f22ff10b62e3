"""Tasks on a Dask cluster, and one clear error for each way in which a cluster fails."""

import logging
import pkgutil
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from math import inf
from typing import Any, TypeVar

from ... import __version__
from ..errors import OptionError

T = TypeVar("T")
R = TypeVar("R")

_ANSWER_SECONDS = 10
# Long enough for a nanny to restart a worker.
_WORKER_WAIT_SECONDS = 25
_LOOK_SECONDS = 2
_RESUME = "run the command again: it resumes from the cache."


class _Opaque:
    """Keeps Dask from searching a value for tasks, and from hashing it."""

    def __init__(self, value: Any) -> None:
        self.value = value


class _NoWorkerError(Exception):
    pass


def _call(function: _Opaque, task: _Opaque) -> Any:
    return function.value(task.value)


def on_cluster(client: Any, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
    from dask import delayed

    # A computed future, unlike scattered data, is rebuilt when its worker dies.
    shared = client.compute(delayed(_Opaque(function), traverse=False))
    futures = (client.submit(_call, shared, _Opaque(task), pure=False) for task in tasks)
    waiting, ahead, next_look = deque[Any](), 0, -inf
    while True:
        if time.monotonic() > next_look:  # an adaptive cluster grows with the tasks that wait
            ahead, next_look = 2 * _await_threads(client), time.monotonic() + _LOOK_SECONDS
        waiting.extend(islice(futures, max(0, ahead + 1 - len(waiting))))
        if not waiting:
            return
        yield _result(client, waiting.popleft())


def _result(client: Any, future: Any) -> Any:
    while True:
        try:
            return future.result(_LOOK_SECONDS)
        except TimeoutError:
            if future.status == "error":  # the task's own
                raise
            _await_threads(client)


def _await_threads(client: Any) -> int:
    """How many the workers have, once there is a worker."""
    deadline, request = time.monotonic() + _worker_wait(), None
    while True:
        if client.status != "running":
            raise ConnectionError
        if threads := client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS):
            return int(sum(threads.values()))
        if time.monotonic() > deadline:
            raise _NoWorkerError
        if request is None:  # a cluster that scales from zero starts a worker only for a task
            request = client.submit(int, pure=False)
        time.sleep(0.2)


def _worker_wait() -> float:
    """In seconds. A batch queue or a cloud may need minutes, so Dask's own setting comes first."""
    from dask import config
    from dask.utils import parse_timedelta

    given = config.get("distributed.scheduler.no-workers-timeout", None)
    return float(parse_timedelta(given) if given else _WORKER_WAIT_SECONDS)


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise OptionError("`scheduler` needs Dask. Install the `dask` extra.") from error
    with _without_tracebacks():
        try:
            client = Client(scheduler, timeout=_ANSWER_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OptionError(
                f"`scheduler`: cannot reach {scheduler} ({error}). Start one with `dask scheduler`."
            ) from error
        try:
            _await_threads(client)
            _check_installed(client)
            yield client
        except _NoWorkerError as error:
            raise OptionError(
                f"`scheduler`: {scheduler} has had no worker for {_worker_wait():g} seconds. "
                "Start one with `dask worker`, or wait longer by setting "
                f"DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT=10m. Then {_RESUME}"
            ) from error
        except KilledWorker as error:
            raise OptionError(
                f"`scheduler`: one task killed several workers of {scheduler}, most likely for "
                "lack of memory. Lower `memory`, which applies to each worker thread."
            ) from error
        except Exception as error:
            # Dask has no one error for a lost scheduler, so the scheduler itself is asked.
            if isinstance(error, OptionError) or _answers(client, error):
                raise
            raise OptionError(
                f"`scheduler`: {scheduler} has stopped answering. Start it again, and {_RESUME}"
            ) from error
        finally:
            with suppress(Exception):
                client.close(_LOOK_SECONDS)


def _answers(client: Any, error: Exception) -> bool:
    if isinstance(error, TimeoutError | CancelledError) or client.status != "running":
        return False
    try:
        client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS)
    except (OSError, CancelledError, AttributeError):
        return False
    return True


def _check_installed(client: Any) -> None:
    """Without the package, a worker cannot even say why it fails."""
    asked = (pkgutil.resolve_name, "hsi_nlrt:__version__")
    found = {f"the worker {at}": v for at, v in client.run(*asked, on_error="return").items()}
    try:
        found["the scheduler"] = client.run_on_scheduler(*asked)
    except ImportError as error:
        found["the scheduler"] = error
    for where, version in found.items():
        if version != __version__ and not isinstance(version, OSError):  # it may have just left
            has = f"has hsi-nlrt {version}" if isinstance(version, str) else "lacks hsi-nlrt"
            raise OptionError(
                f"`scheduler`: {where} {has}. Install version {__version__} there, and restart it."
            )


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask's client logs every failed attempt to reconnect."""
    loggers = [
        logging.getLogger(name)
        for name in ("distributed", "distributed.client", "tornado.application", "asyncio")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
