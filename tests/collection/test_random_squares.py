"""Squares at random: where they fall, and that a batch gives the same ones again."""

import itertools

import numpy as np
import pytest
from scipy import stats

import afbfcore as afbf
from afbfcore.collection import BatchSettings, read_results, run_batch
from afbfcore.study import MaskedImage, placement

PIXELS = np.random.default_rng(0).normal(size=(40, 60))


def test_every_place_that_is_nine_tenths_usable_is_as_likely():
    mask = np.broadcast_to(np.arange(60) < 30, PIXELS.shape)
    image = MaskedImage(pixels=PIXELS, mask=mask)
    boxes = np.array([placement.at_random(image, 20, seed=seed)[0][0] for seed in range(600)])
    # A square of 20 may stand out of the mask by 2 columns.
    for places, count in (boxes[:, 0], 13), (boxes[:, 1], 21):
        assert set(places) == set(range(count))
        assert stats.chisquare(np.bincount(places)).pvalue > 0.001


def test_squares_do_not_overlap_and_a_shortfall_is_said():
    placed = placement.at_random(MaskedImage(pixels=PIXELS), 16, count=16)
    for (one, _), (other, _) in itertools.combinations(placed, 2):
        assert max(abs(one.x - other.x), abs(one.y - other.y)) >= 16
    assert 1 < len(placed) <= 6 and [note.code for note in placed[0][1]] == ["fewer"]
    with pytest.raises(afbf.InputError, match="No square of 41 × 41"):
        placement.at_random(MaskedImage(pixels=PIXELS), 41)


def test_a_batch_keeps_the_squares_on_lesions_and_draws_the_normal_ones(tmp_path):
    for seed in 1, 2, 3:
        film = afbf.simulate(afbf.Field(0.4), 160, seed=seed)
        afbf.write_image(tmp_path / f"mdb00{seed}.npy", film)
    (tmp_path / "Info.txt").write_text("mdb001 G CIRC B 60 950 9\nmdb002 F NORM\nmdb003 F NORM\n")
    settings = BatchSettings(analysis=afbf.Settings(steps=1), region="random", size=32, count=2)
    places = []
    for output in tmp_path / "one.csv", tmp_path / "again.csv":
        run_batch(tmp_path / "Info.txt", output, settings=settings, workers=0)
        table = read_results(output).table
        assert table.region.tolist() == ["lesion"] + ["random"] * 4
        places.append(list(zip(table.x, table.y, strict=True)))
    assert places[0] == places[1] and places[0][0] == (44, 58) and len(set(places[0])) == 5
