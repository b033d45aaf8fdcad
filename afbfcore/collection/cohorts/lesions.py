"""How well texture tells lesions from normal regions, judged on patients that it did not see."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import scipy

from afbfcore._shown import Tabled
from afbfcore._types import BoolArray, FloatArray, IntArray, Progress
from afbfcore.collection.batches.moving import MOVED
from afbfcore.collection.batches.results import Results, table_warnings
from afbfcore.collection.batches.rows import (
    is_of_mias,
    kind_warnings,
    measured_rows,
    numbers,
    shared_conditions,
    words,
)
from afbfcore.collection.cohorts.normal_law import FEWEST_REGIONS, fit_normal_law
from afbfcore.collection.cohorts.novelty import NoveltyModel, fit_novelty
from afbfcore.collection.cohorts.roc import RocCurve, measure_roc, out_of_fold, patient_folds
from afbfcore.errors import Caution, InputError, Note
from afbfcore.io.mammogram_kinds import KIND, PLAIN, counted_kinds
from afbfcore.model.checks import one_of, whole_number
from afbfcore.quantities import INDICES

ALL = "all"
NORMAL_LABELS = ("norm", "normal", "healthy", "control", "negative", "none", "no", "false", "0")

# Under this many lesions, or patients who have them, an interval is itself unsure.
_FEW_LESIONS = 10
MOST_LABELS = 30
_MIAS_CALCIFICATIONS = "CALC"
# The classifier's penalty, on standardised features. Cohorts are small, so it is firm.
_LOGISTIC_C = 0.3


@dataclass(frozen=True, eq=False)
class LesionStudy(Tabled):
    """A novelty model fitted on all the normal regions, and how such a model does on new ones."""

    model: NoveltyModel
    curves: Mapping[str, Mapping[str, RocCurve]] = field(repr=False)
    """By method, then by type of lesion or "all". The methods are "brightness", "hurst" (the score
    of H), "novelty" (of H and the index) and, given enough lesions, "classifier". Empty
    if there is no lesion."""
    rows: IntArray = field(repr=False)
    """The rows of the table that took part."""
    is_lesion: BoolArray = field(repr=False)
    """For each of those `rows`."""
    warnings: tuple[Caution, ...]
    apart: tuple[str, ...] = ()
    """The types of lesion that "all" leaves out."""


def study_lesions(
    results: Results,
    *,
    label: str = "label",
    normal: str | None = None,
    patient: str = "patient",
    index: Literal["a1", "a2", "a_max"] = "a2",
    one_sided: bool = True,
    apart: Sequence[str] | None = None,
    folds: int = 5,
    seed: int = 0,
    progress: Progress | None = None,
) -> LesionStudy:
    """The model of `fit_novelty` for a cohort, and its ROC curves by type of lesion.

    A region's score is −log [P(H′ > H) · P(A′ < A | H)], where H′ and A′ are those of normal
    tissue: it is high if the region is smoother and less anisotropic, as the paper finds lesions
    to be. Each is scored by a model fitted on other patients. The intervals resample patients.

    Parameters
    ----------
    results, label, normal
        A run's table, its column of labels, and the one that means normal: by default "normal",
        "NORM" or the like. Every other label is a type of lesion. A row with none is left out.
    patient
        The column that names the patient. Where it is empty, the file stands for the patient.
    index
        The anisotropy index: "a1", "a2" or "a_max".
    one_sided
        False scores minus the log density instead, which is high for a region that is unusual in
        any way, as in `NoveltyModel.assess`.
    apart
        Types of lesion that get their own curves, but stay out of "all" and teach no model. By
        default none, but for mini-MIAS's calcifications, which the paper leaves out.
    folds, seed, progress
        The number of groups that patients are dealt into, the seed of that and of the resampling,
        and a callback for the share done.

    Returns
    -------
    LesionStudy

    Examples
    --------
    >>> import pandas as pd
    >>> from afbfcore.collection import BatchSettings
    >>> rng, ill = np.random.default_rng(0), np.arange(60) < 20
    >>> table = pd.DataFrame({"patient": range(60), "label": np.where(ill, "mass", "normal")})
    >>> table = table.assign(apparent_h=rng.normal(0.3 + 0.4 * ill, 0.05), a2=1 + rng.random(60))
    >>> table = table.assign(file="", error="", width=100, height=100, mean_grey=1.0)
    >>> curves = study_lesions(Results(table, BatchSettings())).curves
    >>> curves["novelty"]["mass"].auc, curves["brightness"]["mass"].auc
    (1.0, 0.5)

    References
    ----------
    Section 5 of the paper under `regress_variations` (Richard, 2016). It does not say which
    probability it thresholds: one side is our reading, found by matching its table 2.
    """
    one_of(index, "The anisotropy index", tuple(INDICES))
    whole_number(folds, "The number of folds", least=2)
    table = results.table
    rows, labels, is_lesion, warnings = _labelled_rows(results, label, normal, index)
    conditions, _ = shared_conditions(results, rows[~is_lesion])
    warnings += table_warnings(results) + shared_conditions(results, rows)[1]
    warnings += kind_warnings(table, rows) or _of_one_kind(words(table, KIND)[rows])
    hurst, anisotropy, grey = (numbers(table, n)[rows] for n in ("apparent_h", index, "mean_grey"))
    model = fit_novelty(
        hurst[~is_lesion], anisotropy[~is_lesion], conditions=conditions, index=index
    )
    if not is_lesion.any():
        return LesionStudy(model, {}, rows, is_lesion, tuple(warnings))

    types = sorted(set(labels[is_lesion]) - {ALL})
    apart = _types_apart(results, types, apart, warnings)
    is_pooled = ~np.isin(labels, apart)
    patients = _patients(results, patient, rows, warnings)
    fold = patient_folds(patients, is_lesion, folds, seed)
    if min(np.sum(~is_lesion & (fold != k)) for k in range(folds)) < FEWEST_REGIONS:
        raise InputError(
            f"There are too few normal patients to judge a model: each fold must leave "
            f"{FEWEST_REGIONS} normal regions of other patients to learn from."
        )
    scores = _scores(hurst, anisotropy, grey, is_lesion, is_pooled, fold, one_sided=one_sided)
    curves: dict[str, dict[str, RocCurve]] = {method: {} for method in scores}
    kinds = [ALL, *types]
    for done, kind in enumerate(kinds):
        judged = is_pooled if kind == ALL else ~is_lesion | (labels == kind)
        for method, score in scores.items():
            if progress:
                progress(done / len(kinds))
            curves[method][kind] = measure_roc(
                score[judged], is_lesion[judged], patients[judged], seed
            )
    warnings += _cohort_warnings(results, rows, is_lesion, patients)
    if one_sided:
        warnings += _on_the_other_side(curves, types)
    return LesionStudy(model, curves, rows, is_lesion, tuple(warnings), apart)


def guess_normal(labels: np.ndarray) -> str | None:
    known = {text.casefold(): text for text in set(labels)}
    return next((known[word] for word in NORMAL_LABELS if word in known), None)


def _train_classifier(
    features: FloatArray, is_lesion: BoolArray
) -> Callable[[FloatArray], FloatArray]:
    """Logistic regression. What it returns gives the log odds of a lesion, at even prior odds."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    regression = LogisticRegression(C=_LOGISTIC_C, class_weight="balanced")
    return make_pipeline(StandardScaler(), regression).fit(features, is_lesion).decision_function


