"""The estimator of Rabiei, Coulon, Lefèvre and Richard: flow, dilation and binned regression."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from afbfcore._types import FloatArray, IntArray, Progress
from afbfcore.errors import Caution, InputError
from afbfcore.surfaces.guard import Guard
from afbfcore.surfaces.likelihood import PowerLaw
from afbfcore.surfaces.mesh import dots, lengths, radius, vertex_normals
from afbfcore.surfaces.operators import Laplacian, laplacian
from afbfcore.surfaces.spectrum import Spectrum

DEFAULT_TIME_STEP = 0.1
DEFAULT_BIN_SIZE = 10
LEAST_BINS = 3
MOST_FLOW_STEPS = 50
MATCHING_STEPS = 5
"""With this many, in place of the stopping rule, spheres give the paper's table 1."""

# The flow has lost the shape once it has shrunk it to this share of its size.
_SMALLEST_SIZE = 0.1
# While it waits to lie inside, a step lasts no longer than this at the size that is left. A whole
# one would take a hemisphere from a third of its size to a needle.
_LONGEST_STEP = 0.2
# The dilation moves in this many steps, each by half of the gap that is left at its narrowest.
_DILATIONS = 3
# The mean and the variance of log ξ², for a standard normal ξ.
_LOG_MEAN, _LOG_VARIANCE = -np.euler_gamma - np.log(2), np.pi**2 / 2


def recover_by_flow(
    observed: FloatArray, faces: IntArray, time_step: float, steps: int | None, progress: Progress
) -> tuple[FloatArray, FloatArray]:
    """Shrink the surface by mean curvature flow until it lies inside, then dilate it again.

    With ``steps`` the flow stops after that many instead. A step that would collapse a triangle
    is taken by the conformalised flow. The result is a reference, and the heights above it.
    """
    guard = Guard(observed, faces)
    size, centre = radius(observed, faces), observed.mean(axis=0)
    first_stiffness = laplacian(observed, faces).stiffness
    longest = np.inf if steps else max(time_step, _LONGEST_STEP)

    def gap(smooth: FloatArray) -> float:
        """`depth`, but for the corners of damaged triangles, whose normals mean nothing."""
        depths = _depths(observed, smooth, faces)
        depths[faces[guard.damaged(smooth)]] = depths.max()
        return float(depths.min())

    smooth = observed
    for step in range(steps or MOST_FLOW_STEPS):
        progress(step / (steps or MOST_FLOW_STEPS))
        # The operator is that of the mesh at full size, where the same step lasts longer.
        shrinkage = radius(smooth, faces) / size
        if shrinkage < _SMALLEST_SIZE:
            break
        operator, time = laplacian(smooth, faces), min(time_step / shrinkage**2, longest)
        flowed = operator.diffusion(time)(smooth)
        if guard.damaged(flowed).any():
            flowed = guard.mended(Laplacian(first_stiffness, operator.mass).diffusion(time)(smooth))
        smooth = flowed - flowed.mean(axis=0) + centre
        if steps is None and gap(smooth) > 0:
            break
    for _ in range(_DILATIONS):
        progress(1.0)
        move = max(gap(smooth), 0) / 2 * vertex_normals(smooth, faces)
        dilated = smooth + guard.allowed_share(smooth, move)[:, None] * move
        if guard.damaged(dilated).sum() > guard.damaged(smooth).sum():
            break
        smooth = dilated
    distances = lengths(observed - smooth)
    return smooth, distances - distances.mean()


def flow_warnings(time_step: float | None, steps: int | None) -> list[Caution]:
    """What `benchmarks.paper_surfaces` finds of the flow. A known reference has no step."""
    if time_step is None:
        return []
    if time_step >= DEFAULT_TIME_STEP and (steps or 0) >= MATCHING_STEPS:
        text = (
            "A flow this long suits only a sphere, fitted over all its bins. Any other shape is "
            "lost in it, and reads too high. Use the likelihood method."
        )
        return [Caution(text, "long-flow")]
    text = (
        "The paper's method reads too low: its flow stops too soon. On simulated spheres "
        "the loss is 0.14 on average, and 0.7 with a break point of 20. The likelihood method has "
        "no such bias."
    )
    return [Caution(text, "reads-low")]


