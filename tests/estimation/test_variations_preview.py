"""A preview's variations against the final ones."""

import pickle

import numpy as np
import pytest

import afbfcore as afbf
from afbfcore.estimation.checked import checked
from afbfcore.estimation.variations.regress import variations_of

IMAGE = afbf.simulate(afbf.Field.oriented(0.4, 0.5, 0.3), (320, 320), seed=2)
USUAL = afbf.Settings()


def measured(side, start=None, *, left=0, is_round=False, settings=USUAL, spacing=None):
    disc = np.hypot(*np.indices((side, side)) - side / 2) < side / 2
    region = checked(IMAGE[:side, left : left + side], disc if is_round else None, spacing)
    return variations_of(region, settings, start, None)


@pytest.mark.parametrize("is_round", [False, True])
def test_a_chain_of_previews_ends_near_the_final_figures(is_round):
    preview = measured(128)
    for step in range(1, 9):
        preview = measured(128 + 16 * step, preview, left=4 * step, is_round=is_round)
    final = measured(256, left=32, is_round=is_round)
    preview = pickle.loads(pickle.dumps(preview))
    assert preview.hurst == pytest.approx(final.hurst, abs=final.hurst_error / 2)
    assert preview.anisotropy() == pytest.approx(
        final.anisotropy(), abs=final.anisotropy_error() / 2
    )
    assert preview.direction == pytest.approx(final.direction)
    assert preview.hurst_error == pytest.approx(final.hurst_error, rel=0.35)
    inverted = afbf.invert_topothesy(final)
    assert afbf.invert_topothesy(preview).index == pytest.approx(
        inverted.index, abs=inverted.index_error
    )


@pytest.mark.parametrize(
    "other",
    [
        {"settings": afbf.Settings(order=1)},
        {"settings": afbf.Settings(max_scale=8)},
        {"spacing": (1, 2)},
    ],
)
def test_a_start_with_other_differences_lends_no_errors(other):
    assert measured(128, measured(96, **other)).hurst_error == measured(128).hurst_error
