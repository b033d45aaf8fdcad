import contextlib
import json
import os
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from PIL import Image

import afbfapp
import afbfcore as afbf
from afbfapp.cli.main import main
from afbfcore import surfaces
from afbfcore.collection import BatchSettings, read_results, run_batch
from afbfcore.collection.batches import worker as batch_worker
from afbfcore.collection.jobs.journal import SettingsChanged
from tests.collection.batching import QUICK, batch, rows_of, texture

SAMPLES = Path(afbfapp.__file__).parent / "samples"


@pytest.fixture
def folder(tmp_path):
    images = tmp_path / "images"
    (images / "é à").mkdir(parents=True)
    np.save(images / "a2.npy", texture(0.2))
    np.save(images / "a10.npy", texture(0.7))
    afbf.write_image(images / "é à" / "b.TIF", texture(0.5), spacing=(0.1, 0.1))
    return images


def test_a_folder_gives_the_numbers_of_analyze_and_a_reason_for_each_bad_file(folder, tmp_path):
    (folder / "cut.png").write_bytes(afbf.encode_image(texture(0.5), ".png")[:900])
    (folder / "no extension").write_bytes(afbf.encode_image(np.ones((64, 64)), ".png"))
    (folder / "notes.txt").write_text("Scanned on Monday")
    (folder / "._a2.npy").write_bytes(b"left by macOS")
    summary = batch(folder, tmp_path / "r.csv")
    assert (summary.rows, summary.failed, summary.skipped) == (5, 2, ("notes.txt",))
    results = read_results(tmp_path / "r.csv")
    table = results.table
    assert list(table.file) == ["a2.npy", "a10.npy", "cut.png", "no extension", "é à/b.TIF"]
    assert "cut off" in table.error[2] and "flat" in table.error[3]
    assert table.spacing_row[4] == pytest.approx(0.1)
    assert results.path_of(4) == folder / "é à" / "b.TIF"
    assert results.settings == BatchSettings(analysis=QUICK, size=512)
    alone = afbf.analyze(texture(0.7), settings=QUICK)
    assert table.apparent_h[1] == pytest.approx(alone.variations.hurst, rel=1e-9)
    assert table.hurst_2[1] == pytest.approx(alone.fit.field.hurst.values[1], rel=1e-6)
    assert set(table.topothesy_scale.dropna()) == {8}
    at_eight = alone.fit.field.at_scale(8).topothesy.values[0]
    assert table.topothesy_1[1] == pytest.approx(at_eight, rel=1e-6)
    assert table.topothesy_1_low[1] < at_eight < table.topothesy_1_high[1]


def test_a_second_run_does_only_what_is_new_or_changed(folder):
    output = folder / "results.csv"
    batch(folder, output)
    first = output.read_bytes()
    (folder / "a2.npy").touch()
    assert batch(folder, output).computed == 0
    assert output.read_bytes() == first

    before = (folder / "a2.npy").stat()
    np.save(folder / "a2.npy", texture(0.9))
    os.utime(folder / "a2.npy", ns=(before.st_atime_ns, before.st_mtime_ns))
    np.savetxt(folder / "new.csv", texture(0.4), delimiter=",")
    (folder / "a10.npy").unlink()
    summary = batch(folder, output)
    assert (summary.rows, summary.computed, summary.skipped) == (3, 2, ())
    assert float(rows_of(output)[0]["apparent_h"]) > 0.7


def test_changed_settings_are_refused_until_a_restart(folder, tmp_path):
    output = tmp_path / "r.csv"
    batch(folder, output)
    first = output.read_bytes()
    with pytest.raises(SettingsChanged, match=r"topothesy_scale was 8\.0 and is now 4\b"):
        batch(folder, output, topothesy_scale=4)
    assert output.read_bytes() == first
    assert batch(folder, output, topothesy_scale=4, restart=True).computed == 3
    (tmp_path / "mixed.csv").write_bytes(first + output.read_bytes().partition(b"\n")[2])
    with pytest.raises(afbf.InputError, match="different settings"):
        read_results(tmp_path / "mixed.csv")


