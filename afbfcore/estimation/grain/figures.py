"""The figures of a texture that levels off: grain size, contrast and skewness."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np
from scipy import special

from afbfcore._shown import Tabled
from afbfcore._types import BoolArray, FloatArray, Spacing
from afbfcore.errors import Caution, InputError
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.grain.autocorrelation import Autocorrelation
from afbfcore.estimation.grain.levelling import levels_off
from afbfcore.estimation.grain.pixels import binned, without_shading
from afbfcore.estimation.inputs import bounding_box, pixel_aspect
from afbfcore.estimation.periodic.pattern import periodic_part
from afbfcore.estimation.reduction import central_part
from afbfcore.estimation.smooth_surface import Blocks
from afbfcore.estimation.uncertainty import normal_quantile

Figure = Literal["along", "across", "along_mm", "across_mm", "contrast", "deviation", "skewness"]

# A larger region is read in its middle alone: this many pixels of it, or the second in a preview.
_MOST_PIXELS, _PREVIEW_PIXELS = 1500**2, 160**2

# Errors come from the scatter between so many blocks each way.
_BLOCKS = 4
# Neighbouring blocks are not quite independent.
_WIDENING = 1.05
# A real sheet and its lighting vary from place to place, by more than one region shows: this much
# in the order of `Grain._errors`, and then in the log of the mean size.
_FROM_PLACE_TO_PLACE = 0.015, 0.015, 0.025, 0.01, 0.015
# The share of the fitted white noise that may be texture, or the other way round.
_NOISE_DOUBT = 0.1

# The figures are also found in pixels binned by these factors, while so many are left each way.
_BINNINGS, _FEWEST_BINS = (2, 4), 24
# Another camera is not just this one binned: this share of what binning changes is in doubt.
_LENS_DOUBT = 0.2

# Pixels that are less correlated with their neighbours than this are white noise.
_WHITE = 0.08

# A region with the first share of pattern levels off whatever lies beneath. Under the second, a
# pattern does not sway that judgement.
_MOSTLY_PATTERN, _FAINT_PATTERN = 0.6, 0.02

# A dark frame's subtraction may leave this share of a photograph's pixels below zero.
_MOST_NEGATIVE = 0.002


@dataclass(frozen=True)
class Grain(Tabled):
    """The grain of a texture that levels off, as paper does. It is not the film's grain.

    A grain size is the width of the autocorrelation's peak at half its height, with the periodic
    part and white noise set apart. Under a lamp it is that of the relief's slopes, as if the light
    came from all sides in turn. The other figures are those of the picture, less its shading.
    """

    along: float
    """The grain size along the fit's orientation, in pixel widths."""
    across: float
    """The grain size at right angles to the fit's orientation, in pixel widths."""
    deviation: float
    """The standard deviation of the grey levels."""
    contrast: float | None
    """That over their mean. None if they are not amounts of light, since some are negative."""
    skewness: float
    """Above 0 with a tail of bright spots, and below 0 with one of dark spots."""
    spacing: Spacing | None
    _errors: tuple[float, float, float, float]
    """Of log along, log across, log deviation and skewness."""
    _mean_size_error: float
    _pixels: int
    """How many were read, of those of the region."""
    _region_pixels: int
    _inferred: float
    _when_binned: tuple[tuple[float, ...], ...]
    """Along, across, deviation and skewness, in pixels that are twice as wide, and so on."""
    _cautions: tuple[Caution, ...] = field(default=(), repr=False, compare=False)
    """Those of its analysis that are about it."""

    @property
    def along_mm(self) -> float | None:
        return self.along * self.spacing[1] if self.spacing else None

    @property
    def across_mm(self) -> float | None:
        return self.across * self.spacing[1] if self.spacing else None

    def interval(self, figure: Figure, *, level: float = 0.95) -> tuple[float, float] | None:
        """The low and the high end for the attribute of this name. None where that is None."""
        if figure not in get_args(Figure):
            raise InputError(f"A grain's figures are {', '.join(get_args(Figure))}: {figure!r}.")
        value, margin = getattr(self, figure), normal_quantile(level) * self._error(figure)
        if value is None:
            return None
        if figure == "skewness":
            return value - margin, value + margin
        return value * float(np.exp(-margin)), value * float(np.exp(margin))

    def to_dict(self) -> dict[str, Any]:
        """Each figure and its 95 % interval, in JSON's types."""
        entries: dict[str, Any] = {}
        for name in get_args(Figure):
            ends = self.interval(name)
            entries |= {name: getattr(self, name), f"{name}_interval": ends and list(ends)}
        return entries

    def _in_wider_pixels(self, factor: float) -> Grain:
        """As pixels so many times as wide would show it. Lengths are still in its own."""
        table = np.array(
            [(self.along, self.across, self.deviation, self.skewness), *self._when_binned]
        )
        figures = [float(np.interp(factor, 2 ** np.arange(len(table)), one)) for one in table.T]
        moved = np.append(np.log(figures[:3] / table[0, :3]), figures[3] - self.skewness)
        return replace(
            self,
            along=figures[0],
            across=figures[1],
            deviation=figures[2],
            contrast=self.contrast and self.contrast * figures[2] / self.deviation,
            skewness=figures[3],
            _errors=tuple(np.hypot(self._errors, _LENS_DOUBT * moved).tolist()),
            _mean_size_error=float(np.hypot(self._mean_size_error, _LENS_DOUBT * moved[:2].mean())),
        )

    def _error(self, figure: str) -> float:
        name = figure.removesuffix("_mm").replace("contrast", "deviation")
        return self._errors[("along", "across", "deviation", "skewness").index(name)]