def _labelled_rows(
    results: Results, label: str, normal: str | None, index: str
) -> tuple[IntArray, np.ndarray, BoolArray, list[Caution]]:
    labels = words(results.table, label)
    rows = measured_rows(results, "apparent_h", index, "mean_grey")
    rows = rows[labels[rows] != ""]
    # "Spic" and "SPIC" are one label, under the first spelling.
    spelling = {text.casefold(): text for text in labels[rows][::-1]}
    labels = np.array([spelling[text.casefold()] for text in labels[rows]], dtype=object)
    wanted = guess_normal(labels) if normal is None else spelling.get(str(normal).casefold())
    if len(spelling) > MOST_LABELS:
        raise InputError(f'"{label}" has {len(spelling)} different values: too many for labels.')
    if wanted is None:
        found = ", ".join(sorted(spelling.values())) or "none"
        raise InputError(f'Say which label in "{label}" means normal. The labels are: {found}.')
    codes = words(results.table, "warning_codes")[rows]
    placed = np.array(["no-position" not in text.split() for text in codes])
    is_by_film = results.settings.region in ("densest", "nipple")
    if is_by_film and is_of_mias(results.table):  # they were asked for, and so bear no warning
        kinds, findings = (words(results.table, name)[rows] for name in ("region", "label"))
        placed &= (findings == "NORM") | ~np.isin(kinds, (results.settings.region, MOVED))
    missed = set(words(results.table, "file")[rows[~placed]])  # a film may have several squares
    text = f"Lesions left out because no region is placed on them: {len(missed)}."
    if is_by_film:
        text += " To measure them, run again with automatic regions."
    warnings = [] if placed.all() else [Caution(text, "no-position")]
    return rows[placed], labels[placed], labels[placed] != wanted, warnings


