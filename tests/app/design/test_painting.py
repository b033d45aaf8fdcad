"""The brush, and maps from files."""

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.widgets import Picture
from tests.app.design.designer import (
    maps,
    paint,
    pick,
)


def test_a_stroke_is_one_step_to_undo_which_leaves_the_brush_as_it_is_set(user):
    user.choose("Paint")
    pick(user, "Plain")
    user.choose("Hurst index")
    paint(user, [[0.1, 0.5]], "stroke", done=False)
    paint(user, [[0.1, 0.5], [0.9, 0.5]], "stroke")
    assert maps(user)["hurst"][[0, 24], 32] == pytest.approx([0.3, 0.8], abs=0.01)
    user.type("Low is rough", 0.6)
    user.undo()
    assert maps(user)["hurst"] == pytest.approx(0.3)
    user.press("Fill the map")
    assert maps(user)["hurst"] == pytest.approx(0.6)


def test_an_image_makes_a_map_or_the_patches(user, tmp_path):
    np.save(tmp_path / "halves.npy", np.repeat([[10] * 20 + [70] * 20], 30, axis=0))
    np.save(tmp_path / "flat.npy", np.ones((30, 30)))
    np.save(tmp_path / "many.npy", np.arange(900).reshape(30, 30))
    user.choose("Paint")
    user.choose("Strength")
    user.open(tmp_path / "flat.npy", "Open map…")
    assert "flat.npy is flat" in user.message
    user.open(tmp_path / "halves.npy", "Open map…")
    assert maps(user)["strength"][0, [0, -1]].tolist() == [0, 1]
    user.choose("Patchwork")
    user.open(tmp_path / "many.npy", "Open labels…")
    assert "900 grey levels" in user.message
    user.open(tmp_path / "halves.npy", "Open labels…")
    labels = maps(user)["labels"]
    assert (labels[:, :32] == 0).all() and (labels[:, 32:] == 1).all()
    user.choose("D")
    paint(user, [[0.5, 0.5]], "patch")
    assert maps(user)["labels"][24, 32] == 3


@pytest.mark.parametrize("corner", [(0, 0), (0.5, 0), (0.5, 0.5)])
def test_any_of_four_copies_takes_the_paint(user, corner):
    user.choose("Patchwork")
    user.choose("D")
    stroke = np.array([[0.2, 0.25], [0.7, 0.4]])
    paint(user, stroke.tolist(), f"one{corner}")
    expected, radius = maps(user)["labels"], user.one(Picture, "The texture").radius
    user.undo()
    user.switch("Show 2 × 2 copies")
    assert user.one(Picture, "The texture").radius == radius / 2
    paint(user, (stroke / 2 + corner).tolist(), f"four{corner}")
    np.testing.assert_array_equal(maps(user)["labels"], expected)


def test_a_stroke_across_a_join_paints_both_sides_and_not_the_middle(user):
    user.choose("Patchwork")
    user.choose("D")
    user.switch("Show 2 × 2 copies")
    paint(user, [[0.45, 0.25], [0.55, 0.25]], "join")
    assert maps(user)["labels"][24, [0, 32, -1]].tolist() == [3, 1, 3]


@pytest.mark.parametrize(
    ("layer", "name"),
    [("Hurst index", "hurst"), ("Orientation", "orientation"), ("Strength", "strength")],
)
def test_the_saved_maps_give_back_the_chosen_layer_with_its_values(user, tmp_path, layer, name):
    user.choose("Paint")
    pick(user, "Gradient" if name == "hurst" else "Waves")
    (tmp_path / "maps.npz").write_bytes(user.save("Maps")[1])
    saved = maps(user)
    pick(user, "Island")
    other = maps(user)
    user.choose(layer)
    user.open(tmp_path / "maps.npz", "Open map…")
    for one, values in maps(user).items():
        np.testing.assert_allclose(values, (saved if one == name else other)[one], atol=0.02)
    user.choose("Patchwork")
    user.open(tmp_path / "maps.npz", "Open labels…")
    assert "maps.npz holds no labels" in user.message


def test_a_saved_map_with_impossible_values_is_refused(user, tmp_path):
    np.savez(tmp_path / "maps.npz", hurst=np.full((8, 8), 1.5))
    user.choose("Paint")
    user.choose("Hurst index")
    user.open(tmp_path / "maps.npz", "Open map…")
    assert "between 0 and 1" in user.message and maps(user)["hurst"] == pytest.approx(0.3)


@pytest.mark.parametrize("name", ["maps.npz", "labels.png"])
def test_labels_keep_their_numbers(user, tmp_path, name):
    labels = np.repeat([[0] * 20 + [1] * 20 + [3] * 24], 48, axis=0)
    np.savez(tmp_path / "maps.npz", labels=labels)
    afbf.write_image(tmp_path / "labels.png", labels)
    user.choose("Patchwork")
    user.open(tmp_path / name, "Open labels…")
    np.testing.assert_array_equal(maps(user)["labels"], labels)
