"""The columns of the table that a batch run writes."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from afbfcore.collection.batches.column_record import OF_TABLES
from afbfcore.collection.batches.exclusions import (
    EXCLUSION,
)
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.collection.batches.versions import SOFTWARE
from afbfcore.io.formats import VERSIONS, format_name
from afbfcore.io.mammogram_kinds import KIND
from afbfcore.io.tables import folded
from afbfcore.quantities import QUANTITIES

if TYPE_CHECKING:
    pass

_PLACE: dict[str, type] = {"file": str, "region": str} | dict.fromkeys(
    ("x", "y", "width", "height", "frame"), int
)
SUBJECT: dict[str, type] = dict.fromkeys(("side", "view", "patient", KIND), str)
VERDICT: dict[str, type] = dict.fromkeys(
    ("warnings", "warning_codes", "warning_columns", "analysis_notes", "note_codes", "error"), str
)
RECORD: dict[str, type] = {
    "folder": str,
    "format": str,
    "format_version": int,
    "software": str,
    "settings": str,
}
# Only in a table that is unfinished. Plain "source" would take a name that users' tables have.
_UNFINISHED: dict[str, type] = {"batch_rows_left": int, "batch_source": str}
RECORD_COLUMNS = (*RECORD, *_UNFINISHED, *OF_TABLES)
"""The columns that say how a table was made, and nothing about a row."""

_OWN = _PLACE | SUBJECT | VERDICT | RECORD | _UNFINISHED | OF_TABLES
_OF_BINS = "bin_size", "break_point", "flow_steps"
_COUNTS = {"steps", "vertices", "triangles", "first_mode", "last_mode", *_OF_BINS}
TEXT = {
    EXCLUSION,
    "breast_faces",
    "method",
    "pattern_kind",
    "repairs",
    "spacing_source",
    "label",
    "group",
    "mask",
} | {n for n in _OWN if _OWN[n] is str}
# The estimates that are not among the quantities.
_OF_IMAGES = re.compile(
    r"(file_)?spacing_(row|column)|spacing_source|method|steps|breast_faces|(hurst|topothesy)_\d+"
)
_OF_MESHES = re.compile(
    r"vertices|triangles|power_law_p_value|method|smoothing(_wavelength)?|(first|last)_mode|repairs|"
    + "|".join(_OF_BINS)
)


def is_own_column(name: str) -> bool:
    """Whether a batch run writes a column of this name whatever its estimates are."""
    return name in _OWN


def is_estimate(name: str, *, of_images: bool, of_meshes: bool) -> bool:
    """Whether the rows of images, or of meshes, have an estimate of this name."""
    name = re.sub("_(low|high|error)$", "", name)
    if name in QUANTITIES:
        return of_meshes if QUANTITIES[name].subject == "mesh" else of_images
    return bool(
        (of_images and _OF_IMAGES.fullmatch(name)) or (of_meshes and _OF_MESHES.fullmatch(name))
    )


def is_results_header(cells: Sequence[str]) -> bool:
    return {"file", "error"} <= set(map(folded, cells))


def headings_of(cells: Sequence[str]) -> list[str]:
    """A run's own headings in their own letter case. A user's "Area" is not the estimate "area".

    Nor is their "Error" ours, where both are there.
    """
    is_recased = "format_version" not in cells

    def is_ours(name: str) -> bool:
        is_known = name in TEXT or is_estimate(name, of_images=True, of_meshes=True)
        return name not in cells and (is_own_column(name) or (is_recased and is_known))

    return [cell.lower() if is_ours(cell.lower()) else cell for cell in cells]


def result_columns(
    carried: Mapping[str, type], estimated: Iterable[str], record: Iterable[str]
) -> dict[str, type]:
    """The columns in order. The user's own come early, where they can be seen."""
    estimates: dict[str, type] = {
        name: str if name in TEXT else int if name in _COUNTS else float
        for name in estimated
        if not is_own_column(name)
    }
    return _PLACE | dict(carried) | SUBJECT | estimates | VERDICT | {n: _OWN[n] for n in record}


def record_columns(
    source: Path, folder: Path, settings: BatchSettings, rows_left: int
) -> dict[str, Any]:
    """What every row repeats, so that it still explains itself when copied elsewhere."""
    return {
        "folder": str(folder),
        "format": format_name("results"),
        "format_version": VERSIONS["results"],
        "software": SOFTWARE,
        "settings": json.dumps(settings.to_dict(), separators=(",", ":")),
    } | ({"batch_rows_left": rows_left, "batch_source": str(source)} if rows_left else {})
