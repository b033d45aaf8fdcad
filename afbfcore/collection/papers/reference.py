"""One region of a sheet, and its distance from others: by its spectrum, its fit or two indices."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray, Spacing
from afbfcore.collection.conditions import Conditions, Patch
from afbfcore.collection.papers.comparing import spectral_distances
from afbfcore.collection.papers.spectrum import Spectrum, measure_spectrum
from afbfcore.estimation import analyze
from afbfcore.estimation.inputs import check_image, check_spacing, crop_to_mask, pixel_aspect
from afbfcore.estimation.sharpening import Sharpening
from afbfcore.estimation.smooth_surface import block_shares
from afbfcore.estimation.variations.first_index import first_index
from afbfcore.model import Acquisition, Field
from afbfcore.model.angular import equal_edges, midpoints

Metric: TypeAlias = Literal[
    "spectrum", "spectrum-any-rotation", "fit", "fit-any-rotation", "indices"
]
METRICS = get_args(Metric)
SPECTRAL = METRICS[:2]
"""The metrics that compare measured spectra, and need no fit."""
PICTURE_SIDE = 112

# In pixels. On longer waves two crops of one sheet differ almost as much as two sheets.
FITTED_WAVELENGTHS = np.geomspace(2.5, 16, 7)
# A rotation is thus found to within 3°.
_DIRECTIONS = midpoints(equal_edges(32))
# Aliases are summed one period each way, and integrated outside a disc of that square's area.
_PERIODS = 2 * np.pi * np.arange(-1, 2)
_FAR = 6 * np.sqrt(np.pi)


@dataclass(frozen=True, eq=False)
class Reference(Tabled):
    """What is kept of a region: its apparent H and index I, fit, spectrum and a small picture."""

    hurst: float
    """The apparent H."""
    index: float
    """The anisotropy index I."""
    field: Field = dataclasses.field(repr=False)
    acquisition: Acquisition = dataclasses.field(repr=False)
    name: str = ""
    file: str = ""
    sheet: str = ""
    """The name that all the regions of one sheet share."""
    picture: NDArray[np.uint8] | None = dataclasses.field(default=None, repr=False)
    _sharpening: Sharpening = dataclasses.field(default=Sharpening(), repr=False)
    _spectrum: Spectrum | None = dataclasses.field(default=None, repr=False)

    @cached_property
    def _signature(self) -> FloatArray:
        return signature(self.field, self.acquisition, self._sharpening)


Compared: TypeAlias = Reference | Spectrum
"""A region that was not fitted is only its spectrum."""


def spectrum_of(patch: Patch, spacing: float | Spacing | None) -> Spectrum:
    aspect = pixel_aspect(check_spacing(spacing))
    return measure_spectrum(*crop_to_mask(*check_image(*patch)), aspect)


def spectra_of(regions: Sequence[Compared]) -> list[Spectrum]:
    held = (one._spectrum if isinstance(one, Reference) else one for one in regions)
    return [one for one in held if one]


def measure_reference(
    patch: Patch, conditions: Conditions, spacing: float | Spacing | None = None
) -> Reference:
    spacing = conditions.spacing or spacing
    found = analyze(patch.pixels, mask=patch.mask, spacing=spacing, settings=conditions.settings)
    indices = found.variations.hurst, found.topothesy.index
    if conditions._has_first_index:
        indices = indices[0], first_index(found.variations, found.topothesy.harmonics)
    picture = small_picture(np.where(patch.mask, patch.pixels, np.nan))
    model, sharpening = (found.fit.field, found.fit.acquisition), found.fit._sharpening
    return Reference(
        *indices,
        *model,
        picture=picture,
        _sharpening=sharpening,
        _spectrum=spectrum_of(patch, spacing),
    )


def small_picture(pixels: FloatArray, *, whole: bool = False) -> NDArray[np.uint8]:
    """The middle of a region pixel for pixel, or the ``whole`` of it reduced. NaN is black."""
    if not whole:
        top, left = (max((side - PICTURE_SIDE) // 2, 0) for side in pixels.shape)
        pixels = pixels[top : top + PICTURE_SIDE, left : left + PICTURE_SIDE]
    stride = max(max(pixels.shape) // (4 * PICTURE_SIDE), 1)
    pixels = pixels[::stride, ::stride]
    known = pixels[np.isfinite(pixels)]
    low, high = np.percentile(known, [0.5, 99.5]) if known.size else (0, 1)
    levels = np.nan_to_num((pixels - low) / ((high - low) or 1)).clip(0, 1)
    if (zoom := PICTURE_SIDE / max(levels.shape)) < 1:
        down, across = (block_shares(side, max(round(side * zoom), 1)) for side in levels.shape)
        levels = down @ levels @ across.T
    return np.round(255 * levels).astype(np.uint8)


def signature(field: Field, acquisition: Acquisition, sharpening: Sharpening) -> FloatArray:
    """The log power that a fit predicts, by wavelength and direction, less its mean.

    β, τ, the outer scale, the blur and the sharpening trade off in a fit of paper, but the
    spectrum that they make together is steady. Taking the mean away takes the contrast away.
    """
    ux, uy = np.cos(_DIRECTIONS), np.sin(_DIRECTIONS)
    wx, wy = (np.outer(2 * np.pi / FITTED_WAVELENGTHS, unit) for unit in (ux, uy))
    near = field.spectral_density(
        wx[..., None, None] + _PERIODS[:, None], wy[..., None, None] + _PERIODS
    ).sum(axis=(-2, -1))
    tails = field.spectral_density(_FAR * ux, _FAR * uy) * _FAR**2 / (2 * field.hurst(_DIRECTIONS))
    power = (2 * np.pi) ** 2 * near + 2 * np.pi * tails.mean() + acquisition.grain
    power = acquisition.blur.power_gain(wx, wy) * power + acquisition.noise
    power *= sharpening.gain(wx**2 + wy**2) ** 2
    logs = np.log(np.maximum(power, max(1e-12 * power.max(), np.finfo(float).tiny)))
    return logs - logs.mean()


def distances_between(
    first: Sequence[Compared], second: Sequence[Reference], metric: Metric
) -> FloatArray:
    """A row for each of ``first``. Signatures differ by their root mean square difference."""
    if metric in SPECTRAL:
        return spectral_distances(spectra_of(first), spectra_of(second), metric != "spectrum")
    first = [one for one in first if isinstance(one, Reference)]
    if metric == "indices":
        a, b = (np.array([complex(r.hurst, r.index) for r in part]) for part in (first, second))
        return np.abs(a[:, None] - b)
    a, b = (np.array([one._signature for one in part]) for part in (first, second))
    overlap = np.full((len(a), len(b)), -np.inf)
    for shift in range(len(_DIRECTIONS) if metric == "fit-any-rotation" else 1):
        turned = np.roll(b, shift, axis=-1).reshape(len(b), -1)
        np.maximum(overlap, a.reshape(len(a), -1) @ turned.T, out=overlap)
    squares = np.add.outer(*(np.sum(part**2, axis=(1, 2)) for part in (a, b)))
    return np.sqrt((squares - 2 * overlap).clip(0) / a[0].size)
