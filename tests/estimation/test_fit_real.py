"""`fit` on the shipped scans, where invariances and twins stand in for the truth."""

import numpy as np
import pytest
from scipy import ndimage

import afbfcore as afbf
from afbfapp.samples import FOLDER
from benchmarks import accuracy_fit_real as real


@pytest.fixture(scope="module", params=["mammogram-cc.dcm", "mammogram-mlo.png"])
def tissue(request):
    return next(real.tissue_regions(FOLDER / request.param, 512, 1))


def test_binning_and_turning_leave_beta_alone(tissue):
    assert real.binning_shift(tissue) < 0.06
    assert real.turning_shift(tissue) < 0.06


def test_flips_turns_gain_and_offset_give_the_matching_fit(tissue):
    region = tissue[:201, :256]
    found = afbf.fit(region)
    theta = found.field.hurst.centres
    for changed, angles, gain in [
        (region[::-1], -theta, 1),
        (region[:, ::-1], -theta, 1),
        (np.rot90(region), theta + np.pi / 2, 1),
        (region.T, np.pi / 2 - theta, 1),
        (500 - 0.01 * region, theta, 0.01),
    ]:
        other = afbf.fit(changed)
        assert other.field.hurst(angles) == pytest.approx(found.field.hurst(theta), abs=1e-5)
        tau = other.field.topothesy(angles) / gain**2
        assert tau == pytest.approx(found.field.topothesy(theta), rel=0.01)
        assert other.isotropy_p_value == pytest.approx(found.isotropy_p_value, abs=0.01)


def test_the_twin_of_tissue(tissue):
    assert real.twin_misfit(tissue) < 0.15


@pytest.mark.parametrize("name", real.PAPERS)
def test_paper_levels_off_and_still_has_a_twin(name):
    region = afbf.read_image(FOLDER / f"paper-{name}.png").pixels[:256, :256]
    assert "levels-off" in [warning.code for warning in afbf.fit(region).warnings]
    assert real.twin_misfit(region) < 0.15


def test_a_twin_has_the_grey_levels_and_repeats_with_its_seed(tissue):
    region = tissue[:256, :256]
    found = afbf.fit(region)
    twin = found.resynthesize(seed=1)
    assert twin.mean() == pytest.approx(region.mean())
    assert twin.std() == pytest.approx(region.std(), rel=0.15)
    assert np.array_equal(twin, found.resynthesize(seed=1))
    fine = [np.diff(p).ravel() for p in (twin, found.resynthesize(seed=2), region)]
    assert np.abs(np.corrcoef(fine)[np.triu_indices(3, 1)]).max() < 0.1

    matched = found.resynthesize((100, 300), seed=1, match_histogram=True)
    shares = np.linspace(0.02, 0.98, 13)
    assert np.quantile(matched, shares) == pytest.approx(np.quantile(region, shares), rel=0.01)


@pytest.mark.parametrize("name", ["mammogram-cc.dcm", "mammogram-mlo.png"])
def test_a_region_across_the_skin_line_is_warned_of(name):
    pixels = afbf.read_image(FOLDER / name).pixels
    top = len(pixels) // 4
    skin = int(afbf.tissue_mask(pixels)[top + 100].sum())
    found = afbf.fit(pixels[top : top + 200, skin - 130 : skin + 70])
    assert "uneven" in [warning.code for warning in found.warnings]


@pytest.mark.parametrize("hurst", [0.35, 0.6])
def test_a_masked_region_across_a_skin_line_is_sound_or_warned_of(hurst):
    y, x = np.mgrid[0:900, 0:700]
    depth = np.clip(8 * (1 - np.hypot(x / 560, (y - 450) / 430)), 0, 1)
    texture = afbf.simulate(afbf.Field.fractional_brownian(hurst), x.shape, seed=1)
    tissue = 1500 + 120 * (texture - texture.mean()) / texture.std()
    film = ndimage.gaussian_filter(300 + np.sqrt(1 - (1 - depth) ** 2) * tissue, 0.7)
    film += np.random.default_rng(0).normal(0, 2, x.shape)
    mask = afbf.tissue_mask(film)
    for left, top, side in (360, 320, 256), (470, 380, 128), (250, 40, 256), (280, 680, 192):
        region = np.s_[top : top + side, left : left + side]
        found = afbf.fit(film[region], mask=mask[region])
        assert not mask[region].all()
        assert found.warnings or np.abs(found.field.hurst.values - hurst).mean() < 0.06
