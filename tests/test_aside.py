import subprocess
import sys
import threading

import numpy as np
import pytest

import afbfcore as afbf
from afbfcore._aside import aside


class Stop(Exception):
    pass


def stop(share):
    raise Stop


def test_work_is_cancelled_inside_a_long_call_and_ends_at_its_next_report():
    let_go, ended, went_on = threading.Event(), threading.Event(), []

    def work(progress):
        try:
            let_go.wait()
            progress(0.5)
            went_on.append(True)
        finally:
            ended.set()

    with pytest.raises(Stop), aside(work) as finished:
        finished(stop)
    let_go.set()
    assert ended.wait(60) and not went_on


def test_python_ends_cleanly_just_after_a_cancel():
    script = """
import threading
import numpy as np
from scipy import fft
from afbfcore._aside import aside

def work(progress):
    try:
        for _ in range(1000):
            fft.rfft2(np.ones((256, 256)))
            began.set()
        progress(0.5)
    finally:
        print("stopped")

began = threading.Event()
with aside(work):
    began.wait()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, "stopped\n")


def test_its_error_reaches_the_caller():
    with pytest.raises(Stop), aside(stop) as finished:
        finished(lambda share: None)


def test_a_large_analysis_reports_on_the_callers_thread_and_gives_the_same_numbers():
    picture, heard = afbf.simulate(afbf.Field(0.5), 1024, seed=1), []
    watched = afbf.analyze(
        image=picture, progress=lambda share: heard.append((share, threading.get_ident()))
    )
    shares, threads = zip(*heard, strict=True)
    assert set(threads) == {threading.get_ident()}
    assert list(shares) == sorted(shares) and shares[-1] == 1
    assert watched.to_row() == afbf.analyze(picture).to_row()
    with pytest.raises(Stop):
        afbf.fit(picture, progress=stop)
    with pytest.raises(afbf.InputError, match="flat"):
        afbf.fit(np.zeros((1024, 1024)), progress=lambda share: None)
