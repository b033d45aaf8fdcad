from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afbfapp
import afbfcore as afbf
from afbfcore import mammography
from afbfcore.errors import Note
from afbfcore.io import Scan
from afbfcore.mammography.packing import best_boxes, window_sums
from afbfcore.study import MaskedImage, placement, prepare, without_muscle
from tests.mammography.phantoms import phantom

SAMPLES = Path(afbfapp.__file__).parent / "samples"
TURNS = {
    "right": np.flipud,
    "left": np.fliplr,
    "up": np.rot90,
    "down": np.transpose,
}


def prepared(pixels):
    return prepare(Scan(pixels, np.ones(pixels.shape, bool)), mask="tissue")


def dice(one, other):
    return 2 * (one & other).sum() / (one.sum() + other.sum())


def covered(box, shape):
    inside = np.zeros(shape, bool)
    inside[box.slices(shape)] = True
    return inside


def codes(cautions):
    return [one.code for one in cautions]


@pytest.fixture(scope="module")
def oblique():
    return phantom(muscle=(0.25, 0.55, 0.15), nipple=25)


@pytest.fixture(scope="module")
def film():
    return afbf.read_image(SAMPLES / "mammogram-mlo.png").pixels[::2, ::2]


# Facing


@pytest.mark.parametrize("faces", TURNS)
def test_a_breast_faces_away_from_its_chest_wall(oblique, film, faces):
    for mask in oblique.breast, afbf.tissue_mask(film):
        assert mammography.facing(TURNS[faces](mask)) == faces


@pytest.mark.parametrize(
    ("faces", "turn"), [*list(TURNS.items())[1:], ("right", np.asarray)], ids=lambda _: ""
)
@pytest.mark.parametrize("degrees", [-70, 0, 30])
def test_stripes_run_the_same_way_in_the_breast_however_the_film_lies(faces, turn, degrees):
    y, x = np.mgrid[0:20, 0:20]
    level = x * np.sin(np.radians(degrees)) + y * np.cos(np.radians(degrees))
    down, right = (slope.mean() for slope in np.gradient(turn(level)))
    found = mammography.as_facing_right(np.arctan2(right, down), faces)
    assert np.degrees(found) == pytest.approx(degrees, abs=1e-9)


def test_what_faces_no_way_is_refused():
    y, x = np.mgrid[-50:50, -50:50]
    for mask in np.ones((50, 50)), np.zeros((50, 50)), np.hypot(x, y) < 60:
        with pytest.raises(afbf.InputError, match=r"no breast|runs off"):
            mammography.facing(mask)
    with pytest.raises(afbf.InputError, match="faces right, left"):
        mammography.as_facing_right(0, "")


# The muscle


@pytest.mark.parametrize("is_film", [True, False])
@pytest.mark.parametrize(
    "shape", [(0.25, 0.55, 0), (0.28, 0.6, 0.2), (0.3, 0.6, -0.15), (0.13, 0.3, 0), (0.15, 0.8, 0)]
)
def test_the_mask_loses_the_muscle_up_to_its_curved_edge_and_little_else(shape, is_film):
    made = phantom(seed=3, muscle=shape, film=is_film)
    before = prepared(made.pixels)
    after = without_muscle(before)
    assert (after.mask & made.muscle).sum() < 0.02 * made.muscle.sum()
    assert (before.mask & ~after.mask & ~made.muscle).sum() < 0.02 * before.mask.sum()
    assert not (after.mask & ~before.mask).any()
    assert not after.warnings


@pytest.mark.parametrize("turn", TURNS.values())
def test_a_real_muscle_is_the_same_however_the_film_lies_and_in_any_grey_scale(film, turn):
    found = afbf.muscle_mask(film)
    assert found[20, 20] and not found[600:].any()
    assert dice(afbf.muscle_mask(5 - 0.01 * turn(film)), turn(found)) > 0.96


