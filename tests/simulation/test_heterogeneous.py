import numpy as np
import pytest

import afbfcore as afbf
from afbfcore import Field, InputError, simulate, simulate_multifractional

FIELD = Field([0.2, 0.4, 0.8, 0.5], [1, 2, 0.5, 0], 8)
SHAPE = (96, 128)


def detail(picture):
    return np.diff(picture, 2, axis=0)[:, 1:-1] + np.diff(picture, 2, axis=1)[1:-1]


def test_constant_maps_give_the_homogeneous_field():
    drawn = simulate_multifractional(np.full(SHAPE, 0.37), seed=1)
    expected = simulate(Field.fractional_brownian(0.37, scale=16), SHAPE, seed=1)
    assert drawn == pytest.approx(expected, abs=1e-5)
    drawn = simulate_multifractional(0.37, orientation=np.full(SHAPE, 0.4), strength=0.5, seed=1)
    expected = simulate(Field.oriented(0.37, 0.4, 0.5, scale=16), SHAPE, seed=1, method="spectral")
    assert drawn == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "right",
    [(0.75, 0.3, 0.5), (0.05, 0.3, 0.5), (0.44, 1.4, 0.5), (0.44, 0.3, 0.8), (0.9, 2, 0.07)],
)
def test_each_place_shows_the_field_of_its_own_values(right):
    left = (0.44, 0.3, 0.5)
    hurst, orientation, strength = (
        np.where(np.arange(128) < 64, a, b) * np.ones(SHAPE)
        for a, b in zip(left, right, strict=True)
    )
    drawn = simulate_multifractional(hurst, orientation=orientation, strength=strength, seed=3)
    for values, half in [(left, np.s_[:, :64]), (right, np.s_[:, 64:])]:
        expected = simulate(Field.oriented(*values, scale=16), SHAPE, seed=3, method="spectral")
        for view in (detail, np.asarray):
            assert np.std(view(drawn[half] - expected[half])) < 0.06 * view(expected[half]).std()


def test_a_map_can_be_a_function_of_column_and_row():
    by_function = simulate_multifractional(
        lambda x, y: 0.2 + x / 300 + y / 900, shape=SHAPE, seed=1
    )
    rows, columns = np.indices(SHAPE)
    assert by_function == pytest.approx(
        simulate_multifractional(0.2 + columns / 300 + rows / 900, seed=1)
    )


def test_a_patchwork_holds_each_field_under_its_label():
    labels = np.random.default_rng(0).choice([2, 7], (20, 30))
    fields = {2: FIELD, 7: Field(0.7)}
    drawn = afbf.simulate_patchwork(labels, fields, seed=1)
    for label, field in fields.items():
        assert drawn[labels == label] == pytest.approx(
            simulate(field, (20, 30), seed=1)[labels == label]
        )
    blended = afbf.simulate_patchwork(labels, {2: FIELD, 7: FIELD}, seed=1, blend=3)
    assert blended == pytest.approx(simulate(FIELD, (20, 30), seed=1))


def test_scattered_points_have_the_semivariogram():
    x, y = np.random.default_rng(1).uniform(0, 200, (2, 4000))
    dx, dy = np.array([[0, 1.3, 1.3], [0, 2.1, -2.1]])[..., None]
    values = afbf.simulate_at(FIELD, x + dx, y - dy, seed=1)  # y is a row, and a lag's dy is up
    measured = np.mean((values[1:] - values[0]) ** 2, axis=1) / 2
    assert measured == pytest.approx(FIELD.semivariogram(dx[1:, 0], dy[1:, 0]), rel=0.08)


def test_an_affine_warp_moves_the_lags():
    matrix = np.array([[0.5, 1.5], [-0.7, 0.2]])
    picture = afbf.simulate_warped(FIELD, 128, matrix, seed=1)
    measured = [np.mean(np.diff(picture, axis=axis) ** 2) / 2 for axis in (1, 0)]
    assert measured == pytest.approx(FIELD.semivariogram(*matrix), rel=0.06)


def test_smooth_warps_keep_areas():
    x, y = np.meshgrid(*[np.linspace(-40, 40, 801)] * 2)
    for warp in (afbf.Swirl(2, 25), afbf.Ripple(4, 30)):
        (a, b), (c, d) = (np.gradient(moved, 0.1, edge_order=2) for moved in warp(x, y))
        assert np.abs(b * c - a * d - 1).max() < 0.01
        assert np.abs(warp(x, y)[0] - x).max() > 3


def test_binary_patterns_cover_the_share_asked_for():
    picture = simulate(Field(0.7), 128, seed=1)
    blobs, spots = (afbf.binary_pattern(picture, cover=0.3, laplacian=s) for s in (None, 2))
    assert [blobs.mean(), spots.mean()] == pytest.approx([0.3, 0.3], abs=1e-3)
    assert picture[blobs].min() > picture[~blobs].max()
    assert np.diff(spots).mean() > 2 * np.diff(blobs).mean()


def test_relief_is_lit_from_the_top_left():
    y, x = np.mgrid[-10:11, -10:11]
    hill = afbf.shaded_relief(-(x**2.0) - y**2)
    assert hill[5, 5] > hill[5, 15] == pytest.approx(hill[15, 5])
    assert hill[15, 5] > hill[15, 15]


def test_a_morph_runs_smoothly_from_one_field_to_the_other():
    end = Field(afbf.Fourier(0.6, [0.2]), scale=3, outer_scale=40)
    frames = list(afbf.morph(FIELD, end, 48, frames=20, seed=1))
    for frame, field in [(frames[0], FIELD), (frames[-1], end)]:
        picture = simulate(field, 48, seed=1)
        assert frame == pytest.approx((picture - picture.mean()) / picture.std(), abs=0.01)
    assert np.diff(frames, axis=0).std(axis=(1, 2)).max() < 0.25


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: simulate_multifractional(np.full((8, 8), 1.2)), "strictly between 0 and 1"),
        (lambda: simulate_multifractional(np.full((8, 8), np.nan)), "finite"),
        (lambda: simulate_multifractional(0.5), "shape"),
        (lambda: simulate_multifractional(np.full((8, 8), 0.5), strength=np.ones((4, 4))), "shape"),
        (lambda: simulate_multifractional(0.5, strength=2, shape=8), "strength"),
        (lambda: afbf.simulate_patchwork([[0, 1]], [FIELD]), "no field"),
        (lambda: afbf.simulate_warped(FIELD, 8, [1, 2]), "2 × 2"),
        (lambda: afbf.simulate_warped(FIELD, 8, np.zeros((2, 2))), "same point"),
        (lambda: afbf.simulate_at(FIELD, [1, 2], [1, 2, 3]), "differ in shape"),
        (lambda: afbf.binary_pattern(np.eye(3), cover=1), "cover"),
        (lambda: afbf.morph(FIELD, Field(1.5, order=1)), "orders"),
    ],
)
def test_impossible_settings_name_the_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
