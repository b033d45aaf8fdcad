"""Seeded runs of edits, undos, saves, reopenings and reloads, against a plain list of states."""

import dataclasses
import random
import shutil
from collections.abc import Mapping
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

import afbfapp
import afbfcore as afbf
from afbfapp import access
from afbfapp.framework import Keeper, replaced
from afbfapp.pages.collection.columns import Columns
from afbfapp.pages.design.formula import Formula
from afbfcore import Box, InputError, Outline
from afbfcore.model import Custom
from afbfcore.study import as_flat_field
from benchmarks.speed_collection import write_cohort
from tests.app.visitor import Visitor
from tests.lit import card

STEPS = 40
FLAT_FIELD = as_flat_field(card((64, 80)), (64, 80))
SCANNERS = [None, afbf.Scanner(afbf.Acquisition(0.01, 0, afbf.Blur(0.3, 0.2, 0.1)), 0.05)]


def facts(value, ignored=()):
    """A state as plain values that compare with ==, by none of the product's own means."""
    if isinstance(value, np.ndarray):
        return value.shape, hash((value.astype(float) + 0.0).tobytes())
    if isinstance(value, Mapping):
        return {key: facts(one, ignored) for key, one in value.items() if key not in ignored}
    if isinstance(value, list | tuple):
        return [facts(one, ignored) for one in value]
    if dataclasses.is_dataclass(value):
        fields = {one.name: getattr(value, one.name) for one in dataclasses.fields(value)}
        return type(value).__name__, facts(fields, ignored)
    return value.text if isinstance(value, Formula) else value


def setter(path, *values):
    return lambda state, rng: replaced(state, path, rng.choice(values))


def upload(path):
    return shutil.copy(path, access.scratch_folder())


class Design:
    page, entry, unsaved, unkept = afbfapp.DesignPage, "Design, whole (JSON)", (), ()

    def __init__(self, folder):
        self.edits = [
            setter("seed", 2, 3, 2**62),
            setter("look.style", "Relief", "Threshold"),
            setter("look.cover", 0.1, 0.37),
            setter("warp.twist", -45, 10),
            setter("acquisition.noise", 0, 0.013),
            lambda design, rng: design.in_mode(rng.choice(["Paint", "Patchwork", "Morph", "Warp"])),
            lambda design, rng: design.selecting(rng.randrange(design.model_count)),
            lambda design, rng: design.turned(rng.randrange(-90, 90)),
            lambda design, rng: design.with_field(hurst=afbf.Steps([rng.uniform(0.1, 0.9), 0.3])),
            lambda design, _: design.with_field(topothesy=Custom(Formula("2 + cos(2 * t)"))),
            self.paint,
        ]

    def begin(self, user):
        user.page._store.edit(lambda design: replace(design, width=48, height=32))

    def paint(self, design, rng):
        name, value = rng.choice([("hurst", rng.uniform(0.1, 0.9)), ("labels", 3)])
        values = getattr(design.maps, name).copy()
        values[rng.randrange(400) :, :200] = value
        return design.with_map(name, values)


class Analyze:
    page, entry = afbfapp.AnalyzePage, "Study"
    # Results follow from the rest. An embedded image has no path, and a file is no one's session.
    unkept = ("result", "identity", "path", "passing")
    unsaved = (*unkept, "brought", "other_methods")

    def __init__(self, folder):
        self.files = [folder / f"{seed}.npy" for seed in range(3)]
        for seed, path in enumerate(self.files):
            afbf.write_image(path, afbf.simulate(afbf.Field(0.4), (64, 80), seed=seed))
        self.edits = [
            setter("study.title", "Case 0: left/right", "é"),
            setter("study.notes", "Two\nlines", ""),
            setter("study.settings.steps", 1, 2),
            lambda review, rng: review.with_new_region(Outline(self.box(rng), "ellipse")),
            lambda review, rng: review.with_box(self.box(rng)),
            lambda review, rng: review.with_region(notes=str(rng.random())),
            lambda review, rng: review.brushed([(rng.randrange(80), 9)], 4, False),
            lambda review, rng: review.with_spacing(rng.randrange(2), rng.choice([0.04, 0.05])),
            lambda review, rng: review.with_image(mirrored=rng.random() < 0.5),
            lambda review, _: review.without_region(),
            lambda review, rng: review.with_side(rng.randrange(2), rng.uniform(1.5, 3)),
            lambda review, rng: review.with_settings(
                **{rng.choice(["scale_range", "scale_range_mm"]): (0.1, rng.choice([9, np.inf]))}
            ),
            lambda review, rng: review.with_view(
                keep_above=None, keep_above_mm=rng.choice([None, 0.4])
            ),
            lambda review, rng: review.with_view(
                keep_above=rng.choice([None, 8.0]), keep_above_mm=None
            ),
            lambda review, rng: review.sharing(rng.choice(SCANNERS)),
            lambda review, rng: review.with_lighting(
                light=rng.choice([None, "auto", 0.0, rng.uniform(-7, 7)])
            ),
            lambda review, rng: review.with_lighting(flatten=rng.choice(["auto", "on", "off"])),
            lambda review, rng: review.with_lighting(flat_field=rng.choice([None, FLAT_FIELD])),
        ]

    def begin(self, user):
        user.page.load(np.load(self.files[0]) + 1, settings=afbf.Settings(steps=2))

    def box(self, rng):
        return Box(rng.randrange(30), rng.randrange(16), 48, 48)


