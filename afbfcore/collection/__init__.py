"""Many images at once: batch runs, lesion studies, and libraries of reference papers."""

from afbfcore.collection.batches.batch import run_batch
from afbfcore.collection.batches.results import Results, read_results
from afbfcore.collection.batches.run import BatchSummary
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.collection.cohorts.lesions import study_lesions
from afbfcore.collection.cohorts.novelty import (
    NoveltyModel,
    fit_novelty,
    load_novelty,
    save_novelty,
)
from afbfcore.collection.cohorts.sides import compare_sides
from afbfcore.collection.conditions import Conditions
from afbfcore.collection.datasets.dataset import Dataset
from afbfcore.collection.datasets.files import write_dataset
from afbfcore.collection.papers.affinity import affinity_agreement, fit_thresholds
from afbfcore.collection.papers.building import build_library
from afbfcore.collection.papers.file import load_library, save_library
from afbfcore.collection.papers.library import Library

__all__ = [
    "BatchSettings",
    "BatchSummary",
    "Conditions",
    "Dataset",
    "Library",
    "NoveltyModel",
    "Results",
    "affinity_agreement",
    "build_library",
    "compare_sides",
    "fit_novelty",
    "fit_thresholds",
    "load_library",
    "load_novelty",
    "read_results",
    "run_batch",
    "save_library",
    "save_novelty",
    "study_lesions",
    "write_dataset",
]
