"""Regions, settings, masks and maps on the Analyze page."""

import json
import threading

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfapp.framework.page import History
from afbfapp.pages.analyze.panels.regions import RegionTable
from afbfapp.widgets import Stat
from afbfcore import Box, Outline
from afbfcore.collection import Conditions, fit_novelty
from afbfcore.quantities import CARDS
from afbfcore.study import MapRequest, Task
from tests.app.analyze.analyst import FLAT, ROUGH, SMOOTH, TRIANGLE
from tests.app.visitor import PATIENCE_SECONDS, tell


@pytest.fixture
def holding(monkeypatch):
    """``holding(kind, name)`` makes a method wait, once it is called, until it is let go."""
    reached, let_go = threading.Event(), threading.Event()

    def hold(kind, name):
        method = getattr(kind, name)

        def held(*arguments, **options):
            reached.set()
            let_go.wait(PATIENCE_SECONDS)
            return method(*arguments, **options)

        monkeypatch.setattr(kind, name, held)
        return reached, let_go

    yield hold
    let_go.set()


def test_it_opens_on_a_masked_sample_with_results(new_user):
    user = new_user()
    assert user.value("Apply the mask")
    assert all(user.figure(one.label)[0] for one in CARDS)
    assert [one._label for one in user.all(Stat)] == [one.label for one in CARDS[:5]]
    assert CARDS[0].label == "Mean β" and " to " in user.figure("Mean β")[1]
    assert not (user.message or user.dimmed or user.one(History).can_undo)


def test_quick_estimates_show_before_the_fit_and_cancelled_work_resumes(user, holding):
    user.choose("Indices")
    reached, let_go = holding(Task, "measure")
    user.patient = False
    user.drag(SMOOTH)
    reached.wait()
    user.press("Cancel")
    let_go.set()
    user.patient = True
    user.wait()
    assert user.number("Apparent H") == pytest.approx(0.7, abs=0.08)
    dimmed = [one for one in user.dimmed if isinstance(one, Stat)]
    assert len(dimmed) == sum(one.subject != "variations" for one in CARDS)
    assert user.figure("Hurst index")[0] is None and "Cancelled." in user.text
    user.press("Resume")
    assert user.number("Hurst index") > 0.5
    assert not (user.dimmed or user.sees("Resume"))


def test_after_cancel_the_study_is_saved_but_no_table_of_it(user, holding):
    reached, let_go = holding(Task, "measure")
    user.patient = False
    user.draw(SMOOTH)
    reached.wait()
    user.press("Cancel")
    let_go.set()
    assert len(user.study().images[0].regions) == 2
    assert user.save("Every region's results (CSV)") is None and "Resume" in user.message


