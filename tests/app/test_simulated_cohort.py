"""The simulated cohort shows what it was made to show, in every study that it serves."""

import pytest

from afbfapp.samples import cohort
from afbfcore import collection


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    output = folder / "results.csv"
    collection.run_batch(cohort.write_cohort(folder), output, settings=cohort.SETTINGS, workers=0)
    return collection.read_results(output)


def test_it_is_named_as_simulated(results):
    assert all(
        results.table[name].str.startswith("simulated").all() for name in ("file", "patient")
    )


@pytest.mark.parametrize(
    ("column", "truth"), [("mean_hurst", "hurst"), ("mean_grey", "brightness")]
)
def test_its_groups_differ_as_they_were_drawn(results, column, truth):
    normal = results.table.query("label == 'normal'")
    found = collection.compare_groups(normal, column, by="tissue", covariates="age")
    assert found.p_value < 0.01
    for group in found.means.itertuples():
        assert group.mean_low < getattr(cohort.TISSUES[group.group], truth) < group.mean_high


def test_the_fibres_repeat_between_sides_and_the_index_does_not(results):
    def icc(name):
        return collection.repeatability(results, name, subject="patient", across="side").icc

    assert icc("a2") < 0.5 < 0.75 < min(icc("mean_hurst"), icc("orientation_degrees"))
    assert collection.compare_sides(results, "mean_hurst").correlation > 0.75


def test_its_odd_regions_differ_in_texture_and_not_in_brightness(results):
    curves = collection.study_lesions(results).curves
    assert curves["brightness"]["all"].auc < 0.7 < 0.85 < curves["novelty"]["all"].auc
