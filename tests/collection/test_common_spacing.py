"""Batches in millimetres: a common spacing, a region's size, and a shared acquisition."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfcore.collection import BatchSettings, measure_acquisition, read_results, run_batch
from afbfcore.collection.batches import acquisition, rows
from afbfcore.study import MaskedImage
from afbfcore.study.resampling import at_spacing
from tests.collection.batching import QUICK, rows_of, texture

BLURRED = afbf.Acquisition(blur=1.0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def binned(pixels, factor):
    return pixels.reshape(len(pixels) // factor, factor, -1, factor).mean(axis=(1, 3))


def table(source, **options):
    chosen = BatchSettings(**{"analysis": QUICK} | options)
    run_batch(source, "out.csv", settings=chosen, workers=0, restart=True)
    return read_results("out.csv")


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(0.2, 0.97), st.floats(0.2, 0.97), st.floats(0, 0.5), st.floats(0, 0.5))
def test_a_wave_is_resampled_as_a_larger_detector_would_record_it(down, across, wy, wx):
    def recorded(shape, spacing):
        y, x = (np.indices(shape) + 0.5) * np.reshape(spacing, (2, 1, 1))
        gain = np.sinc(wy * spacing[0] / (2 * np.pi)) * np.sinc(wx * spacing[1] / (2 * np.pi))
        return gain * np.cos(wy * y + wx * x)

    fine = MaskedImage(pixels=recorded((90, 101), (down, across)), spacing=(down, across))
    coarse = at_spacing(fine, 1.0)
    assert coarse.pixels.shape == (int(90 * down + 1e-9), int(101 * across + 1e-9))
    assert coarse.pixels == pytest.approx(recorded(coarse.pixels.shape, (1, 1)), abs=1e-3)


@pytest.mark.parametrize("common", [0.2, 0.13, 0.27])
def test_nothing_under_a_mask_or_missing_reaches_a_resampled_pixel(common):
    mask = np.ones((80, 90), bool)
    mask[30:41, 17:60] = False
    pixels = np.where(mask, 1.0, 1e9)
    pixels[5, 70] = np.nan
    image = at_spacing(MaskedImage(pixels=pixels, mask=mask, spacing=(0.1, 0.1)), common)
    assert image.pixels[image.usable()] == pytest.approx(1)
    assert 0.8 < image.usable().mean() < mask.mean()


def test_one_object_on_two_detectors_gives_one_row(folder):
    fine, mask = texture(0.4, (192, 160)), np.ones((192, 160), bool)
    mask[40:60, 60:80] = False
    for name, values in {"fine": fine, "mask": mask}.items():
        np.save(f"{name}.npy", values)
        np.save(f"binned-{name}.npy", binned(values, 2))
    (folder / "list.csv").write_text(
        "file,mask,spacing,x,y,width,height\n"
        "fine.npy,mask.npy,0.1,20,32,128,120\n"
        "binned-fine.npy,binned-mask.npy,0.2,10,16,64,60\n"
        "fine.npy,,0.1,100,0,62,64\n"
        "fine.npy,,0.3\n"
        "fine.npy\n"
    )
    results = table("list.csv", common_spacing=0.2)
    found = results.table
    names = ["x", "y", "width", "height", "spacing_row", "apparent_h", "mean_hurst", "mean_grey"]
    assert found.loc[0, names].tolist() == pytest.approx(found.loc[1, names].tolist(), abs=1e-4)
    assert found.file_spacing_column[:2].tolist() == [0.1, 0.2]
    assert ["resampled" in codes for codes in found.note_codes[:2]] == [True, False]
    assert "runs off the image, which is 160 wide" in found.error[2]
    assert "at least 0.3 mm" in found.error[3] and "size is unknown" in found.error[4]
    assert rows.region_reader(results)(0) == pytest.approx(binned(fine, 2)[16:76, 10:74])
    assert np.array_equal(rows.resampled_image(results, 0, lambda path: path).mask, mask[::2, ::2])


def test_squares_and_scales_in_millimetres_follow_each_image(folder):
    np.save("a.npy", texture(0.4, (64, 64)))
    (folder / "list.csv").write_text("file,spacing\na.npy,0.1\na.npy,0.2\na.npy,\n")
    analysis = afbf.Settings(steps=2, scale_range_mm=(0.6, 2))
    found = table("list.csv", region="tiles", size_mm=6.4, analysis=analysis).table
    assert found.width[:5].tolist() == [64, 32, 32, 32, 32]
    assert (found.finest_scale * found.spacing_column)[:5].tolist() == pytest.approx([0.6] * 5)
    assert "6.4 mm, but this image's pixel size is unknown" in found.error[5]


def test_a_lesion_keeps_its_place_at_a_common_spacing(folder):
    np.save("mdb001.npy", texture(0.4, (160, 160)))
    (folder / "Info.txt").write_text("mdb001 G CIRC B 60 934 9\n")
    stored, halved = (
        table("Info.txt", size_mm=16, common_spacing=common).table.loc[0, ["x", "y", "width"]]
        for common in (None, 0.4)
    )
    assert halved.tolist() == pytest.approx((stored / 2).tolist(), abs=0.5)


def test_a_run_that_stored_millimetres_as_pixels_resumes(folder, capsys):
    np.save("a.npy", texture(0.4))
    table("a.npy", spacing=0.2, analysis=afbf.Settings(steps=2, scale_range=(0.6 / 0.2, 20)))
    line = "batch a.npy --workers 0 --steps 2 --spacing 0.2 --scale-range 0.6,4mm -o"
    assert main([*line.split(), "out.csv"]) == main([*line.split(), "new.csv"]) == 0
    assert "out.csv: 1 row (0 new, 1 kept)" in capsys.readouterr().out
    assert read_results("new.csv").settings.analysis.scale_range_mm == (0.6, 4)


def test_an_acquisition_is_measured_once_and_holds_only_at_its_spacing(folder, capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    (folder / "scans").mkdir()
    for seed in 1, 2:
        scan = afbf.simulate(afbf.Field(0.4), 128, seed=seed, acquisition=BLURRED)
        afbf.write_image(f"scans/{seed}.tif", scan, spacing=0.1)
    (folder / "scans/cut.png").write_bytes(b"\x89PNG")
    said = run("acquisition scans -o scanner.json")
    assert "Left out cut.png" in said and "from 2 images" in said
    scanner = afbf.load_acquisition("scanner.json")
    assert scanner.acquisition.blur.sigma == pytest.approx(1, abs=0.15)

    shared = "--acquisition scanner.json --steps 2"
    found = json.loads(run(f"analyze scans/1.tif --json {shared}"))
    assert found["acquisition"]["blur"] == pytest.approx(vars(scanner.acquisition.blur))
    afbf.write_image("scans/other.tif", scan, spacing=0.2)
    run(f"batch scans -o out.csv --workers 0 {shared}")
    first, _, _, other = rows_of(folder / "out.csv")
    assert float(first["blur_xx"]) == pytest.approx(scanner.acquisition.blur.xx)
    refusal = "measured on pixels of 0.1 mm, and these are of 0.2 mm"
    assert refusal in other["error"]
    assert refusal in run(f"report scans/other.tif -o report.html {shared}", 2)
    assert refusal in run(f"batch scans -o more.csv --common-spacing 0.2 {shared}", 2)
    assert "overwrite an input" in run("acquisition scans -o scans/2.tif", 2)
    with pytest.raises(afbf.InputError, match="so they share no acquisition"):
        measure_acquisition(["scans/1.tif", "scans/other.tif"])


def test_a_survey_reads_a_sample_from_all_over_a_large_collection(folder, monkeypatch):
    def note_levels(images, **_):
        levels.extend(image[0, 0] for image in images)
        return BLURRED

    levels = []
    monkeypatch.setattr(acquisition, "estimate_acquisition", note_levels)
    for number in range(60):
        np.save(f"{number}.npy", number + np.eye(32)[::-1])
    measure_acquisition(folder)
    assert len(set(levels)) == 24 and min(levels) < 10 and max(levels) >= 50
