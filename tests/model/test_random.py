import numpy as np
import pytest
from scipy import stats

from afbfcore import InputError, RandomFields, random_field

KINDS = ["steps", "smooth-steps", "ridges", "fourier"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("law", "feature", "start"),
    [
        ("uniform-minimum", lambda field: field.hurst_index, 0.2),
        ("uniform-maximum", lambda field: field.hurst_index + field.hurst_range, 0.2),
        ("uniform-range", lambda field: field.hurst_range, 0),
    ],
)
def test_the_named_feature_is_uniform(kind, law, feature, start):
    models = RandomFields(kind=kind, steps=4, hurst=(0.2, 0.7), values=law)
    fields = [models.draw(seed=seed) for seed in range(120)]
    assert stats.kstest([*map(feature, fields)], stats.uniform(start, 0.5).cdf).pvalue > 0.005
    assert all(0.2 - 1e-9 <= f.hurst_index <= 0.7 + 1e-9 - f.hurst_range for f in fields)


def test_plain_values_are_uniform():
    values = random_field(seed=1, steps=500, hurst=(0.2, 0.7)).hurst.values
    assert stats.kstest(values, stats.uniform(0.2, 0.5).cdf).pvalue > 0.01


def test_random_edges_keep_the_least_width():
    models = RandomFields(steps=6, edges="random", least_width=0.3)
    widths = np.array([np.diff(models.draw(seed=seed).hurst.edges) for seed in range(50)])
    assert 0.3 <= widths.min() < 0.31
    assert widths.max() > 1


def test_a_seed_fixes_the_model():
    assert random_field(seed=3) == random_field(seed=3) != random_field(seed=4)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ({"steps": 8, "least_width": 0.5}, "do not fit"),
        ({"hurst": (0.5, 1.5)}, "between 0 and 1"),
        ({"hurst": (0.7, 0.2)}, "lower and an upper"),
        ({"topothesy": (-1, 1)}, "negative"),
        ({"kind": "waves"}, "one of"),
        ({"steps": 0}, "whole number"),
        ({"steps": 1, "values": "uniform-range"}, "no range"),
    ],
)
def test_impossible_laws_are_refused_at_once(law, cause):
    with pytest.raises(InputError, match=cause):
        RandomFields(**law)
