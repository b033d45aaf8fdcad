"""A texture that levels off: on the Analyze page, in its report and in the terminal."""

import numpy as np
import pytest

from afbfapp.cli.main import main
from afbfapp.pages.analyze.panels.regions import RegionTable
from afbfapp.widgets import Stat
from afbfcore import Box, Field, simulate
from afbfcore.display import sheets, summary
from afbfcore.quantities import HEADLINE, QUANTITIES
from benchmarks.sheets import Sheet

FINE, COARSE, POWER_LAW = (Box(128 * place, 0, 128, 128) for place in range(3))
LEADING = [one.label for one in sheets.HEADLINE]


@pytest.fixture(scope="module")
def thirds():
    fine, coarse = (Sheet(size, size / 2).picture(128, size) for size in (3, 6))
    return np.hstack([fine, coarse, 100 + simulate(Field(0.5), 128, seed=1)])


def labels(user):
    return [one._label for one in user.all(Stat)]


def test_the_grain_leads_until_a_drag_ends_on_a_power_law(new_user, thirds):
    user = new_user(thirds, FINE)
    assert labels(user) == LEADING and "This texture levels off" in user.text
    assert float(user.figure("Grain size along")[0].removesuffix(" px")) == pytest.approx(5, 0.1)
    assert not any("levels-off" in codes for codes in user.marks.values())
    user.drag(POWER_LAW, release=False)
    assert labels(user) == LEADING
    user.drag(POWER_LAW)
    assert labels(user) == [one.label for one in HEADLINE]
    user.drag(FINE)
    user.choose("Indices")
    assert "levels-off" in user.marks["Mean β"]


def test_two_sheets_in_the_table_the_comparison_and_the_report(new_user, thirds):
    user = new_user(thirds, FINE)
    user.draw(COARSE)
    user.choose("Regions")
    assert user.all(RegionTable)[0].headings == LEADING
    user.choose("Compare")
    said = "Compared with Region 1, Region 2 has a grain"
    assert said in user.text and user.figure("Δ Grain size across")[0].startswith("+")
    report = user.save(next(one for one in user.entries if "eport" in one))[1].decode()
    assert said in report and report.index("Grain size along") < report.index("Mean β")
    user.draw(POWER_LAW)
    user.choose("Regions")
    assert user.all(RegionTable)[0].headings == [*LEADING, "Mean β"]


def test_the_command_leads_with_the_grain_in_millimetres(thirds, tmp_path, capsys):
    np.save(tmp_path / "sheet.npy", thirds[:, :128])
    main(["analyze", str(tmp_path / "sheet.npy"), "--spacing", "0.1", "--steps", "4"])
    said = capsys.readouterr().out
    line = next(one for one in said.splitlines() if one.startswith("Grain size along"))
    assert float(line.split()[3]) == pytest.approx(0.5, rel=0.1) and line.split()[4] == "mm"
    assert said.index(line) < said.index("Mean β")


def test_a_row_from_before_these_figures_leads_with_beta():
    row = {"mean_hurst": 0.5, "orientation_degrees": 10.0}
    assert next(iter(summary.grouped(row, []))) == HEADLINE
    assert QUANTITIES["mean_hurst"] in summary.tabled([row, None])
    assert [one.reading(row).value for one in sheets.HEADLINE] == [None] * 4 + ["10°", None]
