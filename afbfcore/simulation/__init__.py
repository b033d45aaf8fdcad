"""Pictures from models."""

from afbfcore.simulation.choice import choose_method
from afbfcore.simulation.effects import binary_pattern, morph, morph_field, shaded_relief
from afbfcore.simulation.heterogeneous import (
    MultifractionalSimulator,
    simulate_multifractional,
    simulate_patchwork,
)
from afbfcore.simulation.painting import BrushStroke, MapKind, stretched
from afbfcore.simulation.points import Ripple, Swirl, simulate_at, simulate_warped
from afbfcore.simulation.simulator import METHODS, Method, Simulator, simulate

__all__ = [
    "Ripple",
    "Simulator",
    "Swirl",
    "binary_pattern",
    "choose_method",
    "morph",
    "shaded_relief",
    "simulate",
    "simulate_at",
    "simulate_multifractional",
    "simulate_patchwork",
    "simulate_warped",
]
