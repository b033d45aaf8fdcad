"""Collection's Lesions view: its one-sided score, and mini-MIAS as the paper takes it."""

import io

import pandas as pd
import pytest

from afbfcore import collection
from tests.app.collection.steps import results, show


def test_the_view_its_tables_and_its_code_score_one_side(user, cohort, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    show(user, "Lesions")
    assert "smoother (high H) and less anisotropic (low A)" in user.text
    exec(user.python(), scope := {})
    saved = pd.read_csv(io.BytesIO(user.save("Areas under the curve (CSV)")[1]))
    auc = saved.set_index(["method", "type"]).auc["High H and low A", "all"]
    one_sided, two_sided = (
        collection.study_lesions(results(user), one_sided=side).curves["novelty"]["all"].auc
        for side in (True, False)
    )
    assert auc == pytest.approx(one_sided) == scope["study"].curves["novelty"]["all"].auc
    assert auc != pytest.approx(two_sided)


def test_densest_squares_beside_lesions_are_not_the_published_ones(user, mias):
    show(user, "Explore", mias)
    show(user, "Lesions")
    assert "draws its normal squares at random" in user.text
    user.press("Run as published")
    assert results(user).table.region.tolist() == ["lesion", "lesion", "random"]
    assert not user.sees("Run as published")
