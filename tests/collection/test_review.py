"""Excluding rows, and moving them."""

import numpy as np
import pandas as pd
import pytest

import afbfcore as afbf
from afbfcore import collection
from afbfcore.collection import BatchSettings, Results, read_results
from benchmarks.speed_collection import write_cohort
from tests.collection.batching import QUICK, batch, scans, set_aside, texture


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return read_results(write_cohort(tmp_path_factory.mktemp("cohort"), 120))


def notes(found):
    return [one for one in found.warnings if one.code == "excluded"]


@pytest.mark.parametrize("seed", range(3))
def test_excluding_rows_is_deleting_them_and_every_study_says_so(cohort, seed):
    gone = np.random.default_rng(seed).random(120) < 0.2
    excluded = cohort.excluding(gone, " a  fold ")
    deleted = Results(cohort.table[~gone].reset_index(drop=True), cohort.settings)
    assert excluded.excluded.tolist() == gone.tolist() and not cohort.excluded.any()
    assert not excluded.including(np.flatnonzero(gone)).excluded.any()
    studies = {
        collection.compare_sides: lambda found: found.difference,
        collection.study_lesions: lambda found: found.curves["novelty"]["all"].auc,
        lambda r: collection.build_library(r, pictures=False): lambda one: one.distances().tolist(),
    }
    for study, figure in studies.items():
        found, expected = study(excluded), study(deleted)
        assert figure(found) == figure(expected)
        assert notes(found) == [
            f"{gone.sum()} of the 120 rows are excluded: a fold ({gone.sum()})."
        ]
        assert not notes(expected)


def test_a_library_counts_the_exclusions_among_its_own_rows(cohort):
    library = collection.build_library(cohort.excluding([1, 50], "torn"), rows=range(9))
    assert notes(library) == ["1 of the 9 rows is excluded: torn (1)."]


def test_a_films_densest_square_is_not_its_lesion_even_if_it_was_moved(cohort):
    table = cohort.table.copy().assign(severity="", tissue="F", radius=0, region="densest")
    table["label"] = table["label"].replace("normal", "NORM")
    table["file"] = [f"{row}.pgm" for row in table.index]
    table.loc[[0, 5, 10], "region"] = "given", "given", "moved"
    study = collection.study_lesions(Results(table, BatchSettings(region="densest")))
    assert study.rows[study.is_lesion].tolist() == [0, 5]
    assert "no region is placed on them: 22" in study.warnings[0]


def test_what_cannot_be_excluded_is_refused(cohort):
    for rows, reason, words in [
        (0, " ", "reason"),
        (0, "NA", "reason"),
        (120, "a", "0 to 119"),
        ([-1], "a", "0 to 119"),
        ("a.png", "a", "positions"),
        ([True, False], "a", "True or False"),
    ]:
        with pytest.raises(afbf.InputError, match=words):
            cohort.excluding(rows, reason)
    with pytest.raises(afbf.InputError, match="is excluded"):
        collection.compare_sides(cohort.excluding(range(120), "all"))


@pytest.mark.parametrize("heading", ["exclusion_reason", "Exclusion Reason"])
def test_a_reason_comes_from_a_table_of_files(tmp_path, heading):
    scans(tmp_path)
    (tmp_path / "list.csv").write_text(f"file,{heading}\na.npy,NA\nb.npy,7\nc.npy,\n")
    batch(tmp_path / "list.csv", tmp_path / "out.csv")
    results = read_results(tmp_path / "out.csv")
    assert results.excluded.tolist() == [False, True, False]
    assert results.excluding(0, "blurred").including(1).excluded.tolist() == [True, False, False]


def test_a_reason_typed_in_the_results_outlasts_a_run_with_more_files(tmp_path):
    folder, out = scans(tmp_path / "scans", "bc"), tmp_path / "out.csv"
    batch(folder, out)
    read_results(out).excluding(1, "=torn, twice").table.to_csv(out, index=False)
    batch(scans(folder, "a"), out)
    assert read_results(out).table["exclusion_reason"].tolist() == ["", "", "=torn, twice"]
    assert not set_aside(tmp_path)


@pytest.mark.parametrize(("options", "zoom"), [({}, 1), ({"common_spacing": 0.2}, 2)])
def test_a_moved_row_is_the_row_that_a_batch_gives_for_that_box(tmp_path, options, zoom):
    np.save(tmp_path / "a.npy", texture(0.4, (160, 160)))
    np.save(tmp_path / "mask.npy", np.indices((160, 160)).sum(axis=0) > 60)
    box = 6, 12, 64, 48
    given = ",".join(str(zoom * side) for side in box)
    (tmp_path / "list.csv").write_text(
        "file,x,y,width,height,mask,spacing,age,side\n"
        f"a.npy,60,60,96,96,mask.npy,0.1,51,L\na.npy,{given},mask.npy,0.1,62,R\n"
        "a.npy,150,0,96,96,mask.npy,0.1,73,\n"
    )
    settings = BatchSettings(analysis=QUICK, comparators=True, **options)
    collection.run_batch(tmp_path / "list.csv", tmp_path / "out.csv", settings=settings, workers=0)
    results = read_results(tmp_path / "out.csv")
    before = results.table.copy()
    assert "runs off" in before["error"][2] and before["used_share"][1] < 1
    table = results.excluding(0, "kept").moving(0, box).moving(2, box).table
    own = ["region", "age", "side", "exclusion_reason"]
    for row in 0, 1, 2:
        pd.testing.assert_series_equal(
            table.drop(columns=own).iloc[row],
            before.drop(columns=own[:3]).iloc[1],
            check_names=False,
        )
    assert table[own].values.tolist() == [
        ["moved", 51, "left", "kept"],
        ["given", 62, "right", ""],
        ["moved", 73, "", ""],
    ]
    pd.testing.assert_frame_equal(results.table, before)
    for bad, words in ((150, 0, 64, 64), "runs off"), ((0, 0.5, 64, 64), "whole"), ((1,), "four"):
        with pytest.raises(afbf.InputError, match=words):
            results.moving(0, bad)


def test_a_table_of_failures_gains_its_estimates_by_a_move(tmp_path):
    scans(tmp_path, "a")
    (tmp_path / "list.csv").write_text("file,x,y,width,height\na.npy,30,0,40,40\n")
    batch(tmp_path / "list.csv", tmp_path / "out.csv")
    moved = read_results(tmp_path / "out.csv").moving(0, (0, 0, 40, 40)).table
    batch(tmp_path / "a.npy", tmp_path / "whole.csv")
    assert moved["mean_hurst"][0] == read_results(tmp_path / "whole.csv").table["mean_hurst"][0]
