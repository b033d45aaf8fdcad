import csv
import pickle
import shutil
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfcore.collection import Dataset, write_dataset

VERSION_1 = Path(__file__).parents[1] / "formats" / "dataset-v1"


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def truth(folder):
    return list(csv.DictReader((folder / "truth.csv").read_text().splitlines()))


def test_an_item_depends_on_its_index_and_the_seed_alone():
    dataset = Dataset(5, (16, 24), seed=1)
    picture, parameters = dataset[3]
    assert (picture.shape, picture.dtype, len(list(dataset))) == ((16, 24), np.float32, 5)
    assert np.array_equal(picture, pickle.loads(pickle.dumps(Dataset(9, (16, 24), seed=1)))[3][0])
    assert np.array_equal(picture, dataset[-2][0])
    assert not np.array_equal(picture, Dataset(5, (16, 24), seed=2)[3][0])
    assert np.array_equal(parameters["hurst"], dataset.model(3).field.hurst.values)
    with pytest.raises(IndexError):
        dataset[5]


def test_given_models_come_in_turn_at_one_scale():
    fields = {"a": afbf.Field([0.2, 0.6], scale=3), "b": afbf.Field([0.3, 0.4, 0.5, 0.6], scale=90)}
    dataset = Dataset(3, 8, models=fields)
    assert [(t["source"], t["scale"]) for _, t in dataset] == [("a", 16), ("b", 16), ("a", 16)]
    assert dataset[0][1]["hurst"].tolist() == [0.2, 0.2, 0.6, 0.6]
    assert dataset.model(1).field.semivariogram(3, 4) == pytest.approx(
        fields["b"].semivariogram(3, 4)
    )
    turned = Dataset(3, 8, models=fields, rotate=True)
    assert turned.model(0).field != turned.model(2).field


@pytest.mark.parametrize("format", ["png", "tif", "npy"])
def test_a_row_tells_the_truth_about_its_file(tmp_path, format):
    law = afbf.RandomFields(kind="ridges", steps=2, edges="random", least_width=0.3)
    dataset = Dataset(2, 24, models=law, acquisition=afbf.Acquisition(noise=0.01))
    write_dataset(dataset, tmp_path, format=format, workers=0)
    row = truth(tmp_path)[1]
    field, acquisition = afbf.load_model(row["model"].encode())
    expected = afbf.simulate(field, 24, seed=int(row["seed"]), acquisition=acquisition)
    pixels = afbf.read_image(tmp_path / row["file"]).pixels
    if format == "png":
        pixels = np.interp(pixels, [0, 65535], [float(row["black"]), float(row["white"])])
    assert pixels == pytest.approx(expected, abs=1e-4 * np.ptp(expected))
    assert float(row["hurst_index"]) == field.hurst_index

    whole = contents(tmp_path)
    (tmp_path / row["file"]).write_bytes(whole[Path(row["file"])][:700])
    assert write_dataset(dataset, tmp_path, format=format, workers=0) == 1
    assert contents(tmp_path) == whole


def test_a_killed_run_resumes_to_the_files_of_any_other(tmp_path):
    killed, plain = tmp_path / "killed", tmp_path / "plain"
    options = ["dataset", "--count", "150", "--size", "32", "--workers"]
    run = subprocess.Popen([sys.executable, "-m", "afbfapp", *options, "1", "-o", killed])
    while not (killed / "pictures" / "000003.png").exists():
        assert run.poll() is None
        time.sleep(0.002)
    run.kill()
    run.wait()
    assert not (killed / "truth.csv").exists()
    assert main([*options, "2", "-o", str(killed)]) == main([*options, "0", "-o", str(plain)]) == 0
    assert contents(killed) == contents(plain)


def test_a_folder_of_version_1_can_grow(tmp_path):
    folder = shutil.copytree(VERSION_1, tmp_path / "set")
    dataset = Dataset(2, 8, models=afbf.RandomFields(steps=2), seed=1)
    assert write_dataset(dataset, folder, workers=0) == 1
    old, new = truth(VERSION_1)[0], truth(folder)[0]
    assert old.keys() <= new.keys()
    assert all(old[key] == new[key] for key in ("file", "seed", "model", "black"))


