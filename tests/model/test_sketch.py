import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afbfcore import Field, Fourier, InputError, Ridges, SmoothSteps, Steps, random_field
from afbfcore.model import sketch
from afbfcore.model.random import KINDS

BOUNDS = (0.01, 0.99)
THETA = np.linspace(-np.pi / 2, np.pi / 2, 1001, endpoint=False) + 1e-4
quick = settings(derandomize=True, deadline=None, max_examples=40)
functions = st.builds(
    lambda seed, kind, steps: random_field(seed=seed, kind=kind, steps=steps, edges="random").hurst,
    st.integers(0, 1000),
    st.sampled_from(sorted(KINDS)),
    st.integers(1, 6),
)


@quick
@given(functions)
def test_handles_left_in_place_change_nothing(function):
    same = sketch.with_values(function, sketch.handles(function).values, BOUNDS)
    assert type(same) is type(function)
    np.testing.assert_allclose(same(THETA), function(THETA), atol=1e-9)


@quick
@given(functions, st.integers(0, 1000))
def test_any_stroke_within_the_bounds_gives_a_valid_field(function, seed):
    values = np.random.default_rng(seed).choice(BOUNDS, sketch.handles(function).values.size)
    drawn = Field(sketch.with_values(function, values, BOUNDS)).hurst(THETA)
    assert drawn.min() > 0.009 and drawn.max() < 0.991


@quick
@given(functions, st.sampled_from([Steps, SmoothSteps, Ridges, Fourier]), st.integers(1, 12))
def test_any_conversion_gives_the_kind_asked_for_within_the_bounds(function, kind, number):
    changed = sketch.converted(function, kind, number, BOUNDS)
    assert (type(changed), sketch.count(changed)) == (kind, number)
    assert changed(THETA).min() > 0.009 and changed(THETA).max() < 0.991


def test_a_fourier_series_passes_through_its_handles():
    values = [0.5, 0.6, 0.4, 0.5, 0.45]
    series = sketch.with_values(Fourier(0.5, [0, 0]), values, BOUNDS)
    np.testing.assert_allclose(series(sketch.handles(series).centres), values)


def test_doubling_the_steps_keeps_a_turned_function():
    steps = Steps([0.2, 0.7, 0.4]).shifted(0.3)
    np.testing.assert_array_equal(sketch.converted(steps, Steps, 6, BOUNDS)(THETA), steps(THETA))


def test_the_gaps_between_ridges_move_together():
    ridges = Ridges([-0.8, 0.6], 0.2, [3, 4], base=1)
    values = sketch.handles(ridges).values.copy()
    values[np.argmin(values)] = 2
    assert sketch.with_values(ridges, values, (0, np.inf)) == Ridges(
        [-0.8, 0.6], 0.2, [3, 4], base=2
    )


def test_moving_an_edge_widens_a_ridge_across_the_vertical():
    ridge = Ridges([-np.pi / 2], 0.2, 3.0)
    start = int(np.argmax(sketch.handles(ridge).values))
    wider = sketch.with_edge(ridge, start, np.pi / 2 - 0.5)
    np.testing.assert_allclose([wider.widths[0], wider.centres[0]], [0.6, np.pi / 2 - 0.2])


def test_an_edge_cannot_pass_its_neighbour():
    with pytest.raises(InputError, match="between its neighbours, -90° and 0°"):
        sketch.with_edge(Steps([1, 2, 3, 4]), 1, 0.2)
