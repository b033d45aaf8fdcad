"""The numbers that the release gave, through the public interface and the commands alone.

They are no independent truth: they show that nothing changed by accident. Each case of `cases.py`
has its record in ``numbers/``. A result may gain keys and columns, but those recorded keep their
values and order.

After a deliberate change, record again the cases that it touches, and read the difference:

    python -m tests.release.test_numbers fit_spectral "batch_*"
"""

import contextlib
import fnmatch
import json
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import afbfcore as afbf
from afbfapp.samples import FOLDER
from tests.release.cases import CASES

RECORDS = Path(__file__).with_name("numbers")


def plain(value, folder):
    """In JSON's types, with nothing in it of this machine or of the version."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, folder) for item in value]
    if isinstance(value, afbf.Caution):
        return f"{value.code}: {value}"
    if isinstance(value, str):
        value = value.replace(str(FOLDER), "SAMPLES").replace(str(folder), "FOLDER")
        return value.replace(f"AFBF Studio {afbf.__version__}", "AFBF Studio")
    if isinstance(value, float):
        return float(f"{value:.8g}") if math.isfinite(value) else str(value)
    return None if value is pd.NA else value


def flat(document, prefix=""):
    for key, value in document.items():
        if isinstance(value, dict):
            yield from flat(value, f"{prefix}{key}/")
        else:
            yield prefix + key, value


def measure(name):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return dict(flat(plain(CASES[name][0](), Path.cwd())))


def agree(now, recorded, tolerance):
    if isinstance(now, str) and str(recorded).startswith('{"'):  # a table's cell of settings
        now, recorded = json.loads(now), json.loads(recorded)
    if isinstance(now, list) and isinstance(recorded, list):
        pairs = zip(now, recorded, strict=True)
        return len(now) == len(recorded) and all(agree(*pair, tolerance) for pair in pairs)
    if isinstance(now, dict) and isinstance(recorded, dict):
        return all(agree(now.get(key), value, tolerance) for key, value in recorded.items())
    if isinstance(now, float | int) and isinstance(recorded, float):
        return math.isclose(now, recorded, **tolerance)
    return now == recorded


@pytest.mark.parametrize("name", CASES)
def test_the_numbers_are_those_recorded(name):
    recorded = json.loads((RECORDS / f"{name}.json").read_text(encoding="utf-8"))
    now = measure(name)
    assert [key for key in now if key in recorded] == list(recorded)
    changes = [
        f"{key}: {now[key]!r}, recorded as {value!r}"
        for key, value in recorded.items()
        if not agree(now[key], value, CASES[name][1])
    ]
    if changes:
        pytest.fail("\n".join(changes), pytrace=False)


def test_every_record_has_its_case():
    assert {path.stem for path in RECORDS.iterdir()} == CASES.keys()


def record(name):
    entries = [json.dumps(dict([entry]), ensure_ascii=False) for entry in measure(name).items()]
    lines = ",\n".join(entry[1:-1] for entry in entries)
    (RECORDS / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    for pattern in sys.argv[1:] or sys.exit(__doc__):
        for name in fnmatch.filter(CASES, pattern) or sys.exit(f"No case is called {pattern}."):
            record(name)
            print(name)
