"""Many images at once: batch runs, lesion studies, and libraries of reference papers."""

from afbfcore.collection.affinity import affinity_agreement, fit_thresholds
from afbfcore.collection.batch import run_batch
from afbfcore.collection.batch_run import BatchSummary
from afbfcore.collection.batch_settings import BatchSettings
from afbfcore.collection.conditions import Conditions
from afbfcore.collection.dataset import Dataset
from afbfcore.collection.dataset_files import write_dataset
from afbfcore.collection.lesions import study_lesions
from afbfcore.collection.library import Library
from afbfcore.collection.library_building import build_library
from afbfcore.collection.library_file import load_library, save_library
from afbfcore.collection.novelty import NoveltyModel, fit_novelty, load_novelty, save_novelty
from afbfcore.collection.results import Results, read_results
from afbfcore.collection.sides import compare_sides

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