def grain_of(
    pixels: FloatArray, mask: BoolArray, fit: FitResult, start: Grain | None = None
) -> Grain | None:
    """None unless the texture levels off. A preview takes that, and its errors, from ``start``."""
    box, aspect = bounding_box(mask), pixel_aspect(fit.spacing)
    pixels, mask = pixels[box], mask[box]
    if not (start or fit.light is not None or _levels_off(pixels, mask, fit)):
        return None
    area = int(np.count_nonzero(mask))
    part = central_part(mask, _PREVIEW_PIXELS if start else _MOST_PIXELS)
    pixels, mask = pixels[part], mask[part]
    count, mean = int(np.count_nonzero(mask)), float(pixels.mean(where=mask))
    rest = without_shading(pixels, mask)
    unit = float(np.sqrt(np.vdot(rest, rest) / count))
    if not unit > 1e-12 * abs(mean):
        return start
    seen = (rest / unit).astype(np.float32)
    if not start and _is_white(seen) and not fit.pattern:
        return None
    texture = seen
    if fit.pattern:
        texture = without_shading(pixels - periodic_part(fit.pattern, pixels, mask), mask) / unit
    correlation = Autocorrelation(texture, mask, aspect, fit.acquisition.noise / unit**2, fit.light)
    ways = fit.orientation, fit.orientation + np.pi / 2
    lags, slopes = zip(*map(correlation.half_lag, ways), strict=True)
    squares = seen * seen
    skewness = float(np.vdot(squares, seen)) / count
    deviation = unit * float(np.sqrt(1 + correlation.lost))
    is_light = mean > 0 and np.count_nonzero(pixels < 0) <= _MOST_NEGATIVE * count
    if start:
        known = np.array([*start._errors, start._mean_size_error])
        of_chance = np.sqrt((known**2 - np.square(_FROM_PLACE_TO_PLACE)).clip(0))
        errors = of_chance * (start._pixels / count) ** 0.5
    else:
        sizes = [
            correlation.influence(way, lag) / slope
            for way, lag, slope in zip(ways, lags, slopes, strict=True)
        ]
        of_skewness = (squares * (seen - 1.5 * skewness) - 3 * seen) / count
        errors = _errors(
            [*sizes, squares / (2 * count), of_skewness, (sizes[0] + sizes[1]) / 2], mask
        )
        of_noise = _NOISE_DOUBT * correlation.noise_share / 2 / np.abs([*slopes, np.mean(slopes)])
        errors[[0, 1, 4]] = np.hypot(errors[[0, 1, 4]], of_noise)
        errors[:2] = np.hypot(errors[:2], _of_turning(correlation, fit, ways, lags))
    errors = np.hypot(errors, _FROM_PLACE_TO_PLACE)
    return Grain(
        2 * lags[0],
        2 * lags[1],
        deviation,
        deviation / mean if is_light else None,
        skewness,
        fit.spacing,
        tuple(errors[:4].tolist()),
        float(errors[4]),
        count,
        area,
        correlation.inferred,
        () if start else tuple(_when_binned(seen, correlation, ways, unit)),
    )


