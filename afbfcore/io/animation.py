"""The writer of animations."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from afbfcore.errors import InputError
from afbfcore.io.atomic import write_file
from afbfcore.model.checks import finite_array, positive_number

ANIMATION_FORMATS = {".gif": "GIF", ".webp": "WEBP", ".png": "PNG"}
_CLIPPED = 0.001  # at each end of the grey scale, so that outliers do not flatten the contrast


def write_animation(
    path: str | os.PathLike[str],
    frames: Iterable[ArrayLike],
    *,
    rate: float = 20,
    bounce: bool = True,
) -> None:
    """Write a looping animation, whole or not at all.

    Parameters
    ----------
    path
        A ``.gif``, a ``.webp`` or a ``.png``.
    frames, rate
        2-D arrays, which are shown on one grey scale, or 8-bit RGB ones; and how many a second.
    bounce
        Play them forwards and then backwards, so that the loop has no jump.

    Examples
    --------
    >>> from afbfcore import Field, morph
    >>> path = getfixture("tmp_path") / "morph.gif"
    >>> write_animation(path, morph(Field(0.2), Field(0.8), 32, frames=4, seed=1))
    >>> path.read_bytes()[:3]
    b'GIF'
    """
    write_file(path, encode_animation(frames, Path(path).suffix, rate=rate, bounce=bounce))


def encode_animation(
    frames: Iterable[ArrayLike], suffix: str, *, rate: float = 20, bounce: bool = True
) -> bytes:
    from PIL import Image

    if suffix.lower() not in ANIMATION_FORMATS:
        raise InputError(f'An animation is a .gif, a .webp or a .png, not a "{suffix}".')
    duration = round(1000 / positive_number(rate, "The frame rate"))
    arrays = [np.asarray(frame) for frame in frames]
    if len({array.shape for array in arrays}) != 1 or arrays[0].ndim not in (2, 3):
        raise InputError("An animation needs one or more pictures, all of the same shape.")
    if any(array.dtype != np.uint8 for array in arrays):
        low, high = np.quantile([array[::4, ::4] for array in arrays], [_CLIPPED, 1 - _CLIPPED])
        levels = ((finite_array(array, "A frame") - low) / (high - low or 1) for array in arrays)
        arrays = [np.rint(255 * level.clip(0, 1)).astype(np.uint8) for level in levels]
    first, *rest = (Image.fromarray(array) for array in arrays)
    buffer = io.BytesIO()
    first.save(
        buffer,
        ANIMATION_FORMATS[suffix.lower()],
        save_all=True,
        append_images=rest + rest[-2::-1] if bounce else rest,
        duration=duration,
        loop=0,
    )
    return buffer.getvalue()
