"""Where the tasks of a pass run: in this process, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from .errors import OptionError
from .events import track
from .threads import in_parallel

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60


@dataclass(frozen=True)
class Workers:
    """Maps a function over tasks, in order, with few results waiting at any time."""

    client: Any = None
    threads: int = 1

    def sweep(self, function: Callable[[T], R], tasks: Sequence[T], label: str) -> Iterator[R]:
        """As `map`, for tasks so small that this process may run several at once."""
        if self.client is not None:
            return self.map(function, tasks, label)
        return track(in_parallel(function, tasks, self.threads), label, len(tasks))

    def map(self, function: Callable[[T], R], tasks: Sequence[T], label: str) -> Iterator[R]:
        results = map(function, tasks) if self.client is None else self._submit(function, tasks)
        return track(results, label, len(tasks))

    def _submit(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[R]:
        from dask import delayed

        # A computed future, unlike scattered data, is rebuilt when its worker dies.
        shared = self.client.compute(delayed(_Opaque(function), traverse=False))
        futures = (self.client.submit(_call, shared, _Opaque(task), pure=False) for task in tasks)
        waiting = deque(islice(futures, 2 * max(1, sum(self.client.nthreads().values()))))
        while waiting:
            result = waiting.popleft().result()
            waiting.extend(islice(futures, 1))
            yield result


class _Opaque:
    """Keeps Dask from searching a value for tasks, and from hashing it."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(function: _Opaque, task: _Opaque) -> Any:
    return function.value(task.value)


@contextmanager
def connect(scheduler: str | None, threads: int) -> Iterator[Workers]:
    if scheduler is None:
        yield Workers(threads=threads)
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise OptionError("`scheduler` needs Dask. Install the `dask` extra.") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(
            f"`scheduler`: cannot reach {scheduler} ({error}). Start one with `dask scheduler`."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError as error:
            raise OptionError(
                f"`scheduler`: {scheduler} has no worker. Start one with `dask worker`."
            ) from error
        try:
            yield Workers(client)
        except KilledWorker as error:
            raise OptionError(
                f"`scheduler`: one task killed several workers of {scheduler}, most likely for "
                "lack of memory. Lower `memory`, which applies to each worker thread."
            ) from error
