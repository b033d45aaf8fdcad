"""Write the estimates that Collection opens on: `python -m docs.make_sample_rows`."""

import json

from afbfapp.pages.collection.examples import SAMPLE_ROWS
from afbfapp.pages.collection.source import SAMPLES
from afbfcore.collection.batches import known_rows

if __name__ == "__main__":
    assert SAMPLES.settings
    rows = known_rows(SAMPLES.path, SAMPLES.settings)
    lines = (f'"{key}": {json.dumps(row, separators=(",", ":"))}' for key, row in rows.items())
    SAMPLE_ROWS.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
