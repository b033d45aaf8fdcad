"""What holds for all tests, and which are slow. `make check` runs all the others."""

import gc
import sys

import ipywidgets
import pytest

import afbfapp.cli.commands.surface  # noqa: F401 (imported later, it might keep a shared estimator)
from afbfapp import lockers
from afbfcore import surfaces
from afbfcore.collection.jobs import runner
from afbfcore.mammography import tissue
from afbfcore.study import measuring, results
from afbfcore.surfaces import dependence, result
from tests.processes import in_pool_if_asked
from tests.remembering import remembering

# The beginnings of test ids: a folder, a file or a test.
SLOW = (
    # They start browsers, kernels, servers or many processes.
    "tests/browser/",
    "tests/collection/test_batch_killed.py",
    "tests/collection/test_dataset.py::test_a_killed_run",
    "tests/collection/test_runner.py",
    "tests/io/test_libraries.py::test_codecs",
    "tests/io/test_limits.py",
    "tests/io/test_meshes.py::test_claims_to_be_huge",
    "tests/server/test_command.py",
    "tests/server/test_visitors.py",
    "tests/test_docs.py::test_examples_run",
    "tests/test_notebooks.py",
    "tests/test_site.py",
    # They open a page afresh, or write a whole report, many times over.
    "tests/app/analyze/test_files.py",
    "tests/app/analyze/test_keeping.py",
    "tests/app/collection/test_keeping.py",
    "tests/app/collection/test_collection_page.py::test_a_list_",
    "tests/app/collection/test_groups_view.py",
    "tests/app/collection/test_review_view.py",
    "tests/app/collection/test_views.py::test_a_library_is_built",
    "tests/app/collection/test_views.py::test_mini_mias",
    "tests/app/design/test_keeping.py",
    "tests/app/design/test_page.py::test_every_",
    "tests/app/design/test_reference.py::test_restating",
    "tests/app/design/test_saving.py",
    "tests/app/surface/test_keeping.py",
    "tests/app/surface/test_page.py::test_a_",
    "tests/app/surface/test_page.py::test_copied",
    "tests/app/test_random_play.py",
    "tests/app/test_studio.py::test_a_library",
    "tests/release/test_formats.py::test_a_design_draws",
    "tests/release/test_formats.py::test_a_study_is_reported",
    "tests/release/test_formats.py::test_what_a_browser_kept_of_a_page",
    "tests/release/test_formats.py::test_a_study_of_version",
    # They run a batch several times each.
    "tests/collection/test_batch_keeping.py",
    "tests/collection/test_batch_unfinished.py",
    # They measure accuracy over many pictures. tests/release notices a changed number sooner.
    "tests/app/collection/test_example.py::test_they_are",
    "tests/app/test_simulated_cohort.py",
    "tests/collection/test_groups.py::test_clustered_null",
    "tests/collection/test_groups.py::test_intervals_cover",
    "tests/estimation/spectral/test_density.py",
    "tests/estimation/test_fit.py",
    "tests/estimation/test_fit_averaging.py",
    "tests/estimation/test_fit_real.py",
    "tests/estimation/test_lamp.py",
    "tests/estimation/test_preview.py",
    "tests/estimation/test_segmentation.py",
    "tests/estimation/test_variations.py::test_errors_match",
    "tests/estimation/test_variogram_fit.py",
    "tests/simulation/test_accuracy.py",
    "tests/simulation/test_heterogeneous.py",
    "tests/surfaces/test_estimate.py",
    "tests/surfaces/test_noise.py",
    "tests/surfaces/test_tangles.py",
)

# These test what is done with an analysis, so they share those of the same pixels and settings.
SHARING = (
    "tests/app/",
    "tests/cli/",
    "tests/collection/",
    "tests/io/",
    "tests/release/test_formats.py",
    "tests/test_docs.py",
)
COSTLY = (
    (measuring, "analyze"),
    (results, "variations_under"),
    (tissue, "find_breast"),
    (dependence, "estimate_hurst"),
    (surfaces, "estimate_hurst"),
    (result, "fit_with_noise"),
)
# These open tables on a page, which would start a process on each core every time.
NO_POOL = "tests/app/", "tests/release/test_formats.py"
# These often leave their core idle.
WAITING = "tests/browser/", "tests/server/"


@pytest.fixture(autouse=True, scope="module")
def shared_analyses(request, tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if hasattr(request.config, "workerinput") else base) / "remembered"
    folder.mkdir(exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        if request.node.nodeid.startswith(SHARING):
            for module, name in COSTLY:
                patch.setattr(module, name, remembering(getattr(module, name), folder))
        if request.node.nodeid.startswith(NO_POOL):
            patch.setattr(runner, "_in_pool", in_pool_if_asked)
        yield


@pytest.fixture(autouse=True)
def no_locker(tmp_path_factory, monkeypatch):
    """Each test starts as a new kernel does, and keeps nothing among the user's own uploads."""
    monkeypatch.setenv(lockers.FOLDER, str(tmp_path_factory.getbasetemp() / "kept"))
    monkeypatch.setattr(lockers, "_locker", None)


@pytest.fixture(autouse=True, scope="module")
def no_page_left():
    """ipywidgets holds on to every widget, and a heap of old pages slows all later tests."""
    yield
    if ipywidgets.widgets.widget._instances:
        ipywidgets.Widget.close_all()
        gc.collect()
        gc.freeze()


@pytest.fixture(autouse=True)
def no_figure_left():
    """pyplot holds on to every figure, such as those of the manual's examples."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def pytest_configure():
    # Most objects are those of libraries, and to search them for garbage took a tenth of the time.
    gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.startswith(SLOW):
            item.add_marker(pytest.mark.slow)
    # A file runs in one process. A long one that began last would leave the others idle, and so
    # would several at once that wait. So the long come first, with those that wait spread out.
    long = {item.path: item.nodeid for item in items if item.get_closest_marker("slow")}
    starts = {}
    for waits in True, False:
        paths = [path for path, name in long.items() if name.startswith(WAITING) == waits]
        starts |= {path: place / len(paths) for place, path in enumerate(paths)}
    items.sort(key=lambda item: (item.path.name != "test_notebooks.py", starts.get(item.path, 1)))
