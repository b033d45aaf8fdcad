"""Simulated data sets, with their true parameters."""

from afbfcore.collection.datasets.files import count_listed
from afbfcore.collection.datasets.sources import gather_models
