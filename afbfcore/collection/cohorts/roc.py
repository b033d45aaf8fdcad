"""ROC curves, with folds and bootstrap intervals that keep each patient whole."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from afbfcore._shown import Tabled
from afbfcore._types import BoolArray, FloatArray, IntArray
from afbfcore.errors import InputError

# The ends of an interval then move by about 0.005 from one seed to the next.
_RESAMPLES = 1000


@dataclass(frozen=True, eq=False)
class RocCurve(Tabled):
    """How well a score ranks lesions above normal regions. An AUC of 0.5 is chance."""

    auc: float
    lesions: int
    """How many lesions were scored."""
    false_positives: FloatArray = field(repr=False)
    """The share of normal regions that are flagged, at each threshold."""
    true_positives: FloatArray = field(repr=False)
    """The share of lesions that are flagged, at each threshold."""
    _resampled: FloatArray = field(repr=False)
    """The AUC of each bootstrap sample of the patients; NaN if it lacks one of the classes."""

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval of the AUC."""
        return _central(self._resampled)


def auc_gain(curve: RocCurve, baseline: RocCurve) -> tuple[float, float, float]:
    """One AUC less another on the same regions and seed, then its paired 95 % interval."""
    return curve.auc - baseline.auc, *_central(curve._resampled - baseline._resampled)


def measure_roc(
    scores: ArrayLike, is_lesion: ArrayLike, patients: ArrayLike, seed: int = 0
) -> RocCurve:
    """The curve of scores that are higher for lesions. Ties count half.

    >>> measure_roc([1, 2, 3, 4], [False, True, False, True], ["a", "b", "c", "d"]).auc
    0.75
    """
    is_lesion = np.asarray(is_lesion, dtype=bool)
    if is_lesion.all() or not is_lesion.any():
        raise InputError("A ROC curve needs both normal regions and lesions.")
    ranks = np.unique(-np.asarray(scores, dtype=float), return_inverse=True)[1]
    owners = _numbered(patients)

    def curve(weights: IntArray) -> tuple[FloatArray, FloatArray]:
        normal, lesion = (
            np.r_[0, np.bincount(ranks, weights * chosen).cumsum()]
            for chosen in (~is_lesion, is_lesion)
        )
        with np.errstate(invalid="ignore"):
            return normal / normal[-1], lesion / lesion[-1]

    def area(weights: IntArray) -> float:
        false, true = curve(weights)
        return float(np.trapezoid(true, false))

    rng, count = np.random.default_rng(seed), owners.max() + 1
    draws = (
        np.bincount(rng.integers(count, size=count), minlength=count) for _ in range(_RESAMPLES)
    )
    resampled = np.array([area(times_drawn[owners]) for times_drawn in draws])
    once = np.ones(len(ranks), int)
    return RocCurve(area(once), int(is_lesion.sum()), *curve(once), resampled)


def patient_folds(patients: ArrayLike, is_lesion: BoolArray, folds: int, seed: int = 0) -> IntArray:
    """The fold of each region. Patients are dealt out in turn, those with lesions first."""
    owners = _numbered(patients)
    shuffled = np.random.default_rng(seed).permutation(owners.max() + 1)
    healthy = np.bincount(owners, is_lesion) == 0
    dealt = shuffled[np.argsort(healthy[shuffled], kind="stable")]
    return (np.argsort(dealt) % folds)[owners]


def out_of_fold(fold: IntArray, fit_and_score: Callable[[BoolArray], FloatArray]) -> FloatArray:
    """Each region's score from a model fitted on the other folds.

    ``fit_and_score`` is told which regions to learn from, and scores the rest.
    """
    scores = np.empty(len(fold))
    for judged in np.unique(fold):
        scores[fold == judged] = fit_and_score(fold != judged)
    return scores


def _numbered(patients: ArrayLike) -> IntArray:
    return np.unique(np.asarray(patients).astype(str), return_inverse=True)[1]


def _central(values: FloatArray) -> tuple[float, float]:
    low, high = np.nanquantile(values, [0.025, 0.975])
    return float(low), float(high)