def test_a_run_resumes_from_settings_that_were_stored_as_null_or_not_at_all(folder, tmp_path):
    settings = BatchSettings(analysis=afbf.Settings(steps=2, order="auto", max_scale="auto"))
    run_batch(folder, tmp_path / "r.csv", settings=settings, workers=0)
    with contextlib.closing(sqlite3.connect(tmp_path / "r.csv.journal")) as database, database:
        header = json.loads(database.execute("SELECT document FROM header").fetchone()[0])
        header["settings"]["analysis"] |= {"order": None, "max_scale": None}
        del header["settings"]["analysis"]["detrend"], header["settings"]["topothesy_scale"]
        database.execute("UPDATE header SET document = ?", [json.dumps(header)])
    assert run_batch(folder, tmp_path / "r.csv", settings=settings, workers=0).computed == 0


def test_a_table_as_a_french_spreadsheet_saves_it(folder, tmp_path):
    mask = np.zeros((64, 64), dtype=bool)
    mask[10:60, 4:44] = True
    afbf.write_image(folder / "m.png", mask)
    lines = [
        "Cohorte de décembre, 2 sites;;;",
        "",
        "File Name;X;Y;Width;Height;Mask;Label;Âge;Code;blur;Side",
        "images\\É À\\b.tif;8;4;48,0;56;;=1+1;61,5;007;yes;L",
        ";;;;;;;;;;",
        "C:\\Users\\me\\images\\a2.npy;;;;;images/m.png;NA;;012;no;R",
        "images/a2.npy;30;30;48;48",
        "images/a2.npy;1.024;0;48;48",
        "images/a2.npy;0;0;48",
        "images/gone.npy",
    ]
    (tmp_path / "list.csv").write_bytes("\r\n".join(lines).encode("cp1252"))
    batch(tmp_path / "list.csv", tmp_path / "r.csv")
    assert rows_of(tmp_path / "r.csv")[0]["label"] == "'=1+1"
    results = read_results(tmp_path / "r.csv")
    table = results.table
    columns = ["region", "x", "y", "width", "height", "label", "Code", "input_blur", "side"]
    assert table[columns][:2].values.tolist() == [
        ["given", 8, 4, 48, 56, "=1+1", "007", "yes", "left"],
        ["mask", 4, 10, 40, 50, "NA", "012", "no", "right"],
    ]
    assert table["Âge"][0] == 61.5
    assert table.mean_grey[1] == pytest.approx(texture(0.2)[mask].mean())
    assert results.path_of(0).name == "b.TIF"
    causes = ["runs off", "Line 8 of the table: x is", "no height", "no such file"]
    assert all(cause in error for cause, error in zip(causes, table.error[2:], strict=True))

    np.save(folder / "gone.npy", texture(0.3))
    assert batch(tmp_path / "list.csv", tmp_path / "r.csv").failed == 3


def test_a_row_names_the_label_of_its_mask(folder):
    labels = np.repeat([[1] * 40 + [2] * 24], 64, axis=0)
    afbf.write_image(folder / "labels.png", labels)
    (folder / "list.csv").write_text("file,mask,Mask label\na2.npy,labels.png,1\n")
    batch(folder / "list.csv", folder / "r.csv")
    table = read_results(folder / "r.csv").table
    assert table[["mask", "mask_label", "width"]].values.tolist() == [["labels.png", 1, 40]]


def test_new_labels_reach_the_table_with_nothing_recomputed(folder):
    for label in ("old", "new"):
        book = openpyxl.Workbook()
        book.active.append(["Read me first"])
        sheet = book.create_sheet()
        for row in (["Title"], [], ["FILE", "roi", "Group"], ["a2", "0, 0, 50, 60", label]):
            sheet.append(row)
        book.save(folder / "list.xlsx")
        summary = batch(folder / "list.xlsx", folder / "r.csv")
    assert summary.computed == 0
    (row,) = rows_of(folder / "r.csv")
    assert (row["group"], row["height"], row["error"]) == ("new", "60", "")


