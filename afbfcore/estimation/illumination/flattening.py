"""Uneven illumination: when it is removed, and by what."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._threads import one_blas_thread
from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import Caution
from afbfcore.estimation.illumination.flat_field import FlatSource, as_flat_field
from afbfcore.estimation.illumination.survey import Illumination, LightSurvey
from afbfcore.estimation.inputs import check_image
from afbfcore.estimation.opening import opened
from afbfcore.estimation.settings import Settings
from afbfcore.io import ImageLike, MaskLike
from afbfcore.region import SMALLEST_SIDE


@one_blas_thread
def illumination_under(
    settings: Settings, pixels: FloatArray, mask: BoolArray
) -> Illumination | None:
    """The illumination that these settings remove from a region, if any."""
    if settings.flatten == "off" or min(mask.any(axis=k).sum() for k in (0, 1)) < SMALLEST_SIDE / 2:
        return None
    survey = LightSurvey(pixels, mask)
    is_asked = settings.flatten == "on" or settings.light is not None
    return survey.illumination() if is_asked or survey.is_unevenly_lit_sheet() else None


def flattened(pixels: FloatArray, mask: BoolArray) -> FloatArray:
    """A picture without its smooth illumination, at the same mean grey."""
    return _without(illumination_under(Settings(flatten=True), pixels, mask), pixels, mask)


def _without(light: Illumination | None, pixels: FloatArray, mask: BoolArray) -> FloatArray:
    if light is None:
        return pixels
    even = light.removed(pixels)
    even[~mask] = light.mean
    return even


class Evened(NamedTuple):
    """A checked region, evenly lit. Clipping and rounding show only in its ``recorded`` pixels."""

    region: tuple[FloatArray, BoolArray]
    recorded: FloatArray
    notes: tuple[Caution, ...]


def evenly_lit(
    image: ArrayLike,
    mask: ArrayLike | None,
    settings: Settings,
    flat_field: FlatSource | None = None,
) -> Evened:
    """`check_image`, then division by a flat field, then the flattening that is asked for."""
    pixels, usable = recorded, _ = check_image(image, mask)
    notes: tuple[Caution, ...] = ()
    if flat_field is not None:
        flat = as_flat_field(flat_field, pixels.shape)
        (pixels, usable), notes = check_image(pixels / flat.gain(), usable), (flat.note,)
    light = illumination_under(settings, pixels, usable)
    notes += light.notes if light else ()
    return Evened((_without(light, pixels, usable), usable), recorded, notes)


def flatten_illumination(
    image: ImageLike, *, mask: MaskLike | None = None, flat_field: FlatSource | None = None
) -> FloatArray:
    """A photograph as it would be under even light, for the estimators that do not flatten it.

    Parameters
    ----------
    image, mask
        As for `fit`.
    flat_field
        A photograph of a blank card under the same lamp, or its file. The picture is divided by
        it, once its noise is smoothed away. Without one, the picture's own smooth brightness and
        contrast are evened out, and its mean grey is kept.

    Returns
    -------
    ndarray
        NaN where the picture is masked, or the flat field is black.

    Examples
    --------
    >>> sheet = np.random.default_rng(1).normal(100, 5, (256, 256))
    >>> even = flatten_illumination(sheet * np.linspace(0.5, 1.5, 256))
    >>> bool(np.abs(even - sheet).mean() < 0.3)
    True
    """
    given = opened(image, mask).warn()
    flat_field = given.flat_field(flat_field)
    pixels, usable = check_image(given.pixels, given.mask)
    if flat_field is None:
        return np.where(usable, flattened(pixels, usable), np.nan)
    return np.where(usable, pixels / as_flat_field(flat_field, pixels.shape).gain(), np.nan)
