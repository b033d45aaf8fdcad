import numpy as np
import pytest

import afbfcore as afbf
from afbfcore.estimation.inputs import check_image, check_spacing

ESTIMATORS = [afbf.regress_variations, afbf.fit_variogram, afbf.local_maps, afbf.segment]
ESTIMATORS += [afbf.spectral_exponent]
NOISE = np.random.default_rng(0).normal(size=(48, 48))


@pytest.mark.parametrize("estimate", ESTIMATORS)
@pytest.mark.parametrize(
    ("image", "mask", "cause"),
    [
        (np.full((48, 48), 7), None, "flat"),
        (np.add.outer(np.arange(48.0), 0.3 * np.arange(48)), None, "flat"),
        (NOISE[:5], None, "too small"),
        (NOISE, np.eye(48), "too small"),
        (NOISE * np.nan, None, "empty"),
        (NOISE, np.ones((4, 4)), "mask's shape"),
        (np.dstack([NOISE] * 3), None, "two dimensions"),
        (NOISE + 1j, None, "real numbers"),
        ("scan.png", None, "read_image|no such file"),
    ],
)
def test_unusable_images_name_their_cause(estimate, image, mask, cause):
    with pytest.raises(afbf.InputError, match=cause):
        estimate(image, mask=mask)


FIELD = afbf.simulate(afbf.Field(0.5), 96, seed=1).astype(float)
ROWS, COLUMNS = np.indices(FIELD.shape)


@pytest.mark.parametrize("estimate", [*ESTIMATORS, afbf.fit, afbf.empirical_variogram])
@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (np.where((ROWS == 9) & (COLUMNS == 9), 1e300, FIELD), r"One pixel is 1e\+300"),
        (np.where(ROWS < 70, -3.4e38, FIELD), r"6720 pixels reach -3.4e\+38"),
        (FIELD + 1e15, "offset"),
        (FIELD + 1e20, "offset"),
        (FIELD / np.abs(FIELD).max() * 1.7e308, "too large"),
    ],
)
def test_absurd_grey_levels_name_their_cause(estimate, image, cause):
    with pytest.raises(afbf.InputError, match=cause):
        estimate(image)


@pytest.mark.parametrize(("gain", "cause"), [(1e300, "too large"), (1e-300, "too small")])
def test_extreme_units_work_unless_a_variance_must_be_stated(gain, cause):
    for estimate in afbf.regress_variations, afbf.local_maps:
        plain, scaled = (estimate(image, mask=ROWS != 5).hurst for image in (FIELD, gain * FIELD))
        assert scaled == pytest.approx(plain, abs=1e-3, nan_ok=True)
    for estimate in afbf.fit, afbf.fit_variogram, afbf.empirical_variogram:
        with pytest.raises(afbf.InputError, match=cause):
            estimate(gain * FIELD)


@pytest.mark.parametrize("estimate", [afbf.regress_variations, afbf.spectral_exponent])
def test_white_noise_and_markers_are_named_first(estimate):
    white = np.random.default_rng(1).normal(size=FIELD.shape)
    assert estimate(white).warnings[0].code == "white-noise"
    assert estimate(np.where(ROWS < 9, -9999, FIELD)).warnings[0].code == "outliers"
    assert not estimate(afbf.simulate(afbf.Field(0.05), 128, seed=1)).warnings


def test_nan_infinity_and_masked_arrays_are_masked_and_the_input_is_kept():
    image = np.ma.masked_array(NOISE.copy(), np.zeros(NOISE.shape, bool))
    image[0, :3] = np.nan, np.inf, 5
    image[0, 2] = np.ma.masked
    pixels, mask = check_image(image, 255 * (NOISE < 9))
    assert np.flatnonzero(~mask).tolist() == [0, 1, 2]
    assert pixels[0, :3] == pytest.approx(NOISE.ravel()[3:].mean())
    assert np.isnan(image[0, 0])


@pytest.mark.parametrize("spacing", [0, -1, (1, np.nan), (1, 2, 3), "wide"])
def test_bad_spacing(spacing):
    with pytest.raises(afbf.InputError, match="spacing"):
        check_spacing(spacing)