@pytest.mark.parametrize("suffix", [".parquet", ".xlsx"])
def test_every_format_holds_the_same_table(folder, tmp_path, suffix):
    (folder / "=cmd.png").write_bytes(b"")
    tables = []
    for name in ("r.csv", f"r{suffix}"):
        batch(folder, tmp_path / name)
        tables.append(read_results(tmp_path / name).table)
    assert list(tables[0].columns) == list(tables[1].columns)
    assert list(tables[1].file) == list(tables[0].file)
    assert (tables[1].file[0], tables[1].error[0]) == ("=cmd.png", "The file is empty.")
    np.testing.assert_allclose(tables[1].hurst_1, tables[0].hurst_1, rtol=1e-14)


def test_a_mammogram_gets_its_densest_square_or_tiles_of_tissue(tmp_path):
    batch(SAMPLES / "mammogram-cc.dcm", tmp_path / "r.csv", size=128)
    (row,) = rows_of(tmp_path / "r.csv")
    facts = [row[name] for name in ("region", "width", "side", "view", "error")]
    assert facts == ["densest", "128", "left", "CC", ""]
    assert row["patient"].startswith("p-") and b"00173" not in (tmp_path / "r.csv").read_bytes()
    assert b"00173" not in (tmp_path / "r.csv.journal").read_bytes()

    batch(SAMPLES / "mammogram-mlo.png", tmp_path / "t.csv", region="tiles", size=256)
    table = read_results(tmp_path / "t.csv").table
    assert len(table) > 4 and table.used_share.min() >= 0.9
    assert not table.duplicated(["x", "y"]).any()


def test_padding_has_no_say_in_the_tissue_mask(tmp_path):
    grey = afbf.read_image(SAMPLES / "mammogram-mlo.png").pixels[::4, ::4]
    opaque = afbf.tissue_mask(grey)
    for name, padding in ("black", 0), ("white", 255):
        levels = np.where(opaque, 200 * grey / grey.max(), padding)
        layers = np.dstack([levels, 255 * opaque]).astype(np.uint8)
        Image.fromarray(layers).save(tmp_path / f"{name}.png")
    batch(tmp_path, tmp_path / "r.csv", region="tissue")
    black, white = ({**row, "file": ""} for row in rows_of(tmp_path / "r.csv"))
    assert black == white and not black["error"]


def test_the_list_of_mini_mias(tmp_path):
    film = np.zeros((1024, 1024), dtype=np.uint8)
    film[:200, 300:500] = np.random.default_rng(0).integers(100, 200, (200, 200))
    for name in ("mdb001", "mdb002"):
        (tmp_path / f"{name}.pgm").write_bytes(b"P5 1024 1024 255\n" + film.tobytes())
    (tmp_path / "Info.txt").write_text(
        "mdb001 G CIRC B 400 900 30\nmdb001 G CIRC M 400 1000 9\n"
        "mdb002 F NORM \nmdb002 D CALC M *NOTE 3* \nmdb003 F CIRC B\n"
    )
    batch(tmp_path / "Info.txt", tmp_path / "r.csv")
    table = read_results(tmp_path / "r.csv").table
    assert table[["x", "y", "width"]][:2].values.tolist() == [[350, 74, 100], [350, 0, 100]]
    assert list(table.region) == ["lesion", "lesion", "densest", "densest", ""]
    assert list(table.side[1:3]) == ["left", "right"]
    assert table.patient[0] == table.patient[2] != table.patient[4]
    assert "moved" in table.warning_codes[1] and "no-position" in table.warning_codes[3]
    assert "no-position" not in table.warning_codes[2]

    batch(tmp_path / "Info.txt", tmp_path / "films.csv", region="densest")
    films = read_results(tmp_path / "films.csv")
    assert list(films.table.file) == ["mdb001.pgm", "mdb002.pgm", "mdb003.pgm"]
    assert list(films.table.region[:2]) == ["densest"] * 2
    assert films.settings.size == 512
    assert "no-position" not in films.table.warning_codes[0]


