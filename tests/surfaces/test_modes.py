import threading

import numpy as np
import pytest

from afbfcore import Cancelled, surfaces
from afbfcore.surfaces import modes

VERTICES, FACES = surfaces.bean(subdivisions=3)
FIELD = np.random.default_rng(0).normal(size=len(VERTICES))


def cancel(share):
    raise Cancelled(share)


def test_the_dense_solver_is_left_at_once_and_its_work_serves_again(monkeypatch):
    released, solved, solve = threading.Event(), [], modes._solve_densely

    def held(operator):
        released.wait()
        solved.append(operator)
        return solve(operator)

    monkeypatch.setattr(modes, "_solve_densely", held)
    monkeypatch.setattr(modes, "_all_modes", modes._DenseSolver())
    shapes = VERTICES, VERTICES * [3, 1, 1]
    try:
        for shape in shapes:
            with pytest.raises(Cancelled):
                modes.mode_powers(shape, FACES, FIELD, 50, cancel)
    finally:
        released.set()
    bean, long = (modes.mode_powers(shape, FACES, FIELD, 50, lambda _: None) for shape in shapes)
    assert len(solved) == 2
    assert long.eigenvalues[0] < 0.9 * bean.eigenvalues[0]


def test_a_slice_can_be_cancelled_before_it_has_found_a_mode(monkeypatch):
    monkeypatch.setattr(modes, "DENSE_LIMIT", 0)
    with pytest.raises(Cancelled) as stopped:
        modes.mode_powers(VERTICES, FACES, FIELD, 50, cancel)
    assert stopped.value.args == (0,)
