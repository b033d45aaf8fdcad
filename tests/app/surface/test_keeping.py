"""The Surface page over a reload, and what its files say of themselves."""

import json

import pytest

import afbfcore as afbf
from afbfapp import SurfacePage, access, lockers
from tests.app.visitor import Visitor


def saved(user):
    name, content = user.save("Estimate (JSON)")
    return name, json.loads(content)


@pytest.fixture
def user():
    """Simulating on an uploaded mesh."""
    user = Visitor(SurfacePage())
    user.mount()
    path = access.scratch_folder() / "ball.ply"
    afbf.write_mesh(path, *afbf.surfaces.sphere(subdivisions=3))
    user.open(path)
    user.choose("Simulate on it")
    user.type("Seed", 5)
    return user


def test_an_estimate_says_what_was_measured_and_whether_it_was_simulated(user):
    name, document = saved(user)
    assert (name, document["file"]) == ("ball-simulated-estimate.json", "ball.ply")
    assert (document["simulated"]["hurst"], document["simulated"]["seed"]) == (0.5, 5)
    user.choose("Ellipsoid")
    user.choose("642")
    document = saved(user)[1]
    assert document["file"] is None
    assert document["shape"] == {"kind": "ellipsoid", "axes": [1, 1.6, 0.7], "subdivisions": 3}


def test_alone_in_a_notebook_kept_work_is_offered_and_kept_until_then(user):
    later = user.reloaded(SurfacePage())
    assert (later.value("Seed"), later.mount()) == ("1", None)
    later.answer("Bring it back")
    assert saved(later) == saved(user)


def test_a_mesh_that_is_no_longer_kept_is_named_and_the_rest_comes_back(user):
    later = user.reloaded(SurfacePage())
    lockers.erase()
    later.answer("Bring it back")
    assert "ball.ply is no longer kept" in later.message
    assert (later.value("Shape"), later.value("Seed")) == ("bean", "5")
