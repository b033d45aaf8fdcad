"""Batch runs: from a folder or a table of files to a table of results."""

from afbfcore.collection.batches.acquisition import Survey, list_sources, survey_scanner
from afbfcore.collection.batches.amending import write_amended
from afbfcore.collection.batches.assignment import Assignment, ColumnsError, assign
from afbfcore.collection.batches.batch import (
    follow_batch,
    is_table,
    known_rows,
    list_source,
    other_work,
)
from afbfcore.collection.batches.column_record import column_warnings, columns_taken, in_words
from afbfcore.collection.batches.exclusions import (
    EXCLUSION,
    checked_reason,
    exclusion_notes,
    exclusion_reasons,
    is_exclusion_column,
    with_reasons,
)
from afbfcore.collection.batches.file_table import FileTable
from afbfcore.collection.batches.moving import MOVED, move_task, moved_cells, with_cells
from afbfcore.collection.batches.result_columns import (
    RECORD_COLUMNS,
    SUBJECT,
    is_estimate,
    is_own_column,
)
from afbfcore.collection.batches.results import table_warnings
from afbfcore.collection.batches.roles import FRAMES, ROLE_GROUPS, ROLES
from afbfcore.collection.batches.settings import BY_PAPER
from afbfcore.collection.batches.versions import version_warnings
