"""Why a region's apparent H differs from its mean β.

The fitted model is built up term by term, and each time its own apparent H is worked out on the
region's lags. What a term moves is its share of the gap.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from afbfcore.charts import signed
from afbfcore.errors import Note
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.inputs import pixel_aspect
from afbfcore.estimation.spectral.peaks import Wave
from afbfcore.estimation.variations.result import Regression, Variations
from afbfcore.estimation.variogram.curves import modelled
from afbfcore.model import Acquisition, Field
from afbfcore.model.closed_forms import difference_weights

# A smaller gap needs no explanation.
_NOTICED = 0.1

# A second cause is named if it does this share of what the first does.
_WORTH_NAMING = 0.35

# Lags along the rows, the columns and the diagonals are the most numerous, and decide the slope.
_STEEPEST_STEP = 2


def disagreement(variations: Variations, fit: FitResult) -> Iterator[Note]:
    """A note that names the causes, if the two differ."""
    gap = variations.hurst - fit.mean_hurst
    if abs(gap) < _NOTICED:
        return
    shares = shares_of_gap(variations, fit)
    ranked = sorted(shares, key=lambda cause: -shares[cause] / gap)[:2]
    named = [one for one in ranked if shares[one] / shares[ranked[0]] >= _WORTH_NAMING]
    words = _causes(variations, fit, shares["rest"], gap > 0)
    causes = ", and ".join(words[one] for one in named)
    allowed = "" if {"directions", "rest"} & {*named} else " Only the fit allows for that."
    yield Note(
        f"The apparent H ({signed(variations.hurst, '.2f')}) is {'above' if gap > 0 else 'below'} "
        f"mean β ({fit.mean_hurst:.2f}) because {causes}.{allowed}",
        "apparent-h-differs",
        ("mean_hurst", "apparent_h"),
    )


def shares_of_gap(variations: Variations, fit: FitResult) -> dict[str, float]:
    """What each cause adds to mean β on the way to the apparent H."""
    field, found = fit.field, fit.acquisition
    lags = variations.lags
    lags = lags[np.abs(lags).max(axis=1) <= _STEEPEST_STEP * np.gcd(*lags.T)]
    aspect = pixel_aspect(fit.spacing)
    to_slope = Regression.along(lags, aspect).to_slope
    weights = -difference_weights(variations.order - 1)[1:]
    dx, dy = lags.T[:, :, None] * np.arange(1, variations.order + 1)

    def apparent(field: Field, acquisition: Acquisition, waves: tuple[Wave, ...] = ()) -> float:
        squares = modelled(field, acquisition, waves, aspect, dx, dy) @ weights
        return float(to_slope @ np.log(squares.clip(1e-14 * squares.max())))

    stages = {
        "directions": (replace(field, outer_scale=None), Acquisition(), ()),
        "outer scale": field.outer_scale and (field, Acquisition(), ()),
        "blur": found.blur and (field, Acquisition(blur=found.blur), ()),
        "noise": (found.noise or found.grain) and (field, found, ()),
        "pattern": fit._waves and (field, found, fit._waves),
    }
    reached = {cause: apparent(*model) for cause, model in stages.items() if model}
    reached["rest"] = variations.hurst
    return dict(zip(reached, np.diff([fit.mean_hurst, *reached.values()]).tolist(), strict=True))


def _causes(variations: Variations, fit: FitResult, rest: float, is_above: bool) -> dict[str, str]:
    def length(*pixels: float) -> str:
        width, unit = (fit.spacing[1], "mm") if fit.spacing else (1, "px")
        return " to ".join(f"{float(f'{one * width:.2g}'):g}" for one in pixels) + f" {unit}"

    found, kind = fit.acquisition, "smoother" if is_above else "rougher"
    noise = " and ".join(name for name in ("noise", "grain") if getattr(found, name))
    lags = length(variations.min_scale, variations.max_scale)
    other_scales = (
        f"over its lags of {lags} the region is {kind} than over the fit's wavelengths of "
        f"{length(*fit.scale_range)}"
    )
    return {
        "directions": f"the {kind} directions rule its lags, where mean β counts all alike",
        "outer scale": f"the texture levels off beyond {length(fit.field.outer_scale or 0)}",
        "blur": f"a blur of {length(found.blur.sigma)} smooths the finest detail",
        "noise": f"{noise} {'roughen' if ' ' in noise else 'roughens'} the finest detail",
        "pattern": "a periodic pattern adds to the variations",
        "rest": (
            "so few pixels leave that much to chance"
            if abs(rest) < 2 * variations.hurst_error
            else other_scales
        ),
    }
