import operator
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import afbfcore as afbf
from afbfcore._aside import aside
from afbfcore._threads import one_blas_thread


@pytest.fixture(autouse=True)
def alone():
    """The limit is the whole process's, and a page of an earlier test may still be at work."""
    deadline = time.monotonic() + 120
    while one_blas_thread._calls and time.monotonic() < deadline:
        time.sleep(0.05)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def on_another_thread(work, *arguments, **options):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work, *arguments, **options).result()


@pytest.mark.parametrize("call", [operator.call, on_another_thread])
def test_the_core_works_on_one_thread_and_gives_the_others_back(call):
    image, during = afbf.simulate(afbf.Field(0.5), 32, seed=1), set()

    def note_and_cancel(share):
        during.update(blas_threads())
        raise afbf.Cancelled

    with threadpool_limits(2):
        before = blas_threads()
        with pytest.raises(afbf.Cancelled):
            call(afbf.analyze, image, progress=note_and_cancel)
        assert during <= {1}
        assert blas_threads() == before


def test_dropped_work_does_not_hold_the_limit_for_its_caller():
    inside, released = threading.Event(), threading.Event()

    @one_blas_thread
    def linger(progress):
        inside.set()
        released.wait()

    with threadpool_limits(2):
        before = blas_threads()
        try:
            with aside(linger):
                inside.wait()
            assert blas_threads() == before
        finally:
            released.set()