def test_a_drag_previews_and_its_release_gives_the_numbers_of_the_command(user, scan, capsys):
    for x in (40, 128):
        user.drag(Box(x, 0, 128, 128), release=False)
        assert "Preview" in user.text and not user.dimmed
    during = user.result()
    user.drag(SMOOTH)
    assert "Preview" not in user.text
    assert main(["analyze", str(scan), "--roi", "128,0,128,128", "--steps", "4", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed == during == user.result()
    assert user.figure("Hurst index")[0] == f"{printed['hurst_index']:.2f}"
    user.undo()
    assert user.box == ROUGH
    user.redo()
    assert user.box == SMOOTH


def test_a_warning_stands_by_its_figures_and_one_about_the_indices_spares_the_headline(
    user, halves
):
    user.type("Order", 1)
    user.drag(SMOOTH)
    assert "No warning" in user.text and "Under Indices: 1 warning" in user.text
    assert "fairly smooth" in user.text and "first differences" not in user.text
    user.choose("Indices")
    assert "first differences" in user.text and "order-too-low" in user.marks["Apparent H"]
    assert "order-too-low" not in user.marks.get("Mean β", ())
    user.load(np.minimum(halves[:128, :128], 0))
    assert "clipped" in user.marks["Mean β"] and "clipped" in user.marks["Fractal dimension"]
    assert "roughness is in doubt" in user.text and "No warning" not in user.text


def test_the_slider_brings_the_twin_closer_everywhere_and_refits_nothing(user, halves, monkeypatch):
    def likeness(twin):
        return np.corrcoef(twin.ravel(), np.fliplr(halves[:128, :128]).ravel())[0, 1]

    user.type("Pixel width (mm)", 0.1)
    user.switch("Mirror")
    assert not user.sees("Keep waves above (px)")
    monkeypatch.setattr(Task, "measure", None)
    seen = [likeness(user.twin)]
    for length in 3, 0.5:
        user.type("Keep waves above (mm)", length, gesture="drag", dragging=True)
        assert not (user.dimmed or user.message) and "Preview" not in user.text
        seen.append(likeness(user.twin))
    user.type("Keep waves above (mm)", 0.5, gesture="drag")
    assert seen == sorted(seen) and seen[-1] > 0.8
    saved, names = afbf.read_image(user.save("Resynthesis (float TIFF)")[1]).pixels, {}
    exec(user.python(), names)
    assert saved == pytest.approx(names["twin"], abs=1e-4)
    assert np.corrcoef(saved.ravel(), user.twin.ravel())[0, 1] > 0.995
    assert user.study().view.keep_above_mm == 0.5
    user.type("Keep waves above (mm)", -1)
    assert "above 0" in user.message and user.value("Keep waves above (mm)") == "0.5"
    monkeypatch.undo()
    user.type("Pixel width (mm)", 0.05)
    assert user.value("Keep waves above (mm)") == "0.5" and "keep_above=10.0" in user.python()


def test_the_fit_follows_the_drag_of_a_large_region(user):
    rough, smooth = (afbf.simulate(afbf.Field(h, scale=8), 760, seed=1) for h in (0.3, 0.7))
    user.load(np.hstack([rough, smooth]), box=(0, 0, 760, 760))
    user.drag(Box(760, 0, 760, 760), release=False)
    assert "Preview" in user.text and not user.dimmed
    assert user.number("Apparent H") == pytest.approx(0.7, abs=0.05)
    assert user.number("Mean β") == pytest.approx(0.7, abs=0.05)


def test_the_table_of_regions_follows_a_drag_and_their_plots_are_pale_until_its_end(user):
    user.draw(TRIANGLE)
    user.choose("Regions")
    user.drag(FLAT, release=False)
    assert user.one(RegionTable).rows[0]["cells"][0][0] is None
    user.drag(SMOOTH, release=False)
    assert user.one(RegionTable).rows[0]["cells"][0][0] == user.figure("Mean β")[0]
    assert "Preview" in user.text and len(user.dimmed) == 3 and not user.message
    user.drag(SMOOTH)
    assert not user.dimmed


def test_a_drag_over_a_useless_place_says_why_and_goes_on(user):
    user.drag(FLAT, release=False)
    assert "flat" in user.text and user.dimmed and not user.message
    user.drag(SMOOTH, release=False)
    assert "flat" not in user.text and not user.dimmed


def test_a_box_can_be_typed_through_a_state_that_is_off_the_image(user):
    user.type("x", 160)
    assert "runs off the image" in user.message
    assert user.result()["region"]["x"] == 0
    user.type("w", 96)
    assert user.box == (160, 0, 96, 128)
    assert user.number("Apparent H") == pytest.approx(0.7, abs=0.1)
    assert user.message == ""


def test_a_refused_value_names_its_cause_and_changes_nothing(user):
    user.choose("Fit")
    before = user.save("Study")
    for label, text, cause in [
        ("Steps", 99, "from 1 to 64"),
        ("Blur (px)", -1, "blur"),
        ("Finest scale (px)", 900, "scale range"),
        ("Pixel width (mm)", "wide", "must be a number"),
        ("Pixel width (mm)", -2, "spacing"),
        ("Longest lag (px)", 500, "bin the image"),
    ]:
        shown = user.value(label)
        user.type(label, text)
        assert cause in user.message
        assert user.value(label) == shown
    user.type("w", 0)
    assert "empty" in user.message
    assert user.save("Study") == before


def test_scales_are_given_and_taken_in_millimetres(user):
    user.type("Pixel width (mm)", "0,05")
    assert user.value("Pixel height (mm)") == "0.05"
    user.choose("Fit")
    user.type("Coarsest scale (mm)", 1.5)
    assert user.value("Coarsest scale (px)") == "30"
    assert "to 1.5 mm)" in user.text
    user.type("Noise", 0.01)
    assert user.result()["acquisition"]["noise"] == pytest.approx(0.01)


def test_each_method_keeps_its_own_terms(user):
    user.choose("Fit")
    user.type("Blur (px)", 0.5)
    user.choose("Variogram")
    assert (user.value("Blur (px)"), user.figure("Hurst index")[1]) == ("", "no interval")
    user.choose("Spectral")
    assert user.result()["acquisition"]["blur"]["xx"] == pytest.approx(0.25)


@pytest.mark.parametrize(("box", "cause"), [(FLAT, "flat"), (Box(0, 0, 5, 5), "small")])
def test_a_useless_region_says_why_shows_no_figure_and_spares_the_others(user, box, cause):
    user.draw(box)
    assert cause in user.text
    assert not any(user.figure(one.label)[0] for one in CARDS)
    first, second = user.table()
    assert cause in second["error"] and first["apparent_h"]


def test_a_brush_stroke_refits_only_the_regions_under_it(user, monkeypatch):
    user.draw(SMOOTH)
    measured, measure = [], Task.measure
    monkeypatch.setattr(
        Task, "measure", lambda task, *how: measured.append(task.outline.box) or measure(task, *how)
    )
    user.brush((200, 20), (220, 40), radius=10)
    assert [float(row["used_share"]) < 1 for row in user.table()] == [False, True]
    user.undo()
    assert measured == [SMOOTH]


def test_two_regions_are_compared_in_one_order(user):
    user.draw(Outline(SMOOTH, "ellipse"))
    user.choose("Compare")
    for selected in "Region 1 · Image", "Region 2 · Image":
        user.choose(selected, among="Compare")
        low, high = map(float, user.figure("Δ Mean β")[1].split(" to "))
        assert 0.1 < low < 0.45 < high
    assert "overlap" not in user.text
    user.type("x", 60)
    assert "overlap" in user.text


def test_a_region_is_chosen_in_the_table_and_that_is_no_step_to_undo(user):
    user.draw(SMOOTH)
    user.choose("Regions")
    tell(user.one(RegionTable), {"place": [0, 0]})
    user.type("Name", " ")
    assert "needs a name" in user.message
    assert (user.value("Name"), user.box) == ("Region 1", ROUGH)
    user.undo()
    assert [row["name"] for row in user.one(RegionTable).rows] == ["Region 1"]


def test_a_mirrored_image_matches_its_flipped_copy(new_user, tmp_path):
    pixels = afbf.simulate(afbf.Field.elementary(0.5, 0.8, np.radians(30)), 128, seed=2)
    user = new_user(pixels)
    user.type("This image's alias", "First")
    user.load(np.fliplr(pixels))
    assert user.number("Orientation") == pytest.approx(60, abs=8)
    user.switch("Mirror")
    first, second = (float(row["orientation_degrees"]) for row in user.table())
    assert first == pytest.approx(-60, abs=8)
    assert second == pytest.approx(first)


def test_a_novelty_model_speaks_and_claims_no_diagnosis(user):
    hurst = np.random.default_rng(0).normal(0.6, 0.03, 200)
    user.page.use_novelty(fit_novelty(hurst, conditions=Conditions((128, 128))))
    user.wait()
    assert "unusual texture" in user.text.lower() and "not a diagnosis" in user.text
    (notices,) = (one for one in user.all() if "afbf-notices" in getattr(one, "_dom_classes", ()))
    assert "not a diagnosis" not in notices.value  # whose few lines are for the warnings
    user.press("Forget it")
    assert "not a diagnosis" not in user.text


def test_every_panel_survives_the_other_method_and_an_empty_study(user):
    user.draw(SMOOTH)
    for edit in (
        lambda: user.choose("Variogram"),
        lambda: user.press("Remove the region"),
        lambda: user.press("Remove this image"),
    ):
        edit()
        for name in "Indices", "Fit", "Regions", "Compare", "Estimates":
            user.choose(name)
            assert user.message == ""
    assert not any(user.figure(one.label)[0] for one in CARDS)
    user.undo()
    assert user.number("Apparent H") == pytest.approx(0.25, abs=0.08)


def test_the_label_belongs_to_the_mask_that_is_open(user, halves, tmp_path):
    def mask():
        return afbf.read_mask(user.save("Mask (PNG)")[1])

    labels = np.tile(np.repeat([1, 2], 128), (200, 1))
    afbf.write_image(tmp_path / "labels.png", labels)
    afbf.write_image(tmp_path / "plain.png", halves != 0)
    user.open(tmp_path / "labels.png", "Open a mask…")
    user.type("Only label", 1)
    assert np.array_equal(mask(), labels == 1)
    user.type("Only label", 7)
    assert "label 7" in user.message and user.value("Only label") == "1"
    user.type("Only label", 2)
    user.undo()
    assert user.value("Only label") == "1"
    user.type("Only label", "all")
    assert mask().all()
    user.open(tmp_path / "plain.png", "Open a mask…")
    assert np.array_equal(mask(), halves != 0)
    assert user.value("Only label") == ""


def test_a_map_follows_the_mask_and_is_saved_as_floats(user):
    user.type("Window (px)", 32)
    user.choose("Apparent H", among="Map")
    user.press("Leave it out")
    values = afbf.read_image(user.save("Map (float TIFF)")[1]).pixels
    assert np.isnan(values[:128, :128]).all()
    assert np.median(values[20:120, 160:240]) == pytest.approx(0.7, abs=0.1)
    user.on_image("click", x=190, y=60)
    assert user.box == (158, 28, 64, 64)


def test_a_cancelled_map_says_so_and_can_be_resumed(user, holding):
    reached, let_go = holding(MapRequest, "compute")
    user.patient = False
    user.choose("Apparent H", among="Map")
    reached.wait()
    user.press("Cancel")
    let_go.set()
    user.patient = True
    assert user.save("Map (float TIFF)") is None
    assert "Press Resume" in user.message and "The map was cancelled." in user.text
    user.press("Resume")
    assert user.save("Map (float TIFF)") and "cancelled" not in user.text
    user.type("Window (px)", 1)
    assert "could not be made" in user.text
    assert user.save("Map (float TIFF)") is None
