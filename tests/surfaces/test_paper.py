"""The paper's flow: where it stops, what that costs, and what is said of it."""

import numpy as np
import pytest

from afbfcore import surfaces
from afbfcore.surfaces import estimate_hurst, paper
from afbfcore.surfaces.mesh import radius

SPHERE = surfaces.sphere(subdivisions=3)
ROUGH = surfaces.simulate_surface(*SPHERE, hurst=0.5, seed=1)


def test_a_sphere_shrinks_as_the_implicit_step_says(monkeypatch):
    monkeypatch.setattr(paper, "_DILATIONS", 0)
    expected = size = radius(*SPHERE)
    for steps in range(1, paper.MATCHING_STEPS + 1):
        expected /= 1 + 0.2 * (size / expected) ** 2
        smooth, _ = paper.recover_by_flow(*SPHERE, 0.1, steps, lambda _: None)
        assert radius(smooth, SPHERE.faces) == pytest.approx(expected, rel=0.05)


def test_the_stopping_rule_loses_what_five_steps_keep():
    losses = []
    for seed in range(4):
        rough = surfaces.simulate_surface(*SPHERE, hurst=0.3 + 0.15 * seed, seed=seed)
        known, *found = (
            estimate_hurst(*rough, method="paper", **options).hurst
            for options in ({"reference": SPHERE.vertices}, {}, {"flow_steps": 5})
        )
        losses.append(np.subtract(known, found))
    by_rule, by_steps = np.mean(losses, axis=0)
    assert by_rule > 0.3 and abs(by_steps) < 0.15  # a quarter of the paper's modes costs more


@pytest.mark.parametrize(
    ("options", "is_warned"),
    [
        ({}, True),
        ({"flow_steps": 2}, True),
        ({"flow_steps": 5, "smoothing": 0.01}, True),
        ({"flow_steps": 5}, False),
        ({"reference": SPHERE.vertices}, False),
    ],
)
def test_a_short_flow_says_that_it_reads_low(options, is_warned):
    found = estimate_hurst(*ROUGH, method="paper", **options)
    assert ("reads-low" in found.to_dict()["warning_codes"]) == is_warned
    assert ("method reads too low" in found.refit(break_point=20).to_row()["warnings"]) == is_warned


def test_a_long_flow_reads_high_on_any_other_shape_and_says_so():
    bean = surfaces.simulate_surface(*surfaces.bean(subdivisions=3), hurst=0.6, seed=1)
    found = estimate_hurst(*bean, method="paper", flow_steps=paper.MATCHING_STEPS)
    assert found.hurst > estimate_hurst(*bean, method="paper").hurst + 0.3
    assert "long-flow" in found.to_dict()["warning_codes"]
    # However small the flow has left it, mode l is about √(π area / l) long.
    assert found.wavelengths[1] == pytest.approx(np.sqrt(np.pi * found.area / found.band[1]), 0.25)


def test_a_deep_pit_is_waited_for_in_short_steps(monkeypatch):
    monkeypatch.setattr(paper, "_DILATIONS", 0)
    vertices, faces = SPHERE
    pitted = vertices * (1 - 0.7 * np.exp(10 * (vertices[:, 2:] - 1))) * [1.4, 1, 0.7]
    smooth, _ = paper.recover_by_flow(pitted, faces, 0.1, None, lambda _: None)
    assert paper.depth(pitted, smooth, faces) > 0
    assert radius(smooth, faces) > 0.25 * radius(pitted, faces)  # whole steps leave 0.17
