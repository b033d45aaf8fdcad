import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afbfcore import Field, Fourier, InputError, Ridges, SmoothSteps, Steps

THETA = np.linspace(-4, 4, 1001) + 1e-4
FUNCTIONS = [
    Steps([1, 2, 3]),
    Steps([1, 2, 3], [-1.0, 0.2, 0.3]),
    SmoothSteps([1, 4, 2], [-1.0, 0.2, 0.9], transition=0.4),
    SmoothSteps([1, 4, 2], transition=1),
    Ridges([1.5, 0.1], [0.4, 0.2], [2, 3], base=0.5),
    Fourier(3, [1, 0.5], [0.2]),
    Field(0.5, lambda theta: 2 + np.sin(theta)).topothesy,
]


@pytest.mark.parametrize("steps", [1, 2, 3, 7, 16, 64])
def test_equal_steps_are_closed_on_the_left(steps):
    function = Steps(np.arange(steps))
    left_edges = -np.pi / 2 + np.arange(steps) * np.pi / steps
    assert function(left_edges).tolist() == list(range(steps))
    assert function(left_edges - 1e-6).tolist() == np.roll(range(steps), 1).tolist()
    assert function(np.pi / 2) == 0


@pytest.mark.parametrize("function", FUNCTIONS)
@settings(derandomize=True, deadline=None, max_examples=15)
@given(angle=st.floats(-7, 7))
def test_functions_are_periodic_and_shift_counter_clockwise(function, angle):
    assert function(THETA + np.pi) == pytest.approx(function(THETA))
    assert function.shifted(angle)(THETA + angle) == pytest.approx(function(THETA))


def test_the_last_free_step_wraps_round():
    assert Steps([1, 2], [0.0, 1.0])([-0.1, 0.1, 1.1]).tolist() == [2, 1, 2]


def test_smooth_steps_keep_their_values_and_join_them_without_a_jump():
    function = SmoothSteps([1, 4, 2, 0], transition=0.5)
    assert function(function.centres) == pytest.approx([1, 4, 2, 0])
    assert function(function.edges[:-1]) == pytest.approx([0.5, 2.5, 3, 1])
    assert np.abs(np.diff(function(THETA))).max() < 0.1


def test_a_callable_written_for_one_angle_works_on_arrays():
    field = Field(lambda theta: 0.3 if theta < 0 else 0.6, lambda theta: 1 + math.cos(theta))
    assert field.hurst([-1, 1]).tolist() == [0.3, 0.6]
    assert field.topothesy(0) == 2


def test_functions_are_immutable_and_print_as_code():
    function = Steps([1, 2], [0.0, 1.0])
    with pytest.raises(ValueError, match="read-only"):
        function.values[0] = 5
    with pytest.raises(AttributeError):
        function.values = [1]
    assert [eval(repr(each)) for each in FUNCTIONS[:-1]] == FUNCTIONS[:-1]
    assert function != Steps([1, 2])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Steps([]), "at least one"),
        (lambda: Steps([1, np.nan]), "finite"),
        (lambda: Steps(["a"]), "numbers"),
        (lambda: Steps([[1, 2]]), "flat list"),
        (lambda: Steps([1, 2], [0]), "need 3 edges"),
        (lambda: Steps([1, 2], [1, 0]), "increase"),
        (lambda: Steps([1, 2], [-90, 0, 90]), "radians"),
        (lambda: SmoothSteps([1, 2], transition=2), "at most 1"),
        (lambda: Ridges([0, 1], [1, 1, 1]), "widths"),
        (lambda: Ridges([0], 0), "width"),
    ],
)
def test_bad_functions_name_the_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
