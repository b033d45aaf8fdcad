"""The law of normal tissue, ROC curves, and the studies of lesions and of sides."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from sklearn.metrics import roc_auc_score

import afbfcore as afbf
from afbfcore.collection import (
    BatchSettings,
    Conditions,
    NoveltyModel,
    Results,
    compare_sides,
    fit_novelty,
    study_lesions,
)
from afbfcore.collection.cohorts.normal_law import NormalLaw, fit_normal_law
from afbfcore.collection.cohorts.roc import measure_roc, patient_folds

quick = settings(max_examples=15, derandomize=True, deadline=None)


def normal_tissue(count, rng):
    hurst = rng.normal(0.35, 0.08, count)
    return hurst, rng.gamma(6, np.exp(-2 + 0.3 * (hurst - 0.35) / 0.08) / 6)


def cohort(patients=60, shift=0.16, seed=0, **columns):
    """Two regions a patient; a third of the patients have a lesion that is smoother."""
    rng = np.random.default_rng(seed)
    hurst, a2 = normal_tissue(2 * patients, rng)
    ill = np.arange(2 * patients) % 6 == 0
    table = pd.DataFrame({"patient": np.arange(2 * patients) // 2, "error": "", "a2": a2})
    table = table.assign(
        file=[f"{row}.png" for row in table.index],
        label=np.where(ill, np.where(table.index % 12 == 0, "mass", "SPIC"), "NORM"),
        apparent_h=hurst + shift * ill,
        mean_grey=rng.normal(100, 10, len(table)),
        width=100,
        height=100,
    )
    return Results(table.assign(**columns), BatchSettings())


def test_the_law_recovers_its_parameters_and_is_a_density():
    law = fit_normal_law(*normal_tissue(20_000, np.random.default_rng(0)))
    found = law.mean, law.deviation, law.shape, law.level, law.slope
    assert found == pytest.approx((0.35, 0.08, 6, -2, 0.3), rel=0.03)
    hurst, index = np.linspace(-0.2, 0.9, 200), np.linspace(1e-5, 2, 1000)
    density = np.exp(-law.surprise(hurst[:, None], index))
    assert integrate.trapezoid(integrate.trapezoid(density, index), hurst) == pytest.approx(1, 1e-3)


def test_the_one_sided_score_is_the_product_of_the_two_tails():
    law = NormalLaw(0.35, 0.08, shape=6, level=-2, slope=0.3)
    model = NoveltyModel(law, "a2", Conditions((64, 64)), np.zeros(10))
    hurst, index = np.meshgrid([0.1, 0.35, 0.6, 0.9], [0.01, 0.1, 0.5])
    smoother = stats.norm.logsf(hurst, 0.35, 0.08)
    less_anisotropic = stats.gamma.logcdf(index, 6, scale=np.exp(-2 + 3.75 * (hurst - 0.35)) / 6)
    assert model.score(hurst, index, one_sided=True) == pytest.approx(-smoother - less_anisotropic)
    assert law.one_sided_surprise(hurst) == pytest.approx(-smoother)


@quick
@given(st.floats(0, 3), st.floats(1e-5, 0.1), st.sampled_from([0.5, 6, 1e3, 1e6]))
def test_smoother_and_less_anisotropic_score_higher_however_far_out(hurst, index, shape):
    score = NormalLaw(0, 0.02, shape, level=-2).one_sided_surprise
    assert score(hurst, index) < score(hurst + 0.1, index) < np.inf
    assert score(hurst, index) < score(hurst, index / 2) < np.inf


def test_one_new_normal_region_in_twenty_is_called_unusual():
    rng = np.random.default_rng(1)
    model = fit_novelty(*normal_tissue(2000, rng), conditions=Conditions((64, 64)))
    flagged = model.score(*normal_tissue(5000, rng)) > np.quantile(model.normal_scores, 0.95)
    assert flagged.mean() == pytest.approx(0.05, abs=0.015)


@quick
@given(st.lists(st.tuples(st.integers(0, 5), st.booleans(), st.integers(0, 9)), max_size=30))
def test_the_auc_is_scikit_learns_even_with_ties(regions):
    scores, is_lesion, patients = zip(*regions, (1, True, 0), (2, False, 0), strict=True)
    roc = measure_roc(scores, is_lesion, patients)
    assert roc.auc == pytest.approx(roc_auc_score(is_lesion, scores))


def test_copies_of_a_patients_regions_do_not_narrow_the_interval():
    ill = np.arange(80) < 30
    scores, patients = np.random.default_rng(2).normal(ill * 1.0), np.arange(80)
    once = measure_roc(scores, ill, patients)
    copied = measure_roc(*(np.repeat(values, 10) for values in (scores, ill, patients)))
    assert copied.interval == pytest.approx(once.interval)
    assert 0.15 < np.ptp(once.interval) < 0.28  # Hanley and McNeil's formula gives 0.22


@quick
@given(st.lists(st.tuples(st.integers(0, 12), st.booleans()), min_size=1), st.integers(2, 6))
def test_no_fold_splits_a_patient(regions, folds):
    patients, is_lesion = map(np.array, zip(*regions, strict=True))
    fold = patient_folds(patients, is_lesion, folds)
    assert all(len(set(fold[patients == one])) == 1 for one in patients)
    assert len(set(fold[is_lesion])) == min(folds, len(set(patients[is_lesion])))


def test_a_study_finds_the_auc_that_theory_gives():
    results = cohort(600, a2=np.random.default_rng(3).gamma(6, 0.02, 1200))
    curves = study_lesions(results).curves
    # A shift of two standard deviations.
    one_sided = stats.norm.cdf(2 / np.sqrt(2))
    two_sided = one_sided**2 + (1 - one_sided) ** 2
    assert curves["classifier"]["all"].auc == pytest.approx(one_sided, abs=0.03)
    assert curves["hurst"]["all"].auc == pytest.approx(one_sided, abs=0.02)
    either_way = study_lesions(results, one_sided=False).curves
    assert either_way["hurst"]["all"].auc == pytest.approx(two_sided, abs=0.03)
    assert curves["brightness"]["all"].auc == pytest.approx(0.5, abs=0.05)
    assert {kind: roc.lesions for kind, roc in curves["novelty"].items()} == {
        "all": 200,
        "mass": 100,
        "SPIC": 100,
    }


@pytest.mark.parametrize("index", ["a2", "a_max"])
def test_lesions_on_the_other_side_are_missed_and_the_study_says_so(index):
    table = cohort(240, shift=0).table
    factors = table.label.map({"mass": 0.2, "SPIC": 4, "NORM": 1})
    results = Results(table.assign(**{index: table.a2 * factors}), BatchSettings())
    study = study_lesions(results, index=index)
    assert study.curves["novelty"]["mass"].auc > 0.9 > 0.35 > study.curves["novelty"]["SPIC"].auc
    assert [one.split(": ")[-1] for one in study.warnings if one.code == "other-side"] == ["SPIC."]


def test_brightness_learns_its_side_from_other_patients():
    ill = np.arange(120) % 6 == 0
    darker = cohort(mean_grey=100 - 10.0 * ill)
    assert study_lesions(darker).curves["brightness"]["all"].auc == 1
    # Of two lesions one is bright and one dark, so each is judged by the other's side.
    labels, grey = np.full(120, "NORM"), np.full(120, 100.0)
    labels[[0, 6]], grey[[0, 6]] = "mass", (50, 150)
    assert study_lesions(cohort(label=labels, mean_grey=grey)).curves["brightness"]["all"].auc == 0


def test_mini_miass_calcifications_have_their_curves_and_stay_out_of_all():
    table = cohort().table.replace({"label": {"mass": "CALC"}})
    mias = Results(table.assign(severity="", tissue="F", radius=9), BatchSettings())
    study = study_lesions(mias)
    assert study.apart == ("CALC",) and [one.code for one in study.warnings] == ["types-apart"]
    for by_type in study.curves.values():
        assert by_type["all"].auc == by_type["SPIC"].auc and by_type["CALC"].lesions == 10
    for other in study_lesions(mias, apart=()), study_lesions(Results(table, BatchSettings())):
        assert other.curves["hurst"]["all"].lesions == 20 and not other.warnings
    # Nor do they teach the classifier.
    mias.table.loc[table.label == "CALC", "apparent_h"] = -5
    again = study_lesions(mias, apart=["calc"]).curves["classifier"]["all"]
    assert again.auc == study.curves["classifier"]["all"].auc


def test_a_region_is_not_scored_by_a_model_that_saw_its_patient():
    # One patient has half the normal regions, all odd. A model that saw her would accept them.
    table = cohort(60, shift=0.3).table
    hers = table.iloc[[1] * 100].assign(apparent_h=np.linspace(1.0, 1.1, 100))
    results = Results(pd.concat([table, hers], ignore_index=True), BatchSettings())
    roc = study_lesions(results).curves["hurst"]["all"]
    assert roc.false_positives[roc.true_positives == 0].max() >= 0.5


def test_warnings_about_a_study_are_named():
    first = np.arange(120) == 0
    results = cohort(
        patient="",
        width=np.where(np.arange(120) < 20, 300, 100),
        region="densest",
        warning_codes=np.where(first, "no-position", ""),
    )
    study = study_lesions(results)
    codes = {warning.code for warning in study.warnings}
    assert codes == {"no-patient", "mixed-sizes", "sampling", "no-position"}
    assert 0 not in study.rows
    assert study.model.conditions.shape == (100, 100)


@pytest.mark.parametrize(
    ("results", "options", "message"),
    [
        (cohort(), {"label": "kind"}, 'no column "kind"'),
        (cohort(), {"normal": "fine"}, "NORM, SPIC, mass"),
        (cohort(), {"label": "file"}, "too many"),
        (cohort(), {"apart": ["cyst"]}, "some of these types, but not all: SPIC, mass"),
        (cohort(), {"apart": ["mass", "spic"]}, "but not all"),
        (cohort(4), {}, "at least 10"),
        (cohort(patient="one"), {}, "too few normal patients"),
        (cohort(error="Flat."), {}, "Flat."),
        (cohort(apparent_h=0.3), {}, "same H"),
    ],
)
def test_a_study_says_what_it_lacks(results, options, message):
    with pytest.raises(afbf.InputError, match=message):
        study_lesions(results, **options)


def test_normal_regions_alone_give_a_model():
    study = study_lesions(cohort(label="normal"))
    assert not study.curves
    assert len(study.model.normal_scores) == 120


def binned(image):
    return image.reshape(len(image) // 2, 2, -1, 2).mean(axis=(1, 3))


@pytest.fixture(scope="module")
def model():
    sheet = binned(afbf.simulate(afbf.Field(0.3), (576, 576), seed=0))
    tiles = [tile for band in np.split(sheet, 6) for tile in np.split(band, 6, axis=1)]
    found = [afbf.regress_variations(tile, order=1, max_scale=6) for tile in tiles]
    conditions = Conditions((48, 48), 0.2, afbf.Settings(order=1, max_scale=6))
    hurst, a1 = [one.hurst for one in found], [one.anisotropy(1) for one in found]
    return fit_novelty(hurst, a1, conditions=conditions, index="a1")


def test_a_finer_region_is_resampled_and_measured_with_the_models_settings(model):
    fine = afbf.simulate(afbf.Field(0.3), (96, 96), seed=1)
    judged = model.assess(fine, spacing=0.1)
    expected = afbf.regress_variations(binned(fine), order=1, max_scale=6)
    assert (judged.hurst, judged.anisotropy) == pytest.approx(
        (expected.hurst, expected.anisotropy(1))
    )
    assert [warning.code for warning in judged.warnings] == ["resampled"]
    assert "0.1 mm" in judged.warnings[0]


def test_an_odd_region_is_described_without_a_diagnosis(model):
    judged = model.assess(afbf.simulate(afbf.Field(0.9), (48, 48), seed=2), spacing=0.2)
    assert (judged.verdict, judged.share, judged.warnings) == ("Unusual texture", 1 / 37, ())
    assert "smoother" in str(judged)
    assert str(judged).endswith("It is not a diagnosis.")


@pytest.mark.parametrize(
    ("deviations", "share_below", "words"),
    [
        (-3, 0.5, "It is rougher than most."),
        (0, 0.999, "It is more directional than most."),
        (1.5, 0.07, "It is smoother and less directional than most."),
        (-1.5, 0.93, "It is rougher and more directional than most."),
        (1.6, 0.55, "It is smoother than most."),
    ],
)
def test_an_unusual_region_is_always_told_which_way(deviations, share_below, words):
    image = afbf.simulate(afbf.Field(0.5), (48, 48), seed=4)
    found = afbf.regress_variations(image)
    level = np.log(6 * found.anisotropy(2) / stats.gamma.ppf(share_below, 6))
    law = NormalLaw(found.hurst - 0.05 * deviations, 0.05, 6, level)
    judged = NoveltyModel(law, "a2", Conditions((48, 48)), np.full(30, -99.0)).assess(image)
    assert judged.verdict == "Unusual texture" and words in judged.explanation


@pytest.mark.parametrize(
    ("side", "spacing", "words"),
    [
        (32, 0.2, "smaller than the references: 32 × 32 pixels, and the references' 48 × 48"),
        (90, 0.2, "Only its middle"),
        (48, None, "unknown size here and 0.2 mm"),
        (24, 0.4, "lacks their finest detail"),
    ],
)
def test_a_difference_from_the_model_is_named(model, side, spacing, words):
    image = afbf.simulate(afbf.Field(0.3), (side, side), seed=3)
    (warning,) = model.assess(image, spacing=spacing).warnings
    assert words in warning


@pytest.mark.parametrize("spacing", [0.001, 50])
def test_an_absurd_spacing_is_refused(model, spacing):
    with pytest.raises(afbf.InputError, match="Check its spacing"):
        model.assess(np.random.default_rng(0).normal(size=(48, 48)), spacing=spacing)


def test_sides_are_paired_within_a_patient_and_a_view():
    values = np.random.default_rng(4).normal(size=(8, 2))
    rows = [
        (f"p{patient}", side, "CC", value)
        for patient, pair in enumerate(values)
        for side, value in zip(("left", "right"), pair, strict=True)
    ]
    rows += [("p0", "left", "MLO", 99.0), ("", "right", "CC", 5.0), ("", "left", "CC", 5.0)]
    table = pd.DataFrame(rows, columns=["patient", "side", "view", "hurst_index"])
    found = compare_sides(Results(table.assign(file="a", error=""), BatchSettings()))
    assert found.difference[1:] == pytest.approx(stats.ttest_rel(*values.T).confidence_interval())
    assert found.correlation == pytest.approx(stats.pearsonr(*values.T)[0])
    assert (len(found.left), len(found.right), len(found.pairs)) == (9, 9, 8)


def test_sides_with_no_patients_give_no_pairs():
    sides = ["left", "right"] * 60
    found = compare_sides(cohort(side=sides, patient=""), "apparent_h")
    assert (len(found.left), found.pairs.shape, found.difference) == (60, (0, 2), None)
    with pytest.raises(afbf.InputError, match="both left and right"):
        compare_sides(cohort(side="left"), "apparent_h")
