import numpy as np
import pytest

import afbfcore as afbf
from afbfcore.estimation.inputs import check_image, check_spacing

ESTIMATORS = [afbf.regress_variations, afbf.fit_variogram, afbf.local_maps, afbf.segment]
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
        ("scan.png", None, "read_image"),
    ],
)
def test_unusable_images_name_their_cause(estimate, image, mask, cause):
    with pytest.raises(afbf.InputError, match=cause):
        estimate(image, mask=mask)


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
