"""What one of our quantities says about the groups beyond what the comparators say."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import scipy

from afbfcore._types import BoolArray, FloatArray
from afbfcore.collection.cohorts.roc import out_of_fold, patient_folds
from afbfcore.collection.statistics import tables
from afbfcore.collection.statistics.arrays import as_vectors
from afbfcore.collection.statistics.auc import Area
from afbfcore.collection.statistics.cohort import Cohort
from afbfcore.collection.statistics.design import Design, Question
from afbfcore.collection.statistics.tables import Pair, Row, with_ends
from afbfcore.quantities import COMPARATORS

FOLDS = 10
# In regions' worth of evidence. The comparators nearly repeat one another, and cohorts are small.
_RIDGE = 8.0


def comparators_in(cohort: Cohort) -> list[str]:
    held = filter(cohort.is_numeric, COMPARATORS)
    return [name for name in held if len(np.unique(cohort.numbers(name))) > 1]


def added(question: Question, quantity: str, comparators: Sequence[str]) -> Iterator[Row]:
    """A row for each pair of groups, or one for a continuous column."""
    design = Design(question, quantity, optional=comparators)
    if not question.groups:
        yield tables.slope(design) | {"subjects": design.count}
        return
    plain = {name: question.cohort.numbers(name)[design.rows] for name in comparators}
    ours = as_vectors(design.values, True) if design.axial else design.values
    for pair in tables.pairs(design):
        singly = {
            name: tables.either_way(tables.area_between(design, pair, values)).value
            for name, values in plain.items()
        }
        alone = tables.either_way(tables.area_between(design, pair, design.values)).value
        without = _held_out(design, pair, np.column_stack([*plain.values()]))
        together = _held_out(design, pair, np.column_stack([*plain.values(), ours]))
        yield tables.named(design, pair) | {
            "subjects": len(set(design.subjects[np.isin(design.places, pair)].tolist())),
            "auc": np.nan if design.axial else alone,
            "best_comparator": (best := max(singly, key=singly.__getitem__)),
            "auc_best_comparator": singly[best],
            "auc_comparators": without.value,
            "auc_together": together.value,
            **with_ends("auc_gain", together.less(without)),
            "p_value": tables.difference(design, pair).p_value,
        }


def _held_out(design: Design, pair: Pair, features: FloatArray) -> Area:
    """The area of a linear discriminant, each region scored by one that never saw its subject."""
    chosen = np.isin(design.places, pair)
    is_second, weights = design.places[chosen] == pair[1], design.weights[chosen]
    # Normal scores, so that a skewed comparator is at no disadvantage.
    ranks = scipy.stats.rankdata(features[chosen], axis=0)
    scores = scipy.special.ndtri(ranks / (len(ranks) + 1))

    def discriminant(learnt: BoolArray) -> FloatArray:
        first, second = (weights * (learnt & side) for side in (~is_second, is_second))
        if not (first.any() and second.any()):
            return np.zeros(len(scores[~learnt]))
        centres = np.array([side @ scores / side.sum() for side in (first, second)])
        spread = (scores - centres[is_second.astype(int)]) * np.sqrt(first + second)[:, None]
        scatter = spread.T @ spread + _RIDGE * np.eye(scores.shape[1])
        return (scores[~learnt] - centres.mean(axis=0)) @ np.linalg.solve(
            scatter / (first + second).sum(), centres[1] - centres[0]
        )

    held_out = np.zeros(len(chosen))
    subjects = design.subjects[chosen]
    # Whichever group is named first, the folds are the same.
    folds = patient_folds(subjects, is_second != is_second[subjects.argmin()], FOLDS)
    held_out[chosen] = out_of_fold(folds, discriminant)
    return tables.area_between(design, pair, held_out)
