"""Waiting for other processes, and doing without them."""

import time

import cloudpickle
import psutil

from afbfcore.collection.jobs.runner import _in_pool, _in_this_process

PATIENCE_SECONDS = 120


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def is_gone(process):
    try:
        # A process shows as a zombie while its other threads are still ending.
        has_ended = process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
        return has_ended or not process.is_running()
    except psutil.NoSuchProcess:
        return True


def in_pool_if_asked(function, tasks, workers, scheduler, report):
    """For the runner's pool, whose workers take longer to start than a test's tasks take to run.

    With the default number of workers, tasks run here, but all is still pickled as it would be.
    """
    if workers or scheduler:
        return _in_pool(function, tasks, workers, scheduler, report)

    def sent(value):
        return cloudpickle.loads(cloudpickle.dumps(value))

    remote = sent(function)
    return _in_this_process(lambda task: sent(remote(sent(task))), tasks, report)
