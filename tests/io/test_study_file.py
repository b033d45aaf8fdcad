import base64
import dataclasses
import io
import json
import re
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import afbfcore as afbf
from afbfcore import Caution, InputError, Settings
from afbfcore.errors import Note
from afbfcore.io.dispatch import identify
from afbfcore.outline import Outline
from afbfcore.region import Box
from afbfcore.study import TOPOTHESY_SCALE, SavedResult, View
from afbfcore.study.file import encode_study, read_study, write_study
from afbfcore.study.study import Region, Study, StudyImage, checksum

seeded = settings(derandomize=True, deadline=None, max_examples=60)

PIXELS = np.arange(63.0).reshape(7, 9)
RESULT = SavedResult(
    {"hurst": 0.4}, (Caution("Small | flat.", "small"),), (Note("Bent.", "bent", ("a2",)),)
)
REGION = Region(Outline(Box(1, 2, 4, 3), "ellipse"), "Upper", "#009e73", "dense", RESULT)
IMAGE = StudyImage(
    "Image 1",
    checksum(PIXELS),
    PIXELS.shape,
    pixels=PIXELS,
    mask=PIXELS > 5,
    spacing=(0.1, 0.2),
    warnings=(Caution("Lossy.", "lossy"),),
    regions=(REGION,),
)
STUDY = Study((IMAGE,), "Title", "Notes", Settings(steps=4), View(opacity=0.3))


