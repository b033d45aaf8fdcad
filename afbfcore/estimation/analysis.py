"""Everything that is estimated from one region. Pages, commands and batch runs all call this."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._threads import one_blas_thread
from afbfcore._types import Progress, Spacing
from afbfcore._version import __version__
from afbfcore.errors import Caution, InputError
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.fitting import check_options, fit
from afbfcore.estimation.variations.inversion import AsymptoticTopothesy, invert_topothesy
from afbfcore.estimation.variations.regress import (
    DEFAULT_MAX_SCALE,
    check_variation_options,
    regress_variations,
)
from afbfcore.estimation.variations.result import Variations
from afbfcore.io.formats import header
from afbfcore.model import Blur
from afbfcore.model.angular import equal_edges, midpoints

_FIT_OPTIONS = ("method", "steps", "scale_range", "noise", "grain", "blur", "outer_scale")
_VARIATION_OPTIONS = ("order", "min_scale", "max_scale", "detrend")
INDICES = {"a1": 1.0, "a2": 2.0, "a_max": np.inf}
"""The anisotropy indices by their columns in a table of results, each with its p."""

# τ* is saved every five degrees.
_SAMPLED_DIRECTIONS = 36


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `fit`, then those of `regress_variations`.

    Examples
    --------
    >>> settings = Settings(steps=16, outer_scale=np.inf)
    >>> Settings.from_dict(settings.to_dict()) == settings
    True
    """

    steps: int = 8
    method: str = "spectral"
    scale_range: tuple[float, float] | None = None
    noise: float | None = None
    grain: float | None = None
    blur: Blur | float | None = None
    outer_scale: float | None = None
    order: int | Literal["auto"] = 2
    min_scale: float | None = None
    max_scale: float | Literal["auto"] = DEFAULT_MAX_SCALE
    detrend: bool | int = False

    def __post_init__(self) -> None:
        checked = check_options(**self._options(_FIT_OPTIONS))
        check_variation_options(**self._options(_VARIATION_OPTIONS))
        vars(self).update(steps=checked.steps, scale_range=checked.scale_range)

    def to_dict(self) -> dict[str, Any]:
        """In JSON's types. Infinity, which JSON lacks, is written "inf"."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            return "inf" if value == np.inf else np.asarray(value).tolist()

        return {name: plain(value) for name, value in dataclasses.asdict(self).items()}

    @classmethod
    def from_dict(cls, entries: dict[str, Any]) -> Self:
        """The reverse of `to_dict`. What is left out takes its default."""
        known = _FIT_OPTIONS + _VARIATION_OPTIONS
        if not isinstance(entries, dict):
            raise InputError("The settings must be a set of names and values.")
        for name in entries.keys() - known:
            raise InputError(
                f'Unknown setting "{name!s:.60}". The settings are {", ".join(known)}.'
            )
        values: dict[str, Any] = {
            name: np.inf if value == "inf" else value for name, value in entries.items()
        }
        if isinstance(values.get("blur"), dict):
            if values["blur"].keys() - {"xx", "yy", "xy"}:
                raise InputError('The setting "blur" must be a number, or hold xx, yy and xy.')
            values["blur"] = Blur(**values["blur"])
        return cls(**values)

    def _options(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, eq=False)
class Analysis:
    """The quadratic variations of a region, their inversion, and the fit."""

    variations: Variations
    topothesy: AsymptoticTopothesy
    fit: FitResult
    settings: Settings

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """The fit's, then those of the other estimates that say something else."""
        said = {warning.code for warning in self.fit.warnings}
        others = self.variations.warnings + self.topothesy.warnings
        return self.fit.warnings + tuple(warning for warning in others if warning.code not in said)

    def to_dict(self) -> dict[str, Any]:
        """A versioned document in strict JSON's types. Its "model" is a model file's content."""
        estimates, variations = self.fit.to_dict(), self.variations
        theta = midpoints(equal_edges(_SAMPLED_DIRECTIONS))
        model = {key: estimates[key] for key in ("hurst", "topothesy", "scale", "outer_scale")}
        return {
            **header("analysis"),
            "software": f"AFBF Studio {__version__}",
            **estimates,
            "warnings": [str(warning) for warning in self.warnings],
            "warning_codes": [warning.code for warning in self.warnings],
            "variations": {
                **variation_columns(self.variations),
                "order": variations.order,
                "scale_range": [variations.min_scale, variations.max_scale],
                "directions_degrees": np.degrees(variations.directions).tolist(),
                "intercepts": variations.intercepts.tolist(),
            },
            "asymptotic_topothesy": {
                "index": self.topothesy.index,
                "index_error": self.topothesy.index_error,
                "directions_degrees": np.degrees(theta).round(12).tolist(),
                "values": self.topothesy(theta).tolist(),
            },
            "settings": self.settings.to_dict(),
            "model": {
                **header("model"),
                **model,
                "acquisition": estimates["acquisition"],
            },
        }

    def to_row(self, *, scale: float | None = None) -> dict[str, Any]:
        """One flat row for a table. Its columns depend on the number of steps alone.

        τ is stated at ``scale`` pixels. Give one wherever rows are to be compared.
        """
        estimates = (self.fit if scale is None else self.fit.at_scale(scale)).to_dict()
        acquisition = self.fit.acquisition
        steps = self.settings.steps
        row: dict[str, Any] = variation_columns(self.variations) | {
            "topothesy_index": self.topothesy.index,
            "topothesy_index_error": self.topothesy.index_error,
        }

        def add(name: str, value: float, interval: list[float] | None) -> None:
            low, high = interval or (None, None)
            row.update({name: value, f"{name}_low": low, f"{name}_high": high})

        for name in "hurst_index", "hurst_range":
            add(name, estimates[name], estimates[f"{name}_interval"])
        add(
            "orientation_degrees",
            estimates["orientation_degrees"],
            estimates["orientation_interval_degrees"],
        )
        row |= {
            "mean_hurst": float(np.mean(estimates["hurst"])),
            "isotropy_p_value": self.fit.isotropy_p_value,
            "noise": acquisition.noise,
            "grain": acquisition.grain,
            "blur": acquisition.blur.sigma,
            **{f"blur_{name}": value for name, value in estimates["acquisition"]["blur"].items()},
            "outer_scale": self.fit.field.outer_scale,
            "finest_scale": self.fit.scale_range[0],
            "coarsest_scale": self.fit.scale_range[1],
            "topothesy_scale": estimates["scale"],
            "method": self.fit.method,
            "steps": steps,
        }
        for name in "hurst", "topothesy":
            intervals = estimates[f"{name}_interval"]
            for step, value in enumerate(estimates[name]):
                add(f"{name}_{step + 1}", value, intervals and [end[step] for end in intervals])
        return row | {"warnings": " | ".join(self.warnings)}


