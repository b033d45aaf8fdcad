"""The checks that turn what a user typed into numbers, or say why it is none."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._types import BoolArray, FloatArray
from afbfcore.errors import InputError


def finite_array(values: ArrayLike, name: str) -> FloatArray:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be made of numbers, not {values!r:.80}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite: found {array[~np.isfinite(array)].flat[0]}.")
    return array


def finite_list(values: ArrayLike, name: str) -> FloatArray:
    """A read-only 1-D copy, fit for an immutable object."""
    array = np.atleast_1d(finite_array(values, name))
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers, not of shape {array.shape}.")
    array.flags.writeable = False
    return array


def finite_number(value: ArrayLike, name: str) -> float:
    array = finite_array(value, name)
    if array.ndim:
        raise InputError(f"{name} must be one number, not {array.size} of them.")
    return float(array)


def positive_number(value: ArrayLike, name: str, *, or_zero: bool = False) -> float:
    number = finite_number(value, name)
    if number < 0 or (number == 0 and not or_zero):
        wanted = "zero or more" if or_zero else "positive"
        raise InputError(f"{name} must be {wanted}, not {number:g}.")
    return number


def whole_number(value: object, name: str, *, least: int, most: int | None = None) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    wanted = f"of at least {least}" if most is None else f"from {least} to {most}"
    raise InputError(f"{name} must be a whole number {wanted}, not {value!r}.")


def one_of(value: object, name: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")


def real_image(image: ArrayLike) -> np.ndarray:
    """A 2-D array of real numbers. It is no copy if it need not be: it may be very large."""
    if hasattr(image, "pixels"):
        raise InputError("This is a scan, not an image: pass its `.pixels`.")
    try:
        array = _numbers(image)
    except ValueError as error:
        raise InputError("The image's rows are not all of one length.") from error
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"The image must be an array of real numbers, not of {array.dtype.name}. "
            "Give one image; `read_image` opens a file."
        )
    if array.ndim != 2:
        raise InputError(
            f"The image must have two dimensions, but its shape is {array.shape}. "
            "Take one channel or one frame."
        )
    if not array.size:
        raise InputError(f"The image is too small: its shape, {array.shape}, holds no pixel.")
    return array


def boolean_mask(mask: ArrayLike, shape: tuple[int, ...]) -> BoolArray:
    """True where it is above 0. A missing or hidden entry is not."""
    array = _numbers(mask)
    if array.shape != shape:
        hint = " For a rectangle, give an estimator a `Box`." if array.shape == (4,) else ""
        raise InputError(f"The mask's shape is {array.shape}, but the image's is {shape}.{hint}")
    if array.dtype.kind not in "biuf":
        raise InputError(f"The mask must hold booleans or numbers, not {array.dtype.name}.")
    return array > 0


def number_kinds(values: Any) -> set[str]:
    """NumPy's letters for the numbers as they were given, before NaN makes floats of them all."""
    types = values.dtypes if hasattr(values, "columns") else [np.asarray(values).dtype]
    return {one.kind for one in types}


def _numbers(values: Any) -> np.ndarray:
    """An array with NaN for the hidden entries of a masked array, and for what pandas lacks."""
    array = np.asarray(values)
    if np.ma.is_masked(values) and array.dtype.kind in "biuf":
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    # NumPy makes objects of pandas' own types, such as Float64.
    if array.dtype.kind == "O" and number_kinds(values) <= set("biuf"):
        return values.to_numpy(float, na_value=np.nan)
    return array
