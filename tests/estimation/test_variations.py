import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore.model.angular import wrap
from benchmarks.accuracy_tiles import share_beyond, tiles

Y, X = np.mgrid[:128, :128]
FIELD = afbf.Field.elementary(0.4, 1.37, 0.5)
IMAGE = afbf.simulate(FIELD, (128, 128), seed=1).astype(float)


def codes(result):
    return {caution.code for caution in result.warnings + result.notes}


@pytest.mark.parametrize(
    ("scale", "lags", "directions"), [(7, 42, 12), (15, 186, 52), (20, 340, 96)]
)
def test_the_papers_lags(scale, lags, directions):
    found = afbf.regress_variations(IMAGE, max_scale=scale)
    assert (len(found.lags), len(found.directions)) == (lags, directions)


def test_it_is_ordinary_least_squares():
    found = afbf.regress_variations(IMAGE)
    angles = np.arctan2(found.lags[:, 1], found.lags[:, 0])
    members = np.isclose(angles[:, None], found.directions)
    design = np.column_stack([np.log(found.scales**2), members])
    solution = np.linalg.lstsq(design, found.log_variations)[0]
    assert found.hurst == pytest.approx(solution[0])
    assert np.ptp(found.intercepts - solution[1:]) < 1e-9
    residuals = found.levelled - found.line(found.scales)
    assert residuals == pytest.approx(found.log_variations - design @ solution)


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_any_order_finds_the_model(order):
    found = afbf.regress_variations(afbf.simulate(FIELD, (384, 384), seed=2), order=order)
    assert found.hurst == pytest.approx(0.4, abs=0.04)
    for p in 1, 2, np.inf:
        assert found.anisotropy(p) == pytest.approx(FIELD.anisotropy(p), rel=0.15)
    assert found.direction == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(
    ("field", "mask"),
    [
        (afbf.Field(0.15), None),
        (afbf.Field.oriented(0.8, 1, 0.3), None),
        (FIELD, np.hypot(X - 64, Y - 64) < 60),
        (FIELD, np.random.default_rng(0).random(X.shape) > 0.3),
    ],
    ids=["rough", "smooth", "disc", "specks"],
)
def test_errors_match_the_real_spread(field, mask):
    images = (afbf.simulate(field, X.shape, seed=seed) for seed in range(60))
    runs = [afbf.regress_variations(image, mask=mask, max_scale=8) for image in images]
    pairs = [[(run.hurst, run.hurst_error) for run in runs]]
    if field.anisotropy(2) > 0.01:
        pairs.append([(run.anisotropy(), run.anisotropy_error()) for run in runs])
        pairs.append([(run.direction, run.direction_error) for run in runs])
    else:
        assert sum(run.anisotropy() > run.anisotropy_threshold() for run in runs) <= 8
    for values, errors in map(np.transpose, pairs):
        assert 0.7 < errors.mean() / values.std() < 1.4


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 3), st.booleans(), st.floats(-8, 8), st.floats(-50, 50))
def test_turns_mirrors_contrast_and_planes_change_nothing(turns, mirror, gain, slope):
    plain = afbf.regress_variations(IMAGE, max_scale=8)
    changed = np.rot90(IMAGE[:, ::-1] if mirror else IMAGE, turns)
    found = afbf.regress_variations(-(10**gain) * (changed + slope * (X - Y / 3)), max_scale=8)
    assert found.hurst == pytest.approx(plain.hurst, abs=1e-6)
    assert found.anisotropy(1) == pytest.approx(plain.anisotropy(1), abs=1e-6)
    assert found.hurst_error == pytest.approx(plain.hurst_error, rel=0.05)
    expected = (-1 if mirror else 1) * plain.direction + turns * np.pi / 2
    assert abs(wrap(found.direction - expected)) < 0.01


@pytest.mark.parametrize("period", [3, 6, 11, 30])
def test_stripes_at_30_degrees(period):
    across = np.radians(120)
    stripes = np.sin(2 * np.pi / period * (X * np.cos(across) - Y * np.sin(across)))
    found = afbf.regress_variations(stripes)
    assert np.degrees([found.orientation, found.direction]) == pytest.approx([30, -60], abs=1)


def test_a_mask_is_a_crop_and_nan_is_a_mask():
    box = (X > 20) & (Y < 90)
    cropped = afbf.regress_variations(IMAGE[:90, 21:])
    assert afbf.regress_variations(np.where(box, IMAGE, 1e9), mask=box).hurst == cropped.hurst
    assert afbf.regress_variations(np.where(box, IMAGE, np.nan)).hurst == cropped.hurst


