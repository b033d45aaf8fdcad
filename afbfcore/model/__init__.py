"""Angular functions, fields and their closed forms."""

from afbfcore.model.acquisition import Acquisition, Blur
from afbfcore.model.angular import (
    AngularFunction,
    Custom,
    Fourier,
    Ridges,
    SmoothSteps,
    Steps,
    common_edges,
)
from afbfcore.model.checks import whole_number
from afbfcore.model.features import FieldFeatures
from afbfcore.model.field import Field
from afbfcore.model.modulation import Modulation
from afbfcore.model.random import EDGE_LAWS, KINDS, VALUE_LAWS, RandomFields, random_field

__all__ = [
    "Acquisition",
    "Blur",
    "Field",
    "FieldFeatures",
    "Fourier",
    "Modulation",
    "RandomFields",
    "Ridges",
    "SmoothSteps",
    "Steps",
    "random_field",
]
