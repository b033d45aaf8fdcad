"""The rows of a comparison's tables, for one quantity."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from afbfcore._types import BoolArray, FloatArray
from afbfcore.collection.statistics.arrays import direction_of, means_by, numbered, turn
from afbfcore.collection.statistics.auc import Area, area
from afbfcore.collection.statistics.clustered import Contrast
from afbfcore.collection.statistics.design import Design
from afbfcore.errors import InputError

Row = dict[str, Any]
Pair = tuple[int, int]

_UNKNOWN = (np.nan,) * 3


def with_ends(name: str, values: Sequence[float]) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def overall_test(design: Design) -> Row:
    test = design.fit_to_test.contrast(design.tested)
    if test.df_error <= 0:
        raise InputError(f"There are too few subjects ({design.count}) for so many groups.")
    if np.isnan(test.p_value):
        raise InputError(f"{design.title} varies too little within the groups to be tested.")
    return {
        "quantity": design.quantity,
        "subjects": design.count,
        "regions": len(design.rows),
        "eta_squared": design.explained,
        "f": test.statistic,
        "df": test.df,
        "df_error": test.df_error,
        "p_value": test.p_value,
    }


def means(design: Design) -> Iterator[Row]:
    groups = design.question.groups
    for place, name in enumerate(groups or ["all"]):
        chosen = design.places == place if groups else np.ones(len(design.rows), bool)
        coefficient = design.coefficient(place)
        if design.axial:
            vector = design.fit.contrast(coefficient).values
            mean, alignment = _direction(design, coefficient), min(np.hypot(*vector), 1)
            deviations = turn(design.values[chosen] - mean[0])
        else:
            mean, alignment = design.fit.contrast(coefficient).with_interval(), np.nan
            deviations = _deviations(design, chosen)
        yield {
            "quantity": design.quantity,
            "group": name,
            "subjects": len(set(design.subjects[chosen].tolist())),
            "regions": int(chosen.sum()),
            **with_ends("mean", mean),
            "sd": _variance(design, chosen, deviations)[0] ** 0.5,
            "alignment": float(alignment),
        }


def pairs(design: Design) -> list[Pair]:
    return list(itertools.combinations(range(len(design.question.groups)), 2))


def named(design: Design, pair: Pair) -> Row:
    versus, group = (design.question.groups[place] for place in pair)
    return {"quantity": design.quantity, "group": group, "versus": versus}


def difference(design: Design, pair: Pair) -> Contrast:
    return design.fit_to_test.contrast(design.coefficient(pair[1]) - design.coefficient(pair[0]))


def differences(design: Design) -> Iterator[Row]:
    for pair in pairs(design):
        row, test = named(design, pair), difference(design, pair)
        gap, size, separation, higher = _UNKNOWN, _UNKNOWN, _UNKNOWN, ""
        if design.axial:
            gap = _turn_between(design, pair)
        else:
            gap, size = test.with_interval(), _hedges_g(design, pair, test)
            found = area_between(design, pair, design.values)
            higher = row["group" if found.value >= 0.5 else "versus"]
            separation = either_way(found).with_interval()
        yield row | {
            **with_ends("difference", gap),
            **with_ends("hedges_g", size),
            **with_ends("auc", separation),
            "higher": higher,
            "p_value": test.p_value,
        }


def slope(design: Design) -> Row:
    test = design.fit_to_test.contrast(design.tested)
    line, sign = test.with_interval(), np.sign(test.values[0])
    if design.axial:  # how fast the mean direction turns, if there is one
        line, sign, middle = _UNKNOWN, 1, design.coefficient(0)
        if np.isfinite(_direction(design, middle)[1]):
            turning = _sideways(design.fit.contrast(middle).values)
            line = design.fit.contrast(design.tested, turning).with_interval()
    return {
        "quantity": design.quantity,
        **with_ends("slope", line),
        "correlation": float(sign * np.sqrt(max(design.explained, 0))),
        "p_value": test.p_value,
    }


def area_between(design: Design, pair: Pair, scores: FloatArray) -> Area:
    chosen = np.isin(design.places, pair)
    is_second = design.places[chosen] == pair[1]
    return area(scores[chosen], is_second, design.subjects[chosen], design.weights[chosen])


def either_way(found: Area) -> Area:
    return found if found.value >= 0.5 else found.turned()


def _variance(design: Design, chosen: BoolArray, values: FloatArray) -> tuple[float, int]:
    """Of a single region: between the units, and within them. Then its degrees of freedom."""
    units = numbered(design.units[chosen])
    own, squares = means_by(units, np.column_stack([values, values**2])).T
    return float(own.var(ddof=1) + max(np.mean(squares - own**2), 0)), len(own) - 1


def _deviations(design: Design, chosen: BoolArray) -> FloatArray:
    return design.values[chosen] - design.values[chosen].mean()


def _hedges_g(design: Design, pair: Pair, test: Contrast) -> tuple[float, float, float]:
    """In deviations of a single region, so that more regions to a subject do not inflate it."""
    sides = [design.places == place for place in pair]
    variances, degrees = np.transpose([_variance(design, s, _deviations(design, s)) for s in sides])
    freedom = degrees.sum()
    if np.isnan(test.p_value) or not (spread := np.sqrt(variances @ degrees / freedom)):
        return _UNKNOWN
    unbiased = (1 - 3 / (4 * freedom - 1)) / spread
    size = float(test.values[0] * unbiased)
    margin = float(np.hypot(test.reach * test.error * unbiased, 1.96 * size / np.sqrt(2 * freedom)))
    return size, size - margin, size + margin


def _sideways(vector: FloatArray) -> FloatArray:
    """How the direction of a mean vector, in degrees, changes with its two components."""
    return np.degrees([-vector[1], vector[0]]) / (2 * (vector @ vector) or np.nan)


def _direction(design: Design, coefficient: FloatArray) -> tuple[float, float, float]:
    """A mean direction with Fieller's interval, which is unknown if any direction may be right."""
    found = design.fit.contrast(coefficient)
    mean, reach = float(direction_of(found.values)), design.fit.contrast(coefficient, [1, 0]).reach
    # The doubled angle φ is plausible where the mean vector has no clear part across it.
    excess = np.outer(found.values, found.values) - reach**2 * found.covariance
    (least, most), axes = np.linalg.eigh(excess)
    if most <= 0:
        return mean, np.nan, np.nan
    middle = mean + float(
        turn(direction_of(axes[:, 1] * np.sign(axes[:, 1] @ found.values)) - mean)
    )
    margin = float(np.degrees(np.arctan(np.sqrt(max(-least, 0) / most))) / 2)
    return mean, middle - margin, middle + margin


def _turn_between(design: Design, pair: Pair) -> tuple[float, float, float]:
    """The turn from one mean direction to the other, with an interval if both have one."""
    coefficients = np.array([design.coefficient(place) for place in pair])
    first, second = (_direction(design, one) for one in coefficients)
    gap = float(turn(np.array(second[0] - first[0])))
    if np.isnan(first[1] + second[1]):
        return gap, np.nan, np.nan
    both = design.fit.contrast(coefficients)
    vectors = both.values.reshape(2, 2).T
    gradient = np.column_stack([-_sideways(vectors[0]), _sideways(vectors[1])]).ravel()
    reach = design.fit.contrast(coefficients[1] - coefficients[0], [1, 0]).reach
    margin = reach * float(np.sqrt(max(gradient @ both.covariance @ gradient, 0)))
    return gap, gap - margin, gap + margin
