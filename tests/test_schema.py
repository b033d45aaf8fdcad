"""Declared settings: checks, typed text, stored forms and flags agree with one another."""

import argparse
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afbfapp.cli.flags import add_flags, from_flags
from afbfcore import Blur, InputError, Settings
from afbfcore.collection import BatchSettings
from afbfcore.schema import Number, Whole, changed, declared, in_words, twins
from afbfcore.surfaces.settings import SurfaceSettings

seeded = settings(derandomize=True, deadline=None, max_examples=100)


def lengths(least, most):
    return st.floats(least, most).map(lambda value: float(f"{value:.4g}"))


ANALYSES = st.builds(
    Settings,
    steps=st.integers(1, 64),
    scale_range=st.none() | st.tuples(lengths(0.1, 9), lengths(10, 500) | st.just(math.inf)),
    noise=st.none() | lengths(0, 1e6),
    blur=st.none() | lengths(0, 50),
    outer_scale=st.none() | lengths(1, 1e4) | st.just(math.inf),
    order=st.just("auto") | st.integers(1, 12),
    min_scale=st.none() | lengths(0, 1.9),
    max_scale=st.just("auto") | lengths(2, 64),
    detrend=st.booleans(),
)
BATCHES = st.builds(
    BatchSettings,
    analysis=ANALYSES,
    region=st.sampled_from(["auto", "tiles", "whole"]),
    size=st.none() | st.integers(16, 2000),
    spacing=st.none() | lengths(0.001, 5) | st.tuples(lengths(0.001, 5), lengths(0.001, 5)),
    band=st.none() | st.tuples(st.integers(1, 50), st.integers(200, 900)),
)


@seeded
@given(BATCHES)
def test_settings_come_back_from_strict_json(batch):
    text = json.dumps(batch.to_dict(), allow_nan=False)
    assert BatchSettings.from_dict(json.loads(text)) == batch


@seeded
@given(BATCHES)
def test_settings_come_back_from_their_flags(batch):
    parser, words = argparse.ArgumentParser(), []
    add_flags(parser, BatchSettings())
    for name, value in (changed(batch) | changed(batch.analysis)).items():
        flag = "--" + name.replace("_", "-")
        if name != "analysis":
            words += [flag] if value is True else [flag, ",".join(map(str, np.ravel(value)))]
    assert from_flags(parser.parse_args(words), BatchSettings()) == batch


@pytest.mark.parametrize("schema", [Settings, BatchSettings, SurfaceSettings])
def test_every_setting_has_help_and_a_title_of_its_own(schema):
    assert all(one.help for one in declared(schema).values())
    assert len(in_words(schema())) == len(declared(schema)) - len(twins(schema))


def test_automatic_is_held_in_one_spelling_however_it_is_given():
    for said in None, "auto", " Auto ", "":
        chosen = Settings(order=said, max_scale=said, min_scale=said, noise=said, scale_range=said)
        assert chosen == Settings(order="auto", max_scale="auto")
    with pytest.raises(InputError, match="number of steps"):
        Settings(steps="auto")


@pytest.mark.parametrize(
    ("text", "value"), [("2,5", 2.5), (" 3 px", 3), ("0.2mm", 4), ("1e1", 10), ("∞", math.inf)]
)
def test_a_length_is_read_as_people_type_it(text, value):
    length = Number("Length", unit="px", above=0, may_be_infinite=True)
    assert length.parse(text, pixel_mm=0.05) == value


@pytest.mark.parametrize("value", [0, -1, math.nan, math.inf, 11, "wide", [1, 2], None])
def test_a_refusal_names_the_setting_its_bounds_and_the_value(value):
    with pytest.raises(InputError) as refusal:
        Number("Brush size", above=0, most=10).check(value)
    wanted = "The brush size must be a number above 0 and at most 10"
    assert str(refusal.value) == f"{wanted}, not {value!r}."


def test_a_long_whole_number_is_not_rounded():
    assert Whole("Seed").parse(str(2**63 + 1)) == 2**63 + 1


def test_what_only_a_program_can_give_is_stored_and_worded():
    chosen = Settings(blur=Blur(1, 2, 0.5), detrend=3)
    assert Settings.from_dict(chosen.to_dict()) == chosen
    assert in_words(chosen)["Subtract a plane"] == "degree 3"
    assert in_words(chosen)["Blur (px)"] == "xx 1, yy 2, xy 0.5"
