"""A worker's part of a batch of meshes."""

from __future__ import annotations

from typing import Any

from afbfcore.collection.batches.entries import Job
from afbfcore.collection.batches.settings import BatchSettings
from afbfcore.io import read_mesh


def find_band(_: BatchSettings, job: Job) -> tuple[int, int]:
    """The band that this mesh would get on its own."""
    from afbfcore import surfaces

    # Counted after repair, because STL repeats its vertices.
    return surfaces.default_band(len(surfaces.repair_mesh(*_read(job)).vertices))


def analyze_mesh(settings: BatchSettings, job: Job) -> dict[str, Any]:
    from afbfcore import surfaces

    found = surfaces.estimate_hurst(*_read(job), band=settings.band, smoothing=settings.smoothing)
    codes = " ".join(warning.code for warning in found.warnings)
    return {"region": "mesh", **found.to_row(), "warning_codes": codes}


def _read(job: Job) -> tuple[Any, Any]:
    assert job.entry.path
    return read_mesh(job.entry.path)