@pytest.mark.parametrize("height", [200, 440, 1500])
def test_the_pixel_size_does_not_matter(height):
    made = phantom(nipple=20, height=height)
    assert dice(afbf.muscle_mask(made.pixels) & made.breast, made.muscle) > 0.93
    box = afbf.nipple_box(made.pixels, size=height // 10)
    centre = np.add(box[:2], box.width / 2)
    assert np.hypot(*(centre - made.nipple)) < 0.18 * height


def test_a_view_from_above_loses_nothing_and_says_so():
    made = [phantom(seed, muscle=None, film=seed % 2, height=300).pixels for seed in range(8)]
    for pixels in *made, afbf.read_image(SAMPLES / "mammogram-cc.dcm").pixels:
        before = prepared(pixels)
        after = without_muscle(before)
        assert np.array_equal(after.mask, before.mask)
        assert codes(after.warnings) == ["no-muscle"]
        assert isinstance(after.warnings[0], Note)


def test_a_fading_muscle_is_doubted_before_it_is_lost_and_the_doubt_goes_with_its_mask():
    fading = [phantom(seed=1, height=300, contrast=c).pixels for c in (0.5, 0.1, 0)]
    clear, faint, gone = (without_muscle(prepared(pixels)) for pixels in fading)
    assert [codes(one.warnings) for one in (clear, faint, gone)] == [
        [],
        ["muscle-doubtful"],
        ["no-muscle"],
    ]
    assert without_muscle(faint).warnings == faint.warnings
    assert not faint.with_mask(None).warnings


# The nipple


@pytest.mark.parametrize("is_film", [True, False])
@pytest.mark.parametrize(("muscle", "angle"), [(None, -12), (None, 10), ((0.25, 0.55, 0), 30)])
def test_a_nipple_in_profile_is_found_away_from_the_tip(muscle, angle, is_film):
    made = phantom(seed=2, muscle=muscle, nipple=angle, film=is_film)
    anatomy = mammography.Anatomy(made.pixels)
    distance = np.hypot(*anatomy.nipple.offsets())
    found = np.unravel_index(distance.argmin(), distance.shape)[::-1]
    assert np.hypot(*(np.multiply(found, anatomy.factor) - made.nipple)) < 12
    assert not anatomy.about_nipple()


def test_without_a_nipple_in_profile_the_square_is_behind_the_tip_and_says_so():
    made = phantom(seed=1, muscle=None, film=False)
    ((box, notes),) = placement.squares(prepared(made.pixels), "nipple", 64)
    assert abs(box.y + 32 - made.nipple[1]) < 16
    assert 30 < made.nipple[0] - (box.x + 64) < 70
    assert codes(notes) == ["nipple-unseen"]


@pytest.mark.parametrize("turn", TURNS.values())
def test_the_square_behind_a_real_nipple_turns_with_the_film(film, turn):
    box, turned = afbf.nipple_box(film, size=128), afbf.nipple_box(-turn(film), size=128)
    assert np.hypot(box.x + 64 - 340, box.y + 64 - 755) < 160  # the nipple, judged by a model
    assert dice(turn(covered(box, film.shape)), covered(turned, turn(film).shape)) > 0.85


def test_the_square_keeps_to_the_mask_that_it_is_given(oblique):
    first = covered(afbf.nipple_box(oblique.pixels, size=48), oblique.breast.shape)
    second = afbf.nipple_box(oblique.pixels, ~first, size=48)
    assert (oblique.breast & ~first)[second.slices(first.shape)].all()


def test_what_is_no_mammogram_has_no_nipple_and_no_muscle():
    texture = afbf.simulate(afbf.Field(0.5), (64, 64), seed=0)
    with pytest.raises(afbf.InputError, match=r"not taken for a mammogram.* no nipple"):
        placement.squares(MaskedImage(pixels=texture), "nipple")
    with pytest.raises(afbf.InputError, match="no pectoral muscle"):
        without_muscle(MaskedImage(pixels=texture))
    for pixels in texture, np.eye(3), np.zeros((40, 40)), np.full((40, 40), np.nan):
        assert not afbf.muscle_mask(pixels).any()
        with pytest.raises(afbf.InputError, match="skin line"):
            afbf.nipple_box(pixels)
    with pytest.raises(afbf.InputError, match='"densest" or "nipple"'):
        placement.squares(MaskedImage(pixels=texture), "middle")


# Several squares


@pytest.mark.parametrize("size", [64, 512])
def test_one_densest_square_is_the_densest_square(oblique, size):
    image = prepared(oblique.pixels)
    assert placement.squares(image, "densest", size, 1) == [placement.densest(image, size)]


@pytest.mark.parametrize("where", ["densest", "nipple"])
@pytest.mark.parametrize(("size", "count"), [(48, 4), (512, 1), (512, 3)])
def test_squares_share_the_largest_side_that_fits_and_keep_off_the_muscle(
    oblique, where, size, count
):
    placed = placement.squares(prepared(oblique.pixels), where, size, count)
    ((side, _),) = {box[2:] for box, _ in placed}
    layers = sum(covered(box, oblique.breast.shape).astype(int) for box, _ in placed)
    assert (len(placed), layers.max()) == (count, 1)
    assert not layers[~oblique.breast | oblique.muscle].any()
    assert side == size or side > 100
    assert all(codes(notes) == ["smaller"] * (side < size) for _, notes in placed)


def test_the_densest_squares_are_the_bright_patches_in_order():
    pixels = np.random.default_rng(0).normal(size=(120, 200))
    boxes = [afbf.Box(150, 10, 32, 32), afbf.Box(20, 70, 32, 32), afbf.Box(90, 40, 32, 32)]
    for box, brightness in zip(boxes, (1.5, 1.2, 0.9), strict=True):
        pixels[box.slices(pixels.shape)] += brightness
    assert [
        box for box, _ in placement.squares(MaskedImage(pixels=pixels), "densest", 32, 3)
    ] == boxes


def test_the_best_square_gives_way_so_that_all_fit_and_too_many_get_a_note():
    pixels = np.random.default_rng(0).normal(size=(64, 64))
    pixels[16:48, 16:48] += 0.5
    four = placement.squares(MaskedImage(pixels=pixels), "densest", 32, 4)
    assert {box for box, _ in four} == {(x, y, 32, 32) for x in (0, 32) for y in (0, 32)}
    many = placement.squares(MaskedImage(pixels=pixels), "densest", 32, 40)
    assert 9 <= len(many) <= 16
    assert codes(many[0][1]) == ["smaller", "fewer"]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(16, 90), st.integers(1, 9))
def test_packed_squares_never_overlap_or_leave_their_room(seed, size, count):
    random = np.random.default_rng(seed)
    merit, allowed = random.normal(size=(70, 90)), random.random((70, 90)) > 0.001
    allowed[:16, :16] = True
    boxes = best_boxes(
        lambda side: window_sums(merit, side), allowed, merit.shape, size=size, count=count
    )
    assert 1 <= len(boxes) <= count
    assert {box[2:] for box in boxes} == {(min(boxes[0].width, size),) * 2}
    squares = [covered(box, merit.shape) for box in boxes]
    assert all(allowed[one].all() for one in squares)
    assert not any((one & other).any() for one, other in combinations(squares, 2))
