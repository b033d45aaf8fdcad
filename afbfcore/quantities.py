"""The quantities that are estimated: one table for rows, cards, axes, reports and the manual."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np

from afbfcore._quantity import SIGNIFICANCE as SIGNIFICANCE
from afbfcore._quantity import Quantity as Quantity
from afbfcore._quantity import Reading as Reading
from afbfcore._quantity import Subject
from afbfcore._quantity import p_value as p_value
from afbfcore._sheet_quantities import OF_SHEETS
from afbfcore.errors import Caution

INDICES = {"a1": 1.0, "a2": 2.0, "a_max": np.inf}
"""The anisotropy indices by their columns, each with its p."""

GREY_BINS, BINNED_DEVIATIONS = 32, 3
_BINS = f"{GREY_BINS} equal bins over the region's mean ± {BINNED_DEVIATIONS} standard deviations"
BINNING = (
    f"For the entropy and the co-occurrences, grey levels fall into {_BINS}, with the rest in the "
    "end bins; pairs of unmasked pixels are counted both ways at a distance of 1 pixel, and each "
    "figure is the mean over 0°, 45°, 90° and 135°."
)


def _index(column: str, label: str, help: str, **shown: Any) -> Quantity:
    value, error = (
        methodcaller(name, INDICES[column]) for name in ("anisotropy", "anisotropy_error")
    )
    return Quantity(column, label, help, "variations", value, error=error, format=".3f", **shown)


def _fitted(column: str, label: str, help: str, attribute: str, **options: Any) -> Quantity:
    return Quantity(column, label, help, "analysis", attrgetter(f"fit.{attribute}"), **options)


def _of_mesh(column: str, label: str, help: str, **options: Any) -> Quantity:
    return Quantity(column, label, help, "mesh", attrgetter(column), **options)


def _comparator(column: str, label: str, help: str, **options: Any) -> Quantity:
    value = attrgetter(column.partition("_")[2])
    return Quantity(column, label, help, "comparators", value, **options)


def _interval(method: str, unit: Callable[[Any], Any] = float) -> Callable[[Any], Any]:
    def ends(analysis: Any) -> Any:
        fit = analysis.fit
        return [float(unit(end)) for end in getattr(fit, method)()] if fit.has_intervals else None

    return ends


def _and_in_millimetres(*quantities: Quantity) -> Iterator[Quantity]:
    """After each length in pixels, the same on the object."""
    for one in quantities:
        yield one
        if one.unit == "px":
            value = partial(_millimetres, one.value)
            help = "The same, where the spacing is known."
            ends = one.interval and partial(_millimetres, one.interval)
            changes = {"value": value, "interval": ends, "follows": one.column if ends else ""}
            yield replace(one, column=f"{one.column}_mm", help=help, unit="mm", **changes)  # type: ignore[arg-type]


def _millimetres(in_pixels: Callable[[Any], Any], analysis: Any) -> Any:
    length, spacing = in_pixels(analysis), analysis.fit.spacing
    return None if length is None or spacing is None else np.multiply(length, spacing[1]).tolist()


def _ends(column: str, label: str, help: str, ends: Callable[[Any], Any]) -> Iterator[Quantity]:
    """The two ends of a range of lengths, each of which names itself in the texts."""
    for index, end in enumerate(["finest", "coarsest"]):
        yield Quantity(
            column.format(end),
            label.format(end).capitalize(),
            help.format(end),
            "analysis",
            lambda analysis, at=index: (ends(analysis) or (None, None))[at],  # type: ignore[misc]
            unit="px",
        )


_PAIRS = f"In {_BINS}; at a distance of 1 pixel; the mean over 0°, 45°, 90° and 135°."
_COMPARATORS = (
    _comparator(
        "grey_sd",
        "Grey deviation",
        "The standard deviation of the grey levels that were used, with no binning.",
        format=".4g",
    ),
    _comparator(
        "grey_skewness",
        "Grey skewness",
        "Their skewness, with no binning: above 0 with a tail of bright pixels.",
        format=".2f",
    ),
    _comparator(
        "grey_kurtosis",
        "Grey kurtosis",
        "Their excess kurtosis, with no binning: 0 for a normal law.",
        format=".2f",
    ),
    _comparator(
        "grey_entropy",
        "Grey entropy",
        f"The entropy of their histogram, in {_BINS}.",
        unit="bits",
        format=".2f",
    ),
    _comparator(
        "glcm_contrast",
        "Co-occurrence contrast",
        f"The mean squared difference between the bins of neighbouring pixels. {_PAIRS}",
    ),
    _comparator(
        "glcm_correlation",
        "Co-occurrence correlation",
        f"The correlation between the bins of neighbouring pixels. {_PAIRS}",
        format=".3f",
    ),
    _comparator(
        "glcm_homogeneity",
        "Co-occurrence homogeneity",
        f"The mean of 1 / (1 + d²), where the bins of neighbouring pixels differ by d. {_PAIRS}",
        format=".3f",
    ),
)

# In the order of a row's columns.
_LEADING = (
    _fitted(
        "mean_hurst",
        "Mean β",
        "The texture's smoothness, with noise and blur set apart: near 0 is rough, near 1 is "
        "smooth. It is the Hurst function, averaged over the directions.",
        "mean_hurst",
        interval=_interval("mean_hurst_interval"),
        format=".2f",
        card=1,
        tabled=True,
    ),
    _fitted(
        "fractal_dimension",
        "Fractal dimension",
        "Of the grey surface, from 2 (smooth) to 3 (rough): 3 less mean β.",
        "fractal_dimension",
        interval=_interval("fractal_dimension_interval"),
        format=".2f",
        card=2,
        follows="mean_hurst",
        tabled=True,
    ),
    Quantity(
        "spectral_exponent",
        "Spectral exponent",
        "How steeply the power falls with frequency over a band, with no model. Mammography calls "
        "it β too. For a pure power law it is 2 · mean β + 2.",
        "analysis",
        lambda analysis: analysis.exponent and analysis.exponent.value,
        interval=lambda analysis: analysis.exponent and analysis.exponent.interval(),
        format=".2f",
        card=3,
        tabled=True,
    ),
)
_OTHERS = (
    Quantity(
        "apparent_h",
        "Apparent H",
        "The slope of the quadratic variations: near 0 is rough, near 1 is smooth.",
        "variations",
        attrgetter("hurst"),
        error=attrgetter("hurst_error"),
        format=".3f",
        card=6,
        tabled=True,
    ),
    _index("a1", "Index A₁", "Anisotropy: the mean size of the intercepts.", card=9),
    _index(
        "a2",
        "Index A₂",
        "Anisotropy: the root mean square of the intercepts, 0 if no direction differs.",
        card=10,
        tabled=True,
    ),
    _index("a_max", "Index A∞", "Anisotropy: the largest intercept in size.", card=11),
    Quantity(
        "topothesy_index",
        "Index I",
        "Anisotropy: the standard deviation of the asymptotic topothesy τ*.",
        "analysis",
        attrgetter("topothesy.index"),
        error=attrgetter("topothesy.index_error"),
        format=".3f",
        card=12,
    ),
    _fitted(
        "hurst_index",
        "Hurst index",
        "The least β: the roughest direction's.",
        "field.hurst_index",
        interval=_interval("hurst_index_interval"),
        format=".2f",
        card=7,
    ),
    _fitted(
        "hurst_range",
        "Hurst range",
        "The greatest β less the least.",
        "field.hurst_range",
        interval=_interval("hurst_range_interval"),
        format=".2f",
        card=8,
    ),
    Quantity(
        "orientation_degrees",
        "Orientation",
        "The way the fibres run, counter-clockwise from the horizontal.",
        "analysis",
        lambda analysis: float(np.degrees(analysis.fit.orientation)),
        interval=_interval("orientation_interval", np.degrees),
        unit="°",
        format="axis",
        card=4,
        tabled=True,
    ),
    _fitted(
        "isotropy_p_value",
        "Isotropic?",
        "p is how often a texture with no favoured direction would look this directional.",
        "isotropy_p_value",
        format="test",
        card=5,
        tabled=True,
    ),
    _fitted("noise", "Noise", "The variance of white noise after the blur.", "acquisition.noise"),
    _fitted(
        "grain", "Film grain", "The variance of white noise before the blur.", "acquisition.grain"
    ),
    _fitted("blur", "Blur", "The width of the fitted blur.", "acquisition.blur.sigma", unit="px"),
    *(
        _fitted(
            f"blur_{moment}",
            f"Blur {moment}",
            "One moment of the blur's kernel.",
            f"acquisition.blur.{moment}",
            unit="px²",
        )
        for moment in ("xx", "yy", "xy")
    ),
    _fitted(
        "sharpening",
        "Sharpening",
        "The amount of an unsharp mask that the fit allowed for: 0.5 for 50 %.",
        "sharpening",
    ),
    Quantity(
        "sharpening_radius",
        "Sharpening radius",
        "The standard deviation of that mask's blur; empty if there is none.",
        "analysis",
        lambda analysis: analysis.fit.sharpening_radius,
        unit="px",
    ),
    _fitted(
        "outer_scale",
        "Outer scale",
        "The length beyond which the texture levels off; empty if it does not.",
        "field.outer_scale",
        unit="px",
    ),
    *_ends(
        "{}_scale", "{} scale", "The {} scale that the fit used.", attrgetter("fit.scale_range")
    ),
    *_ends(
        "exponent_{}",
        "Exponent's {} wave",
        "The {} wavelength of the spectral exponent's band.",
        lambda analysis: analysis.exponent and analysis.exponent.band,
    ),
    _fitted(
        "topothesy_scale",
        "Scale of τ",
        "The length at which τ is stated.",
        "field.scale",
        unit="px",
    ),
    *OF_SHEETS,
    Quantity(
        "mean_grey",
        "Brightness",
        "The mean grey level of the pixels that were used.",
        "region",
        attrgetter("mean_grey"),
        format=".5g",
    ),
    Quantity(
        "used_share",
        "Share used",
        "The share of the region's box that the mask leaves.",
        "region",
        attrgetter("used_share"),
    ),
    Quantity(
        "breast_orientation_degrees",
        "Orientation in the breast",
        "In a batch: the orientation as if the breast faced right, so that left and right breasts "
        "can be pooled. Empty if the image is not a mammogram.",
        "breast",
        attrgetter("degrees"),
        interval=attrgetter("interval"),
        unit="°",
        format="axis",
        follows="orientation_degrees",
    ),
    *_COMPARATORS,
    Quantity(
        "hurst",
        "Hurst index H",
        "Of a mesh: from 0, rough, to 1, smooth. It holds for one band and one smoothing, and is "
        "never clipped.",
        "mesh",
        attrgetter("hurst"),
        error=attrgetter("hurst_error"),
        interval=lambda found: None if found.method == "paper" else found.hurst_interval(),
        format=".3f",
    ),
    _of_mesh("amplitude", "Amplitude C", "How far a mesh departs from its shape, at area 4π."),
    _of_mesh("area", "Area", "Of a mesh, before any rescaling.", unit="mesh units²", format=".6g"),
    _of_mesh(
        "volume", "Volume", "Inside a mesh, before any rescaling.", unit="mesh units³", format=".6g"
    ),
    Quantity(
        "vertex_noise",
        "Vertex noise",
        "The standard deviation of the noise on each coordinate of a mesh. H is fitted above it, "
        "unless nothing else shows. It is 0 if none shows that would move H.",
        "mesh",
        attrgetter("noise"),
        unit="mesh units",
        format=".2g",
    ),
)

QUANTITIES = {one.column: one for one in _and_in_millimetres(*_LEADING, *_OTHERS)}

CARDS = tuple(sorted((one for one in QUANTITIES.values() if one.card), key=attrgetter("card")))
"""The figures of a region, in the order in which they are shown."""

HEADLINE, PAPER_CARDS = CARDS[:5], CARDS[5:]
"""Those that lead, and the papers' indices."""

