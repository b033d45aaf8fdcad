"""`regression="paper"`, against the equations of Richard (2016) written out one by one."""

from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, ndimage

import afbfcore as afbf
from afbfcore.estimation.checked import checked
from afbfcore.estimation.variations.regress import variations_of

Y, X = np.mgrid[:96, :96]
FIELD = afbf.Field.elementary(0.4, 1.37, 0.5)
IMAGE = afbf.simulate(FIELD, 96, seed=1).astype(float)
MASKS = {
    "whole": X >= 0,
    "disc": np.hypot(X - 48, Y - 48) < 46,
    "hole": np.hypot(X - 30, Y - 60) > 5,
    "specks": np.random.default_rng(0).random(X.shape) > 0.01,
}


def by_the_paper(image=IMAGE, **options):
    return afbf.regress_variations(image, regression="paper", **options)


def codes(result):
    return {caution.code for caution in result.warnings + result.notes}


def directions_of(scale, aspect=1.0):
    """Section 4.1: the lags of each angle in (−π/2, π/2] that has two or more."""
    found = {}
    for dx in range(20):
        for dy in range(-20, 21):
            if (dx or dy > 0) and np.hypot(dx, dy * aspect) <= scale:
                found.setdefault(round(np.arctan2(dy * aspect, dx), 12), []).append((dx, dy))
    return {angle: lags for angle, lags in sorted(found.items()) if len(lags) > 1}


def as_published(image, mask, scale, order, aspect=1.0):
    """H, the intercepts and the arcs' shares, with the vertical last."""
    directions = directions_of(scale, aspect)
    alpha = np.diff([-np.pi / 2, *directions])
    n = np.array([len(lags) for lags in directions.values()])
    lags, i = np.vstack(list(directions.values())), np.repeat(np.arange(len(n)), n)

    # Equations 9 to 11. A difference that leaves the image or the mask is NaN.
    z = np.pad(np.where(mask, image, np.nan), 20 * order, constant_values=np.nan)
    v = [(-1) ** k * comb(order, k) for k in range(order + 1)]
    increments = np.array(
        [
            sum(v[k] * np.roll(z, (-k * dy, k * dx), (0, 1)) for k in range(order + 1))
            for dx, dy in lags
        ]
    )
    w = np.mean(increments[:, np.isfinite(increments).all(axis=0)] ** 2, axis=1)

    # Equations 12 and 13, then 27 and 26.
    weights = (alpha / np.pi / n)[i]
    y, x = np.log(w), np.log(lags**2 @ [1, aspect**2])
    y, x = y - weights @ y, x - weights @ x
    y_bar, x_bar, c0 = np.bincount(i, y) / n, np.bincount(i, x) / n, 1 / np.sum(alpha**2 / n)
    hurst = (x @ y - n @ (x_bar * y_bar) + c0 * (alpha @ x_bar) * (alpha @ y_bar)) / (
        x @ x - n @ x_bar**2 + c0 * (alpha @ x_bar) ** 2
    )
    beta = y_bar - c0 * alpha / n * (alpha @ y_bar)
    beta -= hurst * (x_bar - c0 * alpha / n * (alpha @ x_bar))
    return hurst, beta, alpha / np.pi


@settings(derandomize=True, deadline=None, max_examples=14)
@given(
    st.sampled_from(list(MASKS)), st.integers(1, 3), st.floats(4, 8), st.sampled_from([1, 0.7, 1.5])
)
def test_equations_9_to_27(mask, order, scale, aspect):
    hurst, beta, shares = as_published(IMAGE, MASKS[mask], scale, order, aspect)
    found = by_the_paper(mask=MASKS[mask], order=order, max_scale=scale, spacing=(aspect, 1))
    assert found.hurst == pytest.approx(hurst, abs=1e-9)
    assert np.roll(found.intercepts, -1) == pytest.approx(beta, abs=1e-9)
    for p in 0.5, 1, 2:
        assert found.anisotropy(p) == pytest.approx((shares @ np.abs(beta) ** p) ** (1 / p))
    assert found.anisotropy(np.inf) == pytest.approx(np.abs(beta).max())


