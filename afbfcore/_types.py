"""Type aliases shared by the whole core."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating]
IntArray: TypeAlias = NDArray[np.integer]
BoolArray: TypeAlias = NDArray[np.bool_]

Shape: TypeAlias = tuple[int, int]
"""Rows, then columns."""

Spacing: TypeAlias = tuple[float, float]
"""Millimetres per row, then per column."""

Progress: TypeAlias = Callable[[float], None]
"""Receives the share of the work done, from 0 to 1. Raising from it cancels the work."""
