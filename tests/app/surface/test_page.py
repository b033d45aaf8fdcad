import json
import threading

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp import SurfacePage
from afbfapp.framework.page import History
from afbfapp.pages.surface.panels.scene import MeshViewer
from afbfapp.widgets import ChartView
from afbfcore import surfaces
from afbfcore.surfaces.estimate import estimate_hurst
from tests.app.visitor import PATIENCE_SECONDS, Visitor


@pytest.fixture
def user():
    page = SurfacePage()
    user = Visitor(page)
    user.choose("642")
    yield user
    page.wait(PATIENCE_SECONDS)


class Estimator:
    """Counts the page's estimates, and holds them while ``gate`` is shut. None is remembered."""

    def __init__(self):
        self.calls, self.gate = 0, threading.Event()
        self.gate.set()

    def __call__(self, *mesh, progress=None, **options):
        self.calls += 1
        while not self.gate.wait(0.005):
            progress(0.5)
        return estimate_hurst(*mesh, progress=progress, **options)


@pytest.fixture
def estimator(user, monkeypatch):
    monkeypatch.setattr(surfaces, "estimate_hurst", estimator := Estimator())
    yield estimator
    estimator.gate.set()


def saved(user):
    return json.loads(user.save("Estimate (JSON)")[1])


def copied(user):
    names = {}
    exec(user.python(), names)
    return names["estimate"]


def agrees_with_its_python(user):
    document = saved(user)
    return copied(user).to_dict().items() <= document.items()


def test_a_reference_that_the_flow_shrank_is_drawn_as_large_as_the_surface(user):
    user.choose("Paper")
    user.type("Flow steps", 4)
    shown = user.one(MeshViewer).get_state()
    observed, reference = (
        np.ptp(np.frombuffer(points, "<f4").reshape(-1, 3), axis=0).max()
        for points in (shown["_observed"], shown["_recovered"]["positions"])
    )
    assert shown["_recovered"]["zoom"] > 1.5 and reference == pytest.approx(observed, rel=0.05)


def band(user):
    return int(user.value("Modes")), int(user.value("to"))


def drag_band(user, last):
    """Returns where the plot's handles end up."""
    marks = user.all(ChartView)[0].figure.marks
    (ends,) = (mark for mark in marks if getattr(mark, "enable_move", False))
    content = {"event": "drag_end", "index": 1, "point": {"x": last, "y": 0}}
    ends.comm.handle_msg(
        {"content": {"data": {"method": "custom", "content": content}}, "buffers": []}
    )
    user.wait()
    return tuple(ends.x)


def test_a_drag_keeps_the_noise_and_is_one_step(user):
    before, user.patient = user.figure("Hurst index H"), False
    for hurst, dragging in (0.2, True), (0.3, True), (0.8, False):
        user.type("H", hurst, gesture="drag", dragging=dragging)
    user.patient = True
    user.wait()
    rough = surfaces.simulate_surface(*surfaces.bean(subdivisions=3), hurst=0.8, seed=1)
    expected = surfaces.estimate_hurst(*rough)
    interval = "{:.3f} to {:.3f}".format(*expected.hurst_interval())
    assert user.figure("Hurst index H") == (f"{expected.hurst:.3f}", interval)
    assert "true 0.8" in user.text
    assert saved(user)["dependence"] == surfaces.vary_smoothing(expected).to_rows(expected.band)
    user.undo()
    assert (user.value("H"), user.figure("Hurst index H")) == ("0.5", before)
    user.redo()
    assert saved(user)["hurst"] == expected.hurst


def test_copied_python_gives_the_numbers_on_the_page(user):
    user.choose("Ellipsoid")
    user.type("Half-length along x", 1.3)
    user.type("Smoothing", 0.05)
    user.type("to", 500)
    assert (saved(user)["band"], saved(user)["smoothing"]) == ([70, 500], 0.05)
    assert agrees_with_its_python(user)
    user.choose("Paper")
    assert "method reads too low" in user.text and "Vertex noise" not in user.text
    user.type("Modes in a bin", 8)
    user.switch("Use the true reference")
    assert not user.sees("Smoothing") and "true reference" in user.text
    assert user.figure("Amplitude C")[1] == "no interval"
    whole = band(user)
    user.press("Break point")
    assert band(user)[1] < whole[1]
    assert agrees_with_its_python(user)
    user.choose("Likelihood")
    assert agrees_with_its_python(user) and not user.sees("Break point")


def test_a_mesh_is_measured_and_then_simulated_on(user, tmp_path):
    before = saved(user)
    rough = surfaces.simulate_surface(*surfaces.sphere(subdivisions=3), hurst=0.3, seed=4)
    afbf.write_mesh(tmp_path / "mine.stl", *rough)
    user.open(tmp_path / "mine.stl")
    measured = saved(user)["hurst"]
    assert measured == pytest.approx(surfaces.estimate_hurst(*rough).hurst, abs=1e-4)
    assert "Merged 3,198" in user.text and not user.sees("Seed")
    assert user.save("Spectrum (CSV)")[0] == "mine-spectrum.csv"
    assert copied(user).hurst == measured
    user.choose("Simulate on it")
    assert copied(user).hurst == saved(user)["hurst"] != measured
    user.choose("Sphere")
    user.choose("mine.stl")
    assert saved(user)["hurst"] == measured
    for _ in range(4):
        user.undo()
    assert saved(user) == before


