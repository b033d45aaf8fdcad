"""The spectral exponent: the slope of a picture's power spectrum over a band of wavelengths."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from afbfcore._threads import one_blas_thread
from afbfcore._types import BoolArray, FloatArray, Spacing
from afbfcore.errors import Caution, InputError, Note, warnings_and_notes
from afbfcore.estimation.inputs import check_image, check_spacing, crop_to_mask, pixel_aspect
from afbfcore.estimation.spectral import holes
from afbfcore.estimation.spectral.periodogram import laplacian
from afbfcore.estimation.spectral.window import Window, make_window
from afbfcore.estimation.uncertainty import normal_quantile
from afbfcore.io import Scan, known_pixels, read_image
from afbfcore.mammography import looks_like_mammogram, tissue_mask
from afbfcore.model.checks import finite_list

Band = tuple[float, float]

MAMMOGRAM_BAND_MM: Band = (1.0, 10.0)
DEFAULT_BAND: Band = (5.0, 50.0)

_ABOUT = ("spectral_exponent",)

# The longest wave repeats this often across the taper, and the band spans at least this ratio.
_FEWEST_CYCLES, _NARROWEST = 1.5, 1.4
_RINGS_PER_OCTAVE = 2
# Of pixels whose range is 1.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class SpectralExponent:
    """The exponent of the power law that best follows a spectrum. `spectral_exponent` makes one."""

    value: float
    """Power falls as frequency to the power −``value``."""
    error: float
    """One standard error."""
    band: Band
    """The shortest and the longest wavelength used, in pixel widths."""
    spacing: Spacing | None
    warnings: tuple[Caution, ...]
    notes: tuple[Note, ...]

    def __repr__(self) -> str:
        (low, high), unit = (self.band_mm, "mm") if self.band_mm else (self.band, "px")
        return (
            f"SpectralExponent({self.value:.2f} ± {self.error:.2f}, band={low:.3g} to {high:.3g} "
            f"{unit}, warnings={[warning.code for warning in self.warnings]})"
        )

    @property
    def band_mm(self) -> Band | None:
        """`band` on the object, where the spacing is known."""
        return None if self.spacing is None else _scaled(self.band, self.spacing[1])

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The low and the high end of what holds the exponent with that probability."""
        margin = normal_quantile(level) * self.error
        return self.value - margin, self.value + margin


@one_blas_thread
def spectral_exponent(
    image: ArrayLike | Scan | str | os.PathLike[str],
    *,
    mask: ArrayLike | None = None,
    spacing: float | Spacing | None = None,
    band: Band | None = None,
    band_mm: Band | None = None,
) -> SpectralExponent:
    """The power-law exponent of an image's spectrum, over a band of wavelengths.

    It is minus the slope of log power against log frequency, with the power averaged round each
    ring and every octave weighted alike. No blur or noise is fitted. A clean field has 2β + 2, and
    a mammogram about 3: that is the figure which mammography calls β.

    Parameters
    ----------
    image
        A 2-D array, a `Scan` or a path. A scan brings its spacing and, if it is a mammogram, its
        `tissue_mask`, unless these are given.
    mask, spacing
        As for `fit`.
    band, band_mm
        The shortest and the longest wavelength, in pixels or in millimetres. By default 1 to 10 mm
        for a mammogram of known spacing, and for an array whose spacing and size allow it;
        otherwise 5 to 50 pixels. What the region cannot hold is cut off, with a warning.

    Returns
    -------
    SpectralExponent

    Examples
    --------
    >>> import afbfcore as afbf
    >>> exponent = spectral_exponent(afbf.simulate(afbf.Field(0.5), (512, 512), seed=1))
    >>> round(exponent.value, 1), exponent.band
    (3.0, (5.0, 50.0))
    """
    mammogram = None
    if isinstance(image, str | os.PathLike):
        image = read_image(image)
    if isinstance(image, Scan):
        spacing = image.spacing if spacing is None else spacing
        image, mammogram = known_pixels(image), image.is_mammogram
        mammogram = looks_like_mammogram(image) if mammogram is None else mammogram
        if mammogram and mask is None:
            mask = tissue_mask(image)
    spacing = check_spacing(spacing)
    aspect = pixel_aspect(spacing)
    pixels, usable = crop_to_mask(*check_image(image, mask))
    gaps = holes.small_holes(usable)
    window = make_window(usable | gaps, aspect)

    sides = np.linalg.eigvalsh(window.extent * np.outer([1, aspect], [1, aspect])) ** 0.5
    room = 2 * max(aspect, 1), float(sides.min()) / _FEWEST_CYCLES
    wanted = _chosen_band(band, band_mm, spacing, mammogram, room)
    used = max(wanted[0], room[0]), min(wanted[1], room[1])
    if used[1] < _NARROWEST * used[0]:
        raise InputError(
            f"The region holds wavelengths of {_worded(room, spacing)}, which leaves too little of "
            f"the band of {_worded(wanted, spacing)}. Enlarge the region, or choose another band."
        )

    rings = _Rings(window, aspect, used)
    pixels = (pixels - pixels.flat[0]) / np.ptp(pixels)
    value, error, cautions = _measure(rings, pixels, usable, gaps)
    if not np.allclose(used, wanted):
        text = (
            f"The region cannot hold the band of {_worded(wanted, spacing)}, so the spectral "
            f"exponent is for {_worded(used, spacing)}. Compare it only with others of that band."
        )
        cautions.append(Caution(text, "band-reduced", _ABOUT))
    return SpectralExponent(value, error, used, spacing, *warnings_and_notes(cautions))


