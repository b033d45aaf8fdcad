"""Specks, scratches, bands and JPEG blocks, against the same picture without them."""

import numpy as np
import pytest
from scipy import ndimage

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore.estimation.spectral.measurement import measure
from benchmarks import accuracy_processing as spoil

SIDE = 192
IMAGE = afbf.simulate(afbf.Field(0.6, scale=8), SIDE, seed=4).astype(float)
Y, X = np.indices(IMAGE.shape)
GRAIN = spoil.grain_of(IMAGE)
DISC = np.hypot(X - 96, Y - 96) < 95


def rng():
    return np.random.default_rng(2)


def measured(image, mask=None):
    mask = np.ones(image.shape, bool) if mask is None else mask
    return measure(image, mask, 1.0, 8, lambda share: None)


def octaves(image, mask=None):
    """The log power of the four finest octaves."""
    found = measured(image, mask)
    bins = found.bins[found.bins.radius > 0.2]
    octave = np.log2(bins.radius / 0.2).astype(int).clip(max=3)
    sums = np.bincount(octave, bins.weight * bins.power * bins.radius**3)
    return np.log(found.unit * sums / np.bincount(octave, bins.weight))


def kinds(image, mask=None):
    return {(type(one).__name__, one.code) for one in measured(image, mask).findings.cautions}


REMOVED = {
    "specks": ("specks", spoil.specks(IMAGE, rng(), 15, 30, 1.2)),
    "dead pixels": ("specks", spoil.specks(IMAGE, rng(), 50, 30, 0)),
    "dust": ("specks", spoil.dust(IMAGE, rng(), 12)),
    "scratch": ("specks", IMAGE + 8 * GRAIN * np.exp(-((0.8 * X - 0.6 * Y - 20) ** 2))),
    "rows": ("banding", IMAGE + 3 * GRAIN * rng().normal(size=(SIDE, 1))),
    "column": ("banding", IMAGE + 20 * GRAIN * (X == 70)),
}


@pytest.mark.parametrize("name", REMOVED)
@pytest.mark.parametrize("mask", [None, DISC], ids=["box", "disc"])
def test_what_is_removed_leaves_the_spectrum_as_it_was(name, mask):
    code, image = REMOVED[name]
    assert octaves(image, mask) == pytest.approx(octaves(IMAGE, mask), abs=0.05)
    (caution,) = measured(image, mask).findings.cautions
    assert caution.code == code
    assert isinstance(caution, afbf.Note) or "mean_hurst" not in caution.about != ()


@pytest.mark.parametrize("name", ["specks", "scratch", "rows", "column"])
def test_the_fit_finds_the_texture_beneath(name):
    found = afbf.fit(REMOVED[name][1])
    low, high = found.mean_hurst_interval()
    assert low < 0.6 < high < low + 0.2
    assert found.isotropy_p_value > 0.01


def test_a_note_becomes_a_warning_about_the_figures_that_are_not_corrected():
    faint, strong = (IMAGE + height * GRAIN * (X == 70) for height in (6, 30))
    assert kinds(faint) == {("Note", "banding")}
    (caution,) = measured(strong).findings.cautions
    assert "columns" in caution
    assert "apparent_h" in caution.about


def test_bands_of_uneven_strength_put_the_direction_in_doubt():
    image = IMAGE + GRAIN * rng().normal(size=(SIDE, 1)) * (X > 80)
    assert any("isotropy_p_value" in one.about for one in measured(image).findings.cautions)


@pytest.mark.parametrize("height", [5, 20])
def test_too_many_specks_are_warned_of(height):
    cautions = measured(spoil.specks(IMAGE, rng(), height, 300, 1.2)).findings.cautions
    assert ("specks", ()) in [(one.code, one.about) for one in cautions]


@pytest.mark.parametrize("quality", [30, 75, 95])
def test_jpeg_is_named_wherever_its_grid_falls(quality):
    image = spoil.jpeg(IMAGE, rng(), quality)
    assert ("Caution", "jpeg") in kinds(image[11:, 13:])
    assert ("Caution", "jpeg") in kinds(image, DISC & (np.hypot(X - 96, Y - 96) > 40))


@pytest.mark.parametrize(
    "image",
    [
        np.round(255 * IMAGE / np.ptp(IMAGE)),
        np.kron(IMAGE[:96, :96], np.ones((2, 2))),
        IMAGE + GRAIN * np.sin(np.pi * X / 4),
    ],
    ids=["8 bits", "enlarged", "period of 8"],
)
def test_what_is_not_jpeg_or_banding(image):
    assert not {"jpeg", "banding"} & {code for _, code in kinds(image)}


@pytest.mark.parametrize(
    "field",
    [
        afbf.Field(0.15),
        afbf.Field(0.9),
        afbf.Field([0.2, 0.8]),
        afbf.Field.elementary(0.5, arc=0.3, direction=0),
        afbf.Field(0.12, afbf.Ridges([-np.pi / 2, 0.0], np.radians(10), 5.0, base=0.08), 8),
    ],
)
def test_a_clean_field_is_left_alone(field):
    for seed in range(3):
        found = measured(image := afbf.simulate(field, 160, seed=seed).astype(float))
        assert found.findings.cautions == ()
        plane, power, _ = found.seen.whole
        assert power == pytest.approx(plane.periodogram(image / image.std()), rel=0.01)


@pytest.mark.parametrize(
    "mark",
    [
        12 * ndimage.gaussian_filter(1.0 * ((X % 48 == 20) & (Y % 48 == 20)), 1.2) * 9,
        3 * np.exp(-((0.8 * X - 0.6 * Y - 20) ** 2)),
        0.4 * rng().normal(size=(SIDE, 1)),
    ],
    ids=["specks", "scratch", "bands"],
)
def test_removal_sets_in_without_a_jump(mark):
    spectra = [octaves(IMAGE + share * GRAIN * mark) for share in np.linspace(0, 1, 21)]
    assert np.abs(np.diff(spectra, axis=0)).max() < 0.025


@pytest.mark.parametrize("name", ["fibrous", "rough", "streaked"])
def test_paper_keeps_its_spectrum(name):
    image = afbf.read_image(FOLDER / f"paper-{name}.png").pixels[:256, :256].astype(float)
    found = measured(image)
    plane, power, _ = found.seen.whole
    whole = plane.periodogram(image / image.std())
    beside_axes = plane.usable & (plane.wx != 0) & (plane.wy != 0)
    for long in True, False:
        chosen = beside_axes & ((plane.cycles < 12) == long)
        assert power[chosen].sum() == pytest.approx(whole[chosen].sum(), rel=0.03)
    assert all(isinstance(one, afbf.Note) for one in found.findings.cautions)
