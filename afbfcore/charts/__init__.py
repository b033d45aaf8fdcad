"""Charts as plain data, and their renderer for paper, which imports Matplotlib only to draw."""

from afbfcore.charts.curves import (
    UNLABELLED,
    Chart,
    Frame,
    Labelled,
    Series,
    bin_edges,
    histogram,
    histograms,
)
from afbfcore.charts.numbers import counted, signed, written
from afbfcore.charts.paper import (
    AnyChart,
    add_chart,
    charts_figure,
    draw_solid,
    encode_figure,
    journal_figure,
    make_logarithmic,
    mark_directions,
)
from afbfcore.charts.pictures import Raster, Solid
from afbfcore.charts.plotting import plot_charts, scale_shown
from afbfcore.charts.points import Cloud, LevelMatrix, Shading
from afbfcore.charts.theme import ACCENT, HIGHLIGHT, HURST, INK, MUTED, TOPOTHESY
