"""Studies of a cohort: left against right, and lesions against normal tissue."""

from afbfcore.collection.cohorts import charts
from afbfcore.collection.cohorts.lesions import ALL, MOST_LABELS, guess_normal
from afbfcore.collection.cohorts.novelty import encode_novelty
from afbfcore.collection.cohorts.sides import SIDES, STUDY_STEPS, departures
