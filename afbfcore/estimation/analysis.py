"""Everything that is estimated from one region."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from afbfcore._aside import aside, promptly_cancelled
from afbfcore._progress import portion
from afbfcore._shown import Tabled
from afbfcore._threads import one_blas_thread
from afbfcore._types import BoolArray, FloatArray, Progress, Spacing
from afbfcore._version import __version__
from afbfcore.caution_cells import caution_entries, note_cells, warning_cells
from afbfcore.errors import Caution, InputError, Note, warnings_and_notes
from afbfcore.estimation.checked import Checked, scaled
from afbfcore.estimation.disagreement import disagreement
from afbfcore.estimation.exponent import SpectralExponent, exponent_of
from afbfcore.estimation.fit_result import FitResult
from afbfcore.estimation.fitting import fit_under
from afbfcore.estimation.grain.figures import Grain, grain_of
from afbfcore.estimation.grain.remarks import about_grain, concerned
from afbfcore.estimation.illumination.flat_field import FlatSource
from afbfcore.estimation.illumination.flattening import evenly_lit
from afbfcore.estimation.opening import opened
from afbfcore.estimation.reduction import reduction_factor
from afbfcore.estimation.settings import Settings
from afbfcore.estimation.spectral.view import FitSpectrum
from afbfcore.estimation.variations.inversion import AsymptoticTopothesy, invert_topothesy
from afbfcore.estimation.variations.regress import variations_of
from afbfcore.estimation.variations.result import Variations
from afbfcore.io import ImageLike, MaskLike
from afbfcore.io.formats import header
from afbfcore.model.angular import equal_edges, midpoints
from afbfcore.quantities import (
    OF_FIT,
    OF_GRAIN,
    OF_VARIATIONS,
    about_figures,
    cells_of,
    led_by_mean_hurst,
)
from afbfcore.schema import in_pixels

_ENDS = ("", "_low", "_high")

# τ* is saved every five degrees.
_SAMPLED_DIRECTIONS = 36

# With fewer pixels, the exponent is quick under any mask.
_MIDDLING = 300**2

_Others = tuple[Variations, AsymptoticTopothesy, SpectralExponent | Note | None]

# A large region's preview follows the exponent at this many points of its band, to about this.
_BAND_POINTS, _SAMPLING_ERROR = 32, 0.03

# It is measured again once the region's area has changed by this factor.
_MOST_GROWTH = 1.5


@dataclass(frozen=True, eq=False)
class Analysis(Tabled):
    """The quadratic variations of a region, their inversion, the fit and the spectral exponent."""

    variations: Variations
    topothesy: AsymptoticTopothesy
    """The asymptotic topothesy τ*, from the variations. The fitted τ is in `fit`."""
    fit: FitResult
    settings: Settings
    exponent: SpectralExponent | None = None
    """None if the region cannot hold its band. A note then says why."""
    _remarks: tuple[Caution, ...] = ()
    _exponent_pixels: int = 0
    """The size of the region on which the exponent's band, error and warnings were found."""
    grain: Grain | None = None
    """Grain size, contrast and skewness. None unless the texture levels off, as paper does."""

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """Why some figures should not be used. The ``about`` of each names their columns."""
        return self._cautions[0]

    @property
    def notes(self) -> tuple[Note, ...]:
        """Remarks that leave the figures fit to use, named likewise."""
        return self._cautions[1]

    @cached_property
    def _cautions(self) -> tuple[tuple[Caution, ...], tuple[Note, ...]]:
        said: dict[str, Caution] = {}
        for result, columns in (
            (self.fit, OF_FIT),
            (self.exponent, ("spectral_exponent",)),
            (self.variations, OF_VARIATIONS),
            (self.topothesy, ("topothesy_index",)),
        ):
            for one in (*getattr(result, "warnings", ()), *getattr(result, "notes", ())):
                if one in self._remarks:  # about the file, and so about every figure
                    continue
                earlier = said[one].about if one in said else ()
                about = concerned(one) if self.grain and result is self.fit else one.about
                said[one] = type(one)(one, one.code, earlier + (about or columns))
        explained = disagreement(self.variations, self.fit)
        of_grain = about_grain(self.grain) if self.grain else ()
        return warnings_and_notes((*explained, *said.values(), *of_grain, *self._remarks))

    def to_dict(self) -> dict[str, Any]:
        """A versioned document in strict JSON's types. Its "model" is a model file's content."""
        estimates, variations = self.fit.to_dict(), self.variations
        theta = midpoints(equal_edges(_SAMPLED_DIRECTIONS))
        model = {key: estimates[key] for key in ("hurst", "topothesy", "scale", "outer_scale")}
        return {
            **header("analysis"),
            "software": f"AFBF Studio {__version__}",
            **_leading_entries(self),
            **estimates,
            "grain": self.grain and self.grain.to_dict(),
            **caution_entries(self.warnings, self.notes),
            "variations": {
                **cells_of("variations", variations),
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
        return estimate_cells(self, scale) | {
            "warnings": warning_cells(self.warnings)["warnings"],
            "analysis_notes": note_cells(self.notes)["analysis_notes"],
        }


def _leading_entries(analysis: Analysis) -> dict[str, Any]:
    cells = cells_of("analysis", analysis)
    entries: dict[str, Any] = {}

    def pair(*names: str) -> list[float] | None:
        return None if cells[names[0]] is None else [cells[name] for name in names]

    for name in "mean_hurst", "fractal_dimension", "spectral_exponent":
        entries |= {name: cells[name], f"{name}_interval": pair(f"{name}_low", f"{name}_high")}
    for unit in "", "_mm":
        band = pair(f"exponent_finest{unit}", f"exponent_coarsest{unit}")
        entries[f"spectral_exponent_band{unit}"] = band
    return entries


@one_blas_thread
def estimate_cells(analysis: Analysis, scale: float | None) -> dict[str, Any]:
    """`Analysis.to_row`, but for the warnings and notes."""
    fit = analysis.fit if scale is None else analysis.fit.at_scale(scale)
    steps = analysis.settings.steps
    row = cells_of("variations", analysis.variations)
    row = led_by_mean_hurst(row | cells_of("analysis", replace(analysis, fit=fit)))
    row |= {"method": fit.method, "steps": steps}
    centres = midpoints(equal_edges(steps))
    for name in "hurst", "topothesy":
        values, ends = getattr(fit.field, name)(centres).tolist(), [[None] * steps] * 2
        if fit.has_intervals:
            ends = np.array(getattr(fit, f"{name}_interval")(centres)).tolist()
        for step, cells in enumerate(zip(values, *ends, strict=True), 1):
            row.update(zip((f"{name}_{step}{end}" for end in _ENDS), cells, strict=True))
    return row


@promptly_cancelled
@one_blas_thread
def analyze(
    image: ImageLike,
    *,
    mask: MaskLike | None = None,
    spacing: float | Spacing | None = None,
    settings: Settings | None = None,
    flat_field: FlatSource | None = None,
    start: Analysis | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Run every estimator on a region.

    Parameters
    ----------
    image, mask, spacing, flat_field, progress
        As for `fit`.
    settings, start
        The estimators' options; and, for a quick preview, the analysis of a region much like this.

    Returns
    -------
    Analysis
        The results of `regress_variations`, `invert_topothesy`, `fit` and `spectral_exponent`;
        and the `Grain` of a texture that levels off.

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
    given = opened(image, mask, spacing)
    settings = given.suited(settings)
    evened = evenly_lit(given.pixels, given.mask, settings, given.flat_field(flat_field))
    uncropped, spacing = evened.region, given.spacing
    is_large = reduction_factor(uncropped[1].shape) > 1
    # Where its own would be slow, a preview's exponent follows the fit's spectrum.
    is_slow = is_large or (uncropped[1].size >= _MIDDLING and not uncropped[1].all())
    size = int(np.count_nonzero(uncropped[1]))
    moves = start if is_slow and _has_exponent_to_move(start, size, settings, spacing) else None

    def all_but_the_fit(report: Progress) -> _Others:
        region, earlier = scaled(uncropped, spacing), start.variations if start else None
        variations = variations_of(region, settings, earlier, portion(report, 0, 0.7))
        exponent = None if moves else _exponent(region, settings, portion(report, 0.7, 1))
        variations.anisotropy_error()  # Its draws are kept, and with many lags they are slow.
        return variations, invert_topothesy(variations), exponent

    # Side by side, a large region's final fit would need twice the memory.
    with aside(all_but_the_fit, only_if=start or not is_large) as others:
        try:
            previous = start.fit if start else None
            result = fit_under(settings, evened, spacing, previous, portion(progress, 0, 0.8))
        except InputError:
            others(lambda _: portion(progress)(0.8))  # Their refusal names a plainer cause.
            raise
        grain = _grain(uncropped, result, start)
        variations, topothesy, exponent = others(portion(progress, 0.8, 1))
    portion(progress)(1.0)
    remarks = given.cautions
    if isinstance(exponent, Note):
        remarks, exponent = (*remarks, exponent), None
    elif moves:
        exponent, size = _moved_exponent(moves, result), moves._exponent_pixels
    variations, result = given.remarked(variations), given.remarked(result)
    exponent = exponent and given.remarked(exponent)
    whole = Analysis(variations, topothesy, result, settings, exponent, remarks, size, grain)
    if grain is None or start:
        return whole
    said = about_figures((*whole.warnings, *whole.notes), OF_GRAIN)
    return replace(whole, grain=replace(grain, _cautions=said))


def _grain(
    region: tuple[FloatArray, BoolArray], fit: FitResult, start: Analysis | None
) -> Grain | None:
    """A preview levels off if its start did, so that the same figures lead all through a drag."""
    if start is None:
        return grain_of(*region, fit)
    return grain_of(*region, fit, start.grain) if start.grain else None


def _exponent(region: Checked, settings: Settings, progress: Progress) -> SpectralExponent | Note:
    try:
        pixel_mm = region.spacing[1] if region.spacing else None
        band = in_pixels(settings, pixel_mm, "exponent_band").exponent_band
        return exponent_of(region, band, progress)
    except InputError as error:
        text = f"There is no spectral exponent. {error}"
        return Note(text, "no-exponent", ("spectral_exponent",))


def _has_exponent_to_move(
    start: Analysis | None, size: int, settings: Settings, spacing: Spacing | None
) -> bool:
    if not (start and start.exponent and start.fit.spectrum):
        return False
    is_alike = start.settings == settings and start.fit.spacing == spacing
    return is_alike and 1 / _MOST_GROWTH < start._exponent_pixels / size < _MOST_GROWTH


def _moved_exponent(start: Analysis, fit: FitResult) -> SpectralExponent:
    """The start's, changed by as much as the slope of the fit's spectrum was."""
    earlier = cast(SpectralExponent, start.exponent)
    band = np.linspace(np.log(earlier.band[0]), np.log(earlier.band[1]), _BAND_POINTS)
    before, after = (
        np.interp(band, np.log(spectrum.wavelengths), np.log(spectrum.observed))
        for spectrum in cast(list[FitSpectrum], [start.fit.spectrum, fit.spectrum])
    )
    value = earlier.value + float(np.polyfit(band, after - before, 1)[0])
    return replace(earlier, value=value, error=max(earlier.error, _SAMPLING_ERROR))
