import numpy as np
import pytest

import afbfcore as afbf
from afbfcore.estimation.local.potts import smooth_labels
from benchmarks.accuracy_segmentation import CASES, agreement, mosaic

Y, X = np.mgrid[:201, :263]
HALVES = (X > 130).astype(int)
IMAGE = afbf.simulate_patchwork(HALVES, [afbf.Field(0.25), afbf.Field(0.6)], seed=1)


@pytest.mark.parametrize(
    "case",
    ["H 0.3 and 0.55", "two directions, 90° apart", "H 0.2, 0.45 and 0.7", "4 paper samples"],
)
def test_mosaics_of_equal_contrast(case):
    image, truth = mosaic(CASES[case], seed=100)
    assert agreement(afbf.segment(image, classes=int(truth.max()) + 1), truth) > 0.95


def test_labels_run_from_rough_to_smooth_and_masked_pixels_get_none():
    mask = np.hypot(X - 130, Y - 60) > 40
    shares = []
    labels = afbf.segment(np.where(mask, IMAGE, 1e6), mask=mask, progress=shares.append)
    assert np.array_equal(labels < 0, ~mask)
    assert np.mean(labels[mask] == HALVES[mask]) > 0.96
    assert np.array_equal(labels, afbf.segment(np.where(mask, IMAGE, np.nan)))
    assert shares == sorted(shares)


def test_contrast_counts_unless_it_is_switched_off():
    lit = IMAGE * np.exp(3 * np.tanh((Y - 100) / 60))
    assert agreement(afbf.segment(lit, contrast=False), HALVES) > 0.9
    plain = afbf.simulate(afbf.Field(0.3), X.shape, seed=1)
    assert agreement(afbf.segment((plain - plain.mean()) * (1 + HALVES)), HALVES) > 0.96


def test_one_class():
    assert not afbf.segment(IMAGE, classes=1).any()


@pytest.mark.parametrize(("price", "kept"), [(3.0, True), (7.0, False)])
def test_a_disc_is_kept_only_if_its_area_pays_for_its_boundary(price, kept):
    disc = np.hypot(*np.mgrid[-20:21, -20:21]) < 10  # area over perimeter is 5
    labels = smooth_labels(np.stack([disc, ~disc]).astype(float), price, disc.astype(int))
    assert np.mean(labels[disc]) > 0.95 if kept else not labels.any()


@pytest.mark.parametrize("options", [{"classes": 0}, {"window": 2}, {"smoothness": -1}])
def test_bad_settings(options):
    with pytest.raises(afbf.InputError, match=next(iter(options))):
        afbf.segment(IMAGE, **options)
