"""The spectral fit on simulated fields: its errors, its intervals, its tests and its warnings.

Odd fields are drawn by turning bands and even ones by the spectral split, so that the fit is not
judged on its own assumptions alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
from scipy import fft, ndimage

import afbfcore as afbf
from afbfapp.pages.design.presets import MODELS
from afbfcore._types import FloatArray
from afbfcore.model.angular import equal_edges, midpoints, wrap
from benchmarks.harness import print_table
from benchmarks.models import benchmark_model

SEED = 2718
SIMULATORS: Final = ("spectral", "turning-bands")

Rng = np.random.Generator
Model = tuple[afbf.Field, afbf.Acquisition]

# Blurs are applied to a larger picture, whose border is then cut off.
_MARGIN = 8

# The variogram method is slower, and is run on this many of each case's fields.
_SIDE_BY_SIDE = 20

# The presets that equal steps can follow, with the number of steps that the page takes for each.
PRESETS = {"Drift": 8, "Clouds": 8, "Sand": 8, "Tissue": 16}


def independent(rng: Rng, steps: int) -> Model:
    return benchmark_model(rng, steps, independent=True)


def noiseless(rng: Rng, steps: int) -> Model:
    return benchmark_model(rng, steps)[0], afbf.Acquisition()


def sharp_peak(rng: Rng, steps: int) -> Model:
    beta = np.full(steps, rng.uniform(0.15, 0.45))
    beta[rng.integers(steps)] += 0.4
    return afbf.Field(beta, 1, scale=8), afbf.Acquisition()


def silent_directions(rng: Rng, steps: int) -> Model:
    field, acquisition = benchmark_model(rng, steps)
    tau = field.topothesy(midpoints(equal_edges(steps)))
    tau[(rng.integers(steps) + np.arange(steps // 4)) % steps] = 0
    return afbf.Field(field.hurst, tau, field.scale), acquisition


def other_scale(rng: Rng, steps: int) -> Model:
    """τ is smooth at a scale from 1 to 512 px, not at 40, and there is no noise."""
    field, _ = benchmark_model(rng, steps)
    return replace(field, scale=2 ** rng.uniform(0, 9)), afbf.Acquisition()


def outer_scale(rng: Rng, steps: int) -> Model:
    field, acquisition = benchmark_model(rng, steps)
    return replace(field, outer_scale=2 ** rng.uniform(2, 4)), acquisition


def quarter_masked(image: FloatArray, rng: Rng) -> FloatArray:
    """A corner, a side, or a disc."""
    y, x = (np.indices(image.shape) + 0.5) / len(image) - 0.5
    hidden = [(x > 0) & (y > 0), x > 0.25, np.hypot(x, y) < 0.5 / np.sqrt(np.pi)][rng.integers(3)]
    return np.where(np.rot90(hidden, int(rng.integers(4))), np.nan, image)


def ragged(image: FloatArray, rng: Rng) -> FloatArray:
    blobs = ndimage.gaussian_filter(rng.normal(size=image.shape), 8)
    return np.where(blobs > np.quantile(blobs, 0.75), np.nan, image)


def scattered(image: FloatArray, rng: Rng) -> FloatArray:
    return np.where(rng.random(image.shape) < 0.25, np.nan, image)


def eight_bits(image: FloatArray, rng: Rng) -> FloatArray:
    return _rounded(image, 8)


def gaussian_blur(image: FloatArray, rng: Rng) -> FloatArray:
    return _scanned(ndimage.gaussian_filter(image, rng.uniform(0.6, 1.2)), rng)


def blur_then_noise(image: FloatArray, rng: Rng) -> FloatArray:
    """A sensor's noise, of up to half the sharp picture's semi-variogram at one pixel."""
    finest = min(np.diff(image, axis=axis).var() / 2 for axis in (0, 1))
    blurred = ndimage.gaussian_filter(image, rng.uniform(0.6, 1.2))
    return _scanned(
        blurred + rng.normal(0, np.sqrt(rng.uniform(0, 0.5) * finest), image.shape), rng
    )


def box_blur(image: FloatArray, rng: Rng) -> FloatArray:
    return _scanned(ndimage.uniform_filter(image, rng.integers(2, 4)), rng)


def halo_blur(image: FloatArray, rng: Rng) -> FloatArray:
    """A Lorentzian transfer function, as of a fluorescent screen."""
    w = np.pi * np.arange(len(image)) / len(image)
    gain = 1 / (1 + (w**2 + w[:, None] ** 2) * rng.uniform(0.6, 1.2) ** 2 / 2)
    return _scanned(fft.idctn(fft.dctn(image) * gain), rng)


def _scanned(image: FloatArray, rng: Rng) -> FloatArray:
    image = image[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    ramp = np.tensordot(rng.uniform(-0.5, 0.5, 2), np.indices(image.shape), 1) / len(image)
    return _rounded(image + np.ptp(image) * ramp, 12)


def _rounded(image: FloatArray, bits: int) -> FloatArray:
    level = np.ptp(image) / (2**bits - 1)
    return level * np.round((image - image.min()) / level)


@dataclass(frozen=True)
class Case:
    name: str
    size: int
    fields: int = 20
    steps: int = 8
    model: Callable[[Rng, int], Model] = benchmark_model
    spoil: Callable[[FloatArray, Rng], FloatArray] = lambda image, rng: image


_BLURRED = 512 + 2 * _MARGIN
CASES = [
    Case("64²", 64, 100),
    Case("128²", 128, 100),
    Case("256²", 256, 100),
    Case("512²", 512, 100),
    Case("1024², 64 steps", 1024, 10, steps=64),
    Case("256², a quarter masked", 256, 100, spoil=quarter_masked),
    Case("512², Gaussian blur", _BLURRED, 100, spoil=gaussian_blur),
    Case("512², box blur", _BLURRED, spoil=box_blur),
    Case("512², Lorentzian blur", _BLURRED, spoil=halo_blur),
    Case("256², ragged mask", 256, spoil=ragged),
    Case("256², a quarter NaN", 256, spoil=scattered),
    Case("256², 8 bits", 256, spoil=eight_bits),
    Case("256², independent steps", 256, model=independent),
    Case("256², peak in 1 of 16 steps", 256, steps=16, model=sharp_peak),
    Case("256², τ zero in 2 steps", 256, model=silent_directions),
    Case("256², other ℓ, no noise", 256, model=other_scale),
    Case("256², outer scale 4 to 16", 256, model=outer_scale),
    *(
        Case(f"{side}², blur then noise", side + 2 * _MARGIN, 40, 8, noiseless, blur_then_noise)
        for side in (128, 256, 512)
    ),
]


def pictures(case: Case, count: int, seed: int = SEED) -> Iterator[tuple[afbf.Field, FloatArray]]:
    for index in range(count):
        rng = np.random.default_rng([seed, CASES.index(case), index])
        field, acquisition = case.model(rng, case.steps)
        image = afbf.simulate(
            field,
            case.size,
            seed=int(rng.integers(2**31)),
            method=SIMULATORS[index % 2],
            acquisition=acquisition,
        )
        yield field, case.spoil(image, rng)


def score(field: afbf.Field, result: afbf.FitResult, steps: int) -> dict[str, float]:
    """Errors and coverage, over the directions where τ is not zero."""
    theta = midpoints(equal_edges(steps))
    theta = theta[field.topothesy(theta) > 0]
    beta, tau = field.hurst(theta), field.at_scale(result.field.scale).topothesy(theta)

    def holds(interval: tuple, truth: FloatArray | float) -> float:
        return float(np.mean((interval[0] <= truth) & (truth <= interval[1])))

    return {
        "β": float(np.abs(result.field.hurst(theta) - beta).mean()),
        "τ": float(
            np.minimum(np.abs(np.log(result.field.topothesy(theta) / tau + 1e-9)), 3).mean()
        ),
        "β held": holds(result.hurst_interval(theta), beta),
        "τ held": holds(result.topothesy_interval(theta), tau),
        "index held": holds(result.hurst_index_interval(), field.hurst_index),
        "range held": holds(result.hurst_range_interval(), field.hurst_range),
        "warned": any(warning.code != "at-bound" for warning in result.warnings),
    }


def accuracy_row(case: Case, count: int) -> list[str]:
    scores = []
    classic: list[float] = []
    for field, image in pictures(case, count):
        scores.append(score(field, afbf.fit(image, steps=case.steps), case.steps))
        if len(classic) < _SIDE_BY_SIDE:
            theta = midpoints(equal_edges(case.steps))
            other = afbf.fit(image, steps=case.steps, method="variogram").field
            misses = np.abs(other.hurst(theta) - field.hurst(theta))
            classic.append(misses[field.topothesy(theta) > 0].mean())
    column = {name: 100 * np.array([one[name] for one in scores]) for name in scores[0]}
    errors = column.pop("β")
    return [
        case.name,
        str(count),
        f"{errors.mean():.2f} ± {errors.std() / np.sqrt(count):.2f}",
        f"{errors[::2].mean():.1f} / {errors[1::2].mean():.1f}",
        f"{100 * np.mean(classic):.1f}",
        *(f"{values.mean():.0f}" for values in column.values()),
    ]


def isotropic_row(size: int, count: int) -> list[str]:
    """Isotropic fields with noise: false alarms, and intervals where the bias is at its worst."""
    outcomes = []
    for index in range(count):
        rng = np.random.default_rng([SEED, size, index])
        field = afbf.Field.fractional_brownian(rng.uniform(0.1, 0.9))
        noise = afbf.Acquisition(noise=rng.uniform() * rng.integers(2))
        result = afbf.fit(afbf.simulate(field, size, seed=size * count + index, acquisition=noise))
        scores = score(field, result, 8)
        alarm = (result.isotropy_p_value or 0) < 0.05
        outcomes.append([alarm, *(scores[k] for k in ("β held", "index held", "range held"))])
    return [f"{size}²", str(count), *(f"{100 * share:.1f}" for share in np.mean(outcomes, axis=0))]


def preset_row(name: str, count: int) -> list[str]:
    """A model of the Design page at 512²: how often each interval holds, for the worst step."""
    field, steps = MODELS[name], PRESETS[name]
    theta = midpoints(equal_edges(steps))
    beta, tau = field.hurst(theta), field.topothesy(theta)
    held = []
    for seed in range(count):
        found = afbf.fit(afbf.simulate(field, 512, seed=seed), steps=steps).at_scale(field.scale)
        checks: list[tuple[FloatArray | float, tuple]] = [
            (beta, found.hurst_interval(theta)),
            (tau, found.topothesy_interval(theta)),
            (beta.mean(), found.mean_hurst_interval()),
            (beta.min(), found.hurst_index_interval()),
            (float(np.ptp(beta)), found.hurst_range_interval()),
        ]
        held.append([np.resize((low <= x) & (x <= high), steps) for x, (low, high) in checks])
    return [name, str(count), *(f"{100 * x:.0f}" for x in np.mean(held, axis=0).min(axis=1))]


def orientation_row(size: int, count: int) -> list[str]:
    errors, held, found = [], [], []
    for index in range(count):
        rng = np.random.default_rng([SEED, size, index, 1])
        truth = rng.uniform(-np.pi / 2, np.pi / 2)
        field = afbf.Field.oriented(rng.uniform(0.2, 0.8), truth, strength=rng.uniform(0.05, 0.5))
        result = afbf.fit(afbf.simulate(field, size, seed=size * count + index))
        errors.append(abs(wrap(result.orientation - truth)))
        held.append(errors[-1] <= result.orientation_interval()[1] - result.orientation)
        found.append((result.isotropy_p_value or 0) < 0.05)
    shares = (f"{100 * np.mean(values):.0f}" for values in (held, found))
    return [f"{size}²", str(count), f"{np.degrees(np.median(errors)):.1f}", *shares]


def comparison_row(size: int, count: int) -> list[str]:
    """Two pictures of one model, so that every true difference is zero."""
    theta, outcomes = midpoints(equal_edges(8)), []
    for index in range(count):
        field, noise = benchmark_model(np.random.default_rng([SEED, size, index, 2]), 8)
        images = (afbf.simulate(field, size, seed=2 * index + k, acquisition=noise) for k in (0, 1))
        found = afbf.compare_fits(*map(afbf.fit, images))
        intervals = (
            found.hurst_interval(theta),
            found.log_topothesy_interval(theta),
            found.mean_hurst[1:],
            found.hurst_index[1:],
        )
        held = [np.mean(np.prod(np.array(ends), axis=0) <= 0) for ends in intervals]
        outcomes.append([*held, (found.p_value or 0) < 0.05])
    return [f"{size}²", str(count), *(f"{100 * share:.0f}" for share in np.mean(outcomes, axis=0))]


def run(full: bool) -> None:
    print("Errors are in hundredths. That of τ is of its natural log, cut off at 3.")
    print('Shares are in per cent. "Held" is the coverage of the 95 % intervals.\n')
    header = ["Case", "Fields", "β error", "split / bands", "Variogram method", "τ error"]
    header += ["β held", "τ held", "Index held", "Range held", "Warned"]
    print_table(header, (accuracy_row(case, case.fields if full else 2) for case in CASES))
    many, some = (100, 60) if full else (20, 10)
    print_table(
        ["Isotropic", "Fields", "False alarms", "β held", "Index held", "Range held"],
        (isotropic_row(size, many) for size in (64, 128, 256)),
    )
    print_table(
        ["Preset", "Fields", "β held", "τ held", "Mean β held", "Index held", "Range held"],
        (preset_row(name, 60 if full else 2) for name in PRESETS),
    )
    print_table(
        ["Oriented", "Fields", "Median error (°)", "Held", "Found anisotropic"],
        (orientation_row(size, some) for size in (128, 256)),
    )
    print_table(
        ["Compared", "Pairs", "β held", "τ held", "Mean β held", "Index held", "False alarms"],
        [comparison_row(256, some)],
    )
