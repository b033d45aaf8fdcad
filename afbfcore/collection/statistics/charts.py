"""The charts of a comparison of groups, and of repeatability."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from afbfcore._types import BoolArray, FloatArray
from afbfcore.charts import Chart, Frame, Series, theme, written
from afbfcore.collection.statistics import tables
from afbfcore.collection.statistics.arrays import direction_of, means_by, numbered, turn
from afbfcore.collection.statistics.cohort import FACES, Cohort, title_of
from afbfcore.collection.statistics.design import Design
from afbfcore.errors import InputError
from afbfcore.estimation import charts as of_regions
from afbfcore.mammography import as_facing_right
from afbfcore.model.angular import equal_edges, midpoints
from afbfcore.quantities import QUANTITIES

if TYPE_CHECKING:
    from afbfcore.collection.statistics.groups import GroupComparison
    from afbfcore.collection.statistics.repeatability import Repeatability

_MOST_DOTS = 500  # in one series; more would slow a page, and show nothing more
_VIOLIN, _BOX = 0.4, 0.07  # half widths, where groups stand 1 apart
_POINTS_A_STEP = 7


def distributions(comparison: GroupComparison) -> Chart:
    """The first quantity: each subject's mean over a violin and a box, or against ``by``."""
    design = next(iter(comparison._designs.values()))
    question, values = design.question, design.response[:, 0]
    if design.axial:  # cut the circle where it is emptiest: opposite the common direction
        middle = direction_of(design.response.mean(axis=0))
        values = middle + turn(direction_of(design.response) - middle)
    frame = Frame("", axes=(_axis_title(question.by), _axis_title(design.quantity)))
    if not question.groups:
        return Chart(frame, [_dots(design.unit_places, values, theme.MUTED), *_trend(design)])
    series: list[Series] = []
    for place, mean in enumerate(tables.means(design)):
        own, colour = values[design.unit_places == place], theme.category(place)
        ends = np.array([mean["mean"], mean["mean_low"], mean["mean_high"]])
        if design.axial:
            ends += middle + turn(ends[0] - middle) - ends[0]
        series += _violin(place, own, colour)
        label = "" if place else "mean, 95 % interval"
        series.append(Series([place + 2 * _BOX] * 2, ends[1:], theme.INK, width=2))
        series.append(Series([place + 2 * _BOX], ends[:1], theme.INK, label, "dots", width=3))
    reach = -0.5, len(question.groups) - 0.5
    return Chart(frame, series, x_range=reach, x_names=question.groups)


def polar_bands(comparison: GroupComparison) -> list[Chart]:
    """β and τ by group, or by thirds of a continuous column. None if the table has no steps."""
    design = next(iter(comparison._designs.values()))
    cohort = design.question.cohort
    hurst, topothesy = (_steps(cohort, name)[design.rows] for name in ("hurst", "topothesy"))
    if not (hurst.size and topothesy.size):
        return []
    with np.errstate(divide="ignore", invalid="ignore"):
        contrasts = [
            replace(one, y=np.exp(one.y), low=np.exp(one.low), high=np.exp(one.high))  # type: ignore[arg-type]
            for one in _bands(design, np.log(topothesy))
        ]
    if not (contrasts and (smoothness := list(_bands(design, hurst)))):
        return []
    scale = (
        cohort.numbers("topothesy_scale")[design.rows[0]] if cohort.has("topothesy_scale") else 1
    )
    return [
        Chart(of_regions.HURST, smoothness, (0, 1)),
        of_regions.topothesy_chart(contrasts, scale, None),
    ]


def polar_band(comparison: GroupComparison, which: int) -> Chart:
    """One of `polar_bands`, for a figure of its own."""
    if not (bands := polar_bands(comparison)):
        raise InputError("These rows hold no β or τ by direction.")
    return bands[which]


def bland_altman(found: Repeatability) -> Chart:
    repeats, title = found._repeats[found.quantity][0], _axis_title(found.quantity)
    (means, gaps), (low, high) = repeats.pairs(), found.limits
    levels = repeats.levels or ("A region", "the next")
    ends = means.min() + np.array([-0.03, 1.03]) * (np.ptp(means) or 1)
    lines = [
        Series(ends, [low] * 2, theme.INK, "95 % limits of agreement", "dashed", width=1.2),
        Series(ends, [high] * 2, theme.INK, style="dashed", width=1.2),
    ]
    if repeats.levels:
        lines.insert(0, Series(ends, [found.bias] * 2, theme.INK, "mean difference", width=1.2))
    frame = Frame("", axes=(f"{title}, mean of the two", "{} less {}".format(*levels)))
    return Chart(frame, [_dots(means, gaps, theme.CATEGORIES[0]), *lines])


