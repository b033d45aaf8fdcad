"""Run the course in real kernels: each lesson, its sliders, its solutions, and what it claims.

The manual's site is then built here, from those runs, so that no lesson runs twice.
"""

import os
import re
from operator import attrgetter

import nbformat
import pytest

from afbfapp.cli.main import main
from benchmarks import driver
from docs import make_site
from docs.builder import ROOT, lessons
from tests.test_public_interface import PACKAGES, interface

FOLDER = ROOT / "notebooks"
NOTEBOOKS = sorted(path.stem for path in FOLDER.glob("*.ipynb"))
LESSONS = NOTEBOOKS[1:]

# What the prose says that the cells show, in each notebook's own variables.
CLAIMS = {
    "00-tour": ["abs(result.field.hurst.values - field.hurst.values).max() < 0.1"],
    "01-roughness": [
        "semivariogram(paper)[-1] < 1.2 * semivariogram(paper)[3]",
        "0.3 < measure_hurst(breast) < 0.6",
    ],
    "02-direction": ["round(v_slope / 2, 2) == 0.15", "round(-f_slope / 2 - 1, 2) == 0.65"],
    "03-simulation": [
        "abs(split - 1).max() < 0.15",
        "max(naive[0], naive[-1]) < 0.5 < naive.max() < 1",
        "afbf.choose_method(narrow, (256, 256)) == 'turning-bands'",
    ],
    "04-variations": [
        "abs(variations.hurst - 0.4) < 2 * variations.hurst_error",
        "afbf.regress_variations(ramp, order=1).hurst > 0.38 > found.hurst",
    ],
    "05-inversion": [
        "error(invert(angles, exact, HURST)) < 0.01 < 1 < error(invert(angles, measured, HURST))",
        "0.005 < np.std(measured - exact) < 0.02",
        "3 * min(errors) < min(errors[0], errors[-1])",
        "error(ours) < error(published)",
    ],
    "06-full-inference": [
        "first_try.misfit < 0.05 < error(first_try)",
        "mean_errors['Variogram, plain'] > 2 * mean_errors['Variogram, weighted']",
        "mean_errors['Variogram, weighted'] > mean_errors['Likelihood']",
        "held.mean() > 0.88",
        "np.all(fooled.hurst_interval(centres)[0] > truth.hurst.values + 0.1)",
        "fooled.warnings and error(wary) < 0.08",
    ],
    "07-mammogram": [
        "variations.hurst + 0.05 < fit.mean_hurst",
        "np.max((band := fit.hurst_interval(fit.field.hurst.centres))[0]) < np.min(band[1])",
        "abs(clean.exponent.value - 3) < 0.15 and abs(clean.fit.fractal_dimension - 2.5) < 0.05",
        "variations.anisotropy(2) > variations.anisotropy_threshold(2)",
        "abs(full - fit.mean_hurst) < apparent - variations.hurst",
        "abs(full - fit.mean_hurst) < np.ptp(fit.mean_hurst_interval())",
        "str(box.y) in report",
    ],
    "08-paper": [
        "as_it_looks.warnings[0].code == 'lamp' and abs(allowed_for.orientation - FIBRES) < 0.05",
        "analyses['ribbed'].fit.pattern.kind == 'lines' and not analyses['rough'].fit.pattern",
        "list(guesses) == names and said",
        "matches.sheet == 'fibrous.tif' and unknown is scraps['fibrous']",
        "all(library.match(second_photograph(n, 1.15, 0.6)).sheet == f'{n}.tif' for n in names)",
        "np.mean(library.distances().argsort()[:, :5].T // 5 == np.arange(20) // 5) > 0.95",
    ],
    "09-surface": [
        "abs(found.hurst - 0.5) < 2 * found.hurst_error",
        "folded.power_law_p_value < 0.001 < 0.05 < found.power_law_p_value",
        "folded.hurst > 1",
    ],
    "10-cohort": [
        "plain.p_value < 0.001 and directions.p_value > 0.05",
        "np.allclose(np.less(null_studies(4, 0.8), 0.05).mean(axis=1), [0.3, 0.05], atol=0.04)",
        "abs(pair.difference - truth) < 0.01 < plain.differences.difference.abs().max() + truth",
        "(added.auc > added.auc_best_comparator).all() and (added.auc_gain_low < 0).all()",
        "(added.auc_comparators < added.auc_best_comparator).any()",
        "ranking.quantity.iloc[-1] == 'a2' and ranking.icc.iloc[-1] < 0.5",
        "abs(degrees.mean()) < 30 and abs(axial) > 70",
    ],
}

