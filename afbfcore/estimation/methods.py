"""The methods that `fit` offers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from afbfcore._types import BoolArray, FloatArray, Progress, Spacing
from afbfcore.estimation.fit_result import Estimate
from afbfcore.estimation.spectral import estimate as spectral
from afbfcore.estimation.spectral.restart import Restart
from afbfcore.estimation.variogram import estimate as variogram

if TYPE_CHECKING:
    from afbfcore.estimation.settings import Settings

MethodName = Literal["spectral", "variogram"]


@dataclass(frozen=True)
class Method:
    """``estimate`` takes checked pixels and mask. ``check`` refuses settings it cannot honour."""

    label: str
    help: str
    estimate: Callable[
        [FloatArray, BoolArray, Spacing | None, Settings, Restart | None, Progress], Estimate
    ]
    check: Callable[[Settings], None] = lambda settings: None


METHODS: dict[MethodName, Method] = {
    "spectral": Method("Spectral", "maximum likelihood, with intervals", spectral.estimate),
    "variogram": Method("Variogram", "weighted least squares", variogram.estimate, variogram.check),
}