def _axis_title(column: str) -> str:
    return QUANTITIES[column].title if column in QUANTITIES else title_of(column)


def _dots(x: FloatArray, y: FloatArray, colour: str) -> Series:
    """Of very many, an even choice that keeps the extremes."""
    kept = np.argsort(y)[np.unique(np.linspace(0, len(y) - 1, _MOST_DOTS).round().astype(int))]
    return Series(x[kept], y[kept], colour, style="dots", width=1.8, opacity=0.75)


def _violin(place: int, values: FloatArray, colour: str) -> list[Series]:
    """The density, the points, and a box from quartile to quartile with its median."""
    low, median, high = np.percentile(values, [25, 50, 75])
    width = 1.06 * values.std() * len(values) ** -0.2 or 1  # Silverman's rule
    heights = np.linspace(values.min(), values.max(), 60)
    density = np.exp(-0.5 * ((heights[:, None] - values) / width) ** 2).sum(axis=1)
    density *= _VIOLIN / density.max()
    # The golden ratio spreads neighbours in height apart, and the same way every time.
    sideways = 2 * (np.argsort(np.argsort(values)) * 0.618034 % 1) - 1
    spread = 0.8 * sideways * np.interp(values, heights, density)
    outline = place + np.r_[density, -density[::-1]], np.r_[heights, heights[::-1]]
    box = place + _BOX * np.array([-1, -1, 1, 1, -1, -1, 1])
    return [
        Series(*outline, colour, style="shape", width=0),
        _dots(place + spread, values, colour),
        Series(box, [median, low, low, high, high, median, median], theme.INK, width=1),
    ]


def _trend(design: Design) -> list[Series]:
    if design.axial:
        return []
    places = np.linspace(design.unit_places.min(), design.unit_places.max(), 15)
    constant, slope = design.coefficient(0), design.coefficient(1)
    y, low, high = np.transpose(
        [
            design.fit.contrast(constant + offset * slope).with_interval()
            for offset in places - design.unit_places.mean()
        ]
    )
    return [Series(places, y, theme.INK, "fitted line, 95 % band", low=low, high=high)]


def _steps(cohort: Cohort, name: str) -> FloatArray:
    """A function's steps in each row, as if every breast faced right."""
    names = (f"{name}_{step}" for step in itertools.count(1))
    columns = [cohort.numbers(one) for one in itertools.takewhile(cohort.is_numeric, names)]
    steps, faces = np.reshape(columns, (-1, len(cohort))).T, cohort.words_if_any(FACES)
    for way in {"left", "up", "down"}.intersection(faces.tolist()) if columns else ():
        # Each of these maps is its own inverse, up to half a turn.
        seen = as_facing_right(midpoints(equal_edges(len(columns))), way)
        order = ((seen / np.pi + 0.5) * len(columns)).astype(int) % len(columns)
        steps[faces == way] = steps[faces == way][:, order]
    return steps


def _parts(design: Design) -> Iterator[tuple[str, BoolArray]]:
    for place, name in enumerate(design.question.groups):
        yield name, design.places == place
    if not design.question.groups:
        thirds = np.digitize(design.places, np.quantile(design.unit_places, [1 / 3, 2 / 3]))
        for third in np.unique(thirds):
            own = design.places[thirds == third]
            yield f"{written(own.min())} to {written(own.max())}", thirds == third


def _bands(design: Design, steps: FloatArray) -> Iterator[Series]:
    """The mean over each group's subjects, with Student's interval at each step."""
    edges = equal_edges(steps.shape[1])
    angles = np.linspace(edges[:-1] + 1e-9, edges[1:] - 1e-9, _POINTS_A_STEP, axis=1).ravel()
    for place, (name, chosen) in enumerate(_parts(design)):
        chosen = chosen & np.isfinite(steps).all(axis=1)
        if len(set(design.subjects[chosen].tolist())) < 2:
            continue
        own = means_by(numbered(design.subjects[chosen]), steps[chosen])
        margin = special.stdtrit(len(own) - 1, 0.975) * own.std(axis=0, ddof=1) / np.sqrt(len(own))
        y, low, high = (
            np.repeat(own.mean(axis=0) + side * margin, _POINTS_A_STEP) for side in (0, -1, 1)
        )
        band = Series(angles, y, theme.category(place), name, low=low, high=high)
        yield band if place < len(theme.CATEGORIES) else replace(band, style="dashed")
