"""Where the tasks of a pass run: in this process, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from ..events import track
from .cluster import connected, on_cluster
from .threads import in_parallel

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Workers:
    """Maps a function over tasks, in order, with few results waiting at any time."""

    client: Any = None
    threads: int = 1

    def here(self) -> "Workers":
        """For work too small to send to a cluster."""
        return Workers(threads=self.threads)

    def map(self, function: Callable[[T], R], tasks: Sequence[T], label: str) -> Iterator[R]:
        if self.client is None:
            return track(map(function, tasks), label, len(tasks))
        return track(on_cluster(self.client, function, tasks), label, len(tasks))

    def sweep(self, function: Callable[[T], R], tasks: Sequence[T], label: str) -> Iterator[R]:
        """As `map`, for tasks so small that this process may run several at once."""
        if self.client is None:
            return track(in_parallel(function, tasks, self.threads), label, len(tasks))
        return self.map(function, tasks, label)


@contextmanager
def connect(scheduler: str | None, threads: int) -> Iterator[Workers]:
    if scheduler is None:
        yield Workers(threads=threads)
    else:
        with connected(scheduler) as client:
            yield Workers(client)
