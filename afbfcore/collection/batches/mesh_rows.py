"""A worker's part of a batch of meshes."""

from __future__ import annotations

from typing import Any

from afbfcore import surfaces
from afbfcore.collection.batches.entries import RowTask
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.io import read_mesh
from afbfcore.quantities import warning_cells


def find_band(_: BatchSettings, task: RowTask) -> tuple[int, int]:
    """The band that this mesh would get on its own."""
    # Counted after repair, because STL repeats its vertices.
    return surfaces.default_band(len(surfaces.repair_mesh(*_read(task)).vertices))


def analyze_mesh(settings: BatchSettings, task: RowTask) -> dict[str, Any]:
    found = surfaces.estimate_hurst(*_read(task), band=settings.band, smoothing=settings.smoothing)
    return {"region": "mesh", **found.to_row(), **warning_cells(found.warnings)}


def _read(task: RowTask) -> tuple[Any, Any]:
    assert task.entry.path
    return read_mesh(task.entry.path)
