"""Many images at once."""

from afbfcore.collection.batch import BatchSummary, run_batch
from afbfcore.collection.batch_settings import BatchSettings
from afbfcore.collection.results import Results, read_results

__all__ = [
    "BatchSettings",
    "BatchSummary",
    "Results",
    "read_results",
    "run_batch",
]
