import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import roc_auc_score

from afbfcore import InputError
from afbfcore.collection import BatchSettings, Results, compare_groups
from afbfcore.collection.statistics import charts
from afbfcore.collection.statistics.auc import area
from benchmarks.accuracy_groups import NULL_DESIGNS, cohort, rejected

# Student (1908): the hours of sleep that ten patients gained under each of two drugs.
SLEEP = pd.DataFrame(
    {
        "extra": [
            *(0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0),
            *(1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4),
        ],
        "drug": np.repeat([1, 2], 10),
        "who": np.tile(np.arange(10), 2),
    }
)
# Dobson (1983): the dried weights of plants under a control and two treatments.
PLANTS = pd.DataFrame(
    {
        "weight": [
            *(4.17, 5.58, 5.18, 6.11, 4.50, 4.61, 5.17, 4.53, 5.33, 5.14),
            *(4.81, 4.17, 4.41, 3.59, 5.87, 3.83, 6.03, 4.89, 4.32, 4.69),
            *(6.31, 5.12, 5.54, 5.50, 5.37, 5.29, 4.92, 6.15, 5.80, 5.26),
        ],
        "group": np.repeat(["ctrl", "trt1", "trt2"], 10),
    }
)


def codes(found):
    return {one.code for one in found.warnings}


def test_two_groups_give_students_published_test():
    found = compare_groups(SLEEP, "extra", by="drug")
    test, gap = found.tests.iloc[0], found.differences.iloc[0]
    assert (test.f**0.5, test.df_error, found.p_value) == pytest.approx((1.8608, 18, 0.07919), 1e-4)
    ends = gap.difference, gap.difference_low, gap.difference_high
    assert ends == pytest.approx((1.58, -0.203874, 3.363874), abs=1e-6)
    assert gap.hedges_g == pytest.approx(0.8322 * (1 - 3 / 71), abs=1e-4)
    assert gap.auc == pytest.approx(1 - 25.5 / 100)  # Wilcoxon's W is 25.5
    assert "no-subject" in codes(found)


def test_a_subject_in_both_groups_gives_the_paired_test():
    found = compare_groups(SLEEP, "extra", by="drug", subject="who")
    gap = found.differences.iloc[0]
    assert (found.tests.df_error[0], found.p_value) == pytest.approx((9, 0.002833), 1e-3)
    assert (gap.difference_low, gap.difference_high) == pytest.approx((0.7001142, 2.4598858))
    assert (found.tests.subjects[0], found.tests.regions[0]) == (10, 20)


def test_three_groups_agree_with_the_published_analysis_of_variance():
    found = compare_groups(PLANTS, "weight", by="group")
    assert found.tests.eta_squared[0] == pytest.approx(3.766 / (3.766 + 10.492), abs=1e-4)
    assert found.p_value == pytest.approx(0.01739, abs=0.002)  # Welch's
    for mean, (_, values) in zip(
        found.means.itertuples(), PLANTS.groupby("group").weight, strict=True
    ):
        assert (mean.mean_low, mean.mean_high) == pytest.approx(
            tuple(stats.ttest_1samp(values, 0).confidence_interval())
        )
        assert mean.sd == pytest.approx(values.std())
    plain = found.differences.p_value.sort_values()
    assert found.differences.p_corrected[plain.index].tolist() == pytest.approx(plain * [3, 2, 1])


def test_covariates_and_slopes_agree_with_a_formula():
    table = cohort(np.random.default_rng(1), [14, 25], shifts=[0, 1], most_regions=1)
    table["site"] = np.resize(["x", "y", "z"], len(table))
    peer = smf.ols("y ~ group + age + site", table).fit(cov_type="HC2")
    groups = compare_groups(table, "y", by="group", covariates=["age", "site"])
    trend = compare_groups(table, "y", by="age", covariates=["group", "site"])
    assert groups.differences.difference[0] == pytest.approx(peer.params["group[T.b]"])
    assert groups.tests.f[0] == pytest.approx(peer.tvalues["group[T.b]"] ** 2)
    assert trend.differences.slope[0] == pytest.approx(peer.params["age"])
    assert trend.tests.f[0] == pytest.approx(peer.tvalues["age"] ** 2)
    alone = compare_groups(table, "y", by="age").differences.correlation[0]
    assert alone == pytest.approx(table.y.corr(table.age))


