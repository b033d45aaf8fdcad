"""A worker's part of a batch of meshes."""

from __future__ import annotations

from typing import Any

from afbfcore.collection.batches.entries import RowTask
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.io import read_mesh


def find_band(_: BatchSettings, task: RowTask) -> tuple[int, int]:
    """The band that this mesh would get on its own."""
    from afbfcore import surfaces

    # Counted after repair, because STL repeats its vertices.
    return surfaces.default_band(len(surfaces.repair_mesh(*_read(task)).vertices))


def analyze_mesh(settings: BatchSettings, task: RowTask) -> dict[str, Any]:
    from afbfcore import surfaces

    found = surfaces.estimate_hurst(*_read(task), band=settings.band, smoothing=settings.smoothing)
    codes = " ".join(warning.code for warning in found.warnings)
    return {"region": "mesh", **found.to_row(), "warning_codes": codes}


def _read(task: RowTask) -> tuple[Any, Any]:
    assert task.entry.path
    return read_mesh(task.entry.path)
