"""One command's run: its cache, workers and memory budget, and the log of its stages."""

import platform
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar
from warnings import catch_warnings, filterwarnings

from ... import __version__
from ...base.errors import OptionError, TooLargeError
from ...base.events import Message, announce, phrased, recording, working
from ...base.files import full_disk_explained
from ...base.memory import format_size, machine_memory, parse_size
from ...base.parallel.workers import Workers, connect
from ..findings import Log, StageTime
from ..options import Running
from .cache import Cache, Key

T = TypeVar("T")
R = TypeVar("R")

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "rasterio", "tensorly")
# Python, the libraries and the read buffers take this much before any work.
_BASELINE_BYTES = 300e6
_THREAD_BYTES = 150e6
_LEAST_BUDGET = 10**6


@dataclass(eq=False)
class Job:
    cache: Cache
    workers: Workers
    budget: float
    messages: list[Message]
    stages: list[StageTime] = field(default_factory=list)

    @classmethod
    def alone(cls, budget: float) -> "Job":
        """With no cache and no workers."""
        return cls(Cache(enabled=False), Workers(), budget, [])

    @property
    def usable(self) -> float:
        """The bytes that arrays may take."""
        return max(self.budget - _BASELINE_BYTES, self.budget / 5)

    def share(self, threads: int) -> float:
        """The budget of one of so many tasks that run side by side."""
        usable = self.usable / threads
        return min(usable + _BASELINE_BYTES, 5 * usable)

    def require(self, size: float, what: str, remedy: str) -> None:
        if size > self.usable:
            needed = min(size + _BASELINE_BYTES, 5 * size) * 1.05
            raise TooLargeError(
                f"{what} needs about {format_size(needed)} of memory, and the budget is "
                f"{format_size(self.budget)}. Raise `memory`, or {remedy}."
            )

    def stage(self, name: str, inputs: Sequence[Any], compute: Callable[[], T]) -> tuple[T, Key]:
        """Run a stage, or fetch it. A fetched stage repeats what it announced when it ran."""
        key = Key(name, *inputs)
        stored = self.cache.get(key)
        with self.timed(name, cached=stored is not None):
            if stored is not None:
                for level, text in stored["messages"]:
                    announce(level, text)
                return stored["value"], key
            with recording() as messages, working(name.capitalize()):
                value = compute()
            self.cache.put(key, {"value": value, "messages": messages})
            return value, key

    @contextmanager
    def timed(self, name: str, *, cached: bool = False) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.stages.append(StageTime(name, cached, round(time.perf_counter() - began, 4)))

    def log(self) -> Log:
        from importlib.metadata import version

        versions = {"hsi-nlrt": __version__, "python": platform.python_version()}
        return Log(
            notes=[phrased(text) for level, text in self.messages if level == "note"],
            warnings=[phrased(text) for level, text in self.messages if level != "note"],
            stages=self.stages,
            versions=versions | {name: version(name) for name in _LIBRARIES},
        )

    def resumable(
        self, name: str, key: Key, function: Callable[[T], R], tasks: Sequence[T], label: str
    ) -> Iterator[R]:
        """Map `function` over `tasks`, caching each result, so that a killed run loses little."""
        keys = [Key(name, key, task) for task in tasks]
        missing = [not self.cache.has(task_key) for task_key in keys]
        pending = [task for task, absent in zip(tasks, missing, strict=True) if absent]
        computed = self.workers.map(function, pending, label)
        with self.timed(name, cached=not pending):
            for task, task_key, absent in zip(tasks, keys, missing, strict=True):
                result = None if absent else self.cache.get(task_key)
                if result is None:
                    result = next(computed) if absent else function(task)
                    self.cache.put(task_key, result)
                yield result
            next(computed, None)  # closes its progress bar


@contextmanager
def start_job(running: Running) -> Iterator[Job]:
    budget = parse_size(running.memory, "`memory`")
    if budget < _LEAST_BUDGET:
        raise OptionError(f"`memory`: {running.memory} is under 1 MB. Give a unit, like 512MB.")
    cache = Cache(enabled=not running.no_cache)
    threads = max(1, int((budget - _BASELINE_BYTES) / _THREAD_BYTES))
    with recording() as messages, connect(running.scheduler, threads) as workers, catch_warnings():
        # scikit-learn suspects a regression where classes have one label each, at every fit.
        filterwarnings("ignore", "The number of unique classes is greater than 50%")
        with full_disk_explained():
            yield Job(cache, workers, min(budget, machine_memory()), messages)
