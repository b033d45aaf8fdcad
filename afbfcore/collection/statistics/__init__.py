"""The statistics of a cohort: groups compared by subject, and how well a quantity repeats."""

from afbfcore.collection.statistics import charts
from afbfcore.collection.statistics.cohort import (
    FEWEST_SUBJECTS,
    is_axial,
    title_of,
    usual_quantities,
)
from afbfcore.collection.statistics.design import FEW_VALUES, MOST_GROUPS
from afbfcore.collection.statistics.methods import Methods, methods_of
from afbfcore.collection.statistics.wording import p_text, verdict_on_icc
