"""Results in words: the same on the page, in the terminal and in a report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from afbfcore.charts import counted, signed
from afbfcore.display import sheets
from afbfcore.display.entries import Change
from afbfcore.errors import Caution, InputError, Note
from afbfcore.estimation import Analysis, Comparison, FitResult
from afbfcore.quantities import (
    CARDS,
    HEADLINE,
    OF_FIT,
    OF_GRAIN_SIZE,
    OF_VARIATIONS,
    PAPER_CARDS,
    QUANTITIES,
    SIGNIFICANCE,
    Quantity,
    Reading,
    p_value,
)
from afbfcore.region import Box
from afbfcore.study import MaskedImage, Task

if TYPE_CHECKING:
    from afbfcore.collection import NoveltyModel

DISCLAIMER = "For research and teaching. Not a medical device: nothing here is a diagnosis."

TABLED = tuple(one for one in CARDS if one.tabled)
"""What a table of several regions shows."""

COMPARED = tuple(QUANTITIES[column] for column in OF_FIT if column != "isotropy_p_value")
"""The figures whose differences a `Comparison` holds."""

MOVED = tuple(one for one in HEADLINE if one not in sheets.HEADLINE)
"""The leading figures that join the indices where a texture levels off."""

_ROUGHNESS = "very rough", "rough", "moderately rough", "fairly smooth", "very smooth"
# An interval of mean β that is wider than this leaves room for three of those words.
_TOO_WIDE = 0.4
# Degrees. With a wider interval than this, no one way stands out.
_NO_ONE_WAY = 90
_WAYS = {
    0: "about horizontally",
    45: "up to the right",
    90: "about vertically",
    135: "up to the left",
}
_SIDES = {0: "the right", 90: "the top", 180: "the left", 270: "the bottom"}
# With this much skewness, spots of one kind are seen to stand out.
_SPOTTED = 0.3


def tabled(rows: Iterable[Mapping[str, Any] | None]) -> tuple[Quantity, ...]:
    """The columns of a table of these regions."""
    level = [sheets.levels_off(row) for row in rows if row]
    if not any(level):
        return TABLED
    return sheets.HEADLINE if all(level) else (*sheets.HEADLINE, QUANTITIES["mean_hurst"])


def sentence(row: Mapping[str, Any], warnings: Sequence[Caution]) -> str:
    """What a region's figures come to, in plain words. It asserts none that has a warning."""

    if row.get("mean_hurst") is None:
        return ""
    if sheets.levels_off(row):
        return _of_sheet(row, warnings)
    if not _is_sound("mean_hurst", warnings):
        roughness = "’s roughness is in doubt (see the warning)"
    elif _width(row, "mean_hurst") > _TOO_WIDE:
        roughness = " could be rough or smooth"
    else:
        roughness = " is " + _ROUGHNESS[int(np.clip(5 * round(row["mean_hurst"], 2), 0, 4))]

    p, angle = row.get("isotropy_p_value"), row.get("orientation_degrees")
    is_sound = all(_is_sound(one, warnings) for one in ("orientation_degrees", "isotropy_p_value"))
    if angle is None or not is_sound:
        direction = ""
    elif p is None:
        direction = f", and it varies least along {signed(round(angle))}°"
    elif p >= SIGNIFICANCE:
        direction = ", and no direction stands out"
    elif _width(row, "orientation_degrees") > _NO_ONE_WAY:
        direction = ", and it differs by direction, but runs no one way"
    else:
        direction = f", and its streaks run {_way(angle)}"
    scales = _span(row, "finest_scale", "coarsest_scale")
    return f"{f'Over {scales} this' if scales else 'This'} texture{roughness}{direction}."


def _of_sheet(row: Mapping[str, Any], warnings: Sequence[Caution]) -> str:
    has_stray_lamp = any(one.code == "lamp" for one in warnings)
    (along, unit), (across, _) = (sheets.in_best_unit(column, row) for column in OF_GRAIN_SIZE)
    if _is_sound("grain_size_along", warnings):
        parts = [
            f"a grain of {sheets.digits(row[along], 2)} × {sheets.digits(row[across], 2)} {unit}"
        ]
    elif _is_sound("grain_size_along", [one for one in warnings if one.code != "lamp"]):
        parts = [f"a grain of about {sheets.digits((row[along] * row[across]) ** 0.5, 2)} {unit}"]
    else:
        parts = ["a grain whose size is in doubt (see the warning)"]
    if row["texture_contrast"] is not None and _is_sound("texture_contrast", warnings):
        parts.append(f"{sheets.digits(row['texture_contrast'], 2)} % contrast")
    skewness = row["texture_skewness"]
    is_clear = abs(skewness) > max(_SPOTTED, _width(row, "texture_skewness") / 2)
    if is_clear and _is_sound("texture_skewness", warnings):
        parts.append("bright spots" if skewness > 0 else "dark spots")
    p = row["isotropy_p_value"]
    if p is not None and _is_sound("orientation_degrees", warnings):
        is_clear = p < SIGNIFICANCE and _width(row, "orientation_degrees") <= _NO_ONE_WAY / 2
        way = _way(row["orientation_degrees"])
        parts.append(f"fibres running {way}" if is_clear else "no clear direction")
    parts += _of_pattern(row)
    listed = f"{', '.join(parts[:-1])} and {parts[-1]}" if parts[1:] else parts[0]
    if (light := row.get("light_degrees")) is not None:
        degrees = round(light) % 360
        side = _SIDES.get(10 * round(degrees / 10) % 360)
        source = f"{side} ({degrees}°)" if side else f"{degrees}°"
        return f"Lit from {source}, this relief has {listed}."
    hidden = " The lamp hides its grain’s shape and direction." if has_stray_lamp else ""
    return f"This texture levels off, and has {listed}.{hidden}"


