"""A real texture to sketch against: a region's pixels, and what a fit found in them."""

from __future__ import annotations

import io
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from afbfapp.pages.design.maps import ComparedByValue
from afbfcore import FitResult, InputError, Steps
from afbfcore._types import BoolArray, FloatArray
from afbfcore.charts import Series
from afbfcore.io import images, sources
from afbfcore.model import sketch
from afbfcore.simulation import stretched

_LARGEST_SIDE = 1024  # pixels: half a screen shows no more
# τ's interval is narrowest amid the fitted scales, and almost a power of ℓ away from them.
_SCALES = 2.0 ** np.r_[-30, -8, -4, -2, -1, 0:8:0.25, 8, 9, 10, 12, 16, 40]
_TINY = 1e-300  # stands for a τ of zero, which has no logarithm


@dataclass(frozen=True, eq=False)
class Reference(ComparedByValue):
    """A fitted region. Its pixels may be a patient's, so no saved design or picture holds it.

    Attributes
    ----------
    pixels
        Square pixels, NaN where the region is not.
    hurst
        β in equal steps. Its rows are the value and, if known, the ends of its 95 % interval.
    log_topothesy
        The same rows for log τ, at each of the ``scales``.
    """

    name: str
    pixels: FloatArray
    hurst: FloatArray
    scales: FloatArray
    log_topothesy: FloatArray

    @classmethod
    def of(cls, fit: FitResult, pixels: FloatArray, used: BoolArray, name: str) -> Self:
        centres = sketch.handles(fit.field.hurst).centres

        def rows(found: FitResult, function: str) -> FloatArray:
            ends = getattr(found, f"{function}_interval")(centres) if fit.has_intervals else ()
            return np.array([getattr(found.field, function)(centres), *ends])

        tau = np.array([rows(fit.at_scale(scale), "topothesy") for scale in _SCALES])
        # A fit's lengths are in pixel widths and its angles on the object, as a drawing's are.
        aspect = fit.spacing[0] / fit.spacing[1] if fit.spacing else 1
        shown = np.where(used, pixels - pixels.mean(where=used), np.nan).astype(np.float32)
        shape = max(1, round(len(shown) * aspect)), shown.shape[1]
        shown = middle(stretched(shown, shape, kind="labels"), (_LARGEST_SIDE, _LARGEST_SIDE))
        return cls(name, shown.copy(), rows(fit, "hurst"), _SCALES, np.log(np.maximum(tau, _TINY)))

    def curve(self, function: str, scale: float) -> Series:
        """β, or τ restated at ``scale``, with its interval."""
        rows = self.hurst
        if function == "topothesy":

            def at_scale(logs: FloatArray) -> float:
                return np.interp(np.log(scale), np.log(self.scales), logs)

            rows = np.exp(np.apply_along_axis(at_scale, 0, self.log_topothesy))
        theta = sketch.outline(Steps(rows[0]))
        values, *ends = (Steps(row)(theta) for row in rows)
        if not ends:
            return Series(theta, values, label="Real")
        return Series(theta, values, label="Real, 95 %", low=ends[0], high=ends[1])


def middle(pixels: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """At most ``shape`` of a picture, as near its middle as it has a pixel."""
    centre = np.array(pixels.shape) // 2
    if np.isnan(pixels[tuple(centre)]) and (known := np.argwhere(~np.isnan(pixels))).size:
        centre = known[np.abs(known - centre).max(axis=1).argmin()]
    size = np.minimum(shape, pixels.shape)
    top, left = np.clip(centre - size // 2, 0, pixels.shape - size)
    return pixels[top : top + size[0], left : left + size[1]]


def encode_reference(reference: Reference) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **vars(reference))
    return buffer.getvalue()


def read_reference(source: sources.Source) -> Reference:
    names = [one.name for one in fields(Reference)]
    arrays = images.read_arrays(source, names)
    name, pixels, hurst, scales, tau = (arrays.get(one, np.empty(0)) for one in names)
    is_whole = (pixels.ndim, hurst.ndim, tau.shape) == (2, 2, (*scales.shape, *hurst.shape))
    if not is_whole or any(one.dtype.kind != "f" for one in (pixels, hurst, scales, tau)):
        raise InputError(f"{sources.source_name(source)} holds no texture to sketch against.")
    return Reference(str(name), pixels, hurst, scales, tau)
