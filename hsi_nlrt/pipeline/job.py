"""One command's run: its cache, workers and memory budget, and the log of its stages."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ..base.errors import OptionError, TooLargeError
from ..base.events import Message, announce, recording, track
from ..base.memory import format_size, machine_memory, parse_size
from ..base.workers import Workers, connect
from .cache import Cache, Key

T = TypeVar("T")
R = TypeVar("R")

DEFAULT_MEMORY = "2GB"
# Python, the libraries and the read buffers take this much before any work.
_BASELINE_BYTES = 300e6
_LEAST_BUDGET = 10**6


@dataclass(eq=False)
class Job:
    cache: Cache
    workers: Workers
    budget: float
    messages: list[Message]
    stages: list[dict[str, Any]] = field(default_factory=list)

    @property
    def usable(self) -> float:
        """The bytes that arrays may take."""
        return max(self.budget - _BASELINE_BYTES, self.budget / 5)

    def require(self, size: float, what: str, remedy: str) -> None:
        if size > self.usable:
            needed = min(size + _BASELINE_BYTES, 5 * size) * 1.05
            raise TooLargeError(
                f"{what} needs about {format_size(needed)} of memory, and the budget is "
                f"{format_size(self.budget)}. Raise --memory, or {remedy}."
            )

    def stage(self, name: str, inputs: Sequence[Any], compute: Callable[[], T]) -> tuple[T, Key]:
        """Run a stage, or fetch it. A fetched stage repeats what it announced when it ran."""
        key = Key(name, *inputs)
        with self.timed(name) as entry:
            if (stored := self.cache.get(key)) is not None:
                entry["cached"] = True
                for level, text in stored["messages"]:
                    announce(level, text)
                return stored["value"], key
            with recording() as messages:
                (value,) = (compute() for _ in track([name], name.capitalize()))
            self.cache.put(key, {"value": value, "messages": messages})
            return value, key

    @contextmanager
    def timed(self, name: str) -> Iterator[dict[str, Any]]:
        began, entry = time.perf_counter(), {"name": name, "cached": False}
        yield entry
        self.stages.append(entry | {"seconds": round(time.perf_counter() - began, 4)})

    def resumable(
        self, name: str, key: Key, function: Callable[[T], R], tasks: Sequence[T], label: str
    ) -> Iterator[R]:
        """Map `function` over `tasks`, caching each result, so that a killed run loses little."""
        keys = [Key(name, key, task) for task in tasks]
        missing = [not self.cache.has(task_key) for task_key in keys]
        pending = [task for task, absent in zip(tasks, missing, strict=True) if absent]
        computed = self.workers.map(function, pending, label)
        with self.timed(name) as entry:
            entry["cached"] = not pending
            for task, task_key, absent in zip(tasks, keys, missing, strict=True):
                result = None if absent else self.cache.get(task_key)
                if result is None:
                    result = next(computed) if absent else function(task)
                    self.cache.put(task_key, result)
                yield result
            next(computed, None)  # closes its progress bar


@contextmanager
def start_job(*, no_cache: bool, memory: str | int | None, scheduler: str | None) -> Iterator[Job]:
    budget = parse_size(DEFAULT_MEMORY if memory is None else memory, "--memory")
    if budget < _LEAST_BUDGET:
        raise OptionError(f"--memory: {memory} is under 1 MB. Give a unit, like 512MB or 4GB.")
    with recording() as messages, connect(scheduler) as workers:
        yield Job(Cache(enabled=not no_cache), workers, min(budget, machine_memory()), messages)