def _levels_off(pixels: FloatArray, mask: BoolArray, fit: FitResult) -> bool:
    if fit.pattern and fit.pattern.share > _MOSTLY_PATTERN:
        return True
    if fit.pattern and fit.pattern.share > _FAINT_PATTERN:
        pixels = pixels - periodic_part(fit.pattern, pixels, mask)
    aspect = pixel_aspect(fit.spacing)
    return levels_off(pixels, mask, aspect, fit.acquisition.noise, fit.has_light_signature)


def _is_white(seen: FloatArray) -> bool:
    below, beside = np.sum(seen[1:] * seen[:-1]), np.sum(seen[:, 1:] * seen[:, :-1])
    return bool(max(abs(below), abs(beside)) < _WHITE * np.vdot(seen, seen))


def _when_binned(
    seen: FloatArray, whole: Autocorrelation, ways: Sequence[float], unit: float
) -> Iterator[tuple[float, ...]]:
    for factor in _BINNINGS:
        if min(seen.shape) < factor * _FEWEST_BINS:
            return
        texture, mask = binned(whole.pixels, whole.mask, factor, factor)
        if np.count_nonzero(mask) < _FEWEST_BINS**2 / 2:
            return
        small = replace(whole, pixels=texture * mask, mask=mask, noise=whole.noise / factor**2)
        values = binned(seen, whole.mask, factor, factor)[0][mask]
        variance = float(np.mean(values**2)) + 1e-30
        sizes = (2 * factor * small.half_lag(way)[0] for way in ways)
        skewness = float(values**2 @ values) / len(values) / variance**1.5
        yield *sizes, unit * (variance + small.lost) ** 0.5, skewness


def _of_turning(
    correlation: Autocorrelation, fit: FitResult, ways: Sequence[float], lags: Sequence[float]
) -> FloatArray:
    """The errors of the log sizes that come from the orientation's own."""
    turn = (fit.orientation_interval()[1] - fit.orientation) if fit.has_intervals else 0.0
    turned = [[correlation.half_lag(way + side)[0] for way in ways] for side in (-turn, turn)]
    return np.abs(np.log(np.divide(turned, lags))).max(axis=0) / normal_quantile(0.95)


def _errors(influences: list[FloatArray], mask: BoolArray) -> FloatArray:
    """Of the sums of these maps, from how their blocks differ. Student's widening is in them."""
    blocks = Blocks(mask, (_BLOCKS, _BLOCKS))
    shares = (blocks.cover / blocks.cover.sum()).ravel()
    means = np.array([blocks.means(one).ravel() for one in influences]) * np.count_nonzero(mask)
    freedom = max(1 / np.sum(shares**2) - 1, 1)
    variances = (means - (means @ shares)[:, None]) ** 2 @ shares**2 * (freedom + 1) / freedom
    return np.sqrt(variances) * _WIDENING * special.stdtrit(freedom, 0.975) / special.ndtri(0.975)
