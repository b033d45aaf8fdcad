"""The slope of a region's spectrum, from its mean power in rings of the frequency plane."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from afbfcore._kept import kept
from afbfcore._progress import blocks, portion
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.errors import InputError
from afbfcore.estimation.spectral import holes
from afbfcore.estimation.spectral.periodogram import laplacian
from afbfcore.estimation.spectral.window import Window
from afbfcore.estimation.transform import irfft2, rfft2
from afbfcore.estimation.variations.increments import STRIP

Band = tuple[float, float]
"""The shortest and the longest wavelength."""

_RINGS_PER_OCTAVE = 2
# The share of power by direction, which sets the errors, is taken in this many sectors.
_SECTORS = 16
# Aliasing is judged at this share of the highest frequency, and in a ring this wide.
_TOP, _TOP_WIDTH = 0.9, 0.1
# It counts as whole once that ring shows this much of it.
_SHOWN = 0.8
# It is undone for fields of these exponents, and less and less down to a slope of this.
_ALIASED, _NOT_ALIASED = np.linspace(2.2, 4, 19), 1.2
# Holes that make up less of the region than this change no ring's power.
_NEGLIGIBLE_SHARE = 1e-3
# The taper's leakage is worked out at this many radii.
_LEAK_RADII = 64
# Of pixels no larger than 1.
_ROUNDING = 1e-14


class Slope(NamedTuple):
    exponent: float
    error: float
    bend: float
    """The exponent of the band's finer half less that of its coarser half."""
    bend_error: float
    rings: FloatArray
    """The wavelength of each ring, and its power over that of the weakest."""


class _Frequencies(NamedTuple):
    places: IntArray
    """In the flattened transform."""
    gains: FloatArray
    """Of the Laplacian, in power."""


class _Sectors(NamedTuple):
    to_means: FloatArray
    """Each frequency's weight in the mean of its sector."""
    sums: FloatArray
    """Of each ring's weights, by sector."""
    products: FloatArray
    """Of each two rings' weights, by sector."""