@pytest.mark.parametrize(("rows", "columns"), [(2, 1), (1, 2)])
def test_spacing_undoes_oblong_pixels(rows, columns):
    image = afbf.simulate(FIELD, (512, 512), seed=3)[::rows, ::columns]
    found = afbf.regress_variations(image, spacing=(0.1 * rows, 0.1 * columns), max_scale=12)
    assert found.direction == pytest.approx(0.5, abs=0.05)
    assert found.anisotropy() == pytest.approx(FIELD.anisotropy(), abs=0.03)
    assert abs(afbf.regress_variations(image).direction - 0.5) > 0.15


def test_min_scale_steps_over_noise():
    image = afbf.simulate(afbf.Field(0.6), (384, 384), seed=1, acquisition=afbf.Acquisition(0.7))
    found = afbf.regress_variations(image, min_scale=5, max_scale=20)
    assert found.min_scale == 5
    assert abs(found.hurst - 0.6) < 0.06 < 0.6 - afbf.regress_variations(image).hurst


def test_detrend_rescues_first_differences():
    tilted = afbf.regress_variations(IMAGE + 5 * X, order=1)
    assert tilted.hurst > 0.8
    assert "order-too-low" in codes(tilted)
    levelled = afbf.regress_variations(IMAGE + 5 * X, order=1, detrend=True)
    assert levelled.hurst == pytest.approx(0.4, abs=0.08)


@pytest.mark.parametrize(("trend", "order"), [(0, 2), (5 * X, 3), ((X - Y / 2) ** 2, 4)])
def test_the_automatic_order_outruns_a_trend(trend, order):
    found = afbf.regress_variations(IMAGE + trend, order="auto")
    assert found.order == order
    assert found.hurst == pytest.approx(0.4, abs=0.08)


def test_the_automatic_scale_stops_where_the_plot_bends():
    levelling = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=X.shape), 1.5)
    assert afbf.regress_variations(IMAGE, max_scale="auto").max_scale == 20
    assert afbf.regress_variations(levelling, max_scale="auto").max_scale == 7


def test_errors_widen_where_the_texture_drifts_but_not_where_only_its_contrast_does():
    image = afbf.simulate(afbf.Field(0.4), X.shape, seed=5).astype(float)
    plain = afbf.regress_variations(image).hurst_error
    assert afbf.regress_variations(image * (1 + X / 400)).hurst_error < 1.15 * plain
    out_of_focus = image + (ndimage.gaussian_filter(image, 0.7) - image) * X / 128
    assert afbf.regress_variations(out_of_focus).hurst_error > 1.5 * plain


def test_tiles_of_a_real_sheet_agree_within_their_errors():
    sheet = afbf.read_image(FOLDER / "paper-rough.png").pixels
    assert share_beyond(tiles(sheet, 192)).max() <= 0.1


def test_doubts():
    assert not afbf.regress_variations(IMAGE).warnings
    assert {"scales-reduced", "vague"} <= codes(afbf.regress_variations(IMAGE[:20, :20]))
    blurred = afbf.regress_variations(ndimage.gaussian_filter(IMAGE, 3))
    assert {"hurst-out-of-range", "bent"} <= codes(blurred)
    assert [(note.code, note.about) for note in blurred.notes] == [("bent", ("apparent_h",))]
    assert "uneven" in codes(afbf.regress_variations(IMAGE + 99 * ((X == 50) & (Y == 50))))
    assert "no-variation" in codes(afbf.regress_variations(np.tile(IMAGE[0], (64, 1))))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"order": 0}, "order"),
        ({"order": 1.5}, "order"),
        ({"max_scale": 1}, "largest scale"),
        ({"max_scale": np.nan}, "largest scale"),
        ({"min_scale": 20}, "smallest scale"),
        ({"min_scale": 14.5}, "too close"),
        ({"detrend": -1}, "trend"),
        ({"mask": abs(Y - 50) < 1}, "too thin"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises(afbf.InputError, match=cause):
        afbf.regress_variations(IMAGE, **options)


def test_a_result_travels_between_processes():
    found = afbf.regress_variations(IMAGE[:20, :20])
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_a_caller_may_change_the_directions_that_it_was_given():
    directions = afbf.regress_variations(IMAGE).directions
    directions *= 180 / np.pi
    assert np.abs(afbf.regress_variations(IMAGE).directions).max() <= np.pi / 2
