"""How a table's cells are shown."""

import numpy as np
import pandas as pd

import afbfcore as afbf
from afbfapp.pages.collection.columns import Columns
from afbfcore import collection


def test_a_cell_is_marked_by_its_own_warnings_and_a_users_notes_stay_theirs(tmp_path):
    smooth = afbf.simulate(afbf.Field(0.7), 96, seed=1)
    np.save(tmp_path / "a.npy", smooth)
    np.save(tmp_path / "b.npy", np.minimum(smooth, np.median(smooth)))
    (tmp_path / "list.csv").write_text("file,notes\na.npy,Mine\nb.npy,\n")
    settings = collection.BatchSettings(analysis=afbf.Settings(steps=1, order=1))
    collection.run_batch(tmp_path / "list.csv", tmp_path / "out.csv", settings=settings, workers=0)
    assert pd.read_csv(tmp_path / "out.csv")["notes"][0] == "Mine"
    table = Columns(collection.read_results(tmp_path / "out.csv"), None)
    assert table.features[:3] == ["mean_hurst", "fractal_dimension", "spectral_exponent"]
    assert [table.cell(row, "mean_hurst").startswith("⚠") for row in (0, 1)] == [False, True]
    assert table.cell(0, "apparent_h").startswith("⚠")
    assert table.words("warnings")[1][:30] in table.describe(1, ["mean_hurst"])
    assert table.find("Mean β > 0 and mean beta < 1").tolist() == [0, 1]
