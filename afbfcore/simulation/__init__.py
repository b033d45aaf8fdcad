"""Pictures from models."""

from afbfcore.simulation.choice import choose_method
from afbfcore.simulation.simulator import Simulator, simulate

__all__ = ["Simulator", "choose_method", "simulate"]
