import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path

from afbfcore import InputError
from afbfcore.outline import Outline, brushed, centred_box
from afbfcore.region import Box

seeded = settings(derandomize=True, deadline=None, max_examples=40)


def test_an_ellipse_has_the_area_of_one():
    assert Outline(Box(0, 0, 300, 200), "ellipse").inside().mean() == pytest.approx(np.pi / 4, 2e-3)


@seeded
@given(st.integers(0, 2**16), st.integers(4, 30))
def test_a_free_shape_holds_the_pixels_that_matplotlib_finds_in_it(seed, count):
    rng = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(count) + rng.random(count)) / count
    star = 0.5 + rng.uniform(0.1, 0.5, count) * np.array([np.cos(angles), np.sin(angles)])
    outline = Outline(Box(3, 4, 50, 30), "free", tuple(map(tuple, star.T)))
    rows, columns = np.indices((30, 50)).reshape(2, -1) + 0.5
    expected = Path(star.T).contains_points(np.column_stack([columns / 50, rows / 30]))
    assert np.array_equal(outline.inside().ravel(), expected)
    assert Outline.from_dict(outline.to_dict()) == outline


def test_a_lasso_that_goes_round_twice_has_no_hole():
    square = ((0, 0), (1, 0), (1, 1), (0, 1))
    assert Outline(Box(0, 0, 5, 5), "free", 2 * square).inside().all()


def test_a_cut_joins_the_shape_with_the_mask():
    pixels = np.arange(100.0).reshape(10, 10)
    part, used = Outline(Box(2, 1, 4, 4), "ellipse").cut(pixels, pixels != 23)
    assert part[0, 0] == 12
    assert sorted(part[~used]) == [12, 15, 23, 42, 45]
    assert Outline(Box(2, 1, 4, 4)).cut(pixels)[1] is None


@pytest.mark.parametrize(
    ("kind", "corners", "cause"),
    [("star", (), "Unknown shape"), ("free", ((0, 0),), "from 3"), ("free", 3 * ((0, 2),), "box")],
)
def test_bad_outlines_are_refused(kind, corners, cause):
    with pytest.raises(InputError, match=cause):
        Outline(Box(0, 0, 5, 5), kind, corners)


@seeded
@given(st.floats(-50, 150), st.floats(-50, 150), st.integers(1, 200))
def test_a_centred_box_stays_on_the_image(x, y, size):
    box = centred_box(x, y, size, (80, 100))
    assert np.ones((80, 100))[box.slices((80, 100))].shape == (min(size, 80), min(size, 100))


def test_a_stroke_covers_a_capsule_and_leaves_the_old_mask_alone():
    before = np.ones((200, 200), bool)
    after = brushed(before, [(40, 40), (70, 80), (100, 120)], 15, keep=False)
    assert (~after).sum() == pytest.approx(100 * 30 + np.pi * 15**2, rel=0.01)
    assert before.all()
    assert brushed(before, [(-90, -90)], 15, keep=False).all()
