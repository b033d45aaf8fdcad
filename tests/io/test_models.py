import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import afbfcore as afbf
from afbfcore import Acquisition, Field, InputError, load_model, save_model
from afbfcore.io.models import encode_model

VERSION_1 = Path(__file__).parents[1] / "formats" / "model-v1.json"
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=5,
)


def model_file(**entries):
    return json.dumps({"format": "afbf-model", "version": 1, "hurst": 0.5} | entries).encode()


def test_version_1_opens_whole():
    gains = [afbf.Fourier(1, [0.5], [0.25]), afbf.SmoothSteps([1, 2], transition=0.3)]
    field = Field(
        afbf.Steps([0.2, 1.4, 0.8], np.radians([-60, 0, 45])),
        afbf.Ridges([np.pi / 6], np.pi / 9, 4, base=1),
        scale=8,
        outer_scale=50,
        order=1,
        modulation=afbf.Modulation([4, 32], gains),
    )
    expected = (field, Acquisition(0.01, 0.02, afbf.Blur(0.5, 0.4, 0.1)))
    assert load_model(VERSION_1) == expected
    assert load_model(encode_model(*expected).encode()) == expected


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 999), st.sampled_from(["steps", "smooth-steps", "ridges", "fourier"]))
def test_a_saved_model_gives_the_same_picture(seed, kind):
    field = afbf.random_field(seed=seed, kind=kind, steps=1 + seed % 7, edges="random")
    loaded = load_model(encode_model(field).encode())
    assert loaded == (field, Acquisition())
    simulator = afbf.Simulator(16, seed=1, method="spectral")
    assert simulator.draw(loaded.field) == pytest.approx(simulator.draw(field), abs=1e-5)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.data())
def test_a_damaged_model_is_refused_or_still_a_model(data):
    node = document = json.loads(VERSION_1.read_text())
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not isinstance(node[key], dict | list) or data.draw(st.booleans()):
            break
        node = node[key]
    node[key] = data.draw(ANY_JSON)
    with contextlib.suppress(InputError):
        model = load_model(json.dumps(document).encode())
        assert load_model(encode_model(*model).encode()) == model


def test_a_model_typed_by_hand_is_understood():
    text = '\ufeff{"Format": "afbf-model", "Version": 1,\r\n'
    text += '"Hurst": ["0,25", 0.5], "Outer scale": "7,5"}'
    assert load_model(text.encode()).field == Field([0.25, 0.5], outer_scale=7.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (model_file(version=2), "version 2"),
        (b'{"format": "afbf-analysis", "version": 2, "model": %s}' % model_file(), "version 2"),
        (model_file(modulation={"wavelengths": 4, "gains": ["x"]}), 'Item 1 of "gains" of "mod'),
        (model_file(topotesy=1), 'Unknown key "topotesy".*topothesy'),
        (model_file(hurst={"kind": "steps", "value": [1]}), 'Unknown key "value"'),
        (model_file(hurst={"kind": "spline"}), "one of steps"),
        (model_file(hurst=None), '"hurst" is missing'),
        (model_file(hurst=1.5), "between 0 and 1"),
        (model_file(scale="1,024"), "ambiguous"),
        (model_file(scale=True), "numbers"),
        (model_file()[:-9], "cut off"),
        (b"", "empty"),
    ],
)
def test_a_bad_file_names_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        load_model(content)


def test_a_callable_is_refused_and_the_earlier_file_stays(tmp_path):
    save_model(tmp_path / "model.json", Field(0.3))
    with pytest.raises(InputError, match="callable"):
        save_model(tmp_path / "model.json", Field(0.5, np.cos))
    assert load_model(tmp_path / "model.json").field == Field(0.3)


@pytest.mark.parametrize("suffix", [".gif", ".webp", ".png"])
def test_an_animation_plays_there_and_back(tmp_path, suffix):
    path = tmp_path / f"fade{suffix}"
    afbf.write_animation(path, [np.full((8, 12), level) for level in (-1.0, 0.0, 1.0)])
    levels = []
    with Image.open(path) as animation:
        for frame in range(animation.n_frames):
            animation.seek(frame)
            levels.append(np.mean(animation.convert("L")))
    assert levels == pytest.approx([0, 128, 255, 128], abs=2)
