"""A twin of a picture: a new draw of its fitted model, in its grey levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from afbfcore._types import BoolArray, FloatArray, IntArray, Shape
from afbfcore.estimation.inputs import bounding_box
from afbfcore.estimation.layout import Layout, Part, spread_into_gaps
from afbfcore.estimation.spectral.peaks import Wave
from afbfcore.model import Field, Steps
from afbfcore.model.angular import common_edges, midpoints

_QUANTILES = 1024

# A stretched field's τ is no longer constant within a step, so steps are cut this narrow.
_STRETCHED_STEPS = 96

_PHASE_STREAM = 3

# A region holds so few of its longest waves that their strength is luck, and yet they make most of
# its contrast. In the bands that end at these cycles per region, a twin takes the original's.
_LONG_WAVE_CYCLES = np.array([1.2, 2.4, 4.8])

# No band is amplified more than this, lest one wave that happened to be faint take it over.
_MOST_GAIN = 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Appearance:
    """What a picture shows besides its texture."""

    shape: Shape
    mean: float
    tilt: FloatArray
    """The slope of its best plane, per row and per column."""
    long_wave_limits: FloatArray
    """Where each band of long waves ends, in cycles per pixel."""
    long_wave_variances: FloatArray
    quantiles: FloatArray
    layout: Layout


def describe(
    pixels: FloatArray, mask: BoolArray, values: FloatArray, uncropped: BoolArray
) -> Appearance:
    """A cropped picture's appearance. ``values`` are its usable pixels, sorted.

    ``uncropped`` is the mask of the whole picture.
    """
    shape = len(uncropped), uncropped.shape[1]
    layout = Layout.of(pixels, mask, bounding_box(uncropped))
    ranks = ((np.arange(_QUANTILES) + 0.5) * len(values) / _QUANTILES).astype(int)
    tilt, mean = _tilt(pixels, mask), float(values.mean())
    level = pixels - _plane(mask.shape, tilt)
    level -= level.mean(where=mask)
    level *= mask
    limits = _LONG_WAVE_CYCLES / np.sqrt(len(values))
    bands = _bands(mask.shape, limits)
    cosines = fft.dctn(level, norm="ortho", overwrite_x=True)[: len(bands), : bands.shape[1]]
    variances = np.bincount(bands.ravel(), cosines.ravel() ** 2, len(limits) + 1) / len(values)
    return Appearance(shape, mean, tilt, limits, variances[:-1], values[ranks], layout)


def as_twin(
    twin: FloatArray, seed: int, waves: tuple[Wave, ...], appearance: Appearance, by_rank: bool
) -> FloatArray:
    """Add to a drawn texture all else that the picture shows. ``by_rank`` matches histograms."""
    y, x = (np.arange(side) - (side - 1) / 2 for side in twin.shape)
    if waves:
        wx, wy, variances, _ = np.transpose(waves)
        phases = np.random.default_rng([seed, _PHASE_STREAM]).random(len(wx))
        amplitudes = np.sqrt(2 * variances) * np.exp(2j * np.pi * phases)
        twin += (np.exp(-1j * np.outer(y, wy)) * amplitudes @ np.exp(1j * np.outer(wx, x))).real
    twin = _with_long_waves(twin, appearance)
    if by_rank:
        ranks = np.linspace(-0.5, _QUANTILES - 0.5, twin.size)
        twin.flat[np.argsort(twin, axis=None)] = appearance.quantiles[
            np.rint(ranks).clip(0, _QUANTILES - 1).astype(int)
        ]
    return twin


def with_layout(
    twin: FloatArray, layout: Layout, part: Part, wavelength: float, aspect: float, by_rank: bool
) -> FloatArray:
    """Give a twin of that part of the picture the picture's own waves above ``wavelength``."""
    # The waves at the edge of a part depend on what lies around it.
    reach = np.ceil(wavelength / np.array([aspect, 1]))
    original, within = layout.around(part, reach)
    known = np.isfinite(original)
    if not known.any():
        return twin
    # A slope would fold into a ridge at the edges, where the cosines mirror the picture.
    plane = _plane(original.shape, _tilt(original, known))
    cosines = fft.dctn(spread_into_gaps(original - plane), overwrite_x=True)
    cosines *= np.sqrt(_kept_power(original.shape, wavelength, aspect))
    long = (fft.idctn(cosines, overwrite_x=True) + plane)[within]

    twin -= _plane(twin.shape, _tilt(twin, np.ones(twin.shape, bool)))
    cosines = fft.dctn(twin, overwrite_x=True)
    cosines *= np.sqrt(1 - _kept_power(twin.shape, wavelength, aspect))
    twin = long + fft.idctn(cosines, overwrite_x=True)
    known = known[within]
    if by_rank and known.any():
        # The grey levels of this part, not of the whole region, or its layout would be bent.
        ranks = np.searchsorted(np.sort(twin[known]), twin).clip(max=known.sum() - 1)
        twin = np.sort(original[within][known])[ranks]
    return twin