def depth(observed: FloatArray, smooth: FloatArray, faces: IntArray) -> float:
    """How far the smooth surface lies inside the observed one, at the least."""
    return float(_depths(observed, smooth, faces).min())


def _depths(observed: FloatArray, smooth: FloatArray, faces: IntArray) -> FloatArray:
    return dots(observed - smooth, vertex_normals(smooth, faces))


def bin_means(spectrum: Spectrum, band: tuple[int, int], size: int) -> FloatArray:
    """Rows of mean log λ, mean log c² less its expected shortfall, and the number of modes."""
    eigenvalues, power = (values[band[0] - 1 : band[1]] for values in spectrum.power)
    bins = np.arange(len(power)) // size
    sizes = np.bincount(bins)
    log_power = np.log(np.maximum(power, np.finfo(float).tiny)) - _LOG_MEAN
    means = [np.bincount(bins, values) / sizes for values in (np.log(eigenvalues), log_power)]
    return np.array([*means, sizes])


def regress_bins(spectrum: Spectrum, band: tuple[int, int], size: int) -> PowerLaw:
    """Weighted least squares of the bins' mean log c² on their mean log λ."""
    check_bins(band, size)
    bins = bin_means(spectrum, band, size)
    (slope, intercept), misfit = _polynomial(bins, 1)
    bend = max(misfit - _polynomial(bins, 2)[1], 0)
    x, _, sizes = bins
    centre = np.average(x, weights=sizes)
    slope_variance = _LOG_VARIANCE / (sizes @ (x - centre) ** 2)
    intercept_variance = _LOG_VARIANCE / sizes.sum() + centre**2 * slope_variance
    return PowerLaw(
        hurst=float(-slope - 1),
        hurst_error=float(np.sqrt(slope_variance)),
        amplitude=float(np.exp(intercept / 2)),
        log_amplitude_error=float(np.sqrt(intercept_variance) / 2),
        p_value=float(chdtrc(1, bend / _LOG_VARIANCE)),
    )


def find_break_point(spectrum: Spectrum, band: tuple[int, int], size: int) -> int:
    """The number of bins in the first of the two straight lines that fit the band best."""
    check_bins(band, size, to_break=True)
    bins = bin_means(spectrum, band, size)
    return min(
        range(LEAST_BINS, bins.shape[1] - LEAST_BINS + 1),
        key=lambda cut: _polynomial(bins[:, :cut], 1)[1] + _polynomial(bins[:, cut:], 1)[1],
    )


def bin_count(band: tuple[int, int], size: int) -> int:
    """The last bin may be short."""
    return len(range(band[0], band[1] + 1, size))


def check_bins(band: tuple[int, int], size: int, *, to_break: bool = False) -> None:
    """Refuse a band with too few bins for a line, or for the two that a break point needs."""
    least = 2 * LEAST_BINS if to_break else LEAST_BINS
    if (count := bin_count(band, size)) < least:
        raise InputError(
            f"The regression needs {least} bins, and the band holds {count}. "
            "Widen the band or make the bins smaller."
        )


def up_to_break(band: tuple[int, int], size: int, break_point: int) -> tuple[int, int]:
    """The modes of a band's first ``break_point`` bins."""
    return band[0], min(band[1], band[0] - 1 + break_point * size)


def _polynomial(bins: FloatArray, degree: int) -> tuple[FloatArray, float]:
    """The coefficients, highest first, and the weighted sum of squared residuals."""
    x, y, sizes = bins
    design, root = np.vander(x, degree + 1), np.sqrt(sizes)
    coefficients = np.linalg.lstsq(design * root[:, None], y * root)[0]
    return coefficients, float(sizes @ (y - design @ coefficients) ** 2)
