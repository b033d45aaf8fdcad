"""A twin that keeps the original's long waves."""

import numpy as np
import pytest
from scipy import fft, ndimage

import afbfcore as afbf

Y, X = np.mgrid[:192, :160]
IMAGE = afbf.simulate(afbf.Field(0.4), X.shape, seed=1) + 0.5 * X + 1000
FIT = afbf.fit(IMAGE, steps=2)


def band(picture, shortest, longest, aspect=1):
    """The cosines of those wavelengths."""
    rows, columns = (np.arange(side) / (2 * side) for side in picture.shape)
    frequency = np.hypot.outer(rows / aspect, columns)
    return fft.dctn(picture)[(frequency < 1 / shortest) & (frequency > 1 / longest)]


def alike(first, second, *wavelengths):
    return np.corrcoef(band(first, *wavelengths), band(second, *wavelengths))[0, 1]


def test_long_waves_are_the_originals_short_ones_the_models_and_none_lose_power():
    plain, twin = FIT.resynthesize(seed=2), FIT.resynthesize(seed=2, keep_above=12)
    assert alike(twin, IMAGE, 24, 999) > 0.99
    assert alike(twin, plain, 2, 6) > 0.99 > 0.05 > abs(alike(twin, IMAGE, 2, 6))
    assert band(twin, 9, 16).std() == pytest.approx(band(IMAGE, 9, 16).std(), rel=0.12)
    # The edges follow the original as closely as the middle does.
    misses = ndimage.uniform_filter(twin - IMAGE, 5) ** 2
    assert np.r_[misses[:, 0], misses[:, -1], misses[0]].mean() < 3 * misses[20:-20, 20:-20].mean()
    assert FIT.resynthesize(keep_above=0.2) == pytest.approx(IMAGE, abs=0.1)


def test_a_smaller_twin_is_the_middle_and_a_larger_is_refused():
    twin = FIT.resynthesize((64, 80), seed=2, keep_above=8, match_histogram=True)
    middle = IMAGE[64:128, 40:120]
    assert alike(twin, middle, 16, 999) > 0.99
    assert np.sort(twin, None) == pytest.approx(np.sort(middle, None), abs=0.01)
    with pytest.raises(afbf.InputError, match="larger than the picture"):
        FIT.resynthesize(192, keep_above=8)
    for wrong in 0, np.nan, "far":
        with pytest.raises(afbf.InputError, match="wavelength"):
            FIT.resynthesize(keep_above=wrong)


def test_a_mask_keeps_its_place_and_leaves_no_rim():
    mask = np.hypot(X - 100, Y - 120) < 55
    fit = afbf.fit(np.where(mask, IMAGE, np.nan), steps=2)
    twin = fit.resynthesize(seed=2, keep_above=12)
    assert np.isfinite(twin).all()
    misses, inner = (twin - IMAGE) ** 2, ndimage.binary_erosion(mask, iterations=3)
    whole = np.mean((FIT.resynthesize(seed=2, keep_above=12) - IMAGE) ** 2)
    assert max(misses[inner].mean(), misses[mask & ~inner].mean()) < 1.4 * whole
    corner = slice(0, 32), slice(0, 32)
    assert np.isfinite(
        fit._resynthesize_part(corner, seed=1, match_histogram=True, keep_above=4)
    ).all()


def test_the_wavelength_is_on_the_object():
    image = IMAGE[::2]
    twin = afbf.fit(image, steps=2, spacing=(2, 1)).resynthesize(seed=2, keep_above=16)
    assert alike(twin, image, 24, 32, 2) > 0.85 > 0.15 > abs(alike(twin, image, 6, 9, 2))
