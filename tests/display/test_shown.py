"""Every result and model shows itself: as HTML, as a plot and as a table."""

import html
import inspect
import pickle
import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import afbfcore as afbf
from afbfapp.samples import FOLDER
from afbfcore import collection, surfaces

PUBLIC = {
    name: kind
    for package in (afbf, collection, surfaces)
    for name in package.__all__
    if inspect.isclass(kind := getattr(package, name))
}
# Settings, tools, shapes and errors: neither results nor models.
OTHERS = {
    *(
        "Settings",
        "BatchSettings",
        "Conditions",
        "Simulator",
        "SurfaceSimulator",
        "Swirl",
        "Ripple",
    ),
    *("TextureFeatures", "Box", "Outline", "Cancelled", "Caution", "InputError", "Note"),
}
SHOWN = sorted(PUBLIC.keys() - OTHERS)
FIELD = afbf.Field([0.3, 0.6], [1, 3], scale=8)
NAME = "<b>$a_$"


def cohort():
    rng = np.random.default_rng(1)
    is_lesion = np.arange(80) % 4 == 0
    return pd.DataFrame(
        {
            "file": [f"{row}.png" for row in range(80)],
            "patient": [str(row // 2) for row in range(80)],
            "side": ["left", "right"] * 40,
            "tissue": [NAME] * 40 + ["fatty"] * 40,
            "label": np.where(is_lesion, "mass", "normal"),
            "apparent_h": rng.normal(0.3, 0.03, 80) + 0.05 * is_lesion,
            **{name: rng.uniform(0.1, 0.3, 80) for name in ("mean_hurst", "a2", "mean_grey")},
            **dict.fromkeys(["width", "height"], 64),
            **dict.fromkeys(["view", "error"], ""),
        }
    )


@pytest.fixture(scope="module")
def things(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shown")
    image = afbf.simulate(FIELD, 96, seed=1)
    analysis = afbf.analyze(image, settings=afbf.Settings(steps=2), spacing=0.1)
    fit, variations = analysis.fit, analysis.variations
    comparison = afbf.compare_fits(fit, afbf.fit(afbf.simulate(afbf.Field(0.7), 64, seed=2)))
    sheets = {}
    for name in "ribbed", "rough":
        sheets[name] = afbf.read_image(FOLDER / f"paper-{name}.png").pixels[:192, :192]
        afbf.write_image(folder / f"{name}.tif", sheets[name][:64, :128])
    ribbed, rough = map(afbf.analyze, sheets.values())
    settings = collection.BatchSettings(region="tiles", size=64)
    summary = collection.run_batch(folder, folder / "out.csv", settings=settings, workers=1)
    results = collection.read_results(folder / "out.csv")
    library = collection.build_library(results)
    ranking = library.match(sheets["rough"][128:, 128:])
    table = collection.Results(cohort(), collection.BatchSettings())
    lesions = collection.study_lesions(table, label="label")
    mesh = surfaces.simulate_surface(*surfaces.sphere(subdivisions=3), hurst=0.5, seed=1)
    surface = surfaces.estimate_hurst(mesh)
    scanner = afbf.Scanner(afbf.Acquisition(2, 1, 0.7), 0.1)
    found = [
        *(FIELD, FIELD.hurst, FIELD.features(), afbf.Model(FIELD, scanner.acquisition)),
        *(afbf.Fourier(1, [0.5]), afbf.Ridges([0], 0.3), afbf.SmoothSteps([1, 2])),
        *(afbf.Modulation([6, 40], [1, afbf.Fourier(1, [0.9])]), afbf.RandomFields()),
        *(scanner, scanner.acquisition, scanner.acquisition.blur),
        *(analysis, fit, fit.spectrum, fit.variogram(), analysis.exponent, analysis.topothesy),
        *(variations, variations.error_split(FIELD), comparison, comparison.mean_hurst),
        *(afbf.empirical_variogram(image), afbf.fit_variogram(image, steps=2, max_lag=8)),
        *(afbf.local_maps(image, window=24), afbf.read_image(FOLDER / "mammogram-cc.dcm")),
        *(ribbed.grain, ribbed.fit.pattern, ribbed.fit.pattern.families[0]),
        afbf.compare_fits(ribbed, rough).grain,
        *(summary, results, collection.Dataset(3, 32)),
        *(library, library.references[0], ranking, ranking.nearest[0]),
        collection.affinity_agreement(library.affinities(), library.affinities()),
        collection.compare_groups(table, "mean_hurst", by="tissue", subject="patient"),
        collection.repeatability(table, "a2", subject="patient"),
        collection.compare_sides(table, "mean_hurst"),
        *(lesions, lesions.curves["novelty"]["all"], lesions.model),
        lesions.model.assess(image),
        *(surfaces.Mesh(*mesh), surfaces.repair_mesh(*mesh), surface, surface.spectrum),
        surfaces.vary_smoothing(surface),
    ]
    return {type(one).__name__: one for one in found} | {"sheet": ribbed}


@pytest.fixture(autouse=True)
def no_window():
    plt.switch_backend("agg")


def words(thing):
    markup = re.sub(r"<style>.*?</style>", "", thing._repr_html_(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def is_drawn(axes):
    return bool(axes.lines or axes.collections or axes.images)


@pytest.mark.parametrize("name", SHOWN)
def test_it_shows_itself(things, name):
    thing = things[name]
    assert re.search(r"\d", words(thing)) and NAME not in thing._repr_html_()
    assert not re.search(r"\b(nan|None(?! of)|array|np\.)\b", words(thing))
    assert all(" ".join(one.split()) in words(thing) for one in getattr(thing, "warnings", ()))
    assert " at 0x" not in repr(thing)

    given = Figure().subplots(1, 2)
    assert thing.plot(given) is given and is_drawn(given[0]) and not plt.get_fignums()
    assert all(map(is_drawn, thing.plot().axes[:1])) and len(plt.get_fignums()) == 1

    if name not in ("Scan", "RandomFields"):
        assert thing.to_frame().select_dtypes("number").notna().to_numpy().any()


def test_a_fit_shows_its_own_figures_with_their_intervals(things):
    fit = things["FitResult"]
    low, high = fit.mean_hurst_interval()
    assert f"Mean β {fit.mean_hurst:.2f} {low:.2f} to {high:.2f}" in words(fit)
    frame = fit.to_frame()
    assert frame.loc["mean_hurst", ["value", "low", "high"]].tolist() == [fit.mean_hurst, low, high]
    step = frame.loc["hurst_2", ["value", "low", "high"]].tolist()
    assert step == [fit.field.hurst(0.5), *fit.hurst_interval(0.5)]
    assert frame.loc["finest_scale_mm", "value"] == pytest.approx(0.1 * fit.scale_range[0])


@pytest.mark.parametrize("name", ["Analysis", "sheet"])
def test_an_analysis_gives_the_numbers_of_its_row_under_the_same_names(things, name):
    row, frame = things[name].to_row(), things[name].to_frame()
    assert len(frame) > 20 and frame.index.is_unique
    for quantity, figures in frame.iterrows():
        assert figures["value"] == row[quantity]
        assert np.isnan(figures["low"]) or figures["low"] == row[f"{quantity}_low"]


def test_a_warning_marks_only_the_figures_that_it_is_about(things):
    warning = afbf.Caution("No <b>way</b>.", "test", ("orientation_degrees",))
    fit = replace(things["FitResult"], warnings=(warning,))
    assert "<b>way" not in fit._repr_html_() and "Warning: No <b>way</b>." in words(fit)
    assert fit.to_frame().query("warnings != ''").index.tolist() == ["orientation_degrees"]


def test_a_fit_with_no_intervals_shows_none():
    fit = afbf.fit(afbf.simulate(FIELD, 64, seed=1), steps=2, method="variogram")
    assert fit.to_frame()["low"].isna().all() and "no interval" in words(fit)
    assert len(fit.plot().axes) == 3


def test_a_comparison_reads_as_text_too(things):
    comparison = things["Comparison"]
    value, low, high = comparison.mean_hurst
    assert f"Mean β: {value:+.2f} ({low:+.2f} to {high:+.2f})" in repr(comparison)


def test_a_direction_goes_round_polar_axes_and_along_others():
    figure = Figure()
    flat, polar = figure.add_subplot(121), figure.add_subplot(122, polar=True)
    for axes, to_radians in (flat, np.radians), (polar, np.asarray):
        x, y = FIELD.plot(axes).lines[0].get_data()
        assert np.array_equal(y, FIELD.hurst(to_radians(x)))
    assert np.ptp(polar.lines[0].get_xdata()) > 6


def test_plots_lie_over_one_another_and_both_stay_in_sight(things):
    axes = Figure().subplots()
    axes.set_title("Mine")
    FIELD.plot([None, axes], label="strong", color="red")
    afbf.Field(0.5, 0.1).plot([None, axes], label="faint")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["strong", "faint"]
    assert axes.get_ylim()[1] >= 3 and axes.get_title() == "Mine"
    assert axes.lines[0].get_color() == "#ff0000"


def test_a_second_topothesy_is_restated_at_the_scale_of_the_first_in_another_colour():
    axes = Figure().subplots()
    FIELD.plot([None, axes], label="one")
    FIELD.at_scale(50).plot([None, axes], label="the same")
    first, second = axes.lines
    np.testing.assert_allclose(first.get_ydata(), second.get_ydata())
    assert first.get_color() != second.get_color()
    with pytest.warns(UserWarning, match="at 8 and at 50 pixels"):
        afbf.Model(FIELD.at_scale(50), afbf.Acquisition()).plot([None, axes])


def test_a_grain_shows_the_warnings_of_its_analysis(things):
    warned = [one for one in things["sheet"].warnings if "grain_size_along" in one.about]
    for name in "Grain", "GrainComparison":
        assert warned and warned[0] in things[name].to_frame().loc["grain_size_along", "warnings"]


@pytest.mark.parametrize("absent", [[], ["mean_grey"]])
def test_groups_speak_of_comparators_only_where_there_are_some(absent):
    table = cohort().drop(columns=absent)
    found = collection.compare_groups(table, ["mean_hurst", "a2"], by="tissue")
    assert ("comparators" in words(found).lower()) == (not absent)
    head, *rows = re.findall("<tr>.*?</tr>", found._repr_html_())
    assert {row.count("<td") for row in rows} - {0} == {head.count("<th")}


@pytest.mark.parametrize("layout", ["constrained", None])
def test_a_polar_plots_legend_is_in_the_figure_and_off_the_plot_if_there_is_room(layout):
    figure = Figure(layout=layout)
    axes = FIELD.plot(figure.add_subplot(polar=True), label="mine")
    figure.draw_without_rendering()
    legend = axes.get_legend().get_window_extent()
    assert legend.y0 >= 0 and legend.overlaps(axes.get_window_extent()) == (layout is None)


def test_wrong_axes_are_named(things):
    with pytest.raises(afbf.InputError, match="must be Matplotlib axes"):
        FIELD.plot(Figure())
    with pytest.raises(afbf.InputError, match="not polar"):
        things["SpectralExponent"].plot(Figure().add_subplot(polar=True))


def test_the_exponents_line_has_its_slope_and_follows_its_dots(things):
    exponent = things["SpectralExponent"]
    dots, line = (np.log(one.get_data()) for one in exponent.plot(Figure().subplots()).lines)
    assert np.polyfit(*line, 1)[0] == pytest.approx(exponent.value)
    assert np.abs(np.polyval(np.polyfit(*line, 1), dots[0]) - dots[1]).max() < 1


def test_a_frame_is_a_copy_and_a_result_still_pickles(things):
    results = things["Results"]
    del results.to_frame()["file"]
    assert "file" in results.table
    assert words(pickle.loads(pickle.dumps(things["Analysis"]))) == words(things["Analysis"])
