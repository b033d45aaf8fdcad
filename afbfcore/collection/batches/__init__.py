"""Batch runs: from a folder or a table of files to a table of results."""

from afbfcore.collection.batches.batch import follow_batch, list_source
from afbfcore.collection.batches.results import SUBJECT, is_own_column
