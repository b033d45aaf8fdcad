import numpy as np
import pytest
from PIL import Image

import afbfcore as afbf
from afbfapp.cli.main import main

FIELD = afbf.Field([0.2, 0.4, 0.8, 0.5], [1, 2, 0.5, 0], 8)
ACQUISITION = afbf.Acquisition(noise=0.1)


@pytest.fixture(autouse=True)
def models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    afbf.save_model("model.json", FIELD, acquisition=ACQUISITION)
    afbf.save_model("other.json", afbf.Field(0.8))


def simulate(options):
    return main(["simulate", "model.json", *options.split()])


@pytest.mark.parametrize("name", ["out.npy", "out.tif", "out.png"])
def test_the_command_draws_what_the_function_draws(name):
    assert simulate(f"-o {name} --size 40x24 --seed 3") == 0
    expected = afbf.simulate(FIELD, (24, 40), seed=3, acquisition=ACQUISITION)
    if name.endswith("png"):
        expected = (expected - expected.min()) / np.ptp(expected) * 65535
    assert afbf.read_image(name).pixels == pytest.approx(expected, abs=1e-5 * np.ptp(expected))


def test_the_seed_that_was_made_up_is_printed(capsys):
    simulate("-o out.npy --size 16 --clean")
    seed = int(capsys.readouterr().out.split()[-1].rstrip("."))
    assert np.array_equal(np.load("out.npy"), afbf.simulate(FIELD, 16, seed=seed))


def test_pictures_for_the_eye():
    simulate("-o land.png --size 32 --colormap terrain --relief --seamless")
    simulate("-o morph.gif --size 32 --morph-to other.json --frames 4 --colormap magma")
    with Image.open("land.png") as land, Image.open("morph.gif") as morph:
        assert (land.mode, land.size, morph.n_frames) == ("RGB", (32, 32), 6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-o out.doc", ".png"),
        ("-o missing/out.png", "folder does not exist"),
        ("-o out.png --size 0", "side"),
        ("-o out.png --seed -1", "seed"),
        ("-o out.png --colormap lava", "lava"),
        ("-o out.npy --relief", ".png"),
        ("-o out.tif --morph-to other.json", ".gif"),
        ("-o out.gif --morph-to none.json", "no such file"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(options, cause, capsys, tmp_path):
    assert simulate(options) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.glob("out*"))
