"""The law of random models, as a person gives it: on the Design page or to `afbf dataset`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from afbfcore import RandomFields
from afbfcore.model import EDGE_LAWS, KINDS, VALUE_LAWS
from afbfcore.schema import Choice, Number, Numbers, Schema, Whole, setting, worded

_USUAL = RandomFields()
_VALUES = "What is uniform: each value of β, or their minimum, maximum or range"


def _bounds(symbol: str, help: str) -> Numbers:
    ends = tuple(Number(f"{end} {symbol}", step=0.05) for end in ("Least", "Greatest"))
    return Numbers(f"Bounds of {symbol}", ends, help=help)


@dataclass(frozen=True)
class Law(Schema):
    """The options of `RandomFields`, with the width in degrees. `fields` checks them together."""

    kind: str = setting(_USUAL.kind, Choice("Kind", worded(KINDS), help="The kind of β and τ"))
    steps: int = setting(_USUAL.steps, Whole("Steps or terms", noun="The number of steps"))
    values: str = setting(_USUAL.values, Choice("Values of β", worded(VALUE_LAWS), help=_VALUES))
    hurst: tuple[float, float] = setting(_USUAL.hurst, _bounds("β", "The bounds of β"))
    topothesy: tuple[float, float] = setting(
        _USUAL.topothesy, _bounds("τ", f"The bounds of τ, at {_USUAL.scale:g} pixels")
    )
    edges: str = setting(
        _USUAL.edges, Choice("Edges", worded(EDGE_LAWS), help="Where the steps begin and end")
    )
    least_width: float = setting(
        0.0, Number("Least width", unit="°", help="Of a step with random edges, in degrees", step=1)
    )

    def fields(self) -> RandomFields:
        return RandomFields(**vars(replace(self, least_width=math.radians(self.least_width))))
