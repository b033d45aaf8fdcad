"""The segmentation of an image into homogeneous textures.

Each small block is described by its log quadratic variations. Clustering their local means gives
first guesses. Each guess is refined by turns: fit a Gaussian to every class, then relabel the
blocks with a price on boundaries.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np
from scipy import linalg, ndimage

from afbfcore._aside import aside
from afbfcore._blocks import to_pixels
from afbfcore._progress import portion, pulse, pulsing
from afbfcore._threads import one_blas_thread
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress, Spacing
from afbfcore.errors import InputError
from afbfcore.estimation.inputs import check_image, pixel_aspect
from afbfcore.estimation.local.block_grid import (
    ROUNDING,
    block_sums,
    block_variations,
    single_precision,
)
from afbfcore.estimation.local.potts import boundary_length, smooth_labels
from afbfcore.estimation.opening import opened
from afbfcore.estimation.variations.increments import polar
from afbfcore.estimation.variations.result import Regression
from afbfcore.io import ImageLike, MaskLike
from afbfcore.model.checks import positive_number, whole_number

MOST_CLASSES = 12
_DIRECTIONS = np.array([(0, -1), (1, -2), (1, -1), (2, -1), (1, 0), (2, 1), (1, 1), (1, 2)])
# Longer lags would straddle the boundaries.
_SCALE_PER_WINDOW = 0.18
_BLOCKS_PER_WINDOW = 8
# Beyond this many blocks they grow instead, which bounds the time.
_MOST_BLOCKS = 120_000
# Variations this far below the image's own count as equally flat.
_FLAT = 1e-4

# A first guess is a share of the window, whether it heeds contrast, and the share of the windows
# that it clusters: only the steadiest, since those astride a boundary would form classes of their
# own. A narrow window finds small regions, and ignoring contrast sees through uneven lighting.
_GUESSES = ((1.0, True, 0.4), (1.0, True, 0.85), (0.6, True, 0.7), (1.0, False, 0.6))
_MOST_POINTS = 4000
_ROUNDS = 5
# The price of a block's length of boundary, in units of log likelihood.
_BOUNDARY = 1.6
# No block pays more than this for a wrong label, so that a seam or a speck cannot buy a region.
_MOST_COST = 1.6
# Guesses are compared on local means, which hold less evidence than blocks: boundaries cost less.
_SCORED_BOUNDARY = 0.1


@one_blas_thread
@pulsing
def segment(
    image: ImageLike,
    classes: int = 2,
    *,
    mask: MaskLike | None = None,
    spacing: float | Spacing | None = None,
    window: int = 32,
    smoothness: float = 1.0,
    contrast: bool = True,
    seed: int = 0,
    progress: Progress | None = None,
) -> IntArray:
    """A label for every pixel by its texture: roughness, direction and contrast, not brightness.

    It minimises the misfit of small blocks to their classes, plus a price on boundaries' length.

    Parameters
    ----------
    image, mask, spacing, progress
        As for `fit`.
    classes
        From 1 to 12. A class that earns no region of its own stays unused.
    window
        In pixels: about the width of the smallest region worth finding.
    smoothness
        Multiplies the price of a boundary. More gives fewer and rounder regions.
    contrast
        False makes textures that differ in contrast alone one class: for uneven lighting.
    seed
        Of the clustering that makes the first guesses.

    Returns
    -------
    labels
        Of the image's shape: from 0 (the roughest class) up, and −1 where masked.

    Examples
    --------
    >>> import afbfcore as afbf
    >>> halves = np.tile(np.arange(256) // 128, (128, 1))
    >>> image = afbf.simulate_patchwork(halves, [afbf.Field(0.2), afbf.Field(0.7)], seed=1)
    >>> bool(np.mean(segment(image, classes=2) == halves) > 0.95)
    True
    """
    report = portion(progress)
    classes = whole_number(classes, "The number of classes", least=1, most=MOST_CLASSES)
    window = whole_number(window, "The window", least=16, most=1024)
    smoothness = positive_number(smoothness, "The smoothness", or_zero=True)
    rng = np.random.default_rng(whole_number(seed, "The seed", least=0, most=2**63))
    given = opened(image, mask, spacing).warn()
    pixels, usable = check_image(given.pixels, given.mask, smallest=32, any_scale=True)
    pixels, aspect = single_precision(pixels), pixel_aspect(given.spacing)

    window = min(window, min(pixels.shape) // 2)
    blocks = _describe(pixels, usable, window, portion(progress, 0, 0.3))
    is_slow = progress and "sklearn.cluster" not in sys.modules  # it takes a second to load
    with aside(lambda _: import_module("sklearn.cluster"), only_if=is_slow) as loaded:
        loaded(pulse)
    if not contrast:
        blocks = replace(blocks, features=blocks.features - blocks.features.mean(-1, keepdims=True))
    best, least = np.zeros(blocks.weights.shape, int), np.inf
    for index, guess in enumerate(_GUESSES if classes > 1 else ()):
        labels = _first_guess(blocks, classes, rng, *guess)
        for turn in range(_ROUNDS):
            report(0.3 + 0.65 * (index + turn / _ROUNDS) / len(_GUESSES))
            last, labels = labels, _relabel(blocks, labels, smoothness)
            if np.mean(last != labels) < 0.002:
                break
        if (score := _score(blocks, labels)) < least:
            best, least = labels, score

    labels = _to_pixel_labels(_by_roughness(blocks, best, aspect), blocks.size, pixels.shape)
    labels[~usable] = -1
    report(1.0)
    return labels


@dataclass(frozen=True, eq=False)
class _Blocks:
    size: int
    lags: IntArray
    features: FloatArray
    """Log variations, by row, column and lag."""
    weights: FloatArray
    """From 0 to 1: how much of each block is usable."""
    sigma: float
    """Of the window, in blocks."""

    def local_means(self, values: FloatArray, sigma: float) -> FloatArray:
        def blur(layers: FloatArray) -> FloatArray:
            pulse()
            return ndimage.gaussian_filter(layers, sigma, mode="constant", truncate=3, axes=(0, 1))

        weights = self.weights[..., None]
        return blur(values * weights) / blur(weights).clip(1e-12)

    def class_means(self, labels: IntArray) -> FloatArray:
        members = (labels.ravel() == np.arange(labels.max() + 1)[:, None]) * self.weights.ravel()
        totals = members.sum(axis=1, keepdims=True).clip(1e-9)
        return members @ self.features.reshape(labels.size, -1) / totals

    def covariance(self, values: FloatArray, weights: FloatArray | BoolArray) -> FloatArray:
        pulse()
        rows = values.reshape(weights.size, -1).astype(float)
        covariance = (rows.T * weights.ravel()) @ rows / max(weights.sum(), 1e-9)
        return covariance + 1e-6 * np.eye(len(covariance))


def _describe(pixels: FloatArray, mask: BoolArray, window: int, progress: Progress) -> _Blocks:
    size = max(window // _BLOCKS_PER_WINDOW, 3, int(np.ceil(np.sqrt(pixels.size / _MOST_BLOCKS))))
    lags = np.vstack([_DIRECTIONS * 2**doubling for doubling in range(5)])
    lags = lags[polar(lags)[0] <= max(_SCALE_PER_WINDOW * window, 4.5)]
    held = block_sums(mask, size)
    features, shares = np.zeros((*held.shape, len(lags)), np.float32), np.zeros_like(held)
    flat = True
    for index, lag in enumerate(lags):
        progress(index / len(lags))
        sums, counts = block_variations(pixels, mask, lag, size)
        if not counts.any():
            raise InputError("The region is too thin to segment. Try a smaller window.")
        flat &= sums.sum() < ROUNDING * counts.sum()
        logs = np.log(sums / counts.clip(1) + _FLAT * sums.sum() / counts.sum() + ROUNDING)
        # The logarithm of a mean of few squares runs low, by about one over their number.
        logs += 1 / counts.clip(1)
        nearest = ndimage.distance_transform_edt(counts == 0, return_indices=True)[1]
        features[..., index] = logs[tuple(nearest)]
        shares += counts
    if flat:
        raise InputError("The region is flat but for a slope, so it has no texture.")
    weights = np.minimum(shares / np.quantile(shares[shares > 0], 0.75), 1).astype(np.float32)
    features -= np.average(features, axis=(0, 1), weights=weights).astype(np.float32)
    return _Blocks(size, lags, features, weights, max(window / np.sqrt(4 * np.pi) / size, 1.5))


def _first_guess(
    blocks: _Blocks,
    classes: int,
    rng: np.random.Generator,
    width: float,
    contrast: bool,
    share: float,
) -> IntArray:
    """Cluster the local means, along the axes where they vary more from afar than from nearby."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    sigma = width * blocks.sigma
    means = blocks.local_means(blocks.features, sigma)
    if not contrast:
        means = np.diff(means, axis=-1)
    slopes = [np.gradient(means, axis=axis) for axis in (0, 1)]
    sound = blocks.weights >= 0.5
    steady = sound
    for _ in range(2):  # the second pass leaves the boundaries out of the noise
        # For smoothed white noise, the variance is σ² times the squared gradient.
        noise = sigma**2 * np.add(*(blocks.covariance(slope, steady) for slope in slopes))
        gains, axes = linalg.eigh(blocks.covariance(means, sound), noise)
        axes = (axes * np.sqrt(1 - np.minimum(gains[len(gains) // 2] / gains, 1)))[
            :, -classes - 1 :
        ]
        change = ndimage.gaussian_filter(sum(np.sum((s @ axes) ** 2, -1) for s in slopes), 1)
        steady = sound & (change <= np.quantile(change[sound], 0.75))

    points = means @ axes
    chosen = points[sound & (change <= np.quantile(change[sound], share))]
    chosen = rng.permutation(chosen)[:_MOST_POINTS]
    pulse()
    clusters = min(classes, len(np.unique(chosen, axis=0)))
    with threadpool_limits(1, "openmp"):  # on a busy machine, more wait for each other for seconds
        model = KMeans(clusters, n_init=4, random_state=int(rng.integers(2**31))).fit(chosen)
        return model.predict(points.reshape(sound.size, -1)).reshape(sound.shape)


def _scatter_within(blocks: _Blocks, labels: IntArray) -> FloatArray:
    """The covariance of a block about its class, counting what it shares with its neighbours."""
    sigma = blocks.sigma / 2
    residuals = blocks.local_means(blocks.features - blocks.class_means(labels)[labels], sigma)
    inner = ndimage.minimum_filter(labels, 5) == ndimage.maximum_filter(labels, 5)
    return 4 * np.pi * sigma**2 * blocks.covariance(residuals, blocks.weights * (inner + 0.01))


def _relabel(blocks: _Blocks, labels: IntArray, smoothness: float) -> IntArray:
    labels = np.unique(labels, return_inverse=True)[1].reshape(labels.shape)
    means = blocks.class_means(labels)
    directions = np.linalg.solve(_scatter_within(blocks, labels), means.T)
    costs = np.sum(means.T * directions, axis=0) / 2 - blocks.features @ directions
    costs = np.minimum(costs - costs.min(axis=-1, keepdims=True), _MOST_COST)
    return smooth_labels(np.moveaxis(costs, -1, 0) * blocks.weights, smoothness * _BOUNDARY, labels)


def _score(blocks: _Blocks, labels: IntArray) -> float:
    """How much the classes leave unexplained. Lower is better."""
    residuals = blocks.features - blocks.class_means(labels)[labels]
    spread = blocks.covariance(blocks.local_means(residuals, blocks.sigma), blocks.weights)
    windows = blocks.weights.sum() / (4 * np.pi * blocks.sigma**2)
    return windows * np.linalg.slogdet(spread)[1] / 2 + _SCORED_BOUNDARY * boundary_length(labels)


def _by_roughness(blocks: _Blocks, labels: IntArray, aspect: float) -> IntArray:
    """Number the classes in use by their apparent H."""
    labels = np.unique(labels, return_inverse=True)[1].reshape(labels.shape)
    hurst = blocks.class_means(labels) @ Regression.along(blocks.lags, aspect).to_slope
    return hurst.argsort().argsort()[labels]


def _to_pixel_labels(labels: IntArray, block: int, shape: tuple[int, ...]) -> IntArray:
    """Round off the blocks' staircases."""
    winners, most = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
    for label in range(labels.max() + 1):
        pulse()
        share = to_pixels(ndimage.gaussian_filter((labels == label) * 1.0, 0.8), block, shape)
        winners[share > most] = label
        np.maximum(most, share, out=most)
    return winners