def _kept_power(shape: tuple[int, ...], wavelength: float, aspect: float) -> FloatArray:
    """The share of each cosine's power that is the original's: half at ``wavelength``.

    It is 96 % an octave above and nothing an octave below. A sharper edge would ring.
    """
    rows, columns = (np.arange(side) / (2 * side) for side in shape)
    ratio = np.minimum(np.hypot.outer(rows / aspect, columns) * wavelength, 4)
    return 0.5 ** (ratio**4)


def on_grid(field: Field, aspect: float) -> Field:
    """The field as pixels ``aspect`` times as high as wide see it, counting rows and columns.

    ⟨(dx, aspect·dy), u(θ)⟩ = m ⟨(dx, dy), u(θ′)⟩ with m u(θ′) = (cos θ, aspect·sin θ), so the
    result is again such a field. Only an outer scale, which would turn oval, stays round.
    """
    if aspect == 1:
        return field
    edges = common_edges(field.hurst, Steps(np.ones(_STRETCHED_STEPS)))
    theta = midpoints(edges)
    beta = field.hurst(theta)
    stretch = np.hypot(np.cos(theta), aspect * np.sin(theta))
    turned = np.unwrap(np.arctan2(aspect * np.sin(edges), np.cos(edges)))
    tau = field.topothesy(theta) * stretch ** (2 * beta) * np.diff(edges) / np.diff(turned)
    outer = field.outer_scale and field.outer_scale / np.sqrt(aspect)
    return Field(Steps(beta, turned), Steps(tau, turned), field.scale, outer_scale=outer)


def _with_long_waves(twin: FloatArray, appearance: Appearance) -> FloatArray:
    """Give the twin the original's mean and tilt, and the strength of its long waves."""
    shape = len(twin), twin.shape[1]
    twin -= _plane(shape, _tilt(twin, np.ones(shape, bool)))
    cosines, wanted = fft.dctn(twin, norm="ortho"), appearance.long_wave_variances
    cosines[0, 0] = 0
    bands = _bands(shape, appearance.long_wave_limits)
    long = cosines[: len(bands), : bands.shape[1]]
    drawn = np.bincount(bands.ravel(), long.ravel() ** 2, len(wanted) + 1)[:-1] / twin.size
    gains = np.sqrt(np.divide(wanted, drawn, out=np.ones(len(drawn)), where=drawn > 0))
    long *= np.append(np.minimum(gains, _MOST_GAIN), 1)[bands]
    # On a larger twin the same difference in brightness is spread thinner.
    tilt = appearance.tilt * np.minimum(np.divide(appearance.shape, shape), 1)
    return (
        fft.idctn(cosines, norm="ortho", overwrite_x=True) + appearance.mean + _plane(shape, tilt)
    )


def _bands(shape: Shape, limits: FloatArray) -> IntArray:
    """The band of each of the first cosines. Those beyond the last band get one more."""
    rows, columns = (np.arange(side) / (2 * side) for side in shape)
    return np.searchsorted(
        limits, np.hypot.outer(rows[rows < limits[-1]], columns[columns < limits[-1]])
    )


def _plane(shape: tuple[int, ...], tilt: FloatArray) -> FloatArray:
    y, x = (np.arange(side) - (side - 1) / 2 for side in shape)
    return np.add.outer(tilt[0] * y, tilt[1] * x)


def _tilt(pixels: FloatArray, mask: BoolArray) -> FloatArray:
    rows, columns = mask.sum(axis=1), mask.sum(axis=0)
    y, x = (np.arange(len(n)) - n @ np.arange(len(n)) / n.sum() for n in (rows, columns))
    values = np.where(mask, pixels, 0)
    cross = y @ (mask @ x)
    moments = [[rows @ y**2, cross], [cross, columns @ x**2]]
    return np.linalg.lstsq(moments, [y @ values.sum(axis=1), x @ values.sum(axis=0)])[0]
