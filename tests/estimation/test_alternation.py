"""The published algorithm of the variogram fit, against the paper's equations summed directly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import afbfcore as afbf
from afbfcore.estimation.variogram.lag_weights import sparse_half_disc
from benchmarks.alternation import Criterion, alternate

LAGS, SCALE = sparse_half_disc(8), 8
FIELD = afbf.Field([0.3, 0.45, 0.7, 0.55], [1, 1.5, 1, 0.7], scale=SCALE)
EXACT = FIELD.semivariogram(*LAGS.T) + 0.05
IMAGE = afbf.simulate(FIELD, 128, seed=1, acquisition=afbf.Acquisition(noise=0.05))
MEASURED = afbf.empirical_variogram(IMAGE)(*LAGS.T)

seeded = settings(derandomize=True, deadline=None, max_examples=8)
hursts = st.lists(st.floats(0.2, 0.9), min_size=4, max_size=4).map(np.array)


def band_sums(hurst):
    """F of equation 3.6 and DF of A.2, by lag and step, from 1,000 bands a step."""
    theta = (np.arange(1000 * len(hurst)) + 0.5) / (1000 * len(hurst)) * np.pi - np.pi / 2
    squares = (LAGS @ [np.cos(theta), np.sin(theta)] / SCALE).reshape(len(LAGS), -1, 1000) ** 2
    terms = (theta[1] - theta[0]) / 2 * squares ** hurst[:, None]
    return terms.sum(axis=2), (terms * np.log(squares)).sum(axis=2)


def best_linear(hurst, values):
    """τ with the noise last, and the cost."""
    linear, norm = optimize.nnls(np.column_stack([band_sums(hurst)[0], np.ones(len(LAGS))]), values)
    return linear, norm**2 / 2


@seeded
@given(hursts)
def test_the_linear_step_is_the_best_that_is_not_negative(hurst):
    found = Criterion(LAGS, MEASURED, 4, SCALE).fit_topothesy(hurst)
    linear, cost = best_linear(hurst, MEASURED)
    assert [*found.topothesy, found.noise] == pytest.approx(linear, abs=2e-3)
    assert found.cost == pytest.approx(cost, rel=1e-2)


def test_the_linear_step_is_solved_where_the_papers_solver_gives_up(monkeypatch):
    solve = optimize.lsq_linear

    def hasty(*problem, method):
        return solve(*problem, method=method, max_iter=1 if method == "trf" else None)

    monkeypatch.setattr(optimize, "lsq_linear", hasty)
    hurst = np.full(4, 0.2)
    linear, cost = best_linear(hurst, MEASURED)
    assert linear.min() == 0
    found = Criterion(LAGS, MEASURED, 4, SCALE).fit_topothesy(hurst)
    assert found.cost == pytest.approx(cost, rel=1e-3)


def test_beta_moves_by_the_papers_update_with_tau_held():
    criterion = Criterion(LAGS, EXACT, 4, SCALE)
    before = criterion.fit_topothesy(np.array([0.4, 0.4, 0.6, 0.6]))
    hurst = before.hurst
    for _ in range(10):
        columns, slopes = band_sums(hurst)
        jacobian = slopes * before.topothesy
        gradient = jacobian.T @ (columns @ before.topothesy + before.noise - EXACT)
        hurst = hurst - np.linalg.solve(jacobian.T @ jacobian, gradient)

    after = criterion.move_hurst(before, 1e-10)
    assert np.abs(hurst - before.hurst).max() > 0.005
    assert after.hurst == pytest.approx(hurst, abs=2e-4)
    assert np.array_equal(after.topothesy, before.topothesy) and after.noise == before.noise


@pytest.mark.parametrize(("hurst", "tenth"), [(0.03, 0.1), (0.42, 0.4), (0.68, 0.7), (0.97, 0.9)])
def test_it_starts_from_the_best_tenth(hurst, tenth):
    values = afbf.Field(hurst, scale=SCALE).semivariogram(*LAGS.T) + 0.1
    found = alternate(LAGS, values, 1, SCALE, most_rounds=0)
    assert found.field.hurst.values == pytest.approx([tenth])
    assert found.costs[1] == pytest.approx([best_linear(np.array([tenth]), values)[1]], rel=0.02)


@pytest.mark.parametrize("multigrid", [True, False])
def test_an_exact_variogram_gives_the_model_back(multigrid):
    found = alternate(LAGS, EXACT, 4, SCALE, multigrid=multigrid, most_rounds=400)
    assert found.field.hurst.values == pytest.approx(FIELD.hurst.values, abs=0.005)
    assert found.field.topothesy.values == pytest.approx(FIELD.topothesy.values, rel=0.02)
    assert found.noise == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize("tolerance", [1e-2, None])
def test_each_level_starts_from_the_last_and_stops_at_the_first_small_gain(tolerance):
    options = {"tolerance": tolerance} if tolerance else {}
    costs = alternate(LAGS, MEASURED, 4, SCALE, **options).costs
    assert list(costs) == [1, 2, 4]
    assert costs[2][0] == costs[1][-1] and costs[4][0] == costs[2][-1]
    for history in costs.values():
        gains = -np.diff(history) / history[:-1]
        assert np.all(gains[:-1] > (tolerance or 1e-3)) and -1e-6 < gains[-1] <= (tolerance or 1e-3)
    assert len(costs[4]) > 3


def test_without_multigrid_there_is_one_level_and_its_rounds_are_limited():
    costs = alternate(LAGS, EXACT, 4, SCALE, multigrid=False, most_rounds=3).costs
    assert {steps: len(history) - 1 for steps, history in costs.items()} == {4: 3}


def test_a_given_start_is_used():
    found = alternate(LAGS, EXACT, 4, SCALE, start=FIELD.hurst.values, most_rounds=1)
    assert found.field.hurst.values == pytest.approx(FIELD.hurst.values, abs=1e-5)


def test_the_contrast_does_not_matter():
    faint, strong = (alternate(LAGS, gain * MEASURED, 2, SCALE).field for gain in (1e-2, 1e4))
    assert faint.hurst.values == pytest.approx(strong.hurst.values, abs=0.005)


def test_it_crawls_when_tau_is_stated_far_beyond_the_lags():
    near, far = (alternate(LAGS, EXACT, 4, scale, most_rounds=30) for scale in (SCALE, 1024))
    assert near.costs[4][-1] < far.costs[4][-1] / 3


@pytest.mark.parametrize("steps", [0, 3, 12])
def test_steps_that_doubling_cannot_reach_are_refused(steps):
    with pytest.raises(ValueError, match="power of two"):
        alternate(LAGS, EXACT, steps, SCALE)
