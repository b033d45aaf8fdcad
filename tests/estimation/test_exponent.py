import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import afbfcore as afbf
from afbfapp.samples import FOLDER

Y, X = np.mgrid[:256, :256]
IMAGE = afbf.simulate(afbf.Field(0.4), (256, 256), seed=1).astype(float)


def power_law(exponent, seed):
    """A corner of noise that was filtered to that spectrum: no aliases, and not periodic."""
    frequency = np.hypot(np.fft.fftfreq(384)[:, None], np.fft.rfftfreq(384))
    frequency[0, 0] = 1
    noise = np.fft.rfft2(np.random.default_rng(seed).normal(size=(384, 384)))
    return np.fft.irfft2(noise * frequency ** (-exponent / 2))[:256, :256]


def codes(cautions):
    return [caution.code for caution in cautions]


@pytest.mark.parametrize("exponent", [0, 2.4, 5])
def test_any_power_law(exponent):
    found = [afbf.spectral_exponent(power_law(exponent, seed)).value for seed in range(16)]
    assert np.mean(found) == pytest.approx(exponent, abs=0.05)


@pytest.mark.parametrize("field", [afbf.Field(0.2), afbf.Field.elementary(0.7, 0.6, 1)])
def test_a_field_has_two_beta_plus_two_within_its_errors(field):
    runs = [afbf.spectral_exponent(afbf.simulate(field, 128, seed=seed)) for seed in range(40)]
    values, truth = np.array([run.value for run in runs]), 2 * field.hurst_index + 2
    assert abs(values.mean() - truth) < 0.5 * values.std()
    assert 0.75 < np.mean([run.error for run in runs]) / values.std() < 1.4
    assert sum(run.interval()[0] < truth < run.interval()[1] for run in runs) >= 35
    assert not any(run.warnings for run in runs)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.integers(0, 3), st.booleans(), st.floats(-300, 300), st.floats(-50, 50))
def test_turns_mirrors_contrast_and_planes_change_nothing(turns, mirror, gain, slope):
    changed = np.rot90(IMAGE[:, ::-1] if mirror else IMAGE, turns) + slope * (X - Y / 3)
    found = afbf.spectral_exponent(-(10**gain) * changed)
    assert found.value == pytest.approx(afbf.spectral_exponent(IMAGE).value, abs=1e-3)


@pytest.mark.parametrize(
    "mask", [np.hypot(X - 128, Y - 128) < 125, np.random.default_rng(0).random(X.shape) > 0.3]
)
def test_what_is_masked_does_not_count(mask):
    found = afbf.spectral_exponent(np.where(mask, IMAGE, 1e9), mask=mask)
    assert found.value == afbf.spectral_exponent(np.where(mask, IMAGE, np.nan)).value
    assert found.value == pytest.approx(afbf.spectral_exponent(IMAGE).value, abs=0.1)


def test_oblong_pixels_measure_the_band_on_the_object():
    # Blur bends the spectrum, so that the exponent depends on the band.
    image = ndimage.gaussian_filter(IMAGE, 2)
    square = afbf.spectral_exponent(image, spacing=0.1, band_mm=(1, 5))
    for thinned, spacing in (image[::2], (0.2, 0.1)), (image[:, ::2], (0.1, 0.2)):
        found = afbf.spectral_exponent(thinned, spacing=spacing, band_mm=(1, 5))
        assert (found.value, found.band_mm) == (pytest.approx(square.value, abs=0.05), (1, 5))
    assert codes(afbf.spectral_exponent(image).notes) == ["band-bent"]


def test_the_default_band():
    assert afbf.spectral_exponent(IMAGE).band_mm is None
    assert afbf.spectral_exponent(IMAGE, spacing=0.1).band == (10, 100)
    assert afbf.spectral_exponent(IMAGE, spacing=0.01).band == (5, 50)
    assert afbf.spectral_exponent(IMAGE, spacing=1).band == (5, 50)

    def scan(spacing, mammogram):
        found = afbf.Scan(IMAGE, X >= 0, (spacing, spacing), is_mammogram=mammogram)
        return afbf.spectral_exponent(found, mask=X >= 0)

    assert scan(0.1, False).band == (5, 50)
    small = scan(0.05, True)
    assert small.band_mm[0] == 1 and 5 < small.band_mm[1] < 10
    assert codes(small.warnings) == ["band-reduced"]


def test_a_mammogram_by_its_path_is_its_tissue_and_sliding_makes_no_jump():
    path = FOLDER / "mammogram-mlo.png"
    pixels = afbf.read_image(path).pixels
    found = afbf.spectral_exponent(path)
    assert found.value == afbf.spectral_exponent(pixels, mask=afbf.tissue_mask(pixels)).value
    assert 2.3 < found.value < 3.6
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)
    box = afbf.densest_box(pixels, size=256)
    dense = pixels[box.slices(pixels.shape)]
    slid = [afbf.spectral_exponent(dense[at : at + 192, at : at + 192]) for at in range(0, 40, 2)]
    assert np.abs(np.diff([one.value for one in slid])).max() < 0.05


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"band": (50, 5)}, "two positive wavelengths"),
        ({"band": (0, 5)}, "two positive wavelengths"),
        ({"band": 5}, "two positive wavelengths"),
        ({"band": (5, np.nan)}, "finite"),
        ({"band": (300, 900)}, "region holds wavelengths of 2 to"),
        ({"band_mm": (1, 10)}, "needs the spacing"),
        ({"band": (5, 50), "band_mm": (1, 10), "spacing": 0.2}, "not both"),
        ({"spacing": (1, 500)}, "pixel"),
    ],
)
def test_bad_bands(options, cause):
    with pytest.raises(afbf.InputError, match=cause):
        afbf.spectral_exponent(IMAGE, **options)
