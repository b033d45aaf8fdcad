"""The Design page over a reload: what is in the browser, and what on the server."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np

import afbfcore as afbf
from afbfapp import DesignPage, lockers
from afbfapp.framework import Keeper
from tests.app.visitor import Visitor


def test_paint_and_a_real_texture_stay_on_the_server_and_the_sketch_outlasts_them():
    user = Visitor(DesignPage(studio=Mock()))
    user.mount()
    user.type("Seed", 99)
    pixels = afbf.simulate(afbf.Field(0.4), 64, seed=1)
    user.page._sketch_against(afbf.fit(pixels, steps=2), pixels, np.isfinite(pixels), "Region 1")
    paint = np.random.default_rng(0).uniform(0.1, 0.9, (512, 512))
    user.page._store.edit(lambda design: design.with_map("hurst", paint))
    design, kept = user.page._store.value, user.mount()
    assert len(kept) < 10_000
    assert user.reloaded(DesignPage(studio=Mock())).page._store.value == design
    lockers.erase()
    later = Visitor(DesignPage(studio=Mock()))
    later.mount(kept)
    assert "The painting is no longer kept" in later.message and "real texture" in later.message
    assert replace(later.page._store.value, maps=design.maps) == replace(design, reference=None)


def test_a_function_from_a_notebook_cannot_be_kept_so_the_browser_asks():
    user = Visitor(DesignPage(afbf.Field(lambda t: 0.5 + 0.1 * np.cos(2 * t))))
    assert user.mount() is None and user.one(Keeper).at_risk and not user.message