def repacked(edit=None, members=(), method=zipfile.ZIP_DEFLATED):
    """The bytes of `STUDY` with its manifest edited, and members added or replaced."""
    with zipfile.ZipFile(io.BytesIO(encode_study(STUDY))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(parts["study.json"])
    if edit:
        edit(manifest)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in (parts | {"study.json": json.dumps(manifest)} | dict(members)).items():
            archive.writestr(name, content)
    return buffer.getvalue()


def assert_same(one, other):
    np.testing.assert_equal(dataclasses.asdict(one), dataclasses.asdict(other))


@seeded
@given(
    arrays(float, (7, 9), elements=st.floats() | st.integers(-5, 70000).map(float)),
    arrays(bool, (7, 9)),
    st.text(),
    st.booleans(),
)
def test_a_study_opens_as_it_was(pixels, mask, text, embedded):
    pixels = pixels + 0.0
    image = dataclasses.replace(
        IMAGE,
        alias=text,
        path=text,
        pixels=pixels if embedded else None,
        mask=mask,
        regions=(dataclasses.replace(REGION, name=text, notes=text),),
    )
    study = dataclasses.replace(STUDY, images=(IMAGE, image), notes=text)
    opened = read_study(encode_study(study))
    assert_same(opened, study)
    assert not embedded or checksum(opened.images[1].pixels) == checksum(pixels)


@pytest.mark.parametrize(
    "name", ["study-1.afbf", "study-missing-image-1.afbf", "browser-study-1.txt"]
)
def test_a_released_study_is_written_again_with_nothing_lost(name):
    def parts(content):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        return members | {"study.json": json.loads(members["study.json"]) | {"written_by": ""}}

    def results(members):
        regions = (one for image in members["study.json"]["images"] for one in image["regions"])
        return [region["result"] for region in regions if region["result"]]

    kept = (Path(__file__).parents[1] / "formats" / name).read_bytes()
    kept = base64.b64decode(kept) if name.endswith(".txt") else kept
    old, new = parts(kept), parts(encode_study(read_study(kept)))
    assert (old["study.json"].pop("version"), new["study.json"].pop("version")) == (1, 5)
    assert new["study.json"]["settings"].pop("regression") == "symmetric"
    for key in "settings", "view":  # what has been declared since stands at its default
        now, then = new["study.json"][key], old["study.json"][key]
        assert not any(now.pop(name) for name in now.keys() - then.keys())
    for image in new["study.json"]["images"]:
        assert image.pop("is_mammogram") == image["automatic_mask"]
        assert not any(
            map(image.pop, ("spacing_source", "mammogram_kind", "is_guess", "mask_frame"))
        )
        assert not any([image.pop("flat_field"), *image.pop("lighting").values()])
    for before, after in zip(results(old), results(new), strict=True):
        warnings = after.pop("warnings")
        assert " | ".join(one["text"] for one in warnings) == before.pop("warnings")
        assert " ".join(one["code"] for one in warnings) == before.pop("warning_codes")
        for column in [key for key in before if re.match(r"topothesy_(\d|scale)", key)]:
            del before[column], after[column]
    assert new == old


def test_a_note_stays_a_note_about_its_figures():
    result = read_study(encode_study(STUDY)).images[0].regions[0].result
    said = [(type(one), one.code, one.about) for one in result.cautions]
    assert said == [(Caution, "small", ()), (Note, "bent", ("a2",))]


def as_version_1(study, row):
    study["version"] = 1
    study["images"][0]["regions"][0]["result"] = row


@pytest.mark.parametrize(
    "options",
    [{}, {"outer_scale": 20.0}, {"method": "variogram"}],
    ids=["usual", "outer", "variogram"],
)
def test_version_1_has_its_topothesy_restated_as_a_fit_would(options):
    image = afbf.simulate(afbf.Field([0.3, 0.7], [1, 3]), (64, 64), seed=1)
    fit = afbf.fit(image, steps=2, **options)
    stated, expected = fit.at_scale(3).field, fit.at_scale(TOPOTHESY_SCALE).field
    row = {"topothesy_scale": 3.0, "topothesy_index": 0.25, "outer_scale": stated.outer_scale}
    for step in (1, 2):
        row[f"hurst_{step}"] = stated.hurst.values[step - 1]
        row[f"topothesy_{step}"] = stated.topothesy.values[step - 1]
        row |= {f"hurst_{step}_low": 0.1, f"topothesy_{step}_low": 1, f"topothesy_{step}_high": 2}
    (image,) = read_study(repacked(lambda study: as_version_1(study, row))).images
    changed = {"topothesy_scale": TOPOTHESY_SCALE}
    for step, tau in enumerate(expected.topothesy.values, 1):
        changed[f"topothesy_{step}"] = pytest.approx(tau, rel=1e-12)
        changed |= {f"topothesy_{step}_low": None, f"topothesy_{step}_high": None}
    assert image.regions[0].result == SavedResult(row | changed)


def test_version_1_keeps_intervals_that_are_at_the_scale_and_warnings_that_lack_a_code():
    row = {"topothesy_scale": TOPOTHESY_SCALE, "topothesy_1": 2, "topothesy_1_low": 1}
    stored = row | {"warnings": "Small. | Flat.", "warning_codes": "small"}
    result = read_study(repacked(lambda one: as_version_1(one, stored))).images[0].regions[0].result
    assert result.row == row
    assert [(one, one.code) for one in result.warnings] == [("Small.", "small"), ("Flat.", "")]


def test_a_path_that_is_not_valid_unicode_is_kept():
    study = Study((dataclasses.replace(IMAGE, path="caf\udce9.png", alias="\udce9"),))
    assert_same(read_study(encode_study(study)), study)


def test_a_study_is_known_by_its_content_and_a_failed_write_keeps_it(tmp_path):
    path = tmp_path / "renamed.zip"
    write_study(path, STUDY)
    with pytest.raises(InputError, match="65 images"):
        write_study(path, Study(65 * (IMAGE,)))
    assert identify(path) == "study"
    assert_same(read_study(path), STUDY)


@seeded
@given(st.data())
def test_damage_gives_a_message_or_does_no_harm(data):
    content = bytearray(encode_study(STUDY))
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    cut = data.draw(st.none() | st.integers(0, len(content)))
    try:
        opened = read_study(content[:cut])
    except InputError as error:
        assert str(error).startswith("Cannot read")
    else:
        assert_same(opened, STUDY)


@seeded
@given(st.data(), st.recursive(st.none() | st.integers() | st.floats() | st.text(), st.lists))
def test_any_value_in_any_place_is_refused_or_can_be_saved_again(data, value):
    def edit(manifest):
        image = manifest["images"][0]
        region = image["regions"][0]
        place = data.draw(st.sampled_from([manifest, image, region, region["outline"]]))
        place[data.draw(st.sampled_from(sorted(place)))] = value

    try:
        opened = read_study(repacked(edit))
    except InputError:
        return
    assert_same(read_study(encode_study(opened)), opened)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda study: study.update(version=6), "version 6"),
        (lambda study: study["images"][0].update(window=[1, 1]), '"window" of item 1 of "images"'),
        (lambda study: study["view"].update(opacity=2), 'In "view": The opacity'),
        (lambda study: as_version_1(study, {"topothesy_scale": 0}), "must be positive"),
        (lambda study: as_version_1(study, {"topothesy_scale": 2, "topothesy_1": 1}), "hurst_1"),
        (lambda study: study.update(note="x"), 'Unknown key "note"'),
        (lambda study: study["images"][0].update(shape=[10**6, 10**6]), "too large"),
        (lambda study: study["images"][0].update(shape=[9, 7]), "does not fit"),
        (lambda study: study["images"][0]["regions"][0].update(colour='"><b>'), "colour"),
        (lambda study: study["images"][0]["regions"][0]["outline"].update(x=8), "runs off"),
    ],
)
def test_the_cause_is_named(edit, cause):
    with pytest.raises(InputError, match=cause):
        read_study(repacked(edit))


def test_members_are_never_written_to_disk(tmp_path, monkeypatch):
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    strays = {"../outside.txt": "x", str(tmp_path / "absolute.txt"): "x"}
    assert_same(read_study(repacked(members=strays)), STUDY)
    assert [path.name for path in tmp_path.rglob("*")] == ["inner"]


def test_a_pickle_is_never_loaded():
    buffer = io.BytesIO()
    np.save(buffer, np.full((7, 9), None), allow_pickle=True)
    with pytest.raises(InputError, match="pickled"):
        read_study(repacked(members={"pixels/0.npy": buffer.getvalue()}))


@pytest.mark.parametrize("member", ["pixels/0.npy", "study.json"])
def test_an_archive_that_swells_is_refused_before_memory_is_taken(member):
    content = repacked(members={member: bytes(40_000_000)})
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="swell"):
            read_study(content)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_a_method_that_cannot_be_bounded_is_refused():
    with pytest.raises(InputError, match="deflate"):
        read_study(repacked(method=zipfile.ZIP_BZIP2))


def test_a_nearly_blank_scan_is_not_taken_for_a_swelling_archive():
    pixels = np.full((2100, 2100), 0.1)
    study = Study((StudyImage("Blank", "", pixels.shape, pixels=pixels),))
    assert np.array_equal(read_study(encode_study(study)).images[0].pixels, pixels)
