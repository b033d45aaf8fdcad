"""Waiting for other processes."""

import time

import psutil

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
