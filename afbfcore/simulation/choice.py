"""Which engine is accurate for a field."""

from __future__ import annotations

from afbfcore._types import Shape
from afbfcore.model.field import Field


def choose_method(field: Field, shape: Shape) -> str:
    pieces = field._pieces
    return "turning-bands" if (pieces.widths[pieces.tau > 0].sum() < 0.3) else "spectral"
