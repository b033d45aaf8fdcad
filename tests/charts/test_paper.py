"""What the renderer for paper puts into its axes."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import to_hex

from afbfcore.charts import (
    Chart,
    Cloud,
    Frame,
    LevelMatrix,
    Series,
    Shading,
    charts_figure,
    encode_figure,
    histogram,
    histograms,
)

PLAIN = Frame("Title", axes=("Across", "Up"))
WORDS = ("worst", "bad", "fair", "good", "best")


def drawn(chart):
    return charts_figure([chart]).axes[0]


def texts(legend):
    return [text.get_text() for text in legend.get_texts()]


def test_the_core_loads_matplotlib_only_to_draw():
    modules = "afbfcore, afbfcore.estimation.charts, afbfcore.surfaces.charts"
    code = f"import sys, {modules}; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_curves_bands_limits_and_span_land_in_the_axes():
    series = [
        Series([1, 2], [3, 5], "#112233", "banded", low=[2, 4], high=[4, 7]),
        Series([1, 3], [1, 1], style="dots"),
    ]
    axes = drawn(Chart(PLAIN, series, (0, 9), (0, 4), span=(1.5, 2.5), caption="at 8 px"))
    line, dots = axes.lines
    assert line.get_xydata().tolist() == [[1, 3], [2, 5]]
    assert (line.get_color(), dots.get_marker(), dots.get_linestyle()) == ("#112233", "o", "None")
    (band,) = axes.collections
    assert set(map(tuple, band.get_paths()[0].vertices)) == {(1, 2), (2, 4), (2, 7), (1, 4)}
    assert (axes.get_xlim(), axes.get_ylim()) == ((0, 4), (0, 9))
    (span,) = axes.patches
    assert span.get_extents().transformed(axes.transData.inverted()).intervalx == pytest.approx(
        [1.5, 2.5]
    )
    assert axes.get_title() == "Title at 8 px"
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Across", "Up")
    assert texts(axes.get_legend()) == ["banded"]


def test_logarithmic_axes_fit_the_curves_and_an_unlabelled_one_is_hidden():
    axes = drawn(Chart(Frame("", axes=("", "Up"), log=True), [Series([1, 100], [0.1, 1e5])]))
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert np.log10(axes.get_ylim()) == pytest.approx([-1, 5], abs=0.5)
    assert (axes.xaxis.get_visible(), axes.yaxis.get_visible()) == (False, True)


def test_a_polar_curve_is_sorted_mirrored_closed_and_cut_at_the_rim():
    axes = drawn(Chart(Frame("β"), [Series(np.radians([45, -45]), [3, 0.5])], (0, 1)))
    theta, radius = axes.lines[0].get_data()
    assert axes.name == "polar"
    assert np.degrees(theta) == pytest.approx([-45, 45, 135, 225, 315])
    assert radius.tolist() == [0.5, 1, 0.5, 1, 0.5]


@pytest.mark.parametrize("values", [[], [0, 0], [-2, 5], [np.nan, 3]])
def test_a_polar_chart_with_no_range_holds_its_values(values):
    centre, rim = drawn(Chart(Frame(""), [Series(np.arange(len(values)), values)])).get_ylim()
    assert centre <= np.nanmin([0, *values]) <= np.nanmax([0, *values]) < rim


def test_a_grid_has_one_legend_with_every_label_once():
    first, second = Series([0], [0], "red", "_first"), Series([0], [0], "blue", "second")
    charts = [Chart(PLAIN, [first]), Chart(Frame("Polar"), [first]), Chart(PLAIN, [second])]
    figure = charts_figure(charts, columns=2, shared_legend=True)
    places = [axes.get_subplotspec().get_geometry()[:3] for axes in figure.axes]
    assert places == [(2, 2, 0), (2, 2, 1), (2, 2, 2)]
    assert [texts(legend) for legend in figure.legends] == [["_first", "second"]]
    assert not any(axes.get_legend() for axes in figure.axes)


def test_a_cloud_has_its_groups_diagonal_and_marker():
    shading = Shading.by_group(np.array(["b", "normal", "b", "a"]), grey="normal")
    x, y = np.array([np.nan, 2, 3, 4]), np.array([5.0, 6, 7, 8])
    axes = drawn(Cloud(PLAIN, x, y, shading, diagonal=True, marker=(1, 9)))
    groups = [np.ma.compress_rows(np.ma.masked_invalid(c.get_offsets())) for c in axes.collections]
    assert [group.tolist() for group in groups] == [[[4, 8]], [[3, 7]], [[2, 6]]]
    assert texts(axes.get_legend()) == ["a", "b", "normal", "unknown"]
    diagonal, marker = axes.lines
    assert (diagonal.get_xy1(), diagonal.get_slope()) == ((2, 2), 1)
    assert marker.get_xydata().tolist() == [[1, 9]]


def test_a_cloud_shaded_by_value_has_a_bar_from_its_least_to_its_greatest():
    values = np.linspace(-50, 50, 101)
    figure = charts_figure([Cloud(PLAIN, values, values, Shading.by_value(values))])
    assert [label.get_text() for label in figure.axes[1].get_yticklabels()] == ["−48", "48"]


def test_a_matrix_has_the_colours_that_its_bar_names():
    levels = np.array([[0, 1, 2], [3, 4, 5], [5, 5, 5]])
    axes, bar = charts_figure([LevelMatrix(Frame(""), levels, WORDS, [("a", 2), ("b", 1)])]).axes
    colours = axes.images[0].to_rgba(axes.images[0].get_array()).reshape(-1, 4)
    assert colours[0, 3] == 0
    assert [label.get_text() for label in bar.get_yticklabels()] == list(WORDS)
    named = bar.collections[-1].to_rgba(bar.get_yticks())
    assert list(map(to_hex, colours[1:6])) == list(map(to_hex, named))
    assert len(set(map(to_hex, named))) == 5
    assert axes.get_yticks().tolist() == [0.5, 2]


def test_histograms_count_the_known_values():
    counts = histogram(np.array([0.5, 1.5, 1.6, np.nan]), np.arange(3), "red")
    axes = drawn(histograms(PLAIN, [counts]))
    assert axes.lines[0].get_xydata().tolist() == [[0, 0], [0, 1], [1, 1], [1, 2], [2, 2], [2, 0]]
    assert axes.get_ylim()[0] == 0


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_text_between_dollars_is_never_read_as_a_formula(kind, start):
    name = r"$\nonsense{$"  # as a formula, it would stop the drawing
    frame, one = Frame(name, axes=(name, name)), np.ones(1)
    charts = [
        Chart(frame, [Series([0], [0], label=name)], caption=name),
        Cloud(frame, one, one, Shading.by_group(np.array([name]))),
        LevelMatrix(frame, np.ones((1, 1), int), [name] * 5, [(name, 1)]),
    ]
    figure = charts_figure(charts)
    assert encode_figure(figure, kind).startswith(start)
    assert texts(figure.axes[0].get_legend()) == [name]
