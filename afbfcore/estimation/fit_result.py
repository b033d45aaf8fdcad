"""The result of a fit: as a method finds it, and as `fit` returns it."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._later import Later
from afbfcore._shown import Tabled
from afbfcore._threads import one_blas_thread
from afbfcore._types import FloatArray, Shape, Spacing
from afbfcore.errors import Caution, InputError, Note
from afbfcore.estimation import resynthesis
from afbfcore.estimation.inputs import pixel_aspect
from afbfcore.estimation.lamp.drawing import LitRelief
from afbfcore.estimation.layout import middle_part
from afbfcore.estimation.periodic.pattern import Pattern
from afbfcore.estimation.resynthesis import Appearance
from afbfcore.estimation.sharpening import Sharpening
from afbfcore.estimation.spectral.peaks import Wave
from afbfcore.estimation.spectral.restart import Restart
from afbfcore.estimation.spectral.view import FitSpectrum
from afbfcore.estimation.uncertainty import (
    Uncertainty,
    angle_half_width,
    central_interval,
    index_interval,
    interval_around,
    normal_quantile,
    range_interval,
)
from afbfcore.estimation.variogram.curves import VariogramCurves, curves
from afbfcore.model import Acquisition, Field, Steps
from afbfcore.model.checks import positive_number
from afbfcore.simulation import Simulator
from afbfcore.simulation.acquire import acquire
from afbfcore.simulation.choice import choose_method
from afbfcore.simulation.simulator import Seed
from afbfcore.simulation.spectral import draw_again

# Grey levels that are finer or coarser than this would leave the range of single precision.
_SINGLE_RANGE = 1e20


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The part of a `FitResult` that a method finds."""

    field: Field
    """τ is stated at ``field.scale``, in the picture's grey levels squared."""
    acquisition: Acquisition
    scale_range: tuple[float, float]
    """The finest and the coarsest scale used: wavelengths, or lags for the variogram method."""
    orientation: float
    """The way the fibres run in the middle of the scale range: across the greatest variation."""
    warnings: tuple[Caution, ...]
    spectrum: FitSpectrum | None = None
    """The observed and the fitted spectrum, and the residual map. None for the variogram method."""
    _uncertainty: Uncertainty | None = None
    _waves: tuple[Wave, ...] = ()
    _restart: Restart | None = None
    _sharpening: Sharpening = Sharpening()  # noqa: RUF009
    pattern: Pattern | None = None
    """The periodic part, which the fit leaves out. None if there is none."""
    light: float | None = None
    """Where the raking light comes from, if one was allowed for: ``field`` is then the relief's.

    One that was found lies from 0 to π, since the opposite lamp would give the same spectrum.
    """
    has_light_signature: bool = False
    """Whether the picture evidently is lit by a raking light, whatever was given."""
    _lit: LitRelief | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitResult(Tabled, Estimate):
    """A field and an acquisition fitted to a picture, and how sure they are.

    Lengths are in pixel widths and angles in radians. An interval holds the truth with the
    probability ``level``. Only the spectral method has intervals.
    """

    method: str
    spacing: Spacing | None
    notes: tuple[Note, ...] = ()
    """Remarks that, unlike ``warnings``, leave the figures fit to use."""
    _appearance: Later[Appearance]
    _empirical: Later[FloatArray]
    _of_grey_levels: tuple[Caution, ...]

    def __repr__(self) -> str:
        hurst = np.array2string(self._hurst.values, precision=2, separator=", ", max_line_width=999)
        codes = [warning.code for warning in self.warnings]
        return f"FitResult(method={self.method!r}, hurst={hurst}, warnings={codes})"

    @property
    def has_intervals(self) -> bool:
        """False for the variogram method, which gives none."""
        return self._uncertainty is not None

    @property
    def scale_range_mm(self) -> tuple[float, float] | None:
        """`scale_range` on the object, where the spacing is known."""
        if self.spacing is None:
            return None
        return self.scale_range[0] * self.spacing[1], self.scale_range[1] * self.spacing[1]

    @property
    def sharpening(self) -> float:
        """The amount of the unsharp mask that was allowed for: 0.5 for 50 %, and 0 for none."""
        return self._sharpening.amount

    @property
    def isotropy_p_value(self) -> float | None:
        """How often an isotropic texture would look this anisotropic. Under 0.05, it is not one."""
        return self._uncertainty.isotropy_p_value if self._uncertainty else None

    @property
    def sharpening_radius(self) -> float | None:
        """The unsharp mask's σ in pixels, if there is one."""
        return self._sharpening.sigma if self.sharpening else None

    @property
    def mean_hurst(self) -> float:
        """β, averaged over the directions."""
        return float(self._hurst.values.mean())

    @property
    def fractal_dimension(self) -> float:
        """Of the grey surface, over the scales fitted: 3 less `mean_hurst`."""
        return 3 - self.mean_hurst

    def mean_hurst_interval(self, *, level: float = 0.95) -> tuple[float, float]:
        """The low and the high end for `mean_hurst`."""
        return interval_around(self.mean_hurst, self._known.hurst_draws.mean(axis=1), level)

    def fractal_dimension_interval(self, *, level: float = 0.95) -> tuple[float, float]:
        """The low and the high end for `fractal_dimension`."""
        low, high = self.mean_hurst_interval(level=level)
        return 3 - high, 3 - low

    def hurst_interval(
        self, theta: ArrayLike, *, level: float = 0.95
    ) -> tuple[FloatArray, FloatArray]:
        """The low and the high end for β, in each direction on its own."""
        margins = normal_quantile(level) * self._known.hurst_deviations
        margin = Steps(np.where(self._known.empty, 1, margins))(theta)
        beta = self.field.hurst(theta)
        return np.maximum(beta - margin, 0), np.minimum(beta + margin, 1)

    def topothesy_interval(
        self, theta: ArrayLike, *, level: float = 0.95
    ) -> tuple[FloatArray, FloatArray]:
        """The low and the high end for τ at ``field.scale``, in each direction on its own."""
        low, high = np.exp(central_interval(self._known.log_topothesy_draws, level))
        tau = self.field.topothesy(theta)
        return np.minimum(Steps(low)(theta), tau), np.maximum(Steps(high)(theta), tau)

    def hurst_index_interval(self, *, level: float = 0.95) -> tuple[float, float]:
        """For the least β where τ > 0. It allows for the bias of taking a minimum."""
        return index_interval(self._nonempty, self._known.nonempty_draws, level)

    def hurst_range_interval(self, *, level: float = 0.95) -> tuple[float, float]:
        """For the greatest β less the least."""
        return range_interval(self._nonempty, self._known.nonempty_draws, level)

    def orientation_interval(self, *, level: float = 0.95) -> tuple[float, float]:
        """Centred on `orientation`, so it may pass ±π/2. It is π wide if any may be right."""
        margin = angle_half_width(self._known.orientation_noise, level)
        return self.orientation - margin, self.orientation + margin

    def at_scale(self, scale: float) -> Self:
        """The same fit, with τ and its intervals stated at another length."""
        field, known = self.field.at_scale(scale), self._uncertainty
        if known:
            shift = 2 * known.hurst_draws * np.log(field.scale / self.field.scale)
            known = replace(known, log_topothesy_draws=known.log_topothesy_draws + shift)
        return replace(self, field=field, _uncertainty=known)

    def variogram(self) -> VariogramCurves:
        """The picture's semi-variogram beside the model's, along four directions."""
        return self._curves

    @one_blas_thread
    def resynthesize(
        self,
        shape: Shape | int | None = None,
        *,
        seed: Seed = None,
        match_histogram: bool = False,
        keep_above: float | None = None,
    ) -> FloatArray:
        """Draw a twin of the picture, on the same pixels and in the same grey levels.

        It has the fitted noise, grain, blur and sharpening. From the picture it takes the periodic
        pattern, the tilt, and the strength of the few waves longer than a fifth of the region.

        Parameters
        ----------
        shape
            Rows and columns. By default the picture's.
        match_histogram
            Whether to give the twin the picture's own grey levels, rank for rank.
        keep_above
            A wavelength in pixels. Longer waves are the picture's own, so that the twin has its
            layout and the model's grain. A smaller ``shape`` is then the middle of the picture.
        """
        looks, field = self._appearance.value, self._field_on_grid
        simulator = Simulator(looks.shape if shape is None else shape, seed=seed)
        if keep_above is not None:
            keep_above = positive_number(keep_above, "The wavelength above which waves are kept")
            middle_part(simulator.shape, looks.shape)  # refuses a larger shape before it is drawn
        if self._lit:
            texture = self._lit.draw(simulator.shape, simulator.seed)
        elif seed is not None and choose_method(field, simulator.shape) == "spectral":
            texture = draw_again(field, simulator.shape, simulator.seed)
        else:
            texture = simulator.draw(field)
        return self._twin(texture, simulator.seed, looks, match_histogram, keep_above)

    @one_blas_thread
    def _steady_twin(
        self, looks: Appearance, cut_from: Shape, seed: int, by_rank: bool, keep_above: float | None
    ) -> FloatArray:
        """`resynthesize` for the eye: quicker, and with nothing that jumps as the fit changes.

        It is in single precision, always by the spectral method, and has its own phases for a
        periodic pattern. Its texture is the middle of one of the shape ``cut_from``.
        """
        kind = np.float32 if 1 / _SINGLE_RANGE < looks.layout.step < _SINGLE_RANGE else float
        draw = self._lit.draw if self._lit else partial(draw_again, self._field_on_grid)
        texture = draw(cut_from, seed, kind)
        return self._twin(texture, seed, looks, by_rank, keep_above, steady=True)

    def _twin(
        self,
        texture: FloatArray,
        seed: int,
        looks: Appearance,
        by_rank: bool,
        keep_above: float | None,
        *,
        steady: bool = False,
    ) -> FloatArray:
        twin = texture
        if not self._lit:
            twin = self._sharpening.applied(acquire(texture, self.acquisition, seed))
        waves = resynthesis.waves_to_draw(self.pattern, self._waves, seed, steady, keep_above)
        resynthesis.add_pattern(twin, waves, looks)
        if steady:
            twin = twin[middle_part(looks.shape, twin.shape)]
        resynthesis.match_long_waves(twin, looks)
        if keep_above is None:
            return resynthesis.in_greys(twin, looks, by_rank)
        part, aspect = middle_part(twin.shape, looks.shape), pixel_aspect(self.spacing)
        return resynthesis.with_layout(twin, looks, part, keep_above, aspect, by_rank, self.pattern)

    def to_dict(self) -> dict[str, Any]:
        """The estimates in JSON's types, with angles in degrees and None for what is unknown."""
        field, centres, known = self.field, self._hurst.centres, self.has_intervals

        def listed(values: Any) -> Any:
            return None if values is None else np.asarray(values).tolist()

        return {
            "method": self.method,
            "edges_degrees": np.degrees(self._hurst.edges).round(12).tolist(),
            "hurst": listed(field.hurst(centres)),
            "topothesy": listed(field.topothesy(centres)),
            "scale": field.scale,
            "outer_scale": field.outer_scale,
            "hurst_interval": listed(self.hurst_interval(centres)) if known else None,
            "topothesy_interval": listed(self.topothesy_interval(centres)) if known else None,
            "hurst_index": field.hurst_index,
            "hurst_index_interval": listed(self.hurst_index_interval()) if known else None,
            "hurst_range": field.hurst_range,
            "hurst_range_interval": listed(self.hurst_range_interval()) if known else None,
            "orientation_degrees": float(np.degrees(self.orientation)),
            "orientation_interval_degrees": (
                listed(np.degrees(self.orientation_interval())) if known else None
            ),
            "isotropy_p_value": self.isotropy_p_value,
            "acquisition": asdict(self.acquisition),
            "sharpening": self.sharpening,
            "light_degrees": None if self.light is None else float(np.degrees(self.light) % 360),
            "pattern": self.pattern and self.pattern.to_dict(),
            "spacing_mm": listed(self.spacing),
            "scale_range": listed(self.scale_range),
            "scale_range_mm": listed(self.scale_range_mm),
            "warnings": [str(warning) for warning in self.warnings],
            "warning_codes": [warning.code for warning in self.warnings],
        }

    @property
    def _field_on_grid(self) -> Field:
        return resynthesis.on_grid(self.field, pixel_aspect(self.spacing))

    @property
    def _hurst(self) -> Steps:
        return cast(Steps, self.field.hurst)

    @property
    def _nonempty(self) -> FloatArray:
        return self._hurst.values[~self._known.empty]

    @property
    def _known(self) -> Uncertainty:
        if self._uncertainty is None:
            raise InputError(
                f'The {self.method} method gives no intervals. Fit with method="spectral".'
            )
        return self._uncertainty

    @cached_property
    def _curves(self) -> VariogramCurves:
        aspect = pixel_aspect(self.spacing)
        return curves(
            self._empirical.value,
            self.field,
            self.acquisition,
            self._sharpening,
            self._waves,
            aspect,
            self._lit,
        )