def test_a_region_of_several_strips():
    image = afbf.simulate(FIELD, (300, 200), seed=2).astype(float)
    mask = np.hypot(*(np.indices(image.shape) - 60)) > 9
    hurst = as_published(image, mask, 4, 2)[0]
    assert by_the_paper(image, mask=mask, max_scale=4).hurst == pytest.approx(hurst, abs=1e-9)


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_the_split_into_bias_and_variance(p):
    hurst, low, high = 0.7, 0.1, 0.4
    angles = np.array(list(directions_of(7)))
    shares = np.diff([-np.pi / 2, *angles]) / np.pi
    levels = [
        integrate.quad(lambda t, angle=angle: abs(np.cos(angle - t)) ** (2 * hurst), low, high)[0]
        for angle in angles
    ]
    beta = np.abs(np.log(levels) - shares @ np.log(levels))
    approximated = beta.max() if p == np.inf else (shares @ beta**p) ** (1 / p)

    # The smoother directions are no part of the index.
    edges = [-np.pi / 2, low, high, np.pi / 2]
    field = afbf.Field(afbf.Steps([0.9, hurst, 0.9], edges), 1)
    found = by_the_paper(afbf.simulate(field, 64, seed=1), max_scale=7)
    truth, estimate = field.anisotropy(p), found.anisotropy(p)
    gaps = approximated - truth, estimate - approximated, estimate - truth
    assert found.error_split(field, p) == pytest.approx(np.square(gaps), rel=1e-4)
    with pytest.raises(afbf.InputError, match="Field"):
        found.error_split(0.3)


@pytest.mark.parametrize("mask", [Y < 56, MASKS["specks"]], ids=["thin", "specks"])
def test_errors_match_the_real_spread(mask):
    images = (afbf.simulate(FIELD, 96, seed=seed) for seed in range(60))
    runs = [by_the_paper(image, mask=mask, max_scale=10) for image in images]
    for values, errors in (
        np.transpose([(run.hurst, run.hurst_error) for run in runs]),
        np.transpose([(run.anisotropy(), run.anisotropy_error()) for run in runs]),
    ):
        assert 0.75 < errors.mean() / values.std() < 1.35


def test_lags_that_leave_no_positions_are_given_up():
    found = by_the_paper(IMAGE[:48, :48])
    assert {"scales-reduced", "few-positions"} <= codes(found)
    assert found.max_scale < 12
    hurst = as_published(IMAGE[:48, :48], True, found.max_scale + 1e-6, 2)[0]
    assert found.hurst == pytest.approx(hurst)
    assert not codes(by_the_paper())
    with pytest.raises(afbf.InputError, match="more room"):
        by_the_paper(IMAGE[:16, :16], order=4)
    with pytest.raises(afbf.InputError, match="symmetric, paper"):
        afbf.regress_variations(IMAGE, regression="exact")


def test_the_automatic_scale_takes_the_positions_of_the_lags_that_it_keeps():
    levelling = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(160, 160)), 1.5)
    automatic, fixed = (by_the_paper(levelling, max_scale=scale) for scale in ("auto", 7))
    assert (automatic.max_scale, automatic.hurst) == (7, fixed.hurst)


def test_a_preview_is_near_and_borrows_no_errors_from_the_other_regression():
    region = checked(afbf.simulate(FIELD, 400, seed=3), None, None)
    paper = afbf.Settings(regression="paper", max_scale=7)
    final = variations_of(region, paper, None, None)
    preview = variations_of(region, paper, final, None)
    assert 0 < abs(preview.hurst - final.hurst) < 3 * final.hurst_error
    other = variations_of(region, afbf.Settings(max_scale=7), None, None)
    assert np.array_equal(variations_of(region, paper, other, None).covariance, final.covariance)


def test_the_setting_reaches_an_analysis_and_older_settings_lack_it():
    analysis = afbf.analyze(IMAGE, settings=afbf.Settings(steps=2, regression="paper"))
    assert analysis.to_row()["a2"] == pytest.approx(by_the_paper().anisotropy())
    stored = analysis.to_dict()["settings"]
    assert stored.pop("regression") == "paper"
    assert afbf.Settings.from_dict(stored).regression == "symmetric"