def _of_pattern(row: Mapping[str, Any]) -> Iterator[str]:
    def apart(name: str) -> str:
        column, unit = sheets.in_best_unit(name, row)
        return f"{sheets.digits(row[column])} {unit} apart"

    if not (kind := row.get("pattern_kind")):
        return
    per_cm, chains = row.get("pattern_lines_per_cm"), row.get("chain_spacing")
    if kind != "lines":
        yield f"a lattice with rows {apart('pattern_pitch')}"
    elif chains != row["pattern_pitch"]:
        count = f" ({sheets.digits(per_cm)} per cm)" if per_cm else ""
        yield f"{'laid lines' if chains else 'lines'} {apart('pattern_pitch')}{count}"
    if chains:
        yield f"chain lines {apart('chain_spacing')}"


def _is_sound(column: str, warnings: Sequence[Caution]) -> bool:
    return not any(map(QUANTITIES[column].is_concerned, warnings))


def _width(row: Mapping[str, Any], column: str) -> float:
    return (row.get(f"{column}_high") or 0) - (row.get(f"{column}_low") or 0)


def _way(degrees: float) -> str:
    return f"{_WAYS[45 * round(degrees / 45) % 180]} ({signed(round(degrees))}°)"


def pattern(fit: FitResult, row: Mapping[str, Any]) -> str:
    """A sheet's periodic part in full, or nothing."""
    if not (fit.pattern and sheets.levels_off(row)):
        return ""
    share, low, high = (row[f"pattern_share{end}"] for end in ("", "_low", "_high"))
    return f"Pattern: {fit.pattern}; {share:.1f} % of the variance ({low:.1f} to {high:.1f})."


def band(quantity: Quantity, row: Mapping[str, Any] | None) -> str:
    """The wavelengths without which the spectral exponent means nothing."""
    span = _span(row or {}, "exponent_finest", "exponent_coarsest")
    return f"over {span}" if span and quantity.column == "spectral_exponent" else ""


def _span(row: Mapping[str, Any], *columns: str) -> str:
    """Two lengths of a row: in millimetres, if it has those."""
    for ending, unit in ("_mm", "mm"), ("", "px"):
        ends: list[Any] = [row.get(column + ending) for column in columns]
        if all(isinstance(end, int | float) for end in ends):
            return _lengths(ends, unit)
    return ""


def size(box: Box, spacing: tuple[float, float] | None) -> str:
    """A region's width and height: in millimetres, if the spacing is known."""
    if spacing is None:
        return f"{box.width} × {box.height} px"
    return f"{box.width * spacing[1]:.4g} × {box.height * spacing[0]:.4g} mm"


def pixel_size(image: MaskedImage) -> str:
    """With where it is from. Empty if it is unknown."""
    if image.spacing is None:
        return ""
    source = f" ({image.spacing_source})" if image.spacing_source else ""
    return "{1:.3g} × {0:.3g} mm pixels".format(*image.spacing) + source


def beside(figures: Sequence[Quantity], cautions: Iterable[Caution]) -> list[list[Caution]]:
    """What stands beside each figure: a warning by all that it concerns, a note by the first."""
    found: list[list[Caution]] = [[] for _ in figures]
    for one in cautions:
        places = [at for at, figure in enumerate(figures) if figure.is_concerned(one)]
        for place in places[:1] if isinstance(one, Note) else places:
            found[place].append(one)
    return found


def grouped(
    row: Mapping[str, Any] | None, cautions: Sequence[Caution]
) -> dict[tuple[Quantity, ...], list[Caution]]:
    """The two groups of figures. The headline takes all that is not about the indices alone."""
    is_sheet = sheets.levels_off(row)
    groups = (sheets.HEADLINE, MOVED + PAPER_CARDS) if is_sheet else (HEADLINE, PAPER_CARDS)

    def is_of_indices(one: Caution) -> bool:
        leading, others = (any(q.is_concerned(one) for q in group) for group in groups)
        return others and not leading

    return {
        groups[0]: [one for one in cautions if not is_of_indices(one)],
        groups[1]: [one for one in cautions if is_of_indices(one)],
    }


