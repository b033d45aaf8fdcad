"""A batch that another version of AFBF Studio began."""

import pytest

import afbfcore as afbf
from afbfcore.collection import read_results
from afbfcore.collection.batches import table_warnings
from tests.collection.batching import NOW, as_made_by, batch, rows_of, scans, set_aside


@pytest.fixture
def out(tmp_path):
    batch(scans(tmp_path / "scans", "ab"), tmp_path / "out.csv")
    return tmp_path / "out.csv"


def makers(table):
    return [row["software"].split()[-1] for row in rows_of(table)]


def test_earlier_rows_are_kept_and_named_until_a_restart(out, tmp_path):
    as_made_by("0.0.9", out)
    folder = scans(tmp_path / "scans", "c")
    for computed in 1, 0:
        summary = batch(folder, out)
        assert (summary.computed, makers(out)) == (computed, ["0.0.9", "0.0.9", NOW])
        assert summary.warnings[0].startswith("2 rows come from AFBF Studio 0.0.9")
    assert table_warnings(read_results(out)) == list(summary.warnings) and not set_aside(tmp_path)

    assert batch(folder, out, restart=True).warnings == ()
    assert makers(out) == [NOW] * 3 and not table_warnings(read_results(out))
    assert makers(tmp_path / "out-earlier-1.csv") == ["0.0.9", "0.0.9", NOW]


def test_an_earlier_table_with_no_journal_is_set_aside(out, tmp_path):
    as_made_by("0.0.9", out)
    (tmp_path / "out.csv.journal").unlink()
    assert batch(tmp_path / "scans", out).computed == 2
    assert makers(tmp_path / "out-earlier-1.csv") == ["0.0.9"] * 2


def test_a_later_version_stops_the_run(out, tmp_path):
    as_made_by("10.0.0", out)
    with pytest.raises(afbf.InputError, match='version of AFBF Studio was "10'):
        batch(tmp_path / "scans", out)
    assert makers(out) == ["10.0.0"] * 2
