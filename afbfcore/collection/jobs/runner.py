"""Run one function over many tasks: on every core, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import itertools
import multiprocessing
import queue
import time
from collections.abc import Callable, Generator, Iterable, Sized
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from loky import cpu_count
from threadpoolctl import ThreadpoolController

from afbfcore._types import Progress
from afbfcore.collection.jobs.cluster import ClusterPool
from afbfcore.collection.jobs.pools import ProcessPool, attempt
from afbfcore.errors import InputError

Task = TypeVar("Task")

# One task running and one waiting keeps a worker busy, and memory flat.
_TASKS_PER_WORKER = 2
# How long a cancellation may go unnoticed while no task ends.
_POLL_SECONDS = 0.2

_pulse: ContextVar[Callable[[], None] | None] = ContextVar("pulse", default=None)


@dataclass(frozen=True)
class Outcome(Generic[Task]):
    """What became of a task: the function's ``value``, or else the ``error`` that stopped it."""

    task: Task
    value: Any = None
    error: Exception | None = None

    def result(self) -> Any:
        """The value. Raises the error, if there was one."""
        if self.error is not None:
            raise self.error
        return self.value


def task_progress(_: float) -> None:
    """The ``progress`` for a task's own work. It lets one in this process be cancelled midway."""
    if pulse := _pulse.get():
        pulse()


def run_tasks(
    function: Callable[[Task], Any],
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    total: int | None = None,
    progress: Progress | None = None,
) -> Generator[Outcome[Task], None, None]:
    """Yield the outcome of each task as it ends, which may not be in order.

    A task whose worker dies is tried again, and fails with `WorkerDied` if it keeps killing
    workers. Closing the generator, or raising from ``progress``, stops the workers at once.

    ``function`` may be a closure, and must give the same result if run twice. ``tasks`` are taken
    a few at a time, so they can be made lazily; ``progress`` then needs their ``total``.
    ``workers`` and ``scheduler`` are as for `run_batch`. Each worker has one BLAS thread.

    >>> [outcome.result() for outcome in run_tasks(abs, [-1, 2], workers=0)]
    [1, 2]
    """
    if workers is not None and workers < 0:
        raise InputError(f"The number of workers cannot be {workers}.")
    if total is None and isinstance(tasks, Sized):
        total = len(tasks)
    done = 0

    def report() -> None:
        if progress:
            progress(min(done / total, 1.0) if total else 0.0)

    report()
    # A daemon, such as a worker of the user's own pool, may start no process.
    if not scheduler and (workers == 0 or multiprocessing.current_process().daemon):
        outcomes = _in_this_process(function, tasks, report)
    else:
        outcomes = _in_pool(function, tasks, workers, scheduler, report)
    with contextlib.closing(outcomes):
        for outcome in outcomes:
            yield outcome
            done += 1
            report()


def _in_this_process(
    function: Callable[[Task], Any], tasks: Iterable[Task], report: Callable[[], None]
) -> Generator[Outcome[Task], None, None]:
    libraries, due = ThreadpoolController(), 0.0

    def pulse() -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _POLL_SECONDS
            try:
                report()
            except Exception as error:  # or it would pass for the task's own
                raise _Stopped(error) from None

    for task in tasks:
        due, token = time.monotonic() + _POLL_SECONDS, _pulse.set(pulse)
        try:
            # As in a worker: the number of threads can change the last digits of a sum.
            with libraries.limit(limits=1):
                reply = attempt(function, task)
        except _Stopped as stopped:
            raise stopped.args[0] from None
        finally:
            _pulse.reset(token)
        yield Outcome(task, *reply)


class _Stopped(BaseException):
    """Carries what ``progress`` raised out of a task."""


def _in_pool(
    function: Callable[[Task], Any],
    tasks: Iterable[Task],
    workers: int | None,
    scheduler: str | None,
    report: Callable[[], None],
) -> Generator[Outcome[Task], None, None]:
    waiting = iter(tasks)
    if not (first := list(itertools.islice(waiting, 1))):
        return  # with nothing to do, no cluster is waited for
    waiting = itertools.chain(first, waiting)
    pool = (
        ClusterPool(function, scheduler, report)
        if scheduler
        else ProcessPool(function, workers or cpu_count())
    )
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, Task] = {}
    with contextlib.closing(pool):
        while True:
            room = _TASKS_PER_WORKER * pool.size - len(running)
            for task in itertools.islice(waiting, max(room, 0)):
                future = pool.submit(task)
                running[future] = task
                future.add_done_callback(ended.put)
            if not running:
                return
            try:
                future = ended.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                report()
                continue
            yield Outcome(running.pop(future), *pool.reply(future))