class Rings:
    """The frequencies of a band, shared between overlapping rings of equal width in octaves."""

    def __init__(self, window: Window, aspect: float, band: Band) -> None:
        self.window, self.aspect = window, aspect
        self.shape = tuple(fft.next_fast_len(side, real=True) for side in window.taper.shape)
        wy, wx = 2 * np.pi * fft.fftfreq(self.shape[0]), 2 * np.pi * fft.rfftfreq(self.shape[1])
        self._wy, self._wx = wy, wx
        self.top = _TOP * np.pi / max(aspect, 1)

        high, low = 2 * np.pi / np.array(band)
        cell = np.sqrt(wx[1] * wy[1] / aspect)
        squares = self._squares()
        self._band = self._between(squares, low - cell / 2, high + cell / 2)
        self._top_ring = self._between(squares, *self.top * (1 + np.array([-1, 1]) * _TOP_WIDTH))
        rows, columns = np.divmod(self._band.places, len(wx))
        radius = np.hypot(wy[rows] / aspect, wx[columns])
        self.logs = np.log(radius)
        turns = np.arctan2(wy[rows] / aspect, wx[columns]) / np.pi
        self.sectors = np.rint(turns * _SECTORS).astype(int) % _SECTORS
        # The first column holds each wave twice.
        self.copies = np.where(columns == 0, 2.0, 1.0)
        # A frequency near an end counts in part, so that the figure follows the region's size.
        inside = (np.minimum(radius - low, high - radius) / cell + 0.5).clip(1e-9, 1)

        count = max(round(_RINGS_PER_OCTAVE * np.log2(high / low)), 2) + 1
        position = ((self.logs - np.log(low)) / np.log(high / low)).clip(0, 1) * (count - 1)
        weights = np.maximum(1 - np.abs(position - np.arange(count)[:, None]), 0)
        weights *= inside / self.copies / radius**2
        totals = weights.sum(axis=1)
        self.to_means = weights[totals > 0] / totals[totals > 0, None]
        self.centres = self.to_means @ self.logs
        self.widths = np.r_[0.5, np.ones(count - 2), 0.5][totals > 0]
        if np.ptp(self.centres) < 0.05:
            raise InputError("The region holds too few waves of this band. Widen either.")
        self.to_exponent = self._to_exponent(self.widths)

        self._taper_sum = float(window.taper.sum(dtype=float))
        self._by_sector = self._sector_tables()
        self._leak_logs = np.linspace(self.centres[0] - 2, np.log(2 * np.pi), _LEAK_RADII)
        self._smearing = window.leakage.between_radii(self._leak_logs)
        self._aliased_slopes, self._aliased_excess = self._aliased()

    def slope(
        self, pixels: FloatArray, mask: BoolArray, gaps: BoolArray, progress: Progress
    ) -> Slope:
        """Of pixels no larger than 1. ``gaps`` are the masked pixels that lie under the taper."""
        power, top, kurtosis = self._power(
            holes.fill(pixels, mask, gaps), portion(progress, 0, 0.3)
        )
        exponent = float(self.to_exponent @ np.log(self.to_means @ power))
        level = power * np.exp(exponent * self.logs)
        covariance = self._covariance(level)
        counts = 1 / np.diag(covariance)
        # The logarithm of a mean of few values runs low.
        logs = np.log(self.to_means @ level) + np.log(counts) - special.digamma(counts)
        logs -= exponent * self.centres
        covariance *= kurtosis * np.sqrt(np.outer(*[counts * special.polygamma(1, counts)] * 2))
        logs -= self._leaked(exponent)
        if np.count_nonzero(gaps) > _NEGLIGIBLE_SHARE * gaps.size:
            for begun in 0.3, 0.65:
                report = portion(progress, begun, begun + 0.35)
                change, top_change = self._filled(exponent, top, logs, mask, gaps, report)
                exponent = float(self.to_exponent @ (logs - change))
            logs, top = logs - change, top - top_change

        exponent, error = self._unaliased(logs, covariance, top)
        middle = (len(logs) - 1) / 2
        finer, coarser = (
            self._to_exponent(self.widths * (side * (np.arange(len(logs)) - middle) > -1))
            for side in (1, -1)
        )
        bend = finer - coarser
        return Slope(
            exponent,
            error,
            float(bend @ logs),
            float(np.sqrt(bend @ covariance @ bend)),
            np.array([2 * np.pi * np.exp(-self.centres), np.exp(logs - logs.min())]),
        )

    def _squares(self) -> FloatArray:
        """The squared length of every frequency."""
        return np.add.outer((self._wy / self.aspect) ** 2, self._wx**2, dtype=np.float32)

    def _between(self, squares: FloatArray, low: float, high: float) -> _Frequencies:
        places = np.flatnonzero((squares > max(low, 0) ** 2) & (squares < high**2))
        rows, columns = np.divmod(places, len(self._wx))
        down, across = (4 * np.sin(axis / 2) ** 2 for axis in (self._wy, self._wx))
        return _Frequencies(places, (down[rows] + across[columns]) ** 2)

    def _to_exponent(self, widths: FloatArray) -> FloatArray:
        """Least squares on the rings' log power, as the weights that it gives them."""
        offsets = self.centres - np.average(self.centres, weights=widths)
        return -widths * offsets / max(widths @ offsets**2, 1e-12)

    def _power(self, pixels: FloatArray, progress: Progress) -> tuple[FloatArray, float, float]:
        """The band's periodogram, the top ring's log power, and the kurtosis over a Gaussian's.

        The Laplacian flattens the spectrum first, so that long waves do not leak over short ones.
        """
        taper = self.window.taper
        tapered = np.zeros(taper.shape, np.float32)
        for rows in blocks(len(pixels) - 2, pixels.shape[1], portion(progress, 0, 0.5), STRIP):
            tapered[1:-1, 1:-1][rows] = laplacian(pixels[rows.start : rows.stop + 2])
        tapered -= float((tapered * taper).sum(dtype=float)) / self._taper_sum
        tapered *= taper
        peak = float(max(tapered.max(), -tapered.min()))
        if peak < _ROUNDING:
            raise InputError("The region is flat but for a smooth trend, so it has no texture.")
        tapered /= peak
        transform = rfft2(tapered, self.shape, portion(progress, 0.5, 0.9))
        squares = np.square(tapered, out=tapered).ravel()
        total = squares.sum(dtype=float)
        band, top = (
            (np.abs(transform.take(places)) ** 2 + 1e-14 * total) * peak**2 / gains
            for places, gains in (self._band, self._top_ring)
        )
        kurtosis = max(float(squares @ squares) / total**2 * self.window.pixels / 3, 1)
        return band, float(np.log(top.mean())), kurtosis

    def _sector_tables(self) -> _Sectors:
        weights = np.exp(-self.logs)
        weights /= np.bincount(self.sectors, weights)[self.sectors]
        sums = np.zeros((_SECTORS, len(self.centres)))
        products = np.zeros((_SECTORS, len(self.centres), len(self.centres)))
        for sector in range(_SECTORS):
            within = np.flatnonzero(self.sectors == sector)
            shares = self.to_means.take(within, axis=1)
            sums[sector], products[sector] = (
                shares.sum(axis=1),
                (shares * self.copies[within]) @ shares.T,
            )
        return _Sectors(weights, sums, products)

    def _covariance(self, level: FloatArray) -> FloatArray:
        """Of the rings' relative power. The fewer directions hold it, the fewer waves count."""
        weights, sums, products = self._by_sector
        means = np.bincount(self.sectors, weights * level, _SECTORS)
        means = means / means.max()
        totals = means @ sums
        shared = np.tensordot(means**2, products, 1) / np.outer(totals, totals)
        return self.shape[0] * self.shape[1] / self.window.pixels * shared

    def _leaked(self, exponent: float) -> FloatArray:
        """What the taper adds to each ring's log power, under that power law."""
        logs = self._leak_logs
        bent = np.minimum(np.exp(logs), 2) ** 4 * np.exp(-np.clip(exponent, -2, 5) * logs)
        return np.log(self.to_means @ np.interp(self.logs, logs, self._smearing @ bent / bent))

    def _filled(
        self,
        exponent: float,
        top: float,
        logs: FloatArray,
        mask: BoolArray,
        gaps: BoolArray,
        progress: Progress,
    ) -> tuple[FloatArray, float]:
        """What filling the gaps adds to those log powers, on a random picture much like this."""
        squares, excess = self._squares(), max(self._excess(logs, top), 0)
        rng, white = np.random.default_rng(0), np.empty(self.shape)
        for rows in blocks(len(white), white.shape[1], portion(progress, 0, 0.05)):
            rng.standard_normal(out=white[rows])
        waves = rfft2(white, self.shape, portion(progress, 0.05, 0.1))
        for rows in blocks(len(waves), waves.shape[1], portion(progress, 0.1, 0.15)):
            log_radii = np.log(np.maximum(squares[rows], squares[0, 1]), dtype=float) / 2
            beyond = np.clip((log_radii - self.centres[-1]) / np.log(2), 0, 1)
            waves[rows] *= np.exp((beyond * excess - exponent * log_radii) / 2)
        picture = irfft2(waves, self.shape, portion(progress, 0.15, 0.2))[
            : len(mask), : mask.shape[1]
        ]
        picture /= np.abs(picture).max()
        whole = self._power(picture, portion(progress, 0.2, 0.4))
        holed = self._power(holes.fill(picture, mask, gaps), portion(progress, 0.8, 1))
        change = np.log((self.to_means @ holed[0]) / (self.to_means @ whole[0]))
        return change, holed[1] - whole[1]

    def _excess(self, logs: FloatArray, top: FloatArray | float) -> FloatArray:
        """How far the top ring lies above the line through the band."""
        reach = np.log(self.top) - np.average(self.centres, weights=self.widths)
        return top - logs @ (self.widths / self.widths.sum() - reach * self.to_exponent)

    def _aliased(self) -> tuple[FloatArray, FloatArray]:
        """The slope and the excess that fields of the `_ALIASED` exponents show once sampled."""
        radii, exponents = np.r_[np.exp(self.centres), self.top], _ALIASED[:, None]
        lattice = 2 * np.pi * np.hypot(*np.mgrid[-12:13, -12:13] / [[[self.aspect]], [[1]]])
        reach = 2 * np.pi * 12 / max(self.aspect, 1)
        near = lattice[(lattice > 0) & (lattice <= reach)]
        cell = 4 * np.pi**2 / self.aspect
        edge = np.sqrt((len(near) + 1) * cell / np.pi)
        # The aliases' power, averaged round a ring: a series for the near, an integral for the far.
        folded = 2 * np.pi / cell * edge ** (2 - exponents) / (exponents - 2)
        terms = near**-exponents
        for n in range(4):
            weight = special.binom(exponents / 2 + n - 1, n) ** 2
            folded = folded + weight * (terms @ near[:, None] ** (-2.0 * n)) * radii ** (2 * n)
        sampled = np.log(radii**-exponents + folded)
        return sampled[:, :-1] @ self.to_exponent, self._excess(sampled[:, :-1], sampled[:, -1])

    def _unaliased(
        self, logs: FloatArray, covariance: FloatArray, top: float
    ) -> tuple[float, float]:
        """The exponent of a field whose samples have these log powers, and its error.

        Pixels that sample points fold the waves finer than themselves over the band, and flatten
        it. Most scanners blur those away, so this is undone only as far as the top ring shows it.
        """
        seen, expected = self._aliased_slopes, self._aliased_excess
        knots = np.r_[min(_NOT_ALIASED, seen[0] - 0.5), seen]

        def exponent(logs: FloatArray) -> FloatArray:
            slope = logs @ self.to_exponent
            shown = _SHOWN * np.interp(slope, seen, expected).clip(1e-6)
            share = np.clip(self._excess(logs, top) / shown, 0, 1)
            return slope + share * np.interp(slope, knots, np.r_[0, _ALIASED - seen])

        # The error goes through the correction by sigma points, since that has corners.
        variances, axes = np.linalg.eigh(covariance)
        steps = (axes * np.sqrt(len(logs) * variances.clip(0))).T
        error = np.sqrt(np.mean((exponent(logs + steps) - exponent(logs - steps)) ** 2)) / 2
        return float(exponent(logs)), float(error)


rings_of = kept(Rings)
