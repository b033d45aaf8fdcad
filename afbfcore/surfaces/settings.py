"""The settings of a surface's estimate."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from afbfcore.errors import InputError
from afbfcore.schema import AUTOMATIC, Choice, Number, Numbers, Schema, Whole, declared, setting
from afbfcore.surfaces import paper
from afbfcore.surfaces.bands import Method, check_band
from afbfcore.surfaces.reference import DEFAULT_SMOOTHING

PAPER = "For the paper's method"


class _Band(Numbers):
    """Typed as 70,1400 or 70-1400 or 70:1400. Only a mesh can say where it must end."""

    def _checked(self, value: Any) -> tuple[int, int]:
        return check_band(value, sys.maxsize)

    def _parsed(self, text: str, pixel_mm: float | None) -> Any:
        return super()._parsed(re.sub("[-:]", ",", text), pixel_mm)


class _BreakPoint(Whole):
    """None asks for no break point, which is not the same as an automatic one."""

    @property
    def placeholder(self) -> str:
        return "all the bins"

    def typed(self, value: Any) -> str:
        return "" if value is None else str(value)

    def is_automatic(self, value: Any) -> bool:
        return value is not None and super().is_automatic(value)

    def _checked(self, value: Any) -> Any:
        return None if value is None else super()._checked(value)


BAND = _Band(
    "Band",
    (Whole("First mode", least=1), Whole("Last mode", least=1)),
    help="The first and the last mode to fit; auto is 70 and 1400, or fewer on a small mesh",
    automatic=None,
    rising=True,
)
SMOOTHING = Number(
    "Smoothing",
    help="The diffusion time that parts shape from roughness, at area 4π; auto is "
    f"{DEFAULT_SMOOTHING}, or {paper.DEFAULT_TIME_STEP} for a step of the paper's flow",
    automatic=None,
    least=1e-4,  # below, no mesh within the limits is smoothed at all
    most=1.0,  # above, nothing is left of the shape
    step=0.005,
)


@dataclass(frozen=True, kw_only=True)
class SurfaceSettings(Schema):
    """The options of `estimate_hurst`."""

    method: Method = setting(
        "likelihood",
        Choice(
            "Method",
            {"likelihood": "Likelihood", "paper": "Paper"},
            help="Maximum likelihood, or the paper's flow and binned regression",
            segmented=True,
        ),
    )
    band: tuple[int, int] | None = setting(None, BAND)
    smoothing: float | None = setting(None, SMOOTHING)
    bin_size: int | None = setting(
        None,
        Whole(
            "Modes in a bin",
            help=f"How many modes make a point of the regression; auto is {paper.DEFAULT_BIN_SIZE}",
            group=PAPER,
            noun="The bin size",
            automatic=None,
            least=1,
        ),
    )
    break_point: int | Literal["auto"] | None = setting(
        None,
        _BreakPoint(
            "Break point",
            help="How many bins to keep, or auto to end the band where the spectrum bends",
            group=PAPER,
            automatic=AUTOMATIC,
            least=paper.LEAST_BINS,
        ),
    )
    flow_steps: int | None = setting(
        None,
        Whole(
            "Flow steps",
            help="Auto stops the flow once it lies inside the surface",
            group=PAPER,
            noun="The number of flow steps",
            automatic=None,
            least=1,
            most=paper.MOST_FLOW_STEPS,
        ),
    )

    def completed(self, *, reference_known: bool) -> Self:
        """With the method's own smoothing and bin size. A setting with no effect is refused."""
        if reference_known and self.smoothing:
            raise InputError("A known reference needs no smoothing. Give one or the other.")
        if self.method == "paper":
            usual, bin_size = paper.DEFAULT_TIME_STEP, self.bin_size or paper.DEFAULT_BIN_SIZE
        else:
            usual, bin_size = DEFAULT_SMOOTHING, None
            for name in declared(self, PAPER):
                if getattr(self, name) is not None:
                    raise InputError(f'{name} belongs to method="paper".')
        smoothing = None if reference_known else float(self.smoothing or usual)
        return replace(self, smoothing=smoothing, bin_size=bin_size)
