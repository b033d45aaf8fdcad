"""What a fit hands to the preview of a region much like its own."""

from __future__ import annotations

from typing import NamedTuple

from afbfcore._types import FloatArray
from afbfcore.estimation.spectral.explanations import Start, Traits
from afbfcore.estimation.spectral.measurement import Findings


class Restart(NamedTuple):
    findings: Findings
    explanations: Start
    modes: dict[Traits, FloatArray]
    reported: FloatArray
    """The model that stood for them all."""