COMPARATORS = ("mean_grey", *(one.column for one in _COMPARATORS))
"""The usual measures of grey levels, to set ours beside. All but the first must be asked for."""

OF_GRAIN_SIZE = ("grain_size_along", "grain_size_across")
OF_GRAIN = (*OF_GRAIN_SIZE, "texture_contrast", "texture_skewness")
"""The figures of a texture that levels off."""

OF_BETA = ("mean_hurst", "hurst_index", "hurst_range")
OF_FIT = (*OF_BETA, "orientation_degrees", "isotropy_p_value")
OF_VARIATIONS = ("apparent_h", *INDICES, "topothesy_index")
"""The figures that a remark of the fit, or of the variations, concerns unless it names some."""


def about_figures(cautions: Iterable[Caution], columns: Sequence[str]) -> tuple[Caution, ...]:
    """Those that concern any of these quantities."""
    return tuple(one for one in cautions if any(QUANTITIES[c].is_concerned(one) for c in columns))


def cells_of(subject: Subject, result: Any) -> dict[str, Any]:
    """The columns of every quantity that is read from this kind of result."""
    chosen = (one for one in QUANTITIES.values() if one.subject == subject)
    return {column: cell for one in chosen for column, cell in one.cells(result).items()}


def led_by_mean_hurst(cells: Mapping[str, Any]) -> dict[str, Any]:
    """A region's estimates, with the figures that people know first."""
    leading = tuple(one.column for one in _LEADING)
    return dict(sorted(cells.items(), key=lambda cell: not cell[0].startswith(leading)))
