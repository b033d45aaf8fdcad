"""Charts of many things at once: a cloud of points, and a matrix of levels."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afbfcore._types import FloatArray, IntArray
from afbfcore.charts import theme
from afbfcore.charts.curves import Frame
from afbfcore.charts.numbers import written


@dataclass(frozen=True, eq=False)
class Shading:
    """Which of the ``colours`` each point has, and their ``names``, or a ramp's two ends."""

    shades: IntArray
    colours: Sequence[str]
    names: Sequence[str] = ()
    ramp: tuple[str, str] | None = None

    @classmethod
    def by_group(cls, words: np.ndarray, *, grey: str = "") -> Shading:
        """The commonest groups get a colour each. The rest share a grey with the one so named."""
        counts = Counter(word for word in words if word not in ("", grey))
        names = sorted(name for name, _ in counts.most_common(len(theme.CATEGORIES)))
        places = {name: place for place, name in enumerate(names)}
        shades = np.array([places.get(word, len(names)) for word in words], dtype=int)
        colours = [*theme.CATEGORIES[: len(names)], theme.FAINT]
        if len(names) in shades:
            names.append("others" if len(counts) > len(names) else grey or "none")
        return cls(shades, colours, names)

    @classmethod
    def by_value(cls, values: FloatArray) -> Shading:
        known = np.isfinite(values)
        low, high = np.percentile(values[known], [2, 98]) if known.any() else (0, 1)
        count = len(theme.RAMP)
        steps = ((values - low) / ((high - low) or 1) * count).clip(0, count - 1)
        shades = np.where(known, steps, count).astype(int)
        return cls(shades, [*theme.RAMP, theme.FAINT], ramp=(written(low), written(high)))


@dataclass(frozen=True, eq=False)
class Cloud:
    """A scatter plot. ``diagonal`` adds the line y = x, and a ``marker`` stands for an unknown.

    ``bars`` are the low and the high end of each point's interval in y, or NaN.
    """

    frame: Frame
    x: FloatArray
    y: FloatArray
    shading: Shading
    diagonal: bool = False
    marker: tuple[float, float] | None = None
    bars: tuple[FloatArray, FloatArray] | None = None


@dataclass(frozen=True, eq=False)
class LevelMatrix:
    """A square of levels from 1 to 5, which ``words`` name, or 0 for none.

    ``bands`` holds the name and the length of each run of rows.
    """

    frame: Frame
    levels: IntArray
    words: Sequence[str]
    bands: Sequence[tuple[str, int]]
