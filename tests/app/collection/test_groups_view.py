"""Collection's Groups view, with no browser."""

import io
import re
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import afbfcore as afbf
from afbfapp import CollectionPage
from afbfcore import collection
from afbfcore.display.cohort_tables import in_unit
from tests.app.collection.steps import results, show
from tests.app.visitor import Visitor

TISSUES = "fatty", "<b>dense</b>", "glandular"


@pytest.fixture(scope="module")
def study(cohort, tmp_path_factory):
    """Saved results with a tissue and an age for each patient, and two rows excluded."""
    table = collection.read_results(cohort).excluding([3, 4], "skin fold").table
    who = pd.factorize(table.patient)[0]
    table = table.assign(tissue=np.take(TISSUES, who % 3), age=40 + who % 29)
    table["mean_hurst"] += 0.1 * (who % 3)
    table["mean_grey"] = 100 + 5 * (who % 3) + np.random.default_rng(0).normal(0, 9, len(table))
    table.to_csv(path := tmp_path_factory.mktemp("study") / "study.csv", index=False)
    return path


@pytest.fixture
def user(study):
    page = CollectionPage(studio=Mock())
    page.load(study)
    show(visitor := Visitor(page), "Groups")
    return visitor


def saved(user, title):
    return pd.read_csv(io.BytesIO(user.save(f"{title} (CSV)")[1]))


def test_the_page_its_files_and_its_python_agree(user, study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    user.choose("Age", "Covariates")
    found = collection.compare_groups(
        collection.read_results(study), "mean_hurst", by="tissue", covariates="age"
    )
    exec(user.python(), scope := {})
    assert scope["groups"].p_value == found.p_value and str(found) in user.text
    assert "What Mean β adds" in user.text and "skin fold" in user.text
    assert saved(user, "Differences").auc.tolist() == pytest.approx(found.differences.auc.tolist())
    workbook = pd.read_excel(io.BytesIO(user.save("Tests of all quantities (Excel)")[1]))
    assert workbook.p_corrected.tolist() == pytest.approx(
        scope["overview"].tests.p_corrected.tolist()
    )
    assert saved(user, "Repeatability").icc.tolist() == pytest.approx(
        scope["repeats"].ranking.icc.tolist()
    )
    assert b'width="252pt"' in user.save("Groups (SVG)")[1]
    assert user.save("Bland–Altman (PDF)")[1].startswith(b"%PDF")
    assert all(user.save(entry) for entry in user.entries if "Results" not in entry)
    for tab, words in ("All quantities", "Comparators"), ("Repeatability", str(scope["repeats"])):
        user.choose(tab)
        assert words in user.text
    user.choose("Methods")
    assert "adjusted for age" in user.text


def test_the_report_holds_the_study_and_keeps_names_as_text(user):
    report = user.save("Report of the study (HTML)")[1].decode()
    for words in (
        "2 were excluded (skin fold: 2)",
        "Steps: 8",
        "statsmodels 0.",
        "Pustejovsky",
        "ICC",
    ):
        assert words in report
    assert report.count("data:image/svg+xml") == 4
    assert "&lt;b&gt;dense" in report and "<b>dense" not in report
    assert not re.search(r'(src|href)="(?!data:)', report)


def test_a_continuous_column_a_refusal_undo_and_a_reload(user):
    user.mount()
    user.choose("Age", "By")
    assert "Slope" in user.text and user.value("Continuous")
    user.switch("Continuous", False)
    assert "makes 29 groups" in user.text
    assert "Groups are not in this report" in user.save("Report of the study (HTML)")[1].decode()
    user.undo()
    user.choose("Tissue", "Covariates")
    again = user.reloaded(CollectionPage(studio=Mock()))
    assert "with age, allowing for tissue" in again.text
    again.press("Stop allowing for Tissue")
    assert "allowing for" not in again.text


def test_a_folder_with_no_groups_says_what_it_needs_and_can_still_repeat(user, tmp_path):
    for seed, hurst in enumerate([0.2, 0.4, 0.6, 0.8]):
        afbf.write_image(tmp_path / f"{seed}.npy", afbf.simulate(afbf.Field(hurst), 128, seed=seed))
    user.type("Side (px)", 40)
    user.open(tmp_path)
    assert "a column for the group" in user.text
    assert "glcm_contrast" in results(user).table
    user.choose("Repeatability")
    user.press("Place 3 squares in each image")
    assert "from 4 subjects and 12 regions" in user.text


def test_mini_mias_is_taken_by_film(user, mias):
    user.open(mias)
    assert results(user).table.region.tolist() == ["densest"] * 2
    show(user, "Explore", mias)
    show(user, "Groups")
    user.press("Take the densest square of each film")
    assert results(user).table.region.tolist() == ["densest"] * 2


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([0.6331, 0.6102, 0.6554], ["0.633", "0.610", "0.655"]),
        ([-1234.5, -2400.0, -0.3], ["−1234", "−2400", "0"]),
        ([2e-9, 1e-9, np.nan], ["2.00e−09", "1.00e−09", ""]),
    ],
)
def test_figures_have_the_digits_that_their_interval_needs(values, texts):
    assert in_unit(values, "y") == texts


def test_columns_that_follow_the_patients_are_offered(user, tmp_path):
    lines = ["file,view,patient,side,tissue,age"]
    for seed in range(6):
        afbf.write_image(tmp_path / f"{seed}.npy", afbf.simulate(afbf.Field(0.4), 40, seed=seed))
        lines.append(f"{seed}.npy,CC,p{seed},left,{'FD'[seed % 2]},{50 + seed}")
    (tmp_path / "files.csv").write_text("\n".join(lines))
    user.open(tmp_path / "files.csv")
    user.choose("Age", "Covariates")
    assert "between D and F, allowing for age" in user.text
