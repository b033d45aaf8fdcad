"""Collection's Left and right, Lesions and Papers views, with no browser."""

import csv
import io
import json
from pathlib import Path

import numpy as np

from afbfapp.pages.collection.widgets import Matrix
from afbfapp.widgets.picture import Gallery
from afbfapp.widgets.transfer import SaveMenu
from tests.app.collection.steps import act, results, show, tile


def test_the_studies_are_the_cores_and_their_code_runs(user, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    show(user, "Left and right")
    exec(user.python(), scope := {})
    assert f"Left  {scope['hurst_range'].left.mean():.3f}" in user.text
    assert "16 in the published study" in user.text
    assert user.save("Left and right by patient (CSV)")[1].count(b"hurst_range") == 120

    show(user, "Lesions")
    user.choose("Index A₁", "A")
    exec(user.python(), scope)
    assert f"{scope['study'].curves['novelty']['all'].auc:.2f}" in user.text
    assert user.save("Novelty model (JSON)")[1] == (tmp_path / "novelty.json").read_bytes()
    assert b"Brightness alone" in user.save("Areas under the curve (CSV)")[1]
    assert user.save("Plots (PNG)")[1].startswith(b"\x89PNG")
    user.press("Use in Analyze")
    assert user.page.studio.show().use_novelty.call_args.args[0].index == "a1"
    user.choose("Choose…", "Normal")
    assert "which label means normal" in user.text
    assert user.save("Novelty model (JSON)") is None
    user.undo()
    assert "Brightness alone" in user.text


def test_a_library_is_built_fitted_saved_and_used_again(user, papers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    light = "Where the references' raking light came from"
    tile(user, papers)
    user.choose("left (180°)", light)
    (tmp_path / "mine.csv").write_text(",fibrous.npy,ribbed.npy\nfibrous.npy,4,3\nribbed.npy,,4")
    user.open(tmp_path / "mine.csv", "Your matrix…")
    assert float(user.figure("Matches your matrix")[0]) < 50
    user.press("Fit to your matrix")
    user.open(papers.parent / "unknown.npy", "Unknown…")
    assert user.figure("Matches your matrix")[0] == "100"
    assert "Closest match: ribbed.npy" in user.text
    user.choose("top (90°)", "Where the unknown's light came from")
    assert "lit from 180°. The distance allows for that" in user.text
    assert "patterns and grain are alike" in user.text
    user.choose("fibrous.npy", "Beside")
    assert "Only the unknown has lines" in user.text
    assert b"fibrous.npy" in user.save("Spectra (SVG)")[1]
    assert "Yours: fair" in act(user, Matrix, cell=[0, 5])["text"]
    exec(user.python(), scope := {})
    assert scope["matches"].explanation in user.text
    written = list(csv.reader(io.StringIO(user.save("Affinity matrix (CSV)")[1].decode())))
    assert np.array(written)[1:, 1:].astype(int).tolist() == scope["levels"].tolist()
    assert b"<svg" in user.save("Plots (SVG)")[1]
    assert b"lit from 180" in user.save("Nearest references (CSV)")[1]
    assert user.save("Clusters (CSV)")[1].count(b"\n") == 7

    (tmp_path / "library.json").write_bytes(user.save("Reference library (JSON)")[1])
    user.choose("not known", light)
    user.press("Reset")
    show(user, "Explore", tmp_path / "library.json")
    assert (user.value(light), user.sees("Only")) == (180, False)
    assert user.one(Matrix).chart.levels.tolist() == scope["levels"].tolist()
    pictures = [one.picture for gallery in user.all(Gallery) for one in gallery.thumbnails]
    assert [one is None for one in pictures] == [False] * 5
    assert "Results (CSV)" not in user.one(SaveMenu).entries
    assert not user.message


def test_a_library_with_no_spectra_is_compared_by_its_fits(user, papers):
    show(user, "Papers", Path(__file__).parents[2] / "formats" / "library-papers-1.json")
    user.open(papers.parent / "unknown.npy", "Unknown…")
    assert user.value("Distance") == "fit"
    assert "holds no measured spectra" in user.text
    assert "compares the fitted spectra" in user.text
    user.type("Poor up to", 99)
    assert "99.0], 'fit')" in user.python()


def test_typed_thresholds_outlast_a_rebuilt_library_and_bad_ones_are_refused(user):
    show(user, "Papers")
    user.type("Poor up to", 99)
    user.type("Perfect up to", 100)
    assert "none less than the last" in user.message
    user.type("Only", "no such paper")
    assert (user.message, user.value("Only")) == ('No region meets "no such paper".', "")
    user.type("Only", "label = mass")
    assert user.figure("Nearest is same sheet")[1] == "48 regions, 1 sheet"
    assert json.loads(user.save("Reference library (JSON)")[1])["thresholds"]["spectrum"][-1] == 99
    user.undo()
    user.undo()
    assert user.value("Poor up to") != "99"


def test_mini_mias_gives_the_published_study_or_says_that_it_does_not(user, mias):
    user.open(mias)
    show(user, "Left and right")
    assert "squares about lesions (2), densest squares of 100 pixels (1)" in user.text
    user.press("Run as published")
    published = results(user)
    assert published.table.region.tolist() == ["densest"] * 2
    assert (published.settings.size, published.settings.analysis.steps) == (512, 16)
    assert "In 2 of the 2 images no square" in user.text
    assert not user.sees("Run as published")
    show(user, "Lesions", mias)
    assert results(user).table.region.tolist() == ["lesion", "lesion", "random"]
    show(user, "Left and right", mias)
    assert results(user).settings == published.settings
