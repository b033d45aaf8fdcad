"""What the Analyze page saves."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfcore import Box, collection
from afbfcore.study import TWIN_SEED
from tests.app.analyze.analyst import ROUGH, SMOOTH, TRIANGLE

KEPT = Path(__file__).parents[2] / "formats"


def test_figures_and_the_twin_are_saved(user, halves):
    assert user.save("This region's plots (PNG)")[1].startswith(b"\x89PNG")
    assert b"<svg" in user.save("This region's plots (SVG)")[1]
    assert user.save("Comparison (SVG)") is None and "two regions" in user.message
    twin = afbf.read_image(user.save("Resynthesis (float TIFF)")[1]).pixels
    expected = afbf.fit(halves[:128, :128], steps=4).resynthesize(seed=TWIN_SEED)
    assert twin == pytest.approx(expected, abs=1e-4)


def test_copied_python_repeats_the_analysis(user):
    user.draw(TRIANGLE)
    user.choose("Fit")
    user.type("Outer scale (px)", "inf")
    user.type("Longest lag (px)", 9)
    user.type("Pixel width (mm)", 0.1)
    user.switch("Mirror")
    names = {}
    exec(user.python(), names)
    assert names["analysis"].to_dict().items() <= user.result().items()


def test_the_table_of_regions_has_the_cells_of_a_batch_with_one_scale_for_all(user, scan, tmp_path):
    boxes = [ROUGH, Box(140, 10, 64, 48)]
    user.draw(boxes[1])
    lines = [f"{scan},{','.join(map(str, box))}" for box in boxes]
    (tmp_path / "list.csv").write_text("\n".join(["file,x,y,width,height", *lines]))
    settings = collection.BatchSettings(analysis=afbf.Settings(steps=4))
    collection.run_batch(tmp_path / "list.csv", tmp_path / "out.csv", settings=settings, workers=0)
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as stream:
        batch = list(csv.DictReader(stream))
    names = [name for name in batch[0] if not name.startswith("breast_")]  # these are for pooling
    for ours, theirs in zip(user.table(), batch, strict=True):
        assert float(ours["topothesy_scale"]) == 8
        for name in names[names.index("mean_grey") : names.index("error")]:
            assert ours[name] == theirs[name], name


def test_the_first_formats_of_results_keep_their_names(user):
    with (KEPT / "regions-1.csv").open(encoding="utf-8-sig") as stream:
        old = next(csv.DictReader(stream))
    user.type("Steps", old["steps"])
    (new,) = user.table()
    assert list(new).index("mean_hurst") < list(new).index("apparent_h")
    assert old.pop("mean_hurst")
    assert [name for name in new if name in old] == list(old)
    assert (new["format"], new["format_version"]) == (old["format"], "1")
    assert json.loads((KEPT / "region-result-1.json").read_text()).keys() <= user.result().keys()


def test_names_stay_text_and_paths_stay_out(user):
    hostile = "=1+1 <script>alert(1)</script> $\\bad{$"
    user.type("Title", hostile)
    user.type("This image's alias", hostile)
    user.type("Notes", hostile)
    user.choose("Regions")
    user.type("Name", hostile)
    user.draw(SMOOTH)
    report = user.save("Report (HTML)")[1].decode()
    assert [row["region"] for row in user.table()] == [f"'{hostile}", "Region 2"]
    assert "<script" not in report and "&lt;script&gt;" in report
    for text in str(user.table()), report, str(user.result()):
        assert "jane-roe" not in text and "private-folder" not in text


def test_the_page_a_report_and_the_command_open_with_one_sentence(user, scan, tmp_path, capsys):
    twin, region = tmp_path / "twin.npy", ["--roi", "0,0,128,128", "--steps", "4"]
    assert main(["analyze", str(scan), *region, "--twin", str(twin), "--keep-above", "8"]) == 0
    sentence = capsys.readouterr().out.splitlines()[0]
    assert "this texture is rough" in sentence and sentence in user.text
    assert sentence in user.save("Report (HTML)")[1].decode().partition("<h2>")[0]
    user.type("Keep waves above (px)", 8)
    saved = afbf.read_image(user.save("Resynthesis (float TIFF)")[1]).pixels
    assert np.load(twin) == pytest.approx(saved, abs=1e-4)
    assert main(["analyze", str(scan), "--twin", str(twin), "--keep-above", "2mm"]) == 2
    assert "needs the spacing" in capsys.readouterr().err