MOVE_EVERY_CONTROL = """
import gc

figures = [one for one in gc.get_objects() if type(one) is lesson.LiveFigure]
assert figures, "The lesson has no live figure."
for figure in figures:
    for name, control in figure.controls.items():
        before, start = bytes(figure.image.value), control.value
        ends = getattr(control, "options", None) or (control.min, control.max)
        control.value = next(end for end in ends if end != start)
        assert not figure.message.value, figure.message.value
        assert bytes(figure.image.value) != before, f"{name} changes nothing."
"""


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_it_runs_quietly_and_shows_what_it_says(name):
    checks = [f"assert {claim}" for claim in CLAIMS[name]]
    if name in LESSONS:
        checks.append(MOVE_EVERY_CONTROL)

    outputs = [one for cell in lessons.run(FOLDER / f"{name}.ipynb", ROOT, checks) for one in cell]

    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert any("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_it_is_stored_clean_and_listed(name):
    notebook = read(name)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert f"({name}.ipynb)" in (FOLDER / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_opens_with_a_question_and_every_exercise_has_a_solution(name):
    notebook = read(name)
    assert "?" in prose(notebook).split("\n\n")[1]
    exercises = re.findall(r"^\*\*\d\. ", prose(notebook).partition("## Exercises")[2], re.M)
    cells = lessons.cells_of(FOLDER / f"{name}.ipynb")
    assert sum("solution" in cell.metadata for cell in cells) == len(exercises) >= 3


def test_the_command_writes_the_whole_course(tmp_path):
    assert main(["notebooks", str(tmp_path / "new" / "course")]) == 0
    for original in FOLDER.glob("[!.]*"):
        assert (tmp_path / "new" / "course" / original.name).read_bytes() == original.read_bytes()


def test_the_command_keeps_an_edited_notebook_and_says_so(tmp_path, capsys):
    main(["notebooks", str(tmp_path)])
    edited, deleted = tmp_path / "01-roughness.ipynb", tmp_path / "02-direction.ipynb"
    edited.write_text("my answers")
    deleted.unlink()
    capsys.readouterr()

    assert main(["notebooks", str(tmp_path)]) == 0

    assert edited.read_text() == "my answers" and deleted.exists()
    assert re.findall(r"Kept your (\S+),", capsys.readouterr().out) == [edited.name]


def test_renewing_loses_no_version(tmp_path, capsys):
    edited = tmp_path / "01-roughness.ipynb"
    for attempt in ["first", "second"]:
        edited.write_text(attempt)
        assert main(["notebooks", str(tmp_path), "--renew"]) == 0

    assert edited.read_bytes() == (FOLDER / edited.name).read_bytes()
    assert [path.read_text() for path in sorted(tmp_path.glob("*-mine-*"))] == ["first", "second"]
    assert "01-roughness-mine-2.ipynb" in capsys.readouterr().out


def test_a_file_is_no_folder(tmp_path, capsys):
    (file := tmp_path / "notes.txt").write_text("mine")
    assert main(["notebooks", str(file)]) == 2
    assert "is a file" in capsys.readouterr().err and file.read_text() == "mine"


def test_a_live_figure_reports_a_failure_and_recovers():
    import matplotlib.pyplot as plt

    import afbfcore as afbf
    from afbfapp.plots import lesson

    def draw(hurst=0.5):
        (axes,) = lesson.panels("Texture")
        lesson.picture(axes, afbf.simulate(afbf.Field(hurst), 16, seed=1))

    plt.switch_backend("agg")
    figure = lesson.LiveFigure(draw, {"hurst": (0.0, 1.0, 0.1)})
    shown = bytes(figure.image.value)
    figure.controls["hurst"].value = 1
    assert "between 0 and 1" in figure.message.value and bytes(figure.image.value) == shown
    figure.controls["hurst"].value = 0.2
    assert not figure.message.value and bytes(figure.image.value) != shown
    assert not plt.get_fignums()


@pytest.fixture(scope="module")
def site():
    """Building it fails on a broken link, anchor or picture, and on a page that is not listed."""
    return make_site.build(ROOT).parent


def test_the_site_has_every_public_name_and_method_and_flag(site):
    entries = "".join(page.read_text(encoding="utf-8") for page in site.glob("api/*.html"))
    options = (site / "options.html").read_text(encoding="utf-8")
    packages = {package.__name__: package for package in PACKAGES}
    wanted = [
        path
        for path, _ in interface()
        for home, package in packages.items()
        if path.startswith(f"{home}.") and is_called(package, path.removeprefix(f"{home}."))
    ]
    assert {"afbfcore.fit", "afbfcore.FitResult.plot", "afbfapp.DesignPage.wait"} < set(wanted)
    assert [path for path in wanted if f'id="{path}"' not in entries] == []
    assert "--morph-to" in options


def is_called(package, path):
    try:
        return path.partition(".")[0] in package.__all__ and callable(attrgetter(path)(package))
    except AttributeError:  # it is set on each instance
        return False


def test_the_site_shows_no_bare_object_in_a_lesson(site):
    for name in NOTEBOOKS:
        page = (site / "notebooks" / f"{name}.html").read_text(encoding="utf-8")
        assert not re.findall(r"\(children=|&lt;[\w.]+ (?:object )?at 0x|&lt;Figure size", page)
        assert 'class="still"' in page, name


@pytest.fixture
def offline_page():
    if not (driver.find_chromium() or os.environ.get("CI")):
        pytest.skip("No Chromium on the PATH")
    with driver.chromium() as browser:
        page, faults = browser.new_page(offline=True), []
        page.set_default_timeout(driver.PATIENCE_SECONDS * 1000)
        page.on("request", lambda one: one.url.startswith("http") and faults.append(one.url))
        page.on("console", lambda one: one.type == "error" and faults.append(one.text))
        page.on("pageerror", faults.append)
        yield page
    assert not faults


@pytest.mark.browser
def test_the_site_is_read_and_searched_from_disk_with_no_network(site, offline_page):
    page = offline_page
    page.goto((site / "index.html").as_uri())
    page.get_by_placeholder("Search").fill("fractional_path")
    page.keyboard.press("Enter")
    page.locator("#search-results").get_by_role("link", name="1. Roughness").click()

    page.locator("math mfrac").first.wait_for()
    assert "$" not in page.locator("article").inner_text()
    page.wait_for_function("[...document.images].every((image) => image.naturalWidth > 0)")
    solution = page.locator("details .printed").first
    assert not solution.is_visible()
    page.get_by_text("Solution", exact=True).first.click()
    assert "theory" in solution.inner_text()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download this notebook").click()
    original = FOLDER / download.value.suggested_filename
    assert download.value.path().read_bytes() == original.read_bytes()
