"""Working through the members of a set: small ones side by side, and large ones in turn."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from math import prod
from typing import Any, Generic, TypeVar

from ...base.digest import Digest
from ...base.errors import InputError, WriteError
from ...base.events import Message, silenced, track
from ...base.parallel.cluster import on_cluster
from ...base.parallel.threads import in_parallel, in_turn
from ...features.jit import compiled_loops
from ...io.sets.members import Member
from ..runtime.job import Job

T = TypeVar("T")
R = TypeVar("R")

# A scene is small if it has few pixels, and a thread's budget holds so many copies of it.
_SMALL_PIXELS = 2**18
_SMALL_COPIES = 16


@dataclass(frozen=True, eq=False)
class Batch(Generic[T, R]):
    """For each member, `begin` makes a task, `work` does it, and `finish` takes the result.

    Only `work` may run on Dask. A member that fails gives its error, and stops no other, unless it
    fails to be written.
    """

    job: Job
    threads: int
    begin: Callable[[Member], T]
    work: Callable[[Job, T], R]
    finish: Callable[[Member, R], R]

    def run(self, members: list[Member], label: str) -> Iterator[tuple[Member, R | InputError]]:
        compiled_loops(sum(member.grid.size for member in members))
        small = [member for member in members if self._is_small(member)]
        large, digest = [member for member in members if not self._is_small(member)], Digest()
        outcomes = chain(self._run_small(small), map(self._run_large, large))
        with self.job.timed("scenes"):
            for (found, messages), member in zip(
                track(outcomes, label, len(members)), [*small, *large], strict=True
            ):
                digest.add(member.name, messages)
                yield member, found
        digest.announce()

    def run_one(self, member: Member) -> R:
        """With the job's own cache, workers and messages."""
        return self.finish(member, self.work(self.job, self.begin(member)))

    def _is_small(self, member: Member) -> bool:
        size = _SMALL_COPIES * prod(member.shape) * member.dtype.itemsize
        return size <= self.job.usable / self.threads and member.grid.size <= _SMALL_PIXELS

    def _run_small(self, members: list[Member]) -> Iterator[tuple[R | InputError, list[Message]]]:
        work = partial(_work_alone, self.work, self.job.share(self.threads))

        def finish(member: Member, done: tuple[Any, list[Message]]) -> tuple[Any, list[Message]]:
            with silenced() as more:
                return _attempt(partial(self.finish, member), done[0]), done[1] + more

        def whole(member: Member) -> tuple[Any, list[Message]]:
            return finish(member, work(_attempt(self.begin, member)))

        if (client := self.job.workers.client) is None or not members:
            return in_parallel(whole, members, self.threads)
        tasks = (_attempt(self.begin, member) for member in members)
        return map(finish, members, on_cluster(client, work, tasks))

    def _run_large(self, member: Member) -> tuple[R | InputError, list[Message]]:
        with silenced(progress=True) as messages:
            return _attempt(self.run_one, member), messages


def _work_alone(
    work: Callable[[Job, T], R], budget: float, task: T | InputError
) -> tuple[R | InputError, list[Message]]:
    """On one core, and with no cache, which would cost a small scene more than it saves."""
    with silenced() as messages, in_turn():
        return _attempt(partial(work, Job.alone(budget)), task), messages


def _attempt(function: Callable[[T], R], given: T | InputError) -> R | InputError:
    try:
        return given if isinstance(given, InputError) else function(given)
    except WriteError:
        raise
    except InputError as error:
        return InputError(str(error))  # without the arrays in its traceback
