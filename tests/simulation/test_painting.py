import numpy as np

from afbfcore.simulation.painting import BrushStroke, stretched


def stroke(*points, picture=(64, 64)):
    brush = BrushStroke((64, 64), picture, radius=8)
    for point in points:
        brush.move_to(*point)
    return brush


def test_a_fast_stroke_leaves_no_gap_and_paints_nothing_else():
    painted = stroke((5, 20), (60, 20)).on_values(np.zeros((64, 64)), 0.5)
    assert (painted[20, 5:60] == 0.5).all()
    assert not painted[:12].any() and not painted[28:].any()


def test_the_brush_is_round_on_a_wide_picture():
    dab = stretched(stroke((64, 32), picture=(64, 128)).coverage, (64, 128)) > 0.5
    assert abs(dab.any(axis=0).sum() - dab.any(axis=1).sum()) <= 1


def test_combing_follows_the_stroke_as_it_is_seen_in_either_direction():
    ends = [(10, 50), (50, 10)]  # rows count downwards, so this rises to the right
    for points in (ends, ends[::-1]):
        angles = stroke(*points).on_orientations(np.zeros((64, 64)), None)
        np.testing.assert_allclose([angles[30, 30], angles[2, 2]], [np.pi / 4, 0], atol=1e-5)


def test_orientations_either_side_of_the_vertical_blend_through_it():
    blended = stretched(np.radians([[85.0, -85.0]]), (1, 9), kind="orientations")
    assert np.abs(np.degrees(blended)).min() > 84.9
