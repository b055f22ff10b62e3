"""Using every core: whole tasks on threads of our own, each with a BLAS of one thread.

The products here are thin, so BLAS gains little from threads. And its idle threads spin, which
on a busy machine, or beside SciPy's second BLAS, makes everything many times slower.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_in_task = ContextVar("in_task", default=False)
_lock = threading.Lock()
_holders = 0
_limits: dict[bool, Any] = {}


def core_count() -> int:
    """The cores that this process may use. OMP_NUM_THREADS lowers it, as for other libraries."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores or 1, int(wanted) if wanted.isdecimal() else 1024))


def in_parallel(
    function: Callable[[T], R], tasks: Sequence[T], most: int | None = None
) -> Iterator[R]:
    """The results in order, with at most `most` tasks under way. A task's own tasks run in turn."""
    count = min(core_count(), len(tasks), most or len(tasks))
    if count < 2 or is_in_turn():
        yield from map(function, tasks)
        return
    pool = _pool(count, os.getpid())
    futures = (pool.submit(copy_context().run, _as_task, function, task) for task in tasks)
    with one_blas_thread():
        waiting = deque(islice(futures, 2 * count))
        try:
            while waiting:
                result = waiting.popleft().result()
                waiting.extend(islice(futures, 1))
                yield result
        finally:
            wait([future for future in waiting if not future.cancel()])


def for_each(action: Callable[[T], object], tasks: Sequence[T], most: int | None = None) -> None:
    deque(in_parallel(action, tasks, most), 0)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting belongs to the process, so the last to leave puts it back."""
    global _holders
    with _lock:
        _holders += 1
        if (with_scipy := "scipy.linalg" in sys.modules) not in _limits:
            _limits[with_scipy] = _libraries(with_scipy).limit(limits=1, user_api="blas")
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            while _limits and not _holders:
                _limits.popitem()[1].restore_original_limits()


@contextmanager
def in_turn() -> Iterator[None]:
    """Inside, tasks run one after another."""
    token = _in_task.set(True)
    try:
        yield
    finally:
        _in_task.reset(token)


def is_in_turn() -> bool:
    return _in_task.get()


def _as_task(function: Callable[[T], R], task: T) -> R:
    _in_task.set(True)
    return function(task)


@cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """A forked `process` has none of its parent's threads."""
    return ThreadPoolExecutor(count, "hsi-nlrt")


@cache
def _libraries(with_scipy: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