def test_a_covariate_that_every_subject_has_alike_changes_nothing():
    table = SLEEP.assign(group=SLEEP.who % 2, side=np.where(SLEEP.drug == 1, "left", "right"))
    plain, allowed = (
        compare_groups(table, "extra", by="group", subject="who", covariates=names)
        for names in ([], ["side"])
    )
    assert allowed.p_value == plain.p_value


def test_the_area_has_delongs_published_error():
    # Hanley and McNeil (1982): 58 normal and 51 abnormal scans, rated from 1 to 5.
    counts = [33, 6, 6, 11, 2, 3, 2, 2, 11, 33]
    table = pd.DataFrame({"rating": np.repeat([*range(1, 6)] * 2, counts)})
    table["abnormal"] = np.arange(109) >= 58
    gap = compare_groups(table, "rating", by="abnormal").differences.iloc[0]
    assert gap.auc == pytest.approx(roc_auc_score(table.abnormal, table.rating))
    assert (round(gap.auc, 3), gap.higher) == (0.893, "True")
    found = area(table.rating.to_numpy(), table.abnormal.to_numpy(), np.arange(109), np.ones(109))
    assert found.error == pytest.approx(0.0307, abs=2e-4)
    assert gap.auc_high - gap.auc_low == pytest.approx(2 * 1.98 * 0.0307, rel=0.05)


def test_small_groups_wholly_apart_still_have_an_interval():
    table = pd.DataFrame({"y": [1, 2, 3, 7, 8, 9], "group": list("aaabbb")})
    gap = compare_groups(table, "y", by="group").differences.iloc[0]
    assert (gap.auc, gap.auc_high) == (1, 1)
    assert 0.2 < gap.auc_low < 0.5


@pytest.mark.parametrize("name", list(NULL_DESIGNS)[:5])
def test_clustered_null_data_is_rejected_3_to_7_times_in_100(name):
    assert 0.03 <= rejected(name, draws=800) <= 0.07


def test_intervals_cover_the_truth_in_clustered_data():
    rng, covered = np.random.default_rng(2), []
    truths = {"difference": 1, "hedges_g": 1, "auc": stats.norm.cdf(0.5**0.5)}
    for _ in range(300):
        gap = compare_groups(cohort(rng, [15, 25], shifts=[0, 1]), "y", by="group").differences
        covered.append([gap[f"{n}_low"][0] <= x <= gap[f"{n}_high"][0] for n, x in truths.items()])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.035)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(1e-6, 1e6), st.integers(2, 4))
def test_order_units_and_copies_of_a_subjects_rows_change_nothing(seed, unit, copies):
    table = cohort(np.random.default_rng(seed), [5, 7, 6])
    again = pd.concat([table, *[table[table.patient % 2 == 0]] * copies]).sample(
        frac=1, random_state=0
    )
    first, second = (
        compare_groups(one, "y", by="group", covariates="age")
        for one in (table, again.assign(y=unit * (again.y + 3)))
    )
    assert second.p_value == pytest.approx(first.p_value)
    for column in "hedges_g_low", "auc", "auc_high", "p_corrected":
        assert second.differences[column].tolist() == pytest.approx(
            first.differences[column].tolist()
        )


@pytest.mark.parametrize("middle", [0, 37, 90])
def test_directions_are_axial(middle):
    rng = np.random.default_rng(3)
    table = cohort(rng, [30, 30, 30], shifts=[-4, 4, 0], spreads=[5, 5, 1000])
    table["orientation_degrees"] = (table.y + middle + 90) % 180 - 90
    found = compare_groups(table, "orientation_degrees", by="group")
    close, _, scattered = found.means.itertuples()
    plain = compare_groups(table, "y", by="group")
    assert (close.mean - middle + 90) % 180 - 90 == pytest.approx(plain.means["mean"][0], abs=0.05)
    width = plain.means.mean_high[0] - plain.means.mean_low[0]
    assert close.mean_high - close.mean_low == pytest.approx(width, rel=0.05)
    assert close.alignment > 0.95 and np.isnan(scattered.mean_low)
    for end in "difference", "difference_low":
        assert found.differences[end][0] == pytest.approx(plain.differences[end][0], abs=0.1)
    assert found.differences.p_corrected[0] < 0.01


