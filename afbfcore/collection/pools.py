"""Where the runner's tasks run: in processes of our own, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeAlias

from afbfcore.errors import Cancelled, InputError

Reply: TypeAlias = tuple[Any, Exception | None]

# A worker may be killed once by chance. A task that outlives two of them is the cause.
_ATTEMPTS = 2
_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 600  # a job queue can take minutes to start one
_RECOUNT_SECONDS = 2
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
from afbfcore.collection.pools import serve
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
            answer = _portable(attempt(function, pickle.load(requests)))
    os._exit(0)  # flushing a broken pipe on the way out would print an error


def _portable(reply: Reply) -> Reply:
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


def _on_cluster(function: bytes, task: bytes) -> Reply:
    from threadpoolctl import threadpool_limits

    work = pickle.loads(function)
    with threadpool_limits(limits=1):
        return _portable(attempt(work, pickle.loads(task)))


class ClusterPool:
    """The workers of a Dask scheduler, which itself reruns the tasks of one that dies."""

    def __init__(
        self, function: Callable[[Any], Any], address: str, while_waiting: Callable[[], None]
    ) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                'Running on a cluster needs Dask: pip install "afbf-studio[cluster]".'
            ) from None
        import cloudpickle

        # Sent as bytes, or Dask would search a task for things that look like its own graphs.
        self._dumps = cloudpickle.dumps
        self._function = self._dumps(function)
        self._address = address
        self._threads, self._counted_at = 0, -float("inf")
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address}.") from error
        try:
            self._wait_for_worker(while_waiting)
        except BaseException:
            self.close()
            raise

    def size(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._threads, self._counted_at = self._count_threads(), time.monotonic()
        return max(self._threads, 1)

    def submit(self, task: Any) -> Any:
        return self._client.submit(_on_cluster, self._function, self._dumps(task), pure=False)

    def reply(self, future: Any) -> Reply:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return None, WorkerDied()
        except (CancelledError, OSError) as error:
            raise self._lost() from error

    def close(self) -> None:
        self._client.close()

    def _count_threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:
            raise self._lost() from error

    def _lost(self) -> InputError:
        return InputError(
            f"The scheduler at {self._address} was lost. Run this again to go on from here."
        )

    def _wait_for_worker(self, while_waiting: Callable[[], None]) -> None:
        deadline = time.monotonic() + _FIRST_WORKER_SECONDS
        while not self._count_threads():
            if time.monotonic() > deadline:
                raise InputError(f"The scheduler at {self._address} has no workers.")
            while_waiting()
            time.sleep(0.2)
        from afbfcore._version import __version__

        def installed_version() -> str | None:
            try:
                import afbfcore
            except ImportError:
                return None
            return afbfcore.__version__

        if set(self._client.run(installed_version, on_error="ignore").values()) - {__version__}:
            raise InputError(f"Every worker needs AFBF Studio {__version__}, as here. Install it.")