def test_a_folder_with_other_contents_is_left_alone(tmp_path):
    write_dataset(Dataset(1, 8), tmp_path, workers=0)
    before = contents(tmp_path)
    with pytest.raises(afbf.InputError, match="seed was 0 and is now 5"):
        write_dataset(Dataset(1, 8, seed=5), tmp_path, workers=0)
    assert contents(tmp_path) == before
    (tmp_path / "dataset.json").unlink()
    with pytest.raises(afbf.InputError, match="already holds"):
        write_dataset(Dataset(1, 8), tmp_path, workers=0)


def test_asking_for_fewer_pictures_loses_none(tmp_path, capsys):
    command = ["dataset", "-o", str(tmp_path), "--size", "8", "--workers", "0", "-n"]
    assert main([*command, "3"]) == main([*command, "6"]) == 0
    before = contents(tmp_path)
    assert main([*command, "2"]) == 0
    assert contents(tmp_path) == before and len(before) == 6 + 2
    assert "pictures: 6 (6 were there already)" in capsys.readouterr().out


def test_a_truth_that_was_edited_is_set_aside(tmp_path, capsys):
    write_dataset(Dataset(2, 8), tmp_path, workers=0)
    edited = (tmp_path / "truth.csv").read_bytes().replace(b"\r\n", b",split\r\n")
    (tmp_path / "truth.csv").write_bytes(edited)
    write_dataset(Dataset(1, 8), tmp_path, workers=0)
    assert (tmp_path / "truth-earlier-1.csv").read_bytes() == edited
    assert "truth-earlier-1.csv" in capsys.readouterr().err and len(truth(tmp_path)) == 2


def test_a_second_run_on_a_folder_stops_and_spares_the_first(tmp_path):
    def intrude(_):
        with pytest.raises(afbf.InputError, match="Another run is writing"):
            write_dataset(Dataset(9, 8), tmp_path, workers=0)

    assert write_dataset(Dataset(3, 8), tmp_path, workers=0, progress=intrude) == 3
    assert len(truth(tmp_path)) == 3
    assert write_dataset(Dataset(4, 8), tmp_path, workers=0) == 1


def test_pictures_from_fitted_images_resemble_them(tmp_path):
    (tmp_path / "scans").mkdir()
    field = afbf.Field([0.3, 0.7], 1e4, scale=8)
    afbf.write_image(tmp_path / "scans" / "a.tif", afbf.simulate(field, 200, seed=1))
    afbf.write_mesh(tmp_path / "scans" / "no image.ply", *afbf.surfaces.sphere(subdivisions=1))
    mammogram = files("afbfapp") / "samples" / "mammogram-cc.dcm"
    command = ["dataset", "-o", tmp_path / "set", "-n", 2, "--size", 128, "--format", "npy"]
    command += ["--steps", 2, "--workers", 0, "--from", tmp_path / "scans", mammogram]
    assert main([*map(str, command)]) == 0
    fitted = afbf.fit(afbf.read_image(tmp_path / "scans" / "a.tif").pixels, steps=2).field
    first, second = truth(tmp_path / "set")
    assert (first["source"], second["source"]) == ("a.tif", "mammogram-cc.dcm")
    assert [float(first["hurst_1"]), float(first["hurst_2"])] == pytest.approx(fitted.hurst.values)
    twin = np.load(tmp_path / "set" / first["file"])
    assert np.mean(np.diff(twin) ** 2) / 2 == pytest.approx(field.semivariogram(1, 0), rel=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-n 0", "number of pictures"),
        ("--hurst 0.5 1.5", "between 0 and 1"),
        ("--edges random --least-width 30", "do not fit"),
        ("--hurst 0.7 0.3", "bounds of β"),
        ("--steps 2.5", "number of steps"),
        ("--noise -1", "noise"),
        ("--workers -1", "workers"),
        ("--from none.png --workers 0", "no such file"),
        ("--from none.png --kind ridges", "--kind"),
    ],
)
def test_impossible_settings_are_refused_before_any_work(tmp_path, capsys, options, cause):
    assert main(["dataset", "-o", str(tmp_path / "set"), *options.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "set").exists()