def test_crossed_directions_differ():
    table = cohort(np.random.default_rng(4), [8, 8], shifts=[0, 90], spreads=[8, 8])
    assert compare_groups(table, "y", by="group", axial=True).p_value < 0.001


def test_several_quantities_are_corrected_and_a_constant_one_is_left_out():
    table = cohort(np.random.default_rng(5), [10, 10], shifts=[0, 1]).assign(flat=2.0)
    found = compare_groups(table, ["y", "age", "flat"], by="group")
    assert found.tests.quantity.tolist() == ["y", "age"]
    assert found.p_value == pytest.approx(2 * found.tests.p_value.min())
    assert "left-out" in codes(found)


@pytest.mark.parametrize(("own_share", "adds"), [(0, False), (1.5, True)])
def test_ours_adds_to_a_comparator_only_what_is_its_own(own_share, adds):
    table = cohort(rng := np.random.default_rng(6), [80, 80], shifts=[0, 1.2], most_regions=1)
    table["mean_grey"] = table.y
    table["mean_hurst"] = table.y + rng.normal(size=160) + own_share * (table.group == "b")
    found = compare_groups(table, "mean_grey", by="group")
    (row,) = found.added.itertuples()
    assert (row.quantity, row.best_comparator) == ("mean_hurst", "mean_grey")
    assert row.auc > 0.6 and row.auc_comparators == pytest.approx(row.auc_best_comparator, abs=0.03)
    assert (row.p_value < 0.001, row.auc_gain_low > 0) == (adds, adds)
    adjusted = compare_groups(table, "mean_hurst", by="group", covariates="mean_grey")
    assert row.p_value == pytest.approx(adjusted.p_value)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t[t.patient.isin([0, 1, 6, 7, 8])], {}, 'too few subjects.*"a" has 2'),
        (lambda t: t.assign(y=0.3), {}, "y is constant"),
        (lambda t: t.assign(y=(t.group == "a") * 1.0), {}, "varies too little within"),
        (lambda t: t.assign(group="a"), {}, '"group" is "a" in every row'),
        (lambda t: t.assign(age=50), {"covariates": "age"}, '"age" is constant'),
        (lambda t: t, {"covariates": ["group"]}, '"group" is the group itself'),
        (lambda t: t.assign(c=t.group + "!"), {"covariates": "c"}, '"c" gives away the group'),
        (lambda t: t.assign(c=(t.group == "a") * 7), {"covariates": "c"}, "gives away the group"),
        (lambda t: t.assign(c=2 * t.age), {"covariates": ["age", "c"]}, "only what the other"),
        (lambda t: t, {"covariates": "y"}, "both the quantity and a covariate"),
        (lambda t: t, {"subject": "group"}, "both the group and the subject"),
        (lambda t: t, {"subject": "nobody"}, 'no column "nobody"'),
        (lambda t: t.assign(y="text"), {}, "must hold numbers"),
        (lambda t: t.assign(y=np.nan), {}, "too few subjects: 0"),
        (lambda t: t.assign(error="unreadable"), {}, "every row failed"),
        (lambda t: t.iloc[:0], {}, "no rows"),
        (lambda t: t.to_dict(), {}, "pandas DataFrame"),
    ],
)
def test_what_cannot_be_compared_is_refused_with_its_cause(change, options, message):
    table = change(cohort(np.random.default_rng(7), [6, 6]))
    with pytest.raises(InputError, match=message):
        compare_groups(table, "y", by="group", **options)


def test_failed_excluded_and_incomplete_rows_are_left_out_and_reported():
    table = cohort(np.random.default_rng(8), [8, 8, 1], most_regions=1)
    table = table.assign(file=table.patient.astype(str), error="", exclusion_reason=None)
    table.loc[0, "error"], table.loc[[1, 9], "exclusion_reason"] = "unreadable", "skin fold"
    table.loc[2, "y"], table.loc[10, "group"] = np.inf, None
    table["group"] = pd.Categorical(table.group, ["c", "b", "a"])
    found = compare_groups(Results(table.convert_dtypes(), BatchSettings()), "y", by="group")
    kept = compare_groups(table.drop([0, 1, 2, 9, 10, 16]), "y", by="group")
    assert found.p_value == pytest.approx(kept.p_value)
    assert found.means.group.tolist() == ["b", "a"]
    assert {"small-groups", "missing"} <= codes(found)
    assert "2 were excluded (skin fold: 2), and 1 could not be measured" in found.methods


