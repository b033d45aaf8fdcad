"""Batches of meshes by the paper's method."""

import shutil

import pytest

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfcore import surfaces
from afbfcore.collection import BatchSettings, read_results, run_batch
from afbfcore.collection.jobs.journal import SettingsChanged


@pytest.fixture
def meshes(tmp_path):
    (folder := tmp_path / "meshes").mkdir()
    for name, shape in ("a.ply", surfaces.sphere), ("b.ply", surfaces.ellipsoid):
        rough = surfaces.simulate_surface(*shape(subdivisions=3), hurst=0.5, seed=len(name))
        afbf.write_mesh(folder / name, *rough)
    return folder


def add_small(folder):
    small = surfaces.simulate_surface(*surfaces.sphere(subdivisions=2), hurst=0.5, seed=2)
    afbf.write_mesh(folder / "small.ply", *small)
    return afbf.read_mesh(folder / "small.ply")


def run(folder, restart=False, **settings):
    output, settings = folder.parent / "r.csv", BatchSettings(**settings)
    summary = run_batch(folder, output, settings=settings, workers=0, restart=restart)
    return summary, read_results(output)


def test_the_command_gives_the_numbers_of_one_mesh_and_says_how(meshes, tmp_path):
    flags = "--surface-method paper --break-point 12 --bin-size 8 --flow-steps 2 --workers 0"
    assert main(["batch", str(meshes), "-o", str(tmp_path / "r.xlsx"), *flags.split()]) == 0
    table = read_results(tmp_path / "r.xlsx").table
    how = ["method", "break_point", "bin_size", "flow_steps", "first_mode", "last_mode"]
    assert table[how].values.tolist() == [["paper", 12, 8, 2, 1, 96]] * 2
    alone = surfaces.estimate_hurst(
        *afbf.read_mesh(meshes / "b.ply"), method="paper", break_point=12, bin_size=8, flow_steps=2
    )
    assert table.hurst[1] == pytest.approx(alone.hurst, abs=1e-6)
    assert table.hurst_low.isna().all()


def test_a_smaller_mesh_redoes_the_others_only_if_it_changes_their_modes(meshes):
    run(meshes, surface_method="paper", break_point=9)
    add_small(meshes)
    assert run(meshes, surface_method="paper", break_point=9)[0].computed == 1
    _, results = run(meshes, restart=True, surface_method="paper", break_point=30)
    assert results.table[["break_point", "last_mode"]].values.tolist() == [[10, 100]] * 3


@pytest.mark.parametrize("band", [None, (5, 90)])
def test_an_automatic_break_point_is_that_of_the_smallest_mesh(meshes, band):
    asked = {"surface_method": "paper", "break_point": "auto", "band": band}
    run(meshes, **asked)
    small = add_small(meshes)
    expected = surfaces.estimate_hurst(*small, method="paper", break_point="auto", band=band)
    _, results = run(meshes, **asked)
    table = results.table
    assert table[["first_mode", "last_mode"]].values.tolist() == [list(expected.band)] * 3
    assert set(table.break_point) == {results.settings.break_point}
    assert table.hurst[2] == pytest.approx(expected.hurst, abs=1e-6)
    before = set(meshes.parent.iterdir())
    assert run(meshes, **asked)[0].computed == 0
    assert set(meshes.parent.iterdir()) == before  # its own table was not taken for other work


def test_a_mesh_that_cannot_be_fitted_leaves_the_break_point_to_the_next(meshes):
    add_small(meshes)
    _, results = run(meshes, surface_method="paper", break_point="auto", band=(1, 300))
    assert "only 161 modes" in results.table.error[2]
    assert results.table.last_mode[:2].tolist() == [10 * results.settings.break_point] * 2


def test_two_methods_never_share_a_table(meshes, tmp_path):
    run(meshes, surface_method="paper", break_point=20)
    shutil.copy(tmp_path / "r.csv", tmp_path / "paper.csv")
    with pytest.raises(SettingsChanged, match='surface_method was "paper"'):
        run(meshes)
    summary, results = run(meshes, restart=True)
    assert summary.computed == 2 and set(results.table.method) == {"likelihood"}
    assert "break_point" not in results.table


@pytest.mark.parametrize(
    ("flags", "settings", "on_the_line", "in_python"),
    [
        ("--break-point 20", {"break_point": 20}, "--surface-method paper", "surface_method="),
        ("--flow-steps 2", {"flow_steps": 2}, "--flow-steps goes with", "flow_steps belongs"),
        (
            "--surface-method paper --bin-size 900",
            {"surface_method": "paper", "bin_size": 900},
            *["needs 3 bins"] * 2,
        ),
    ],
)
def test_what_would_fail_in_every_row_is_refused_before_any(
    tmp_path, capsys, flags, settings, on_the_line, in_python
):
    assert main(["batch", str(tmp_path), "-o", str(tmp_path / "r.csv"), *flags.split()]) == 2
    assert on_the_line in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
    with pytest.raises(afbf.InputError, match=in_python):
        BatchSettings(**settings)
