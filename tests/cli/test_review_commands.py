"""afbf analyze, maps, segment and report."""

import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pydicom
import pytest
from scipy import ndimage

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfapp.samples import SAMPLES
from afbfcore.outline import Outline
from afbfcore.region import Box
from afbfcore.study import open_image
from afbfcore.study.file import write_study
from afbfcore.study.study import Study


@pytest.fixture(scope="module")
def pixels():
    """Rough above, smooth below, at one local contrast."""
    halves = [afbf.simulate(afbf.Field(h), (128, 160), seed=3) for h in (0.25, 0.7)]
    return np.vstack([(half - half.mean()) / np.diff(half).std() for half in halves])


@pytest.fixture
def run(pixels, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("scan.npy", pixels)

    def command(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        assert not (status and printed.out)
        return printed.err if status else printed.out

    return command


def test_analyze_gives_the_fit_of_the_region_counted_from_the_top_left(run, pixels):
    printed = json.loads(run("analyze scan.npy --roi 20,128,120,100 --steps 4 --json"))
    field = afbf.fit(pixels[128:228, 20:140], steps=4).field
    assert printed["hurst"] == field.hurst.values.tolist()
    assert printed["topothesy"] == field.topothesy.values.tolist()
    assert np.mean(printed["hurst"]) == pytest.approx(0.7, abs=0.1)


def test_analyze_in_words_with_millimetres_and_a_figure(run, tmp_path):
    printed = run(
        "analyze scan.npy --roi 0,0,128,128 --spacing 0.1 --scale-range 0.4,3mm --blur 0.5 "
        "--figure plots.svg"
    )
    assert re.search(r"fit over 4 to 30 px \(0.4 to 3 mm\)", printed)
    assert re.search(r"Blur +0.5 px \(0.05 mm\)", printed)
    assert "<svg" in (tmp_path / "plots.svg").read_text()


def test_sharpening_is_shown_and_its_warning_names_all_that_it_concerns(run):
    image = afbf.simulate(afbf.Field(0.6), 256, seed=3)
    np.save("sharp.npy", 1.7 * image - 0.7 * ndimage.gaussian_filter(image, 1))
    said = run("analyze sharp.npy --steps 1")
    assert float(re.search(r"Sharpening +(\S+)", said)[1]) == pytest.approx(0.7, abs=0.2)
    assert "Warning: [Spectral exponent, Apparent H and indices]" in said


def test_the_variogram_method_has_no_intervals(run):
    printed = run("analyze scan.npy --roi 0,0,128,128 --steps 2 --method variogram")
    assert re.search(r"Hurst index +0\.\d\d  no interval", printed)


def test_a_mammogram_is_masked_unless_told_otherwise(run):
    command = f"analyze {SAMPLES[0].path} --roi 450,1500,200,200"
    assert "outside the mask" in run(command, status=2)
    assert not json.loads(run(f"{command} --mask none --json"))["image"]["masked"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("analyze nothing.png", "no such file"),
        ("analyze letter.txt", "Cannot read letter.txt"),
        ("analyze flat.npy", "flat"),
        ("analyze scan.npy --roi 100,0,128,128", "runs off the image"),
        ("analyze scan.npy --roi 0,0,4,4", "small"),
        ("analyze scan.npy --roi 1,2,3", "X,Y,WIDTH,HEIGHT"),
        ("analyze scan.npy --roi 0,0,nan,9", "whole numbers"),
        ("analyze scan.npy --steps 0", "steps"),
        ("analyze scan.npy --scale-range 1,2mm", "--spacing"),
        ("analyze scan.npy --mask flat.npy", "The mask is 64 × 64"),
        ("analyze scan.npy --figure plots.doc", ".svg"),
        ("maps scan.npy -o maps --window 2", "window"),
        ("segment scan.npy -o labels.doc", ".png"),
        ("segment scan.npy -o labels.png --classes 0", "classes"),
        ("report flat.npy -o report.html", "flat"),
        ("report scan.npy -o nowhere/report.html", "folder does not exist"),
    ],
)
def test_unusable_input_is_named(run, tmp_path, line, cause):
    (tmp_path / "letter.txt").write_text("Dear colleague,")
    np.save("flat.npy", np.ones((64, 64)))
    assert cause in run(line, status=2)
    assert {path.name for path in tmp_path.iterdir()} == {"letter.txt", "flat.npy", "scan.npy"}


@pytest.mark.parametrize(
    "line",
    [
        "analyze hurst.png --figure hurst.png",
        "analyze scan.npy --mask hurst.png --figure ./hurst.png",
        "segment hurst.png -o hurst.png",
        "maps hurst.png -o . --figures",
        "report scan.npy --mask hurst.png -o hurst.png",
    ],
)
def test_no_command_overwrites_its_input(run, pixels, tmp_path, line):
    afbf.write_image("hurst.png", pixels > -1e9 if "--mask" in line else pixels)
    before = (tmp_path / "hurst.png").read_bytes()
    assert "overwrite" in run(line, status=2)
    assert (tmp_path / "hurst.png").read_bytes() == before


def test_maps_are_float_tiffs_with_angles_in_degrees(run, tmp_path):
    stripes = afbf.Field.elementary(0.5, 0.6, np.radians(-60))
    np.save("stripes.npy", afbf.simulate(stripes, (96, 128), seed=1))
    run("maps stripes.npy -o out --window 48 --figures")
    hurst, orientation = (afbf.read_image(f"out/{n}.tif").pixels for n in ("hurst", "orientation"))
    assert hurst.shape == (96, 128)
    assert np.median(hurst) == pytest.approx(0.5, abs=0.1)
    assert np.median(orientation) == pytest.approx(30, abs=5)
    assert (tmp_path / "out" / "anisotropy.png").exists()


def test_labels_serve_as_a_mask(run):
    run("segment scan.npy -o labels.png")
    labels = afbf.read_image("labels.png").pixels
    assert (labels[:128] == 1).mean() > 0.85 < (labels[128:] == 2).mean()
    printed = json.loads(run("analyze scan.npy --mask labels.png --label 1 --steps 1 --json"))
    assert printed["hurst"][0] == pytest.approx(0.25, abs=0.1)


def test_a_study_and_its_report_name_no_patient_and_need_nothing_else(run, tmp_path):
    dataset = pydicom.dcmread(SAMPLES[0].path)
    secrets = {"PatientName": "Roe^Jane", "PatientID": "ID-7731", "PatientBirthDate": "19570304"}
    for keyword, value in secrets.items():
        setattr(dataset, keyword, value)
    dataset.save_as("case.dcm")
    image = open_image(tmp_path / "case.dcm")
    for y in (500, 900):
        image = image.with_region(Outline(Box(50, y, 96, 96)))
    write_study("embedded.afbf", Study((image,)))
    run("report embedded.afbf -o report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    with zipfile.ZipFile("embedded.afbf") as archive:
        stored = archive.read("study.json").decode()
    for secret in secrets.values():
        assert secret not in report + stored
    assert "case.dcm" not in report
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="(.*?)"', report))
    for expected in "Comparison", "Region 2", "Method: spectral", afbf.__version__:
        assert expected in report


def test_report_is_told_where_a_moved_image_is(run, tmp_path):
    image = open_image(tmp_path / "scan.npy").with_region(Outline(Box(0, 0, 64, 64)))
    write_study("case.afbf", Study((replace(image, pixels=None),)))
    (tmp_path / "moved").mkdir()
    (tmp_path / "scan.npy").rename(tmp_path / "moved" / "scan.npy")
    assert "no longer where it was" in run("report case.afbf -o out.html", status=2)
    assert "own regions" in run("report case.afbf -o out.html --steps 4", status=2)
    run("report case.afbf -o out.html --images moved --map segments")
    assert "map window 32 px" in (tmp_path / "out.html").read_text(encoding="utf-8")
