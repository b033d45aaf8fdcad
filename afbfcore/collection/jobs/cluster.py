"""The runner's pool on a Dask cluster."""

from __future__ import annotations

import contextlib
import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from afbfcore._version import __version__
from afbfcore.collection.jobs.pools import Reply, WorkerDied, attempt_remotely
from afbfcore.errors import InputError

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 600  # a job queue can take minutes to start one
_RECOUNT_SECONDS = 2
_SILENT_SECONDS = 60  # a network that is cut closes no connection
# They log tracebacks when a scheduler is lost, which we tell in one line.
_LOGGERS = ("distributed.client", "distributed.batched", "distributed.comm", "distributed.core")


def _on_cluster(function: bytes, task: bytes) -> Reply:
    work = pickle.loads(function)
    with threadpool_limits(limits=1):
        return attempt_remotely(work, task)


@contextlib.contextmanager
def _muted(name: str) -> Iterator[None]:
    def refuse(_: logging.LogRecord) -> bool:
        return False

    logging.getLogger(name).addFilter(refuse)
    try:
        yield
    finally:
        logging.getLogger(name).removeFilter(refuse)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'Running on a cluster needs Dask: pip install "afbf-studio[cluster]".'
        ) from None

    client: Future[Any] = Future()

    def connect() -> None:
        try:
            # A client that is given a malformed address hangs as it closes.
            distributed.comm.normalize_address(address)
            made = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            client.set_result(made)
        except Exception as error:
            client.set_exception(error)

    # Its own timeout does not cover a port that accepts the connection and then says nothing.
    threading.Thread(target=connect, daemon=True).start()
    try:
        return client.result(2 * _CONNECT_SECONDS)
    except Exception as error:
        raise InputError(f"No Dask scheduler answers at {address}.") from error


class ClusterPool:
    """The workers of a Dask scheduler, which itself reruns the tasks of one that dies."""

    def __init__(
        self, function: Callable[[Any], Any], address: str, while_waiting: Callable[[], None]
    ) -> None:
        # Sent as bytes, or Dask would search a task for things that look like its own graphs.
        self._function = cloudpickle.dumps(function)
        self._address = address
        self._threads, self._counted_at = 0, -float("inf")
        with contextlib.ExitStack() as stack:
            for name in _LOGGERS:
                stack.enter_context(_muted(name))
            self._client = _connect(address)
            stack.callback(self._disconnect)
            self._wait_for_worker(while_waiting)
            self.close = stack.pop_all().close

    @property
    def size(self) -> int:
        """How many tasks can run at once, and at least 1."""
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._threads, self._counted_at = self._count_threads(), time.monotonic()
        return max(self._threads, 1)

    def submit(self, task: Any) -> Any:
        pickled = cloudpickle.dumps(task)
        with self._asking():
            return self._client.submit(_on_cluster, self._function, pickled, pure=False)

    def reply(self, future: Any) -> Reply:
        from distributed import KilledWorker

        try:
            return future.result(_SILENT_SECONDS)
        except KilledWorker:
            return None, WorkerDied()
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise self._lost() from error

    def _disconnect(self) -> None:
        with contextlib.suppress(OSError, CancelledError):
            self._client.close(_CONNECT_SECONDS)

    def _count_threads(self) -> int:
        with self._asking():
            return sum(self._client.nthreads(callback_timeout=_SILENT_SECONDS).values())

    @contextlib.contextmanager
    def _asking(self) -> Iterator[None]:
        """A client without its scheduler fails in many ways."""
        try:
            yield
        except MemoryError:
            raise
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

        def installed_version() -> str | None:
            try:
                import afbfcore
            except ImportError:
                return None
            return afbfcore.__version__

        with self._asking():
            versions = self._client.run(
                installed_version, on_error="ignore", callback_timeout=_SILENT_SECONDS
            )
        if set(versions.values()) - {__version__}:
            raise InputError(f"Every worker needs AFBF Studio {__version__}, as here. Install it.")