class Collection:
    page, entry, unkept = afbfapp.CollectionPage, None, ("results", "selection", "is_restored")

    def __init__(self, folder):
        self.files = []
        for count in 24, 36:
            (folder / str(count)).mkdir()
            self.files.append(write_cohort(folder / str(count), count))
        self.edits = [
            setter("explore.x", "a1", "mean_hurst"),
            setter("explore.colour", "side", "", None),
            setter("explore.intervals", True, False),
            lambda state, rng: state.with_setting(
                "surface_method", rng.choice(["paper", "likelihood"])
            ),
            setter("lesions.index", "a1", "a_max"),
            setter("papers.light", 45, ""),
            setter("papers.count", 2, None),
            setter("view", "Explore", "Review", "Groups", "Left and right"),
            setter("groups.by", "side", "a1", None),
            setter("groups.covariates", (), ("a2", "label")),
            setter("groups.tab", "Compare", "All quantities", "Repeatability", "Methods"),
            lambda state, rng: state.with_setting("steps", rng.choice([2, 4])),
            lambda state, rng: state.with_setting("spacing", rng.choice([0.0065, None])),
            lambda state, rng: state.with_setting(rng.choice(["size", "size_mm"]), 32),
            lambda state, rng: state.with_setting("common_spacing", rng.choice([0.05, None])),
            lambda state, rng: state.with_setting("acquisition", rng.choice(SCANNERS)),
            lambda state, rng: state.with_setting("light", rng.choice([None, "auto", 0.3])),
            lambda state, rng: state.with_preset(rng.choice(["Lesions", "Papers"])),
            lambda state, rng: state.with_thresholds(sorted(rng.random() for _ in range(4))),
            setter("sheet.only", "all", "excluded"),
            *[self.review] * 6,
        ]

    def review(self, state, rng):
        table, edits = Columns(state.run.origin.results, state.run), state.edits
        rows = rng.sample(range(6), 2)
        change = rng.choice(
            [
                lambda: edits.excluding(table, rows, rng.choice(["torn", "é, =1"])),
                lambda: edits.including(table, rows),
                lambda: edits.moving(table, rows[0], Box(rng.choice([3, 99]), 0, 48, 64)),
                lambda: edits.putting_back(table, range(6)),
            ]
        )
        return replace(state, edits=change())

    def begin(self, user):
        user.page.load(self.files[0])


class Surface:
    page, entry, unkept = afbfapp.SurfacePage, None, ()

    def __init__(self, folder):
        self.files = [folder / f"{seed}.ply" for seed in range(2)]
        for seed, path in enumerate(self.files):
            ball = afbf.surfaces.sphere(subdivisions=3)
            afbf.write_mesh(path, *afbf.surfaces.simulate_surface(*ball, hurst=0.5, seed=seed))
        self.edits = [
            setter("roughness.hurst", 0.3, 0.71),
            setter("roughness.seed", 2, 9),
            setter("shape.axes", (1.0, 1.2, 0.9)),
            setter("mesh_format", ".ply", ".obj"),
            setter("use_truth", True, False),
            lambda state, rng: state.with_shape(rng.choice(["sphere", "ellipsoid"])),
            lambda state, rng: state.with_band((20, rng.randrange(100, 200))),
        ]

    def begin(self, user):
        user.choose("642")


class Play:
    """``history`` is what each step of Undo and Redo must show, and ``now`` where the page is."""

    def __init__(self, kind, seed, folder):
        self.game, self.rng, self.folder = kind(folder), random.Random(seed), folder
        self.user = Visitor(self.game.page(studio=Mock()), kept="")
        self.game.begin(self.user)
        self.user.wait()
        self.user.page._store.forget_history()
        self.history, self.now, self.saved = [self.state], 0, []

    @property
    def state(self):
        return self.user.page._store.value

    def record(self, state):
        if state != self.history[self.now]:
            self.history[self.now + 1 :] = [state]
            self.now += 1

    def edit(self):
        try:
            edited = self.rng.choice(self.game.edits)(self.state, self.rng)
        except InputError:
            return
        self.user.page._store.edit(lambda _: edited)
        self.record(edited)

    def undo(self):
        self.user.undo()
        self.now = max(self.now - 1, 0)

    def redo(self):
        self.user.redo()
        self.now = min(self.now + 1, len(self.history) - 1)

    def open(self):
        if files := getattr(self.game, "files", None):
            self.user.open(self.rng.choice([str, upload])(self.rng.choice(files)))
            self.record(self.state)

    def save(self):
        if self.game.entry:
            path = self.folder / f"saved-{len(self.saved)}"
            path.write_bytes(self.user.save(self.game.entry)[1])
            self.saved.append((path, self.state))

    def reopen(self):
        if self.saved:
            path, then = self.rng.choice(self.saved)
            self.user.open(path)
            assert facts(self.state, self.game.unsaved) == facts(then, self.game.unsaved)
            self.record(self.state)

    def reload(self):
        self.user.wait()
        assert not self.user.one(Keeper).at_risk
        before, self.user = self.state, self.user.reloaded(self.game.page(studio=Mock()))
        assert facts(self.state, self.game.unkept) == facts(before, self.game.unkept)
        self.history, self.now = [self.state], 0


@pytest.mark.parametrize(
    ("kind", "seed"), [(Design, 1), (Design, 2), (Analyze, 1), (Collection, 2), (Surface, 1)]
)
def test_nothing_differs_from_what_was_done(kind, seed, tmp_path):
    play = Play(kind, seed, tmp_path)
    weights = {"edit": 16, "undo": 5, "redo": 3, "open": 2, "save": 2, "reopen": 2, "reload": 1}
    moves = play.rng.choices(list(weights), list(weights.values()), k=STEPS)
    for move in *moves, "save", "edit", "reload", "reopen":
        getattr(play, move)()
        assert facts(play.state) == facts(play.history[play.now]), move