def _types_apart(
    results: Results, types: list[str], named: Sequence[str] | None, warnings: list[Caution]
) -> tuple[str, ...]:
    if named is None:
        if not (is_of_mias(results.table) and _MIAS_CALCIFICATIONS in types and len(types) > 1):
            return ()
        text = f'As in the published study, "{ALL}" leaves out the calcifications (CALC).'
        warnings.append(Note(text, "types-apart"))
        return (_MIAS_CALCIFICATIONS,)
    wanted = {str(name).casefold() for name in ([named] if isinstance(named, str) else named)}
    apart = tuple(kind for kind in types if kind.casefold() in wanted)
    if wanted and (len(apart) < len(wanted) or len(apart) == len(types)):
        raise InputError(f"apart must name some of these types, but not all: {', '.join(types)}.")
    return apart


def _of_one_kind(kinds: np.ndarray) -> list[Caution]:
    text = (
        f"The model is learnt from one kind of mammogram: {counted_kinds(kinds)}. "
        "It does not hold for plain views, and its file does not say so."
    )
    return [Caution(text, "other-kind")] if set(kinds) - {"", PLAIN} else []


def _patients(results: Results, column: str, rows: IntArray, warnings: list[Caution]) -> np.ndarray:
    patients = words(results.table, column)[rows]
    if unknown := np.sum(patients == ""):
        text = (
            f"Regions with no patient: {unknown}. Each file stands for one; if a patient has "
            "several files, the figures are too hopeful."
        )
        warnings.append(Caution(text, "no-patient"))
    return np.where(patients == "", "file " + words(results.table, "file")[rows], patients)


def _scores(
    hurst: FloatArray,
    anisotropy: FloatArray,
    grey: FloatArray,
    lesion: BoolArray,
    is_pooled: BoolArray,
    fold: IntArray,
    *,
    one_sided: bool,
) -> dict[str, FloatArray]:
    """Each method learns from the ``known`` regions, and scores the others."""
    both = np.column_stack([hurst, anisotropy])
    grey_ranks = scipy.stats.rankdata(grey) - (len(grey) + 1) / 2
    taught = lesion & is_pooled

    def brightness(known: BoolArray) -> FloatArray:
        # Brightness has no side of its own, so the baseline learns where the lesions lie.
        gaps = grey_ranks[known & taught] - grey_ranks[known & ~lesion].mean()
        return grey_ranks[~known] * (-1 if gaps.sum() < 0 else 1)

    def novelty(known: BoolArray, *features: FloatArray) -> FloatArray:
        law = fit_normal_law(*(values[known & ~lesion] for values in features))
        score = law.one_sided_surprise if one_sided else law.surprise
        return score(*(values[~known] for values in features))

    def classifier(known: BoolArray) -> FloatArray:
        return _train_classifier(both[known & is_pooled], lesion[known & is_pooled])(both[~known])

    methods: dict[str, Callable[[BoolArray], FloatArray]] = {
        "brightness": brightness,
        "hurst": lambda known: novelty(known, hurst),
        "novelty": lambda known: novelty(known, hurst, anisotropy),
    }
    if len(set(fold[taught])) > 1:
        methods["classifier"] = classifier
    return {name: out_of_fold(fold, method) for name, method in methods.items()}


def _on_the_other_side(
    curves: Mapping[str, Mapping[str, RocCurve]], types: list[str]
) -> list[Caution]:
    missed = [
        kind
        for kind in types or [ALL]
        if min(curves[method][kind].interval[1] for method in ("hurst", "novelty")) < 0.5
    ]
    text = (
        "The score looks for smoother and less anisotropic texture. These lesions lie the other "
        f"way, so their AUC is under 0.5: {', '.join(missed)}."
    )
    return [Caution(text, "other-side")] if missed else []


def _cohort_warnings(
    results: Results, rows: IntArray, is_lesion: BoolArray, patients: np.ndarray
) -> list[Caution]:
    warnings = []
    if (count := len(set(patients[is_lesion]))) < _FEW_LESIONS:
        text = f"Patients with a lesion: only {count}. Even the intervals are unsure."
        warnings.append(Caution(text, "few-lesions"))
    if "densest" in words(results.table, "region")[rows[~is_lesion]]:
        text = (
            "The normal regions are each image's densest square, which is brighter than tissue "
            "at large. How they are chosen moves every AUC: compare with brightness."
        )
        warnings.append(Caution(text, "sampling"))
    return warnings
