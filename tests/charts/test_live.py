"""What the live view gives to bqplot."""

import re
from dataclasses import replace

import bqplot
import ipywidgets
import numpy as np
import pytest

from afbfapp.widgets import ChartView
from afbfcore.charts import Chart, Frame, Series, charts_figure

LOG = Frame("Spectrum", axes=("Mode", "Power"), log=True)
SERIES = [
    Series([1, 0.2, 0.5], [2, 3, 9], "#112233", "<b>", low=[1, 2, 3], high=[3, 4, 12]),
    Series([0.3, 0.6], [4, 5], "#445566", style="dots"),
    Series([0.1, 0.2, 0.3], [1, np.nan, 2], "#778899", style="dashed"),
]
CHART = Chart(LOG, SERIES, (0.5, 8), (0.05, 2), span=(0.2, 0.7))


def shown(chart, **options):
    view = ChartView(chart.frame, **options)
    view.show(chart)
    return view


def curve(view, colour):
    (mark,) = [mark for mark in view.figure.marks if mark.colors == [colour]]
    return np.c_[mark.x, mark.y]


def band(view, colour):
    (mark,) = [m for m in view.figure.marks if getattr(m, "fill_colors", None) == [colour]]
    return np.c_[mark.x, mark.y]


def handles(view):
    return [mark for mark in view.figure.marks if isinstance(mark, bqplot.Scatter)]


def release(view, index, x):
    event = {"event": "drag_end", "index": index, "point": {"x": x, "y": 0.08}}
    handles(view)[0]._handle_custom_msg(event, [])


@pytest.mark.parametrize("frame", [LOG, Frame("β")])
def test_no_line_ends_in_a_gap_where_bqplot_would_put_its_label(frame):
    ragged = Series([0.1, 0.2, 0.3, 0.4, 0.5], [1, np.nan, 2, np.inf, np.nan], "#112233")
    view = shown(Chart(frame, [ragged, Series([1, 2], [np.nan] * 2, "#445566")], (0.5, 8)))
    assert np.isnan(curve(view, "#112233")).any()
    assert all(np.isfinite([*mark.x[-1:], *mark.y[-1:]]).all() for mark in view.figure.marks)


def test_live_and_paper_draw_the_same_curves_band_and_limits():
    view, paper = shown(CHART), charts_figure([CHART]).axes[0]
    for series, line in zip(SERIES, paper.lines, strict=True):
        np.testing.assert_array_equal(curve(view, series.colour), line.get_xydata())
    outline = paper.collections[0].get_paths()[0].vertices
    assert set(map(tuple, band(view, "#112233"))) == set(map(tuple, outline))
    limits = [(axis.scale.min, axis.scale.max) for axis in view.figure.axes]
    assert limits == [paper.get_xlim(), paper.get_ylim()]
    assert "&lt;b&gt;" in view.children[1].value


@pytest.mark.parametrize("y_range", [None, (-1, 8)])
def test_live_and_paper_draw_the_same_polar_curves(y_range):
    chart = Chart(Frame("β"), SERIES, y_range)
    view, paper = shown(chart), charts_figure([chart]).axes[0]
    centre, rim = paper.get_ylim()
    for series, line in zip(SERIES, paper.lines, strict=True):
        theta, radius = line.get_data()
        points = (radius - centre) / (rim - centre) * np.exp(1j * theta)
        np.testing.assert_allclose(curve(view, series.colour), np.c_[points.real, points.imag])


def test_a_polar_curve_lies_on_the_ring_that_bears_its_value():
    view = shown(Chart(Frame("β"), [Series([0, 1, 2], [4] * 3, "#112233")], (-1, 8)))
    (grid, figure), radius = view.children[0].children, np.hypot(*curve(view, "#112233")[0])
    share = 50 * radius / figure.marks[0].scales["x"].max
    view.show(Chart(Frame("β"), [], (-2, 10.5)))
    assert f'r="{share:.2f}%"' not in grid.value
    view.show(Chart(Frame("β"), [], (1.5, 6)))  # 4 stands where it stood
    x, y = map(float, re.search(r'x="([\d.]+)%" y="([\d.]+)%">4<', grid.value).groups())
    assert np.hypot(x - 50, y - 50) == pytest.approx(share, abs=0.02)
    assert f'r="{share:.2f}%"' in grid.value


@pytest.mark.parametrize("chart", [CHART, Chart(Frame("β"), SERIES)])
def test_only_what_changed_is_sent(chart, monkeypatch):
    view, sent = shown(chart, on_span=print), []
    monkeypatch.setattr(ipywidgets.Widget, "_send", lambda _, message, **__: sent.append(message))
    view.show(replace(chart))
    assert sent == []
    view.show(replace(chart, series=[*SERIES[:2], replace(SERIES[2], colour="red")]))
    assert [message["state"] for message in sent] == [{"colors": ["red"]}]


def test_the_axes_follow_the_charts_frame():
    view = shown(CHART)
    view.show(replace(CHART, frame=replace(LOG, axes=("", "Energy"))))
    assert [(axis.label, axis.visible) for axis in view.figure.axes] == [
        ("", False),
        ("Energy", True),
    ]


def test_no_chart_leaves_empty_marks_which_the_next_one_fills():
    view = shown(CHART, on_span=print)
    marks = list(view.figure.marks)
    view.show(None)
    assert view.chart is None
    assert not any(len(mark.x) for mark in marks)
    view.show(CHART)
    assert view.figure.marks == marks
    assert all(len(mark.x) for mark in marks)


def test_a_span_has_ends_only_if_they_are_listened_to():
    assert handles(shown(CHART)) == []
    spans = []
    view = shown(CHART, on_span=lambda *ends: spans.append(ends))
    release(view, 0, 0.9)
    assert spans == [(0.7, 0.9)]
    view.show(CHART)  # as when the new span is refused
    assert handles(view)[0].x.tolist() == [0.2, 0.7]
    view.show(None)
    release(view, 0, 0.1)
    assert len(spans) == 1
