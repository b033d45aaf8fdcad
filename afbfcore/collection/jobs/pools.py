"""What the runner asks of a pool of workers, and the pool of our own processes."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeAlias

from afbfcore.errors import Cancelled, InputError

Reply: TypeAlias = tuple[Any, Exception | None]

# A worker may be killed once by chance. A task that outlives two of them is the cause.
_ATTEMPTS = 2
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

# Ctrl-C is the parent's to handle. Whatever a worker prints must stay out of its replies.
_WORKER_PROGRAM = """
import os, pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
replies = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
from afbfcore.collection.jobs.pools import serve
serve(sys.stdin.buffer, replies)
"""


class WorkerDied(RuntimeError):
    """A task killed every worker that tried it."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "The process working on it died each time, perhaps for lack of memory. "
            "Try again with fewer workers."
        )


class Pool(Protocol):
    def size(self) -> int:
        """How many tasks can run at once, and at least 1."""

    def submit(self, task: Any) -> Any:
        """Start a task, and return its future."""

    def reply(self, future: Any) -> Reply:
        """The value or the error of a task that has ended. Raises if the pool is broken."""

    def close(self) -> None:
        """Stop all work."""


def attempt(function: Callable[[Any], Any], task: Any) -> Reply:
    try:
        return function(task), None
    except Cancelled:
        raise
    except Exception as error:
        return None, error


def serve(requests: Any, replies: Any) -> None:
    """A worker's life: answer tasks until the parent closes the pipe, or dies."""
    with contextlib.suppress(EOFError, BrokenPipeError):
        function = pickle.load(requests)
        answer: Any = "ready"
        while True:
            pickle.dump(answer, replies)
            replies.flush()
            answer = portable(attempt(function, pickle.load(requests)))
    os._exit(0)  # flushing a broken pipe on the way out would print an error


def portable(reply: Reply) -> Reply:
    """A reply that survives pickling, which drops a traceback and can fail on an exception."""
    value, error = reply
    if error is None:
        return reply
    if not isinstance(error, InputError):
        error.add_note("".join(traceback.format_tb(error.__traceback__)))
    try:
        return value, pickle.loads(pickle.dumps(error))
    except Exception:
        return value, RuntimeError(f"{type(error).__name__}: {error}")


class ProcessPool:
    """New interpreters on pipes.

    Unlike those of ``multiprocessing``, they need neither fork nor a guard in the user's script,
    they end with their parent, and the death of one costs only the task that it held.
    """

    def __init__(self, function: Callable[[Any], Any], workers: int) -> None:
        import cloudpickle

        self._dumps = cloudpickle.dumps
        self._greeting = pickle.dumps([str(entry) for entry in sys.path]) + self._dumps(function)
        self._workers = workers
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="afbf-runner")
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._is_closed = False

    def size(self) -> int:
        return self._workers

    def submit(self, task: Any) -> Future[Reply]:
        return self._threads.submit(self._run, self._dumps(task))

    def reply(self, future: Future[Reply]) -> Reply:
        return future.result()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for process in self._started:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._started:
            _bury(process)

    def _run(self, task: bytes) -> Reply:
        for _ in range(_ATTEMPTS):
            try:
                process = self._idle.get_nowait()
            except queue.Empty:
                process = self._start()
            if (reply := _exchange(process, task)) is not None:
                self._idle.put(process)
                return reply
        return None, WorkerDied()

    def _start(self) -> subprocess.Popen[bytes]:
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._is_closed:
                    raise Cancelled
                # -P keeps a stray pickle.py or signal.py in the working folder from being run.
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _WORKER_PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
                )
                self._started.append(process)
            if _exchange(process, self._greeting):
                return process
        raise InputError("The worker processes cannot start. Ask for 0 workers to do without them.")


def _exchange(process: subprocess.Popen[bytes], request: bytes) -> Any:
    """A worker's answer, or None if it died."""
    assert process.stdin and process.stdout
    try:
        process.stdin.write(request)
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        _bury(process)
        return None


def _bury(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(OSError):
            pipe.close()  # type: ignore[union-attr]
