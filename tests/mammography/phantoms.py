"""Mammograms whose muscle and nipple are known."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

import afbfcore as afbf


class Phantom(NamedTuple):
    pixels: np.ndarray
    breast: np.ndarray
    muscle: np.ndarray
    nipple: tuple[float, float]  # x and y, on the skin


def phantom(seed=0, *, muscle=(0.25, 0.55, 0.0), nipple=None, film=True, height=600, contrast=0.5):
    """It faces right. ``muscle`` is a width, a length and a bulge; without one, the view is CC.

    ``nipple`` is its angle below the horizontal, in degrees. On a film the breast fades towards
    its skin, and a processed digital image is as bright there as anywhere.
    """
    y, x = np.mgrid[0:height, 0 : round(0.75 * height)] / height
    middle, tall, deep = (0.5, 0.44, 0.55) if muscle is None else (0.42, 0.54, 0.58)
    radius = np.hypot(x / deep, (y - middle) / tall)
    texture = afbf.simulate(afbf.Field(0.3), (300, 225), seed=seed)
    texture = ndimage.zoom((texture - texture.mean()) / texture.std(), height / 300, order=1)
    thickness = np.clip((1 - radius) * (8 if film else 200), 0, 1) ** 0.5
    inside = np.zeros(x.shape, bool)
    if muscle:
        width, length, bulge = muscle
        inside = x < width * (1 - y / length + bulge * np.sin(np.pi * np.minimum(y / length, 1)))
    soft = ndimage.gaussian_filter(inside.astype(float), 0.004 * height)
    levels = thickness * (1 + 0.1 * texture + contrast * soft)
    turn = np.radians(nipple or 0)
    tip = deep * np.cos(turn), middle + tall * np.sin(turn)
    if nipple is not None:
        levels = np.maximum(levels, 0.4 * (np.hypot(x - tip[0], y - tip[1]) < 0.022))
    noise = np.random.default_rng(seed).normal(0, 0.004 * film, x.shape)
    at = tip[0] * height, tip[1] * height
    return Phantom(200 + 2000 * (levels + noise), radius < 1, inside & (radius < 1), at)
