"""The statistics of a cohort: groups compared by subject, and how well a quantity repeats."""

from afbfcore.collection.statistics import charts
from afbfcore.collection.statistics.arrays import rank_correlation
from afbfcore.collection.statistics.cohort import (
    FEW_VALUES,
    FEWEST_SUBJECTS,
    is_axial,
    title_of,
    usual_quantities,
)
from afbfcore.collection.statistics.design import MOST_GROUPS
from afbfcore.collection.statistics.methods import Methods, methods_of
from afbfcore.collection.statistics.wording import p_text, verdict_on_icc
