"""Collections to start from."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from afbfapp import access, samples
from afbfapp.samples.cohort import write_cohort

SAMPLE_TABLE = samples.FOLDER / "collection.csv"
"""Six squares from each sample image."""
SAMPLE_ROWS = samples.FOLDER / "collection-rows.json"
"""Their estimates under the default settings, from `python -m docs.make_sample_rows`."""
SAMPLE_PAPERS = "kind = paper"


def sample_rows() -> dict[str, dict[str, Any]]:
    return json.loads(SAMPLE_ROWS.read_bytes())


def simulated_cohort() -> Path:
    return write_cohort(access.scratch_folder())