def test_bad_input_is_named_and_is_no_step(user, tmp_path):
    user.choose("Paper")
    before = saved(user)
    for name, text, message in [
        ("Modes", 9000, "at least 10 modes"),
        ("to", 9000, "only 641 modes"),
        ("Seed", -3, "seed must be"),
        ("H", 2, "H must be"),
        ("Amplitude C", 2, "amplitude C must be"),
        ("Smoothing", 40, "smoothing must be"),
        # These two are only refused by the estimator.
        ("to", 15, "needs 3 bins"),
        ("Modes in a bin", 300, "needs 3 bins"),
    ]:
        was = user.value(name)
        user.type(name, text)
        assert message in user.message
        assert (user.value(name), user.dimmed) == (was, [])
    vertices, faces = surfaces.bean(subdivisions=3)
    afbf.write_mesh(tmp_path / "open.off", vertices, faces[1:])
    afbf.write_mesh(tmp_path / "tiny.off", *surfaces.bean(subdivisions=1))
    for name, message in [
        ("open.off", "Cannot use open.off. The mesh is open"),
        ("tiny.off", "42 vertices"),
        ("missing.off", "no such file"),
    ]:
        user.page.load(tmp_path / name)
        user.wait()
        assert message in user.message
    assert saved(user) == before and not user.one(History).can_redo
    user.undo()
    assert saved(user)["method"] == "likelihood"


def test_a_band_only_refits_unless_it_needs_more_modes(user, estimator, monkeypatch):
    # As on a large mesh, only the modes that are asked for are computed.
    monkeypatch.setattr(surfaces.modes, "DENSE_LIMIT", 100)
    user.choose("Paper")
    assert drag_band(user, 200.2) == band(user) == (1, 200)
    assert drag_band(user, 5) == drag_band(user, 15) == (1, 200)
    user.press("Use the default band")
    assert (band(user), estimator.calls) == (surfaces.default_band(642, method="paper"), 1)
    for last in 550, 500, 100, 550:
        user.type("to", last)
        assert saved(user)["band"] == [1, last]
    assert estimator.calls == 2


def test_a_band_is_kept_for_the_next_mesh_only_if_it_fits(user, tmp_path):
    user.type("to", 600)
    user.choose("Sphere")
    assert saved(user)["band"] == [70, 600]
    afbf.write_mesh(tmp_path / "small.ply", *surfaces.bean(subdivisions=2))
    user.open(tmp_path / "small.ply")
    assert tuple(saved(user)["band"]) == band(user) == surfaces.default_band(162)
    assert "no mode 600, so the default band" in user.text
    user.choose("Bean")
    assert band(user) == (70, 600) and "default band" not in user.text


def test_a_slow_dependence_waits_to_be_asked_for(user):
    assert not user.sees("Compute")
    user.choose("Paper")
    assert "dependence" not in saved(user) and user.all(ChartView)[1].chart is None
    user.press("Compute")
    user.type("to", 300)
    assert {row["smoothing"] for row in saved(user)["dependence"]} == {0.05, 0.1, 0.2, 0.4}
    assert "Modes 1–300" in user.text and not user.sees("Compute")


def test_a_cancelled_estimate_looks_stale_and_can_be_resumed(user, estimator):
    estimator.gate.clear()
    user.patient = False
    user.type("Smoothing", 0.05)
    user.press("Cancel")
    user.patient = True
    user.wait()
    assert len(user.dimmed) == 4
    assert user.save("Reference (mesh)") is None and "Resume" in user.message
    assert user.save("Observed surface (mesh)")
    estimator.gate.set()
    user.press("Resume")
    assert saved(user)["smoothing"] == 0.05
    assert not (user.dimmed or user.sees("Resume") or user.message)


def test_everything_can_be_saved(user):
    found = copied(user)
    user.choose("OFF")
    files = dict(map(user.save, user.one(object, "Save").entries))
    assert np.allclose(afbf.read_mesh(files["bean-surface.off"])[0], found.vertices)
    for name in "reference.off", "displacement.gii", "displacement.ply":
        assert np.allclose(afbf.read_mesh(files[f"bean-{name}"])[0], found.reference, atol=1e-6)
    document = json.loads(files["bean-estimate.json"])
    assert (document["hurst"], len(document["dependence"])) == (found.hurst, 12)
    assert len(files["bean-spectrum.csv"].splitlines()) == 1 + len(found.spectrum.modes)
    assert files["bean-plots.png"].startswith(b"\x89PNG")
    assert b"<svg" in files["bean-plots.svg"]
