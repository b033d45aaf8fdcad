"""First-order and co-occurrence statistics, against worked values and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, stats

from afbfcore.collection import read_results
from afbfcore.collection.batches.comparators import co_occurrence, grey_levels
from afbfcore.quantities import COMPARATORS
from tests.collection.batching import batch, rows_of, scans, set_aside, texture

# Figure 2 of Haralick, Shanmugam and Dinstein (1973): a picture, and its matrices by angle.
HARALICK = np.array([[0, 0, 1, 1], [0, 0, 1, 1], [0, 2, 2, 2], [2, 2, 3, 3]], np.uint8)
MATRICES = np.array(
    [
        [[4, 2, 1, 0], [2, 4, 0, 0], [1, 0, 6, 1], [0, 0, 1, 2]],
        [[4, 1, 0, 0], [1, 2, 2, 0], [0, 2, 4, 1], [0, 0, 1, 0]],
        [[6, 0, 2, 0], [0, 4, 2, 0], [2, 2, 2, 2], [0, 0, 2, 0]],
        [[2, 1, 3, 0], [1, 2, 1, 0], [3, 1, 0, 2], [0, 0, 2, 0]],
    ]
)
BIN = 6 / 32  # in standard deviations


def of_pairs(first, second):
    both = np.r_[first, second], np.r_[second, first]
    squares = (first - second) ** 2.0
    return squares.mean(), np.corrcoef(*both)[0, 1], (1 / (1 + squares)).mean()


def everywhere(pixels):
    return grey_levels(pixels, np.ones(pixels.shape, bool))


def test_haralicks_example():
    pairs = (np.indices((4, 4)).reshape(2, -1).repeat(one.ravel(), axis=1) for one in MATRICES)
    found = co_occurrence(HARALICK, 4)
    assert found == pytest.approx(np.mean([of_pairs(*one) for one in pairs], axis=0))
    assert found[0] == pytest.approx((14 / 24 + 8 / 18 + 24 / 24 + 32 / 18) / 4)


def test_a_chessboard():
    found = everywhere(np.indices((40, 40)).sum(axis=0) % 2 * 10.0)
    gap = 21 - 10  # the bins of one deviation above and below the mean
    assert found == pytest.approx((5, 0, -2, 1, gap**2 / 2, 0, (1 + 1 / (1 + gap**2)) / 2))


def test_a_gaussian_field_of_known_correlation():
    noise = np.random.default_rng(0).normal(size=(600, 600))
    found = everywhere(ndimage.gaussian_filter(noise, 1, mode="wrap"))
    correlation = np.exp(-np.array([1, 2]) / 4).mean()
    assert found.correlation == pytest.approx(correlation, abs=0.01)
    # Rounding to a bin adds a variance of 1/12 to each pixel of a pair.
    assert found.contrast == pytest.approx(2 * (1 - correlation) / BIN**2 + 1 / 6, rel=0.02)
    assert found.entropy == pytest.approx(np.log2(np.sqrt(2 * np.pi * np.e) / BIN), abs=0.02)


def test_the_moments_of_an_exponential_law():
    found = everywhere(stats.expon(scale=7).ppf((np.arange(10**6) + 0.5) / 10**6).reshape(1000, -1))
    assert found[:3] == pytest.approx((7, 2, 6), rel=0.005)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(0.4, 1))
def test_a_masked_pixel_is_in_no_pair(seed, share):
    rng = np.random.default_rng(seed)
    pixels, used = rng.normal(size=(20, 24)).cumsum(axis=1), rng.random((20, 24)) <= share
    scores = (pixels - pixels[used].mean()) / pixels[used].std()
    bins = np.where(used, np.digitize(scores, np.linspace(-3, 3, 33)[1:-1]), np.nan)
    beyond, expected = np.pad(bins, 1, constant_values=np.nan), []
    for step in (0, 1), (1, 1), (1, 0), (1, -1):
        others = np.roll(beyond, step, axis=(0, 1))[1:-1, 1:-1]
        paired = np.isfinite(bins + others)
        expected.append(of_pairs(bins[paired], others[paired]))
    found = grey_levels(np.where(used, pixels, rng.choice([np.nan, 1e9])), used)
    assert found[4:] == pytest.approx(np.mean(expected, axis=0))
    assert found.entropy == pytest.approx(
        stats.entropy(np.unique(bins[used], return_counts=True)[1], base=2)
    )


@pytest.mark.parametrize("gain", [1e-200, 1 / 255, 16, 257, 1e200])
def test_neither_the_depth_nor_a_quarter_turn_matters(gain):
    film = np.round(texture(0.4) * 4 + 100)
    plain, other = everywhere(film), everywhere(np.rot90(film + 7) * gain)
    assert other._replace(sd=other.sd / gain) == pytest.approx(plain)


def test_what_is_undefined_is_not_a_number():
    assert np.isnan(everywhere(np.ones((8, 8))).correlation)
    lonely = (np.indices((64, 64)) % 2 == 0).all(axis=0)
    found = grey_levels(texture(0.4), lonely)
    assert np.isfinite(found[:4]).all() and np.isnan(found[4:]).all()


def test_a_batch_has_them_if_asked_and_under_its_mask(tmp_path):
    pixels, mask = texture(0.4), np.tri(64, k=20, dtype=bool)
    np.save(tmp_path / "a.npy", np.where(mask, pixels, 500))
    np.save(tmp_path / "mask.npy", mask)
    (tmp_path / "list.csv").write_text("file,mask,grey_sd\na.npy,mask.npy,mine\n")
    batch(tmp_path / "list.csv", tmp_path / "plain.csv")
    (row,) = rows_of(tmp_path / "plain.csv")
    assert row.keys() & COMPARATORS == {"mean_grey", "grey_sd"} and row["grey_sd"] == "mine"

    batch(tmp_path / "list.csv", tmp_path / "r.csv", comparators=True)
    row = read_results(tmp_path / "r.csv").table.iloc[0]
    expected = pixels[mask].mean(), *grey_levels(pixels, mask)
    assert list(row[list(COMPARATORS)]) == pytest.approx(expected)
    assert row["input_grey_sd"] == "mine"


@pytest.mark.parametrize("name", ["glcm_contrast", "breast_orientation_degrees"])
def test_a_column_that_the_user_added_under_such_a_name_stays(tmp_path, name):
    source, output = scans(tmp_path / "scans", "ab"), tmp_path / "r.csv"
    batch(source, output)
    earlier = pd.read_csv(output, dtype=str).filter(regex="^(?!breast_)")  # as a release wrote it
    earlier.assign(**{name: ["1.5", "2.5"]}).to_csv(output, index=False)

    batch(scans(source, "c"), output)
    kept = name if name in COMPARATORS else f"input_{name}"
    assert [row[kept] for row in rows_of(output)] == ["1.5", "2.5", ""]
    assert not set_aside(tmp_path)

    batch(source, output, comparators=True, restart=True)
    assert [row[f"input_{name}"] for row in rows_of(output)] == ["1.5", "2.5", ""]
    ours = everywhere(np.load(source / "a.npy")).contrast
    assert float(rows_of(output)[0]["glcm_contrast"]) == pytest.approx(ours)