def test_all_meshes_get_the_band_of_the_smallest(folder, tmp_path):
    large, small = (
        surfaces.simulate_surface(*surfaces.sphere(subdivisions=n), hurst=0.5, seed=1)
        for n in (3, 2)
    )
    afbf.write_mesh(folder / "large.ply", *large)
    afbf.write_mesh(folder / "open.obj", small[0], small[1][5:])
    batch(folder, tmp_path / "r.parquet")
    assert read_results(tmp_path / "r.parquet").settings.band == surfaces.default_band(642)

    afbf.write_mesh(folder / "small.stl", *small)
    assert batch(folder, tmp_path / "r.parquet").computed == 2
    table, band = read_results(tmp_path / "r.parquet").table, surfaces.default_band(162)
    meshes = table[table.region == "mesh"]
    assert meshes[["first_mode", "last_mode"]].values.tolist() == [list(band)] * 2
    alone = surfaces.estimate_hurst(*afbf.read_mesh(folder / "large.ply"), band=band)
    assert meshes.hurst.iloc[0] == pytest.approx(alone.hurst, rel=1e-6)
    assert list(table.file[table.error != ""]) == ["open.obj"]


def test_results_that_are_newer_or_cut_off_are_refused():
    content = (Path(__file__).parents[1] / "formats" / "results-1.csv").read_bytes()
    with pytest.raises(afbf.InputError, match="version 2"):
        read_results(content.replace(b"afbf-results,1", b"afbf-results,2"))
    with pytest.raises(afbf.InputError, match="cut off"):
        read_results(content[:-400])


def test_cancelling_keeps_the_finished_rows(folder, tmp_path):
    def cancel(share):
        if share > 0.5:
            raise afbf.Cancelled

    with pytest.raises(afbf.Cancelled):
        batch(folder, tmp_path / "r.csv", progress=cancel)
    assert len(rows_of(tmp_path / "r.csv")) == 2
    assert batch(folder, tmp_path / "r.csv").computed == 1


def test_an_unexpected_failure_gets_a_row_and_another_try(folder, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(batch_worker, "measure", lambda *_, **__: 1 / 0)
        assert batch(folder, tmp_path / "r.csv").failed == 3
    assert batch(folder, tmp_path / "r.csv").failed == 0


def test_a_refused_path_is_never_read(folder, tmp_path):
    def only_a2(path):
        if path.name != "a2.npy":
            raise afbf.InputError("Out of reach.")
        return path

    (folder / "list.csv").write_text("file,mask\na2.npy,\na10.npy,\na2.npy,a10.npy\n")
    batch(folder / "list.csv", tmp_path / "r.csv", resolve=only_a2)
    assert ["Out of reach" in row["error"] for row in rows_of(tmp_path / "r.csv")] == [0, 1, 1]
    batch(folder, tmp_path / "r.csv", resolve=only_a2)
    assert rows_of(tmp_path / "r.csv")[-1]["file"] == "é à"  # nor is what it holds named


def test_results_find_their_images_after_a_move(folder, tmp_path):
    batch(folder, folder / "r.csv")
    moved = shutil.move(folder, tmp_path / "elsewhere")
    assert read_results(moved / "r.csv").path_of(0) == moved / "a2.npy"


@pytest.mark.parametrize(
    ("content", "output", "cause"),
    [
        ("name,age\na,3\n", "r.csv", 'column headed "file"'),
        ("file,x,y\na,1,2\n", "r.csv", "no width or height"),
        ("file\n", "r.csv", "lists no file"),
        ("file\na\n", "list.csv", "overwrite"),
        ("file\na\n", "r.json", r".csv, .parquet or .xlsx"),
        ("file\na\n", "missing/r.csv", "folder does not exist"),
    ],
)
def test_the_command_names_unusable_input(tmp_path, capsys, content, output, cause):
    (tmp_path / "list.csv").write_text(content)
    assert main(["batch", str(tmp_path / "list.csv"), "-o", str(tmp_path / output)]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["list.csv"]
