"""`Studio(file)`, which `afbf app FILE` shows, opens a file on its page by its content."""

import shutil
from pathlib import Path

import ipywidgets
import pytest

import afbfapp
import afbfcore as afbf
from afbfapp.framework import Page
from afbfapp.studio import ServedStudio
from tests.app.visitor import Visitor

KEPT = Path(__file__).parents[1] / "formats"


def visit(path):
    studio = afbfapp.Studio(path)
    (page,) = (one for one in studio.children if isinstance(one, Page) and not one.layout.display)
    return Visitor(page)


@pytest.mark.parametrize("name", ["model-v1.json", "analysis-1.json", "region-result-1.json"])
def test_a_model_or_an_analysis_opens_in_design(name):
    page, (field, _) = visit(KEPT / name).page, afbf.load_model(KEPT / name)
    assert (page.field.features(), page.field.scale) == (field.features(), field.scale)


@pytest.mark.parametrize("name", ["results-1.csv", "results-1.parquet", "results-1.xlsx"])
def test_results_open_in_collection_under_any_name(name, tmp_path):
    user = visit(shutil.copy(KEPT / name, tmp_path / "renamed.dat"))
    assert isinstance(user.page, afbfapp.CollectionPage)
    saved = afbf.collection.read_results(user.save("Results (CSV)")[1])
    assert saved.table.shape == afbf.collection.read_results(KEPT / name).table.shape


@pytest.mark.parametrize("path", sorted(KEPT.glob("library-*")), ids=lambda path: path.name)
def test_a_library_opens_in_collection(path):
    user = visit(path)
    assert isinstance(user.page, afbfapp.CollectionPage) and not user.message
    (entry,) = (entry for entry in user.entries if "library" in entry.lower())
    saved = afbf.collection.load_library(user.save(entry)[1])
    assert list(saved.sheets) == list(afbf.collection.load_library(path).sheets)


@pytest.mark.parametrize("name", ["study-1.afbf", "study-2.afbf"])
def test_a_study_opens_in_analyze(name):
    user = visit(KEPT / name)
    assert user.value("Title") and "Fitted over" in user.text


def test_a_mesh_opens_in_surface(tmp_path):
    afbf.write_mesh(tmp_path / "ball.ply", *afbf.surfaces.sphere(subdivisions=3))
    assert "642 vertices" in visit(tmp_path / "ball.ply").text


def test_a_file_that_no_page_opens_is_called_what_it_is():
    assert "the journal of a batch run" in visit(KEPT / "journal-1.journal").message


def test_a_spare_kernel_makes_no_widget_that_an_arriving_browser_could_miss():
    made = []
    ipywidgets.Widget.on_widget_constructed(made.append)
    try:
        ServedStudio.prepare()
    finally:
        ipywidgets.Widget.on_widget_constructed(None)
    assert not made
