"""A scanner's acquisition, from tiles of its images."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from afbfcore._progress import portion
from afbfcore._types import FloatArray, Progress, Spacing
from afbfcore.errors import InputError
from afbfcore.estimation.fitting import fit
from afbfcore.estimation.inputs import check_image, check_spacing, crop_to_mask
from afbfcore.estimation.opening import opened
from afbfcore.io import ImageLike, MaskLike, is_one_image, spacing_in_words
from afbfcore.io.scan import same_spacing
from afbfcore.model import Acquisition, Blur

# A tile must be this large to tell a blur from β, and a larger one holds more than one tissue.
_SIDE = 256

# The median of this many tiles is as steady as a scanner is. Each costs two fits.
_MOST_TILES = 12

# A tile is taken if it holds this share of what the fullest one does.
_FULL = 0.9

# Tiles are placed on a grid of this pitch, in pixels.
_PITCH = 8


def estimate_acquisition(
    images: ImageLike | Iterable[ImageLike],
    *,
    mask: MaskLike | None = None,
    spacing: float | Spacing | None = None,
    progress: Progress | None = None,
) -> Acquisition:
    """The blur, noise and grain that all the regions of an image, or of several, have in common.

    Up to 12 tiles of 256² are fitted, and the blur is their median. They are then fitted again
    under that blur, for the median noise and grain.

    Parameters
    ----------
    images
        An image as for `fit`, or several from one scanner, which are read one at a time.
    mask
        For a single image: True on the tissue or the sample.
    spacing, progress
        As for `fit`.

    Returns
    -------
    Acquisition
        For the ``acquisition`` of `fit` and `Settings`. A `Scanner` joins it to its spacing.

    Examples
    --------
    >>> import afbfcore as afbf
    >>> scan = afbf.simulate(afbf.Field(0.4), 256, seed=1, acquisition=Acquisition(blur=1))
    >>> shared = estimate_acquisition(scan)
    >>> round(shared.blur.sigma, 1)
    1.0
    >>> round(afbf.fit(scan[:96, :96], acquisition=shared).mean_hurst, 1)
    0.4
    """
    report = portion(progress)
    refusals = [InputError("There is no image to measure.")]
    first_spacing = check_spacing(spacing)

    def tiles_of(image: ImageLike) -> list[FloatArray]:
        nonlocal first_spacing
        given = opened(image, mask, spacing).warn()
        first_spacing = first_spacing or given.spacing
        _check_alike(given.spacing, first_spacing)
        try:
            return _tiles(given.pixels, given.mask)
        except InputError as error:  # A blank image or tile does not spoil the others.
            refusals.append(error)
            return []

    tiles = _spread_sample(map(tiles_of, _each(images, mask)))

    def median(first: float, blur: Blur | None) -> FloatArray:
        found = []
        for done, tile in enumerate(tiles):
            report(first + done / len(tiles) / 2)
            try:
                one = fit(tile, spacing=first_spacing, blur=blur).acquisition
            except InputError as error:
                refusals.append(error)
            else:
                found.append([one.noise, one.grain, *astuple(one.blur)])
        if not found:
            raise refusals[-1]
        return np.median(found, axis=0)

    *_, xx, yy, xy = median(0, None)
    blur = Blur(xx, yy, np.clip(xy, -np.sqrt(xx * yy), np.sqrt(xx * yy)))
    noise, grain, *_ = median(0.5, blur)
    report(1.0)
    return Acquisition(noise, grain, blur)


def _check_alike(spacing: Spacing | None, first: Spacing | None) -> None:
    if spacing and first and not same_spacing(spacing, first):
        raise InputError(
            f"These images have pixels of {spacing_in_words(first)} and of "
            f"{spacing_in_words(spacing)}. An acquisition holds for one size of pixel."
        )


def _each(images: ImageLike | Iterable[ImageLike], mask: MaskLike | None) -> Iterable[ImageLike]:
    is_one = is_one_image(images)
    if mask is not None and not is_one:
        raise InputError("A mask goes with one image. In several, set what is masked to NaN.")
    return [images] if is_one else images  # type: ignore[list-item, return-value]


def _tiles(image: ArrayLike, mask: ArrayLike | None) -> list[FloatArray]:
    """Tiles that do not overlap, the deepest in the tissue first."""
    pixels, usable = crop_to_mask(*check_image(image, mask))
    height, width = size = np.minimum(usable.shape, _SIDE)
    coarse = usable[::_PITCH, ::_PITCH]
    cells = np.maximum(size // _PITCH, 1)
    filled = ndimage.uniform_filter(coarse.astype(float), cells, mode="constant")
    depth = ndimage.distance_transform_edt(np.pad(coarse, 1))[1:-1, 1:-1] + filled
    depth[filled < _FULL * filled.max()] = 0

    tiles: list[FloatArray] = []
    while depth.any() and len(tiles) < _MOST_TILES:
        centre = np.array(np.unravel_index(depth.argmax(), depth.shape))
        top, left = np.clip(centre * _PITCH - size // 2, 0, usable.shape - size)
        box = slice(top, top + height), slice(left, left + width)
        tiles.append(np.where(usable[box], pixels[box], np.nan))
        depth[tuple(map(slice, np.maximum(centre - cells + 1, 0), centre + cells))] = 0
    return tiles


def _spread_sample(of_images: Iterable[list[FloatArray]]) -> list[FloatArray]:
    """Every image's first tile before any second one, and among those a seeded draw."""
    rng = np.random.default_rng(0)
    kept: list[tuple[float, FloatArray]] = []
    for tiles in of_images:
        kept += [(rank + rng.random(), tile) for rank, tile in enumerate(tiles)]
        kept = sorted(kept, key=lambda pair: pair[0])[:_MOST_TILES]
    return [tile for _, tile in kept]
