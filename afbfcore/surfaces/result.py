"""What is estimated from one surface."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from afbfcore._shown import Tabled
from afbfcore._types import FloatArray, IntArray
from afbfcore._version import __version__
from afbfcore.caution_cells import warning_cells
from afbfcore.errors import Caution, InputError
from afbfcore.io.formats import header
from afbfcore.model.checks import whole_number
from afbfcore.quantities import cells_of
from afbfcore.surfaces import paper
from afbfcore.surfaces.bands import Method, check_band
from afbfcore.surfaces.likelihood import PowerLaw, fit_with_noise
from afbfcore.surfaces.mesh import enclosed_volume, face_areas, radius
from afbfcore.surfaces.noise import NO_NOISE, Noise
from afbfcore.surfaces.reference import cutoff
from afbfcore.surfaces.spectrum import Spectrum, SurfaceSpectrum

# A 95 % interval then spans most of (0, 1).
_LARGE_ERROR = 0.15
# The floor is known to keep H true up to a noise of 0.003 radii, which is estimated to a tenth.
_LARGE_NOISE = 0.0035


@dataclass(frozen=True, eq=False)
class SurfaceEstimate(Tabled):
    """The Hurst index of a surface, the settings that it holds for, and how it was reached.

    Lengths are in the mesh's own unit.

    Attributes
    ----------
    hurst, hurst_error
        H, never clipped to (0, 1), and its standard error.
    amplitude
        C, for a reference scaled to area 4π.
    noise
        The standard deviation of the noise on each coordinate: 0 if none shows that would move H,
        and None for the paper's method, which fits none.
    band
        The first and last mode fitted.
    smoothing
        The diffusion time on that scaled reference, or None if the reference was given.
    vertices, faces, repairs
        The observed mesh after repair, and what was done to it. Vertices that were cut out with a
        tangle keep their numbers, but are in no face.
    reference, displacement
        For each vertex, its place on the reference and its height above it.
    """

    method: Method
    band: tuple[int, int]
    smoothing: float | None
    vertices: FloatArray = field(repr=False)
    faces: IntArray = field(repr=False)
    reference: FloatArray = field(repr=False)
    displacement: FloatArray = field(repr=False)
    repairs: tuple[str, ...]
    bin_size: int | None
    flow_steps: int | None
    _uncut_faces: IntArray = field(repr=False)
    _sideways: float = field(repr=False)
    _spectrum: Spectrum = field(repr=False)
    _recovery_warnings: tuple[Caution, ...] = field(repr=False)
    _law: PowerLaw = field(init=False)
    _noise: Noise = field(init=False, repr=False)

    def __post_init__(self) -> None:
        vars(self)["band"] = check_band(self.band, self.highest_mode)
        if self.bin_size is None:
            law, noise = fit_with_noise(self._spectrum, self.band, self._sideways)
        else:
            law, noise = paper.regress_bins(self._spectrum, self.band, self.bin_size), NO_NOISE
        vars(self).update(_law=law, _noise=noise)

    @property
    def hurst(self) -> float:
        return self._law.hurst

    @property
    def hurst_error(self) -> float:
        return self._law.hurst_error

    @property
    def amplitude(self) -> float:
        return self._law.amplitude

    @property
    def noise(self) -> float | None:
        if self.method == "paper":
            return None
        return float(np.sqrt(self._noise.variance)) * radius(self.reference, self.faces)

    @property
    def power_law_p_value(self) -> float:
        """The chance of a spectrum at least this bent, were it a power law over the band."""
        return self._law.p_value

    def hurst_interval(self) -> tuple[float, float]:
        """The 95 % interval of H."""
        margin = self._margin(self.hurst_error)
        return self.hurst - margin, self.hurst + margin

    def amplitude_interval(self) -> tuple[float, float]:
        """The 95 % interval of C. It is wide, because C is the level far below the band."""
        factor = float(np.exp(self._margin(self._law.log_amplitude_error)))
        return self.amplitude / factor, self.amplitude * factor

    @property
    def area(self) -> float:
        """The area of the observed surface, before any rescaling or cutting."""
        return float(face_areas(self.vertices, self._uncut_faces).sum())

    @property
    def volume(self) -> float:
        """The volume inside the observed surface, before any rescaling or cutting."""
        return enclosed_volume(self.vertices, self._uncut_faces)

    @property
    def highest_mode(self) -> int:
        """Where a band can end at most, in `refit`."""
        return self._spectrum.size

    @property
    def wavelengths(self) -> tuple[float, float]:
        """The wavelengths of the band's first and last mode."""
        coarsest, finest = self._spectrum.eigenvalue_at(self.band)
        return self._wavelength(coarsest), self._wavelength(finest)

    @property
    def smoothing_wavelength(self) -> float | None:
        """Longer waves than this were given to the reference. None if no filter was used."""
        smoothing = self._spectrum.smoothing
        return None if smoothing is None else self._wavelength(cutoff(smoothing))

    @functools.cached_property
    def spectrum(self) -> SurfaceSpectrum:
        """``.modes`` and ``.power``: the mean squared coefficient around some mode indices."""
        if self.bin_size is None:
            return self._spectrum.points()
        x, y, _ = paper.bin_means(self._spectrum, (1, self.highest_mode), self.bin_size)
        return SurfaceSpectrum(self._spectrum.mode_at(np.exp(x)), np.exp(y))

    def fitted_power(self, modes: FloatArray) -> FloatArray:
        """The fitted C² λ^−(1+H) at some mode indices, plus the floor of any noise."""
        eigenvalues = self._spectrum.eigenvalue_at(modes)
        floor = self._noise.floor * self._spectrum.noise_gain(eigenvalues)
        return self.amplitude**2 * eigenvalues ** -(1 + self.hurst) + floor

    def refit(
        self,
        *,
        band: tuple[int, int] | None = None,
        break_point: int | Literal["auto"] | None = None,
    ) -> SurfaceEstimate:
        """The estimate for another band, at once. The options are those of `estimate_hurst`."""
        first, last = check_band(self.band if band is None else band, self.highest_mode)
        if break_point is not None:
            if self.bin_size is None:
                raise InputError('break_point belongs to method="paper". Give a band instead.')
            if break_point == "auto":
                break_point = paper.find_break_point(self._spectrum, (first, last), self.bin_size)
            bins = whole_number(break_point, "break_point", least=paper.LEAST_BINS)
            first, last = paper.up_to_break((first, last), self.bin_size, bins)
        return dataclasses.replace(self, band=(first, last))

    @property
    def warnings(self) -> tuple[Caution, ...]:
        found = list(self._recovery_warnings)
        if self.method == "paper":
            found = paper.flow_warnings(self.smoothing, self.flow_steps) + found
        if not 0 < self.hurst < 1:
            likeness = "rougher" if self.hurst <= 0 else "smoother"
            text = (
                f"H = {self.hurst:.2f} lies outside (0, 1): over this band the surface looks "
                f"{likeness} than any fractional Brownian one."
            )
            found.append(Caution(text, "hurst-out-of-range"))
        if self._law.is_bent:
            text = (
                "The spectrum is no power law over this band, so H depends on the band and the "
                "smoothing by more than its error shows. Compare surfaces only at equal settings."
            )
            found.append(Caution(text, "no-power-law"))
        smoothing = self._spectrum.smoothing
        if smoothing and self._spectrum.eigenvalue_at(self.band[0]) < cutoff(smoothing):
            text = (
                "The band begins among the modes that the smoothing gave to the shape. Begin at "
                f"mode {self._spectrum.mode_at(2 * cutoff(smoothing)):.0f}, or smooth more."
            )
            found.append(Caution(text, "band-in-shape"))
        if text := self._doubt_from_noise():
            found.append(Caution(text, "noisy-vertices"))
        if self.hurst_error > _LARGE_ERROR:
            text = (
                f"The band holds too few modes{' above the noise' if self.noise else ''} to tell H "
                f"better than ± {2 * self.hurst_error:.1f}."
            )
            found.append(Caution(text, "few-modes"))
        return tuple(found)

    def to_dict(self) -> dict[str, Any]:
        """A versioned document in JSON's types. It holds no mesh."""
        numbers, has_intervals = self._numbers(), self.method != "paper"
        del numbers["hurst_low"], numbers["hurst_high"]  # a document has them as a pair
        return {
            **header("surface"),
            "software": f"AFBF Studio {__version__}",
            **numbers,
            "hurst_interval": list(self.hurst_interval()) if has_intervals else None,
            "amplitude_interval": list(self.amplitude_interval()) if has_intervals else None,
            "band": list(self.band),
            "wavelengths": list(self.wavelengths),
            "bin_size": self.bin_size,
            "flow_steps": self.flow_steps,
            "spectrum": {key: values.tolist() for key, values in self.spectrum._asdict().items()},
            "repairs": list(self.repairs),
            "warnings": [str(warning) for warning in self.warnings],
            "warning_codes": [warning.code for warning in self.warnings],
        }

    def to_row(self) -> dict[str, Any]:
        """One flat row for a table, always with the same columns."""
        return {
            **self._numbers(),
            "first_mode": self.band[0],
            "last_mode": self.band[1],
            "repairs": " | ".join(self.repairs),
            "warnings": warning_cells(self.warnings)["warnings"],
        }

    def _doubt_from_noise(self) -> str:
        noise = self._noise
        found = f"The vertices carry noise of about {self.noise or 0:.2g} in the mesh's unit"
        if noise.alone:
            return f"{found}, and no roughness shows above it. H describes the noise."
        if noise.variance - noise.error > _LARGE_NOISE**2:
            return f"{found}. The fit allows for it, but with this much H can still be wrong."
        if noise.possible > _LARGE_NOISE**2:
            return (
                "The vertices scatter sideways as noise would make them, and on a surface this "
                "rough the fit cannot tell. If they do carry noise, H is too low."
            )
        return ""

    def _margin(self, error: float) -> float:
        if self.method == "paper":
            raise InputError('The paper\'s method gives no interval. Use method="likelihood".')
        return 1.96 * error

    def _numbers(self) -> dict[str, Any]:
        return {
            **cells_of("mesh", self),
            "vertices": len(self.vertices),
            "triangles": len(self._uncut_faces),
            "power_law_p_value": self.power_law_p_value,
            "method": self.method,
            "smoothing": self.smoothing,
            "smoothing_wavelength": self.smoothing_wavelength,
        }

    def _wavelength(self, eigenvalue: float) -> float:
        is_shrunk = self.method == "paper" and self.smoothing  # by its flow
        size = radius(self.vertices if is_shrunk else self.reference, self.faces)
        return float(2 * np.pi * size / np.sqrt(eigenvalue))