def test_a_quantity_that_does_not_repeat_says_so():
    table = cohort(rng := np.random.default_rng(9), [30, 30])
    table["a2"], table["mean_hurst"] = rng.normal(size=len(table)), table.age + table.y
    found = compare_groups(table, by="group")
    assert [one.about for one in found.warnings if one.code == "poor-repeatability"] == [("a2",)]


def test_polar_bands_take_every_breast_as_facing_right():
    table = cohort(np.random.default_rng(10), [6, 6], most_regions=1)
    table["breast_faces"] = np.resize(["right", "left"], len(table))
    steps = np.where((table.breast_faces == "left").to_numpy()[:, None], [4, 3, 2, 1], [1, 2, 3, 4])
    for name in "hurst", "topothesy":
        table[[f"{name}_{step}" for step in range(1, 5)]] = steps / 10
    table["orientation_degrees"] = 20 * table.y
    found = compare_groups(table, "orientation_degrees", by="group")
    for band in charts.polar_bands(found)[0].series:
        assert np.interp([-1.2, -0.4, 0.4, 1.2], band.x, band.high) == pytest.approx(steps[0] / 10)
    assert "mirrored" in codes(found)
    assert len(found.plot().axes) == 3
    older = table.rename(columns={"breast_faces": "side"})
    assert codes(compare_groups(older, "y", by="group")) == {"no-facing"}


def test_the_deviation_of_a_region_is_unbiased_with_few_subjects():
    rng = np.random.default_rng(11)
    table = pd.DataFrame({"patient": np.arange(480) // 8, "group": np.arange(480) // 24})
    found = [
        compare_groups(table.assign(y=rng.normal(size=480)), "y", by="group") for _ in range(5)
    ]
    assert np.mean([one.means.sd**2 for one in found]) == pytest.approx(1, abs=0.08)


def test_one_text_does_not_turn_ages_into_groups():
    table = cohort(np.random.default_rng(12), [40]).round({"age": 0}).astype({"age": str})
    table.loc[0, "age"] = "90+"
    with pytest.raises(InputError, match=r'"age" holds numbers, but also "90\+"'):
        compare_groups(table, table.columns[2:3], by="age")


def test_a_comparison_stands_though_nothing_can_be_added_to_it():
    table = cohort(np.random.default_rng(13), [6, 6]).rename(columns={"y": "mean_grey"})
    found = compare_groups(table.assign(mean_hurst=table.age), by="group", covariates="mean_hurst")
    assert found.added.empty and found.tests.quantity.tolist() == ["mean_grey"]


def test_groups_can_be_chosen_ordered_named_and_merged():
    table = cohort(np.random.default_rng(14), [5, 5, 5, 5])
    found = compare_groups(table, "y", by="group", groups={"C": "late", "a": "soon", "b": "soon"})
    assert found.means[["group", "subjects"]].values.tolist() == [["late", 5], ["soon", 10]]
    assert found.plot("points").get_figwidth() == 3.5
    with pytest.raises(InputError, match='no group "z"'):
        compare_groups(table, "y", by="group", groups=["a", "z"])


def test_a_pair_that_differs_is_named_though_small_groups_blunt_the_overall_test():
    table = cohort(np.random.default_rng(15), [60, 60, *[3] * 5], shifts=[0, 1, *[0.5] * 5])
    assert re.search(
        "no clear difference.*Yet b and a differ", str(compare_groups(table, "y", by="group"))
    )


def test_a_direction_turns_with_age():
    table = cohort(np.random.default_rng(16), [40])
    table["y"] += 60 + 0.5 * table.age
    plain, axial = (compare_groups(table, "y", by="age", axial=one) for one in (False, True))
    assert axial.differences.slope[0] == pytest.approx(plain.differences.slope[0], rel=0.03)