def variations_under(
    settings: Settings,
    image: ArrayLike,
    mask: ArrayLike | None,
    spacing: float | Spacing | None,
    progress: Progress | None = None,
) -> Variations:
    """The quick part of `analyze`, alone."""
    options = settings._options(_VARIATION_OPTIONS)
    return regress_variations(image, mask=mask, spacing=spacing, **options, progress=progress)


def variation_columns(variations: Variations) -> dict[str, float]:
    """The apparent H and the anisotropy indices with their errors, as a table names them."""
    columns = {"apparent_h": variations.hurst, "apparent_h_error": variations.hurst_error}
    for name, p in INDICES.items():
        columns[name] = variations.anisotropy(p)
        columns[f"{name}_error"] = variations.anisotropy_error(p)
    return columns


@one_blas_thread
def analyze(
    image: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    spacing: float | Spacing | None = None,
    settings: Settings | None = None,
    start: Analysis | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Run every estimator on a region.

    The arguments are those of `fit`. With ``start``, the analysis of a region much like this one,
    the result is a quick preview.

    Examples
    --------
    >>> import afbfcore as afbf
    >>> image = afbf.simulate(afbf.Field(0.4), (256, 256), seed=1)
    >>> row = analyze(image, settings=Settings(steps=4)).to_row()
    >>> round(row["apparent_h"], 1), round(row["mean_hurst"], 1)
    (0.4, 0.4)
    """
    settings = Settings() if settings is None else settings
    if not isinstance(settings, Settings) or not isinstance(start, Analysis | None):
        raise InputError("settings must be a Settings, and start an earlier Analysis.")
    report = progress or (lambda share: None)
    variations = variations_under(settings, image, mask, spacing, lambda share: report(0.2 * share))
    topothesy = invert_topothesy(variations)
    result = fit(
        image,
        mask=mask,
        spacing=spacing,
        **settings._options(_FIT_OPTIONS),
        start=start.fit if start else None,
        progress=lambda share: report(0.2 + 0.8 * share),
    )
    return Analysis(variations, topothesy, result, settings)
