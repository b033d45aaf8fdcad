"""Collections to start from."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

import afbfcore as afbf
from afbfapp import access, samples
from afbfcore.io import write_table

SAMPLE_TABLE = samples.FOLDER / "collection.csv"
"""Six squares from each sample image."""
SAMPLE_ROWS = samples.FOLDER / "collection-rows.json"
"""Their estimates under the default settings, from `python -m docs.make_sample_rows`."""
SAMPLE_PAPERS = "kind = paper"

_PATIENTS, _SIDE = 24, 80
_COLUMNS = dict.fromkeys(("file", "label", "patient", "side"), str)


def sample_rows() -> dict[str, dict[str, Any]]:
    return json.loads(SAMPLE_ROWS.read_bytes())


def simulated_cohort() -> Path:
    """Write simulated breasts and their table. Half the patients also have an odd region.

    The samples hold one patient and no labels, which is too little for either study.
    """
    folder, rng = access.scratch_folder(), np.random.default_rng(0)
    rows: list[dict[str, str]] = []
    for patient in range(1, _PATIENTS + 1):
        usual = rng.normal(0.36, 0.05)
        regions = [("normal", side, usual, 0.25) for side in ("left", "right")]
        if patient % 2:
            odd = (
                ("smoother", usual + 0.14, 0.25)
                if patient % 4 == 1
                else ("less aligned", usual, 0.12)
            )
            regions.append((odd[0], "", *odd[1:]))
        for label, side, hurst, strength in regions:
            field = afbf.Field.oriented(
                hurst + rng.normal(0, 0.02), rng.uniform(0, np.pi), strength
            )
            name = f"simulated-{patient:02}-{side or 'odd'}.tif"
            afbf.write_image(folder / name, afbf.simulate(field, (_SIDE, _SIDE), seed=len(rows)))
            rows.append(
                dict(zip(_COLUMNS, (name, label, f"simulated {patient}", side), strict=True))
            )
    write_table(folder / "simulated-cohort.csv", _COLUMNS, rows)
    return folder / "simulated-cohort.csv"
