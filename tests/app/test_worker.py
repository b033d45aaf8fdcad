import threading

import pytest

from afbfapp.framework.worker import Worker
from afbfapp.widgets import Activity
from afbfcore import InputError


@pytest.fixture
def held():
    """A worker whose first job waits to be released, and all that it has delivered or reported."""
    log, started, release = [], threading.Event(), threading.Event()
    worker = Worker(log.append)

    def first(progress):
        started.set()
        release.wait()
        progress(0.5)
        return "first"

    worker.submit(first, log.append)
    started.wait()

    def finish():
        release.set()
        worker.wait()
        return log

    return worker, log, finish


@pytest.mark.parametrize(("interrupt", "shown"), [(True, ["third"]), (False, ["first", "third"])])
def test_the_newest_request_wins(held, interrupt, shown):
    worker, log, finish = held
    worker.submit(lambda _: "second", log.append, interrupt=interrupt)
    worker.submit(lambda _: "third", log.append, interrupt=interrupt)
    assert worker.busy and worker.stale
    assert finish() == shown
    assert not worker.busy and not worker.stale


def test_cancelled_work_delivers_nothing_and_stays_stale(held):
    worker, _, finish = held
    worker.cancel()
    assert finish() == []
    assert worker.stale


@pytest.mark.parametrize("asked_again", [False, True])
def test_cancel_is_acknowledged_before_the_job_notices(held, asked_again):
    worker, log, finish = held
    cancel = Activity(worker).children[-1]
    cancel.click()
    assert (cancel.description, cancel.disabled) == ("Cancelling…", True)
    if asked_again:
        worker.submit(lambda _: "second", log.append)
        assert cancel.description == "Cancel"
    assert finish() == ["second"] * asked_again
    assert (cancel.description, cancel.disabled) == ("Cancel", False)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (InputError("The region is flat."), "The region is flat."),
        (MemoryError(), "not enough memory"),
        (OSError(28, "No space left on device"), "No space left"),
        (KeyError("x"), "KeyError"),
    ],
)
def test_an_error_is_reported_and_the_worker_carries_on(error, words):
    log = []
    worker = Worker(log.append)

    def fail(_):
        raise error

    for job in (fail, lambda _: "next"):
        worker.submit(job, log.append)
        worker.wait()
    assert words in log[0] and log[1] == "next"
