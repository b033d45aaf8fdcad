"""The settings of an analysis."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from afbfcore.errors import InputError
from afbfcore.estimation.methods import METHODS, MethodName
from afbfcore.estimation.sharing import Scanner, load_acquisition
from afbfcore.estimation.variogram.fitting import MOST_STEPS
from afbfcore.model import Acquisition, Blur
from afbfcore.model.checks import whole_number
from afbfcore.schema import (
    AUTOMATIC,
    Choice,
    Direction,
    Loaded,
    Number,
    Numbers,
    Schema,
    Switch,
    Whole,
    in_millimetres,
    setting,
)

FIT, TERMS, VARIATIONS = "The fit", "The fit's scales and terms", "Quadratic variations"
"""The groups. A page keeps `TERMS` apart for each method."""
EXPONENT, LIGHTING = "The spectral exponent", "Lighting"

RegressionName = Literal["symmetric", "paper"]

# Where the error of A1 and A2 is least in Richard (2016).
DEFAULT_MAX_SCALE = 15.0
# The automatic choice of Richard (2018), unless the log-log plot bends.
_AUTOMATIC_MAX_SCALE = 20.0
# The lags grow as its square, and their covariance as its fourth power.
LARGEST_SCALE = 64.0
_HIGHEST_TREND = 5


class _BlurWidth(Number):
    """The width of a round blur. A program may give any `Blur`."""

    def typed(self, value: Any) -> str:
        return super().typed(value.sigma if isinstance(value, Blur) else value)

    def stored(self, value: Any) -> Any:
        return asdict(value) if isinstance(value, Blur) else value

    def restored(self, stored: Any) -> Any:
        if isinstance(stored, dict) and stored.keys() - asdict(Blur()):
            raise InputError('The setting "blur" must be a number, or hold xx, yy and xy.')
        return Blur(**stored) if isinstance(stored, dict) else stored

    def words(self, value: Any) -> str:
        if isinstance(value, Blur):
            return ", ".join(f"{name} {moment:g}" for name, moment in asdict(value).items())
        return super().words(value)

    def _checked(self, value: Any) -> Any:
        Acquisition(blur=value)
        return value if isinstance(value, Blur) else super()._checked(value)


class _Shared(Loaded):
    """A `Scanner`. A program may give a plain `Acquisition`."""

    def stored(self, value: Any) -> Any:
        return value and value.to_dict()

    def restored(self, stored: Any) -> Any:
        return None if self.is_automatic(stored) else Scanner.from_dict(stored)

    def _checked(self, value: Any) -> Any:
        return value if isinstance(value, Scanner) else Scanner(value)

    def _parsed(self, text: str, pixel_mm: float | None) -> Any:
        return load_acquisition(text)


class _Trend(Switch):
    """On for a plane. A program may give a polynomial's degree."""

    def _checked(self, value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        return whole_number(value, "The degree of the trend", least=0, most=_HIGHEST_TREND)

    def _worded(self, value: Any) -> str:
        return f"degree {value}" if value > 1 else super()._worded(value)


class _Flatten(Choice):
    """A program may give True, False or None, and so it is stored."""

    def stored(self, value: Any) -> Any:
        return None if value == AUTOMATIC else value == "on"

    def _checked(self, value: Any) -> Any:
        if isinstance(value, bool | np.bool_):
            return "on" if value else "off"
        return AUTOMATIC if value is None else super()._checked(value)


def _term(label: str, help: str, kind: type[Number] = Number, **options: Any) -> Any:
    return setting(None, kind(label, help=help, group=TERMS, automatic=None, **options))


LIGHT = Direction(
    "Light from",
    unit="°",
    help="Where a raking light comes from, in degrees counter-clockwise from the right: 90 is the "
    'top. "auto" finds it. Orientation, isotropy and τ then describe the relief',
    group=LIGHTING,
    noun="The light's direction",
)
FLATTEN = _Flatten(
    "Flatten",
    {AUTOMATIC: "Automatic", "on": "Always", "off": "Never"},
    help="Even out uneven illumination. Automatic does so under a lamp, and for an evenly "
    "grained sheet under uneven light",
    group=LIGHTING,
    noun="flatten",
)
_SCALE_RANGE = Numbers(
    "Scale range",
    (
        Number("Finest scale", unit="px", least=0),
        Number("Coarsest scale", unit="px", above=0, may_be_infinite=True),
    ),
    unit="px",
    help="The finest and the coarsest wavelength that the fit uses",
    group=TERMS,
    automatic=None,
    rising=True,
)
_EXPONENT_BAND = Numbers(
    "Exponent band",
    (Number("Shortest wave", unit="px", above=0), Number("Longest wave", unit="px", above=0)),
    unit="px",
    help="The shortest and the longest wavelength over which the spectral exponent is measured",
    group=EXPONENT,
    automatic=None,
    rising=True,
)


@dataclass(frozen=True, kw_only=True)
class Settings(Schema):
    """The options of `fit`, the band of `spectral_exponent`, and those of `regress_variations`.

    Wherever a setting may be automatic, None and "auto" both ask for that. A length whose name
    ends in ``_mm`` stands in for the one in pixels, on images of known spacing. The
    exception is ``light``, where None is no lamp. It is given in radians, and stored in degrees.

    Examples
    --------
    >>> settings = Settings(steps=16, outer_scale=np.inf)
    >>> Settings.from_dict(settings.to_dict()) == settings
    True
    """

    steps: int = setting(
        8,
        Whole(
            "Steps",
            help="How many directions β and τ are estimated in",
            group=FIT,
            noun="The number of steps",
            least=1,
            most=MOST_STEPS,
        ),
    )
    method: MethodName = setting(
        "spectral",
        Choice(
            "Method",
            {name: method.label for name, method in METHODS.items()},
            help=". ".join(f"{method.label}: {method.help}" for method in METHODS.values()),
            group=FIT,
            segmented=True,
        ),
    )
    scale_range: tuple[float, float] | None = setting(None, _SCALE_RANGE)
    scale_range_mm: tuple[float, float] | None = in_millimetres(_SCALE_RANGE)
    noise: float | None = _term(
        "Noise", "The variance of white noise added after the blur; 0 for none", least=0
    )
    grain: float | None = _term(
        "Grain", "The variance of white noise that passed through the blur; 0 for none", least=0
    )
    blur: Blur | float | None = _term(  # noqa: RUF009
        "Blur",
        "The standard deviation of a Gaussian blur; 0 for none",
        _BlurWidth,
        unit="px",
        least=0,
    )
    sharpening: float | None = _term(
        "Sharpening", "The amount of an unsharp mask, 0.5 for 50 %; 0 for none", least=0
    )
    acquisition: Scanner | None = setting(
        None,
        _Shared(
            "Shared acquisition",
            help="The scanner's noise, grain and blur, measured once for all its images. A value "
            "that you type takes precedence",
            group=TERMS,
            automatic=None,
            blank="none",
        ),
    )
    outer_scale: float | None = _term(
        "Outer scale",
        "The length at which the texture levels off; inf for none",
        unit="px",
        above=0,
        may_be_infinite=True,
    )
    light: float | Literal["auto"] | None = setting(None, LIGHT)
    flatten: Literal["auto", "on", "off"] | bool | None = setting(AUTOMATIC, FLATTEN)
    exponent_band: tuple[float, float] | None = setting(None, _EXPONENT_BAND)
    exponent_band_mm: tuple[float, float] | None = in_millimetres(_EXPONENT_BAND)
    order: int | Literal["auto"] = setting(
        2,
        Whole(
            "Order",
            help="Differences of order L ignore a polynomial trend of degree L − 1",
            group=VARIATIONS,
            automatic=AUTOMATIC,
            least=1,
            most=12,
        ),
    )
    min_scale: float | None = setting(
        None,
        Number(
            "Shortest lag",
            unit="px",
            help="The least distance between pixels that are compared. Raise it to get past blur",
            group=VARIATIONS,
            noun="The smallest scale (the shortest lag)",
            automatic=None,
            least=0,
        ),
    )
    max_scale: float | Literal["auto"] = setting(
        DEFAULT_MAX_SCALE,
        Number(
            "Longest lag",
            unit="px",
            help="The greatest distance between pixels that are compared. Keep it the same for "
            "all the images of a study",
            group=VARIATIONS,
            noun="The largest scale (the longest lag)",
            automatic=AUTOMATIC,
            least=2,
            most=LARGEST_SCALE,
            advice="To reach further, bin the image.",
        ),
    )
    detrend: bool | int = setting(
        False, _Trend("Subtract a plane", help="Remove a fitted plane first", group=VARIATIONS)
    )
    regression: RegressionName = setting(
        "symmetric",
        Choice(
            "Regression",
            {"symmetric": "Symmetric", "paper": "As published"},
            help="Symmetric uses every difference that fits. Richard (2016) published one set of "
            "positions for all lags, and weights that take each direction's arc on one side",
            group=VARIATIONS,
            noun="The variations' regression",
        ),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        METHODS[self.method].check(self)
        if self.light is not None and self.method != "spectral":
            raise InputError(
                f"The {self.method} method cannot allow for a lamp. "
                'Use method="spectral", or give no light.'
            )
        shortest, longest = lag_range(self)
        if shortest >= longest:
            raise InputError(
                f"The smallest scale (the shortest lag) must be under the largest, {longest:g}, "
                f"not {shortest:g}."
            )


def lag_range(settings: Settings) -> tuple[float, float]:
    """The shortest and the longest lag of the quadratic variations, as numbers."""
    longest = _AUTOMATIC_MAX_SCALE if isinstance(settings.max_scale, str) else settings.max_scale
    return float(settings.min_scale or 0), float(longest)