def _chosen_band(
    band: Band | None,
    band_mm: Band | None,
    spacing: Spacing | None,
    mammogram: bool | None,
    room: Band,
) -> Band:
    if band is not None and band_mm is not None:
        raise InputError("Give the band in pixels or in millimetres, not both.")
    if band is not None:
        return _checked(band)
    if band_mm is not None:
        if spacing is None:
            raise InputError("A band in millimetres needs the spacing. Give it, or use `band`.")
        return _scaled(_checked(band_mm), 1 / spacing[1])
    if spacing is None:
        return DEFAULT_BAND
    usual = _scaled(MAMMOGRAM_BAND_MM, 1 / spacing[1])
    held = room[0] <= usual[0] and usual[1] <= room[1]
    return usual if (held if mammogram is None else mammogram) else DEFAULT_BAND


def _checked(band: Band) -> Band:
    ends = finite_list(band, "The band")
    if len(ends) != 2 or not 0 < _NARROWEST * ends[0] <= ends[1]:
        raise InputError(
            f"The band must be two positive wavelengths, the second at least {_NARROWEST} times "
            f"the first, not {band!r}."
        )
    return float(ends[0]), float(ends[1])


def _scaled(band: Band, factor: float) -> Band:
    low, high = (float(f"{end * factor:.12g}") for end in band)
    return low, high


def _worded(band: Band, spacing: Spacing | None) -> str:
    (low, high), unit = (_scaled(band, spacing[1]), "mm") if spacing else (band, "px")
    return f"{low:.3g} to {high:.3g} {unit}"


class _Rings:
    """The frequencies of a band, shared between overlapping rings of equal width in octaves."""

    def __init__(self, window: Window, aspect: float, band: Band) -> None:
        self.window = window
        self.shape = tuple(fft.next_fast_len(side, real=True) for side in window.taper.shape)
        wy, wx = 2 * np.pi * fft.fftfreq(self.shape[0]), 2 * np.pi * fft.rfftfreq(self.shape[1])
        high, low = 2 * np.pi / np.array(band)
        cell = np.sqrt(wx[1] * wy[1] / aspect)
        radius = np.sqrt(np.add.outer((wy / aspect) ** 2, wx[wx < high + cell] ** 2))
        # A frequency near an end counts in part, so that the figure follows the region's size.
        inside = np.minimum(radius - low, high - radius) / cell + 0.5
        inside[0, 0] = 0
        self.places = rows, columns = np.nonzero(inside > 0)
        self.logs = np.log(radius[self.places])
        self.gain = ((4 * np.sin(wx / 2) ** 2)[columns] + (4 * np.sin(wy / 2) ** 2)[rows]) ** 2
        # The first column holds each wave twice.
        self.copies = np.where(columns == 0, 2.0, 1.0)
        weights = inside[self.places].clip(max=1) / self.copies / radius[self.places] ** 2

        count = max(round(_RINGS_PER_OCTAVE * np.log2(high / low)), 1) + 1
        position = ((self.logs - np.log(low)) / np.log(high / low)).clip(0, 1) * (count - 1)
        self.to_means = np.maximum(1 - np.abs(position - np.arange(count)[:, None]), 0) * weights
        self.to_means /= self.to_means.sum(axis=1, keepdims=True)
        self.centres = self.to_means @ self.logs
        self.widths = np.r_[0.5, np.ones(count - 2), 0.5] / (count - 1)
        offsets = self.centres - self.widths @ self.centres
        self.to_exponent = -self.widths * offsets / (self.widths @ offsets**2)

    def transform(self, pixels: FloatArray) -> FloatArray:
        """Of the tapered Laplacian, whose flat spectrum keeps long waves from leaking."""
        taper = self.window.taper
        tapered = np.zeros(taper.shape, np.float32)
        tapered[1:-1, 1:-1] = laplacian(pixels)
        tapered -= float((tapered * taper).sum(dtype=float) / taper.sum(dtype=float))
        tapered *= taper
        if np.abs(tapered).max() < _ROUNDING:
            raise InputError("The region has no texture: it is an even ramp, or a smooth bowl.")
        return fft.rfft2(tapered, self.shape)

    def power(self, transform: FloatArray) -> FloatArray:
        power = np.abs(transform[self.places]).astype(float) ** 2
        return (power + 1e-14 * power.mean() + 1e-300) / self.gain


def _measure(
    rings: _Rings, pixels: FloatArray, usable: BoolArray, gaps: BoolArray
) -> tuple[float, float, list[Caution]]:
    power = rings.power(rings.transform(holes.fill(pixels, usable, gaps)))
    loss = np.prod(rings.shape) / rings.window.pixels
    value = 3.0
    for _ in range(2):
        shares = rings.to_means * (power * np.exp(value * rings.logs))
        levels = shares.sum(axis=1)
        shares /= levels[:, None]
        covariance = loss * (shares * rings.copies) @ shares.T / 2
        counts = 1 / np.diag(covariance)
        logs = np.log(levels) + np.log(counts) - special.digamma(counts)
        value += float(rings.to_exponent @ logs)
    return value, float(np.sqrt(rings.to_exponent @ covariance @ rings.to_exponent)), []