def subject(caution: Caution) -> str:
    """The figures that a warning or a note concerns, in a few words."""
    wholes = {
        "All figures": (*OF_FIT, *OF_VARIATIONS),
        "The fit, Grain size": (*OF_FIT, *OF_GRAIN_SIZE),
        "The fit": OF_FIT,
    }
    for name, columns in wholes.items():
        if not caution.about or set(columns) <= set(caution.about):
            return name
    named = [one for one in (*CARDS, *QUANTITIES.values()) if one.column in caution.about]
    together = OF_VARIATIONS if set(OF_VARIATIONS) <= set(caution.about) else ()
    joint = dict.fromkeys(together, "Apparent H and indices")
    joint |= dict.fromkeys(OF_GRAIN_SIZE, "Grain size")
    labels = dict.fromkeys(
        joint.get(one.column, one.label) for one in named if one.follows not in caution.about
    )
    return ", ".join(labels) or "The fit"


def count(cautions: Sequence[Caution]) -> str:
    """Such as "1 warning and 2 notes", or nothing."""
    notes = sum(isinstance(one, Note) for one in cautions)
    counts = {"warning": len(cautions) - notes, "note": notes}
    return " and ".join(counted(n, noun) for noun, n in counts.items() if n)


def length(pixels: float, spacing: tuple[float, float] | None) -> str:
    in_mm = f" ({_lengths([pixels * spacing[1]], 'mm')})" if spacing else ""
    return _lengths([pixels], "px") + in_mm


def fitted_over(analysis: Analysis) -> str:
    """The scales of the fit, and whether it took its acquisition from elsewhere."""
    fit = analysis.fit
    text = "{:.3g} to {:.4g} px".format(*(round(end, 1) for end in fit.scale_range))
    if fit.scale_range_mm:
        text += " ({:.3g} to {:.3g} mm)".format(*fit.scale_range_mm)
    return text + (", with the shared acquisition" if analysis.settings.acquisition else "")


def _lengths(ends: Sequence[float], unit: str) -> str:
    return " to ".join(f"{end:{'.0f' if end >= 10 else '.2g'}}" for end in ends) + f" {unit}"


def acquisition(fit: FitResult) -> dict[str, str]:
    """What the fit found besides the texture, under the names of the settings that fix it."""

    def variance(value: float) -> str:
        return f"{float(f'{value:.3g}'):g}" if value else "none"  # 1560, not 1.56e+03

    found, outer = fit.acquisition, fit.field.outer_scale
    return {
        "noise": variance(found.noise),
        "grain": variance(found.grain),
        "blur": length(found.blur.sigma, fit.spacing) if found.blur else "none",
        "sharpening": f"{fit.sharpening:.2g}" if fit.sharpening else "none",
        "outer_scale": length(outer, fit.spacing) if outer else "none",
    }


def changes(comparison: Comparison) -> list[Change]:
    """The second region less the first: in their grain, if they have one, and in their fits."""
    *of_hurst, orientation = COMPARED
    return [
        *(sheets.changes(comparison.grain) if comparison.grain else ()),
        *(Change(one, getattr(comparison, one.column)) for one in of_hurst),
        Change(orientation, comparison.orientation, 180 / np.pi, "+z.0f", "°"),
    ]


def differences(comparison: Comparison) -> dict[Quantity, Reading]:
    """Those of the `changes` that lead."""
    readings = {one.quantity: one.reading() for one in changes(comparison)}
    return {one: readings[one] for one in (sheets.COMPARED if comparison.grain else COMPARED)}


def verdict(comparison: Comparison) -> str:
    p, (_, low, high) = comparison.p_value, comparison.mean_hurst
    if p is None:
        return "This method gives no intervals, so chance cannot be ruled out."
    if p < SIGNIFICANCE:
        return f"The two Hurst functions differ by more than chance explains ({p_value(p)})."
    if (low or 0) > 0 or (high or 0) < 0:
        return (
            "Mean β differs by more than chance explains, though the test of the whole Hurst "
            f"functions does not show it ({p_value(p)})."
        )
    return f"Chance can explain the difference between the two Hurst functions ({p_value(p)})."


def unusualness(task: Task, model: NoveltyModel | None) -> tuple[str, ...]:
    """What a novelty model says of a region, then its warnings. Empty with no model."""
    if model is None:
        return ()
    pixels, used = task.image.cut(task.outline)
    try:
        found = model.assess(pixels, mask=used, spacing=task.image.spacing)
    except InputError as error:
        return "The novelty model cannot judge this region.", str(error)
    kind = task.image.mammogram_kind
    other = f"This is no plain view ({kind}): the rank holds only if the model's were alike."
    return str(found), *([Caution(other, "mixed-kinds")] if kind else []), *found.warnings
