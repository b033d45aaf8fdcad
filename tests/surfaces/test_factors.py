"""Factors that are made on a thread of their own."""

import threading

import numpy as np
import pytest
import scipy

from afbfcore.surfaces.factors import Factors


@pytest.fixture(autouse=True)
def always_aside(monkeypatch):
    monkeypatch.setattr("afbfcore.surfaces.factors._MANY_ROWS", 0)


def test_they_solve_and_their_thread_ends_with_them():
    earlier = set(threading.enumerate())
    factors = Factors(scipy.sparse.csr_array([[2.0, 1], [1, 3]]))
    (thread,) = set(threading.enumerate()) - earlier
    assert factors.solve(np.array([4.0, 7])) == pytest.approx([1, 2])
    del factors
    thread.join(30)
    assert not thread.is_alive()


def test_a_failure_reaches_the_caller():
    with pytest.raises(RuntimeError, match="singular"):
        Factors(scipy.sparse.csr_array([[1.0, 1], [1, 1]]))
