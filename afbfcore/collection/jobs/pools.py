"""The runner's pool of processes on this machine, and how any worker replies."""

from __future__ import annotations

import contextlib
import multiprocessing.resource_tracker
import os
import pickle
import signal
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import Any, TypeAlias

import cloudpickle
import loky.backend.resource_tracker
from loky import ProcessPoolExecutor

from afbfcore.errors import Cancelled, InputError
from afbfcore.io import library_error

Reply: TypeAlias = tuple[Any, Exception | None]
"""The value of a task, or else its error."""

# A worker may be killed once by chance. A task that outlives two of them is the cause.
_ATTEMPTS = 2
_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
    **dict.fromkeys(("MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    "PYTHONSAFEPATH": "1",  # or a stray pickle.py or signal.py in the working folder is run
    "PYTHONFAULTHANDLER": "",  # a crash is told in its task's outcome
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # or loky replaces a worker that has grown
}
_starting = threading.Lock()
_worker_function: Callable[[Any], Any]


class WorkerDied(InputError, RuntimeError):
    """A task killed every worker that tried it."""

    may_pass = True

    def __init__(self, *_: object) -> None:
        super().__init__(
            "The process working on it died each time, perhaps for lack of memory. "
            "Try again with fewer workers."
        )


def attempt(function: Callable[[Any], Any], task: Any) -> Reply:
    earlier = sys.exception()
    try:
        return function(task), None
    except Cancelled:
        raise
    except InputError as error:
        return None, error
    except Exception as error:
        return None, library_error(error, earlier) or error


def attempt_remotely(function: Callable[[Any], Any], task: bytes) -> Reply:
    """A reply that survives pickling, which drops a traceback and can fail on an exception."""
    value, error = attempt(function, pickle.loads(task))
    if error is None:
        return value, None
    if not isinstance(error, InputError):
        error.add_note("".join(traceback.format_tb(error.__traceback__)))
    try:
        return value, pickle.loads(pickle.dumps(error))
    except Exception:
        return value, RuntimeError(f"{type(error).__name__}: {error}")


class ProcessPool:
    """Processes of loky's, which need neither fork nor a guard in the user's script.

    A death breaks a whole executor, so each of our threads feeds its own, of one worker.
    """

    def __init__(self, function: Callable[[Any], Any], workers: int) -> None:
        self._function = cloudpickle.dumps(function)
        self.size = workers
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="afbf-runner")
        self._slot = threading.local()
        self._started: weakref.WeakSet[ProcessPoolExecutor] = weakref.WeakSet()
        self._far_end, self._lifeline = multiprocessing.Pipe(duplex=False)

    def submit(self, task: Any) -> Future[Reply]:
        return self._threads.submit(self._run, cloudpickle.dumps(task))

    def reply(self, future: Future[Reply]) -> Reply:
        return future.result()

    def close(self) -> None:
        with _starting:
            self._lifeline.close()
        for worker in list(self._started):
            worker.shutdown(kill_workers=True)
        self._threads.shutdown(cancel_futures=True)

    def _run(self, task: bytes) -> Reply:
        for _ in range(_ATTEMPTS):
            self._slot.worker = getattr(self._slot, "worker", None) or self._start()
            try:
                return self._slot.worker.submit(_work, task).result()
            except (BrokenExecutor, SystemExit):
                self._slot.worker = None
            except Exception as error:  # the task or its value did not survive pickling
                return None, error
        return None, WorkerDied()

    def _start(self) -> ProcessPoolExecutor:
        for _ in range(_ATTEMPTS):
            try:
                with _starting:
                    if self._lifeline.closed:
                        raise Cancelled
                    _prepare_to_spawn()
                    worker = ProcessPoolExecutor(
                        1, initializer=_follow_parent, initargs=(self._far_end,), env=_ENVIRONMENT
                    )
                    self._started.add(worker)
                    ready = worker.submit(_learn, self._function)
                    # With this copy open, loky waits for ever on a worker that died in mid-reply.
                    worker._result_queue._writer.close()
                ready.result()
                return worker
            except Exception as error:
                cause = error
        message = "The worker processes cannot start. Ask for 0 workers to do without them."
        raise InputError(message) from cause


def _prepare_to_spawn() -> None:
    """Start the processes that clean up loky's semaphores, and shield new workers from Ctrl-C."""
    # They take no options: unasked, they run stray files, and complain if we are killed.
    options = {"PYTHONSAFEPATH": "1", "PYTHONWARNINGS": "ignore"}
    before = {name: os.environ[name] for name in options if name in os.environ}
    os.environ.update(options)
    try:
        loky.backend.resource_tracker.ensure_running()
        if os.name == "posix":
            multiprocessing.resource_tracker.ensure_running()
            # A worker inherits this thread's mask, so that it is deaf even while it starts.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    finally:
        for name in options:
            del os.environ[name]
        os.environ.update(before)


def _follow_parent(lifeline: Connection) -> None:
    """In a worker: leave Ctrl-C to the parent, and end when the parent does, even in mid-task."""

    def end_with_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # the parent's standard output may be a table
    threading.Thread(target=end_with_parent, daemon=True).start()


def _learn(function: bytes) -> None:
    global _worker_function
    _worker_function = pickle.loads(function)


def _work(task: bytes) -> Reply:
    return attempt_remotely(_worker_function, task)
