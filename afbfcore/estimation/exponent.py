"""The spectral exponent: the slope of a picture's power spectrum over a band of wavelengths."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from afbfcore._progress import portion
from afbfcore._shown import Tabled
from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray, Progress, Spacing
from afbfcore.errors import Caution, InputError, Note, warnings_and_notes
from afbfcore.estimation.checked import Checked, checked
from afbfcore.estimation.inputs import pixel_aspect
from afbfcore.estimation.opening import MAMMOGRAM_BAND_MM, opened
from afbfcore.estimation.rings import Band, Slope, rings_of
from afbfcore.estimation.spectral import holes
from afbfcore.estimation.spectral.window import make_window
from afbfcore.estimation.uncertainty import normal_quantile
from afbfcore.io import ImageLike, MaskLike
from afbfcore.model.checks import finite_list

DEFAULT_BAND: Band = (5.0, 50.0)

_ABOUT = ("spectral_exponent",)

# The longest wave repeats this often across the taper, and the band spans at least this ratio.
_FEWEST_CYCLES, _NARROWEST = 1.5, 1.4
_MOST_ASPECT = 10
# A spectrum is level if its exponent is within this many errors of 0, kept within these bounds.
_ERRORS, _LEVEL = 3.0, (0.15, 1.0)
# It bends if its exponent changes by this much, and by as many errors.
_BEND = 0.75
# A standard error beyond which rough cannot be told from smooth.
_VAGUE = 0.5


@dataclass(frozen=True, eq=False)
class SpectralExponent(Tabled):
    """The exponent of the power law that best follows a spectrum. `spectral_exponent` makes one."""

    value: float
    """Power falls as frequency to the power −``value``."""
    error: float
    """One standard error."""
    band: tuple[float, float]
    """The shortest and the longest wavelength used, in pixel widths."""
    spacing: Spacing | None
    warnings: tuple[Caution, ...]
    notes: tuple[Note, ...]
    _rings: FloatArray
    """The wavelengths of the rings, and their relative power."""

    def __repr__(self) -> str:
        (low, high), unit = (self.band_mm, "mm") if self.band_mm else (self.band, "px")
        return (
            f"SpectralExponent({self.value:.2f} ± {self.error:.2f}, band={low:.3g} to {high:.3g} "
            f"{unit}, warnings={[warning.code for warning in self.warnings]})"
        )

    @property
    def band_mm(self) -> tuple[float, float] | None:
        """`band` on the object, where the spacing is known."""
        return None if self.spacing is None else _scaled(self.band, self.spacing[1])

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The low and the high end of what holds the exponent with that probability."""
        margin = normal_quantile(level) * self.error
        return self.value - margin, self.value + margin


@one_blas_thread
def spectral_exponent(
    image: ImageLike,
    *,
    mask: MaskLike | None = None,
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
    image, mask, spacing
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
    given = opened(image, mask, spacing)
    region = checked(given.pixels, given.mask, given.spacing)
    return given.remarked(exponent_of(region, band, band_mm=band_mm, mammogram=given.is_mammogram))


def exponent_of(
    region: Checked,
    band: Band | None,
    progress: Progress | None = None,
    *,
    band_mm: Band | None = None,
    mammogram: bool | None = None,
) -> SpectralExponent:
    """`spectral_exponent`, of pixels that have been checked."""
    spacing, report = region.spacing, portion(progress)
    aspect = pixel_aspect(spacing)
    gaps = holes.small_holes(region.mask)
    report(0.05)
    window = make_window(region.mask | gaps, aspect, False)
    report(0.2)

    sides = np.linalg.eigvalsh(window.extent * np.outer([1, aspect], [1, aspect])) ** 0.5
    room = 2 * max(aspect, 1), float(sides.min()) / _FEWEST_CYCLES
    wanted = _chosen_band(band, band_mm, spacing, mammogram, room)
    used = max(wanted[0], room[0]), min(wanted[1], room[1])
    if not 1 / _MOST_ASPECT <= aspect <= _MOST_ASPECT:
        raise InputError("One side of a pixel is over ten times the other. Check the spacing.")
    if used[1] < _NARROWEST * used[0]:
        raise InputError(
            f"The region holds wavelengths of {_worded(room, spacing)}, which leaves too little of "
            f"the band of {_worded(wanted, spacing)}. Enlarge the region, or choose another band."
        )

    rings = rings_of(window, aspect, used)
    slope = rings.slope(region.pixels, region.mask, gaps, portion(progress, 0.3, 1))
    # Outliers whiten a spectrum, and are then its true cause.
    cautions = list(region.outliers or _cautions(slope))
    if not np.allclose(used, wanted):
        text = (
            f"The region cannot hold the band of {_worded(wanted, spacing)}, so the spectral "
            f"exponent is for {_worded(used, spacing)}. Compare it only with others of that band."
        )
        cautions.append(Caution(text, "band-reduced", _ABOUT))
    return SpectralExponent(
        slope.exponent, slope.error, used, spacing, *warnings_and_notes(cautions), slope.rings
    )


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


def _cautions(slope: Slope) -> Iterator[Caution]:
    if abs(slope.exponent) < np.clip(_ERRORS * slope.error, *_LEVEL):
        yield Caution(
            "The spectrum is level over the exponent's band, as that of white noise is: the region "
            "shows no texture at these wavelengths.",
            "white-noise",
            _ABOUT,
        )
    elif slope.error > _VAGUE:
        text = f"The spectral exponent is uncertain by ±{slope.error:.1f}: use more pixels."
        yield Caution(text, "vague", _ABOUT)
    if abs(slope.bend) > max(_BEND, _ERRORS * slope.bend_error):
        yield Note(
            f"The spectrum is no single power law: its exponent changes by {-slope.bend:+.1f} from "
            "the band's shorter waves to its longer, so the figure holds only with its band.",
            "band-bent",
            _ABOUT,
        )
