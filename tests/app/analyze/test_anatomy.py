"""The muscle and the nipple, on the page and in the commands."""

import json

import numpy as np
import pytest

import afbfapp
import afbfcore as afbf
from afbfapp.cli.main import main
from tests.mammography.phantoms import phantom

MUSCLE, NIPPLE = "Leave out the muscle", "Place the region behind the nipple"
FIRST = afbf.Box(10, 170, 48, 48)


@pytest.fixture(scope="module")
def made():
    return phantom(nipple=25, height=300)


@pytest.fixture
def path(made, tmp_path):
    np.save(tmp_path / "oblique.npy", made.pixels)
    return tmp_path / "oblique.npy"


def mask_of(user):
    return user.study().images[0].mask


def test_the_muscle_and_the_square_are_undone_kept_and_saved(new_user, made, path):
    user = new_user(path, FIRST)
    user.brush([100, 100])
    before = mask_of(user)
    user.press(MUSCLE)
    user.press(NIPPLE)
    mask, box = mask_of(user), user.box
    assert mask[made.muscle].mean() < 0.02 and not mask[100, 100]
    assert mask[before & ~made.muscle].mean() > 0.97
    assert box[2:] == (48, 48) and np.hypot(*(np.add(box[:2], 24) - made.nipple)) < 75
    again = user.reloaded(afbfapp.AnalyzePage())
    assert again.box == box and np.array_equal(mask_of(again), mask)
    user.undo()
    user.undo()
    assert user.box == FIRST and np.array_equal(mask_of(user), before)


def test_a_doubtful_edge_warns_of_the_region_until_the_mask_is_corrected(new_user, tmp_path):
    np.save(tmp_path / "faint.npy", phantom(seed=1, height=300, contrast=0.1).pixels)
    user = new_user(tmp_path / "faint.npy", FIRST)
    user.press(MUSCLE)
    assert "muscle-doubtful" in user.result()["warning_codes"]
    user.brush([100, 20])
    assert "muscle-doubtful" not in user.result()["warning_codes"]


def test_the_page_says_why_nothing_was_done(user, tmp_path):
    for button in MUSCLE, NIPPLE:
        user.press(button)
        assert "not taken for a mammogram" in user.message
    np.save(tmp_path / "above.npy", phantom(muscle=None, height=300).pixels)
    user.load(tmp_path / "above.npy", box=FIRST)
    user.press(MUSCLE)
    assert "No pectoral muscle was found" in user.message


def test_the_commands_take_the_square_and_the_mask(made, path, scan, capsys):
    assert main(["analyze", str(path), "--roi", "nipple", "--steps", "1"]) == 0
    x, y, side, _ = afbf.nipple_box(made.pixels)
    printed = capsys.readouterr()
    assert f"{side} × {side} px at x = {x}, y = {y}" in printed.out
    assert (
        f"Note: No square of 512 pixels fits behind the nipple, so this one has {side}"
        in printed.err
    )

    corner = ["analyze", str(path), "--roi", "2,5,32,32", "--steps", "1", "--json"]
    assert main(corner) == 0 and json.loads(capsys.readouterr().out)["hurst"]
    assert main([*corner, "--without-muscle"]) == 2
    assert "wholly outside the mask" in capsys.readouterr().err

    assert main(["analyze", str(scan), "--roi", "nipple"]) == 2
    assert "not taken for a mammogram" in capsys.readouterr().err
