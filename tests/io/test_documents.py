"""The base of all stored documents, on a format that is declared here."""

import json
import math
from typing import Annotated, Any

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import StrictBool

from afbfcore import InputError, Outline, Settings
from afbfcore.io import formats
from afbfcore.io.documents import POSITIVE, Document, Number, Part, Stored, Whole, at_most


class Point(Part):
    line_width: Annotated[Number, POSITIVE]
    pair: tuple[Whole, Whole] = (0, 0)
    shown: StrictBool = True
    outline: Stored[Outline] | None = None


class Note(Document):
    kind = "model"

    title: str = ""
    value: Any = None
    points: Annotated[list[Point], at_most(3, "points")] = ()
    settings: Stored[Settings] | None = None


def note(**entries):
    return json.dumps({"format": "afbf-model", "version": 1} | entries)


def point(**entries):
    return note(points=[{"line_width": 1}, {"line_width": 1} | entries])


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(-1e300, 1e300) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(VALUES, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]))
def test_any_document_round_trips(value, encoding):
    content = Note.of(value=value).encode().replace("\n", "\r\n").encode(encoding)
    assert Note.parse(content).value == value


def test_a_document_is_strict_json_with_the_keys_that_were_given():
    text = Note.of(value=np.array([0.5, np.nan, np.inf])).encode()
    assert json.loads(text, parse_constant=pytest.fail) == json.loads(note(value=[0.5, None, None]))


def test_infinity_never_comes_back_as_automatic():
    unbounded = Settings(outer_scale=math.inf)
    assert Note.parse(Note.of(settings=unbounded).encode()).settings == unbounded != Settings()
    with pytest.raises(InputError, match="finite"):
        Note.of(points=[{"line_width": math.inf}])


def test_keys_and_numbers_may_be_typed_loosely():
    text = '{"Format": "AFBF model", "VERSION": "1", "Points": [{" Line-width": "0,5"}]}'
    assert Note.parse(text).to_dict() == json.loads(note(points=[{"line_width": 0.5}]))


def test_migrations_run_in_order_from_the_version_of_the_file(monkeypatch):
    monkeypatch.setitem(formats.VERSIONS, "model", 3)
    steps = [lambda old, n=n: old | {"title": f"{old['title']}{n}"} for n in (1, 2)]
    monkeypatch.setattr(Note, "migrations", steps)
    notes = [Note.parse(note(version=version, title="")) for version in (1, 2, 3)]
    assert [(one.version, one.title) for one in notes] == [(3, "12"), (3, "2"), (3, "")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (note(version=7, new=1), "version 7 .* up to version 1"),
        (note(format="other"), '"other", but "afbf-model"'),
        (note(version=True), "whole number"),
        (note(Version=1), '"Version" appears twice'),
        ('{"version": 1}', 'no "format"'),
        ("[]", "does not hold a JSON object"),
        ('{"a": 1, "a": 2}', '"a" appears twice'),
        ('{"scale": 0,5}', "line 1.*decimal point"),
        ('{\n"scale": [1,', "cut off at line 2"),
        ("[" * 100_000, "nested too deeply"),
        (" ", "empty"),
    ],
    ids=range(11),
)
def test_an_unusable_document_says_why(text, cause):
    with pytest.raises(InputError, match=cause):
        Note.parse(text.encode())


SECOND = 'item 2 of "points"'


@pytest.mark.parametrize(
    ("text", "sentence"),
    [
        (note(titel=""), 'Unknown key "titel" in the file. Did you mean "title"?'),
        (note(title=3), '"title" must be text, not 3.'),
        (note(title="", Title=""), 'The key "Title" appears twice in the file.'),
        (note(points={}), '"points" must be a list, not {}.'),
        (note(points=[0] * 4), 'In "points": It has 4 points, and the limit is 3.'),
        (note(points=[{}]), 'The key "line_width" is missing from item 1 of "points".'),
        (note(settings=[]), '"settings" must hold keys and values, not [].'),
        (point(line_width=0), f'"line_width" of {SECOND} must be positive, not 0.0.'),
        (point(line_width="x"), f"\"line_width\" of {SECOND} must hold finite numbers, not 'x'."),
        (point(shown=1), f'"shown" of {SECOND} must be true or false, not 1.'),
        (point(pair=[1]), f'Item 2 is missing from "pair" of {SECOND}.'),
        (point(pair=[1, 2, 3]), f'"pair" of {SECOND} must hold 2 values, not [1, 2, 3].'),
        (point(pair=[1, 0.5]), f'Item 2 of "pair" of {SECOND} must be a whole number, not 0.5.'),
        (point(outline={}), f'The key "x" is missing from "outline" of {SECOND}.'),
        (point(outline={"x": "a"}), f"\"outline\" of {SECOND} cannot be {{'x': 'a'}}."),
    ],
    ids=range(15),
)
def test_an_error_is_our_own_sentence_with_the_key_and_its_place(text, sentence):
    with pytest.raises(InputError) as raised:
        Note.parse(text)
    assert str(raised.value) == sentence
