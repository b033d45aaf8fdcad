import json

import nibabel
import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfcore import surfaces

REFERENCE = surfaces.ellipsoid(subdivisions=3)


@pytest.fixture(autouse=True)
def rough(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    afbf.write_mesh("rough.ply", *surfaces.simulate_surface(*REFERENCE, hurst=0.5, seed=1))
    return afbf.read_mesh("rough.ply")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--band 60,500 --smoothing 0.05", {"band": (60, 500), "smoothing": 0.05}),
        ("--band 60-500", {"band": (60, 500)}),
        ("--band 60:500", {"band": (60, 500)}),
        (
            "--method paper --bin-size 8 --break-point 20 --flow-steps 2",
            {"method": "paper", "bin_size": 8, "break_point": 20, "flow_steps": 2},
        ),
        ("--method paper --break-point auto", {"method": "paper", "break_point": "auto"}),
    ],
)
def test_json_holds_the_numbers_of_the_core(rough, capsys, flags, options):
    assert main(["surface", "rough.ply", "--json", *flags.split()]) == 0
    expected = surfaces.estimate_hurst(*rough, **options).to_dict() | {"file": "rough.ply"}
    assert json.loads(capsys.readouterr().out) == expected


def test_the_summary_tells_repairs_and_dependence_and_saves_meshes(rough, capsys):
    afbf.write_mesh("rough.stl", *rough)
    flags = "--dependence --save-reference r.obj --save-displacement d.gii"
    assert main(["surface", "rough.stl", *flags.split()]) == 0
    expected = surfaces.estimate_hurst(*afbf.read_mesh("rough.stl"))
    said = capsys.readouterr().out
    for part in f"{expected.hurst:.3f}", "95 % interval", "Merged 3,198", "H at smoothing":
        assert part in said
    assert np.allclose(afbf.read_mesh("r.obj")[0], expected.reference)
    assert np.allclose(nibabel.load("d.gii").agg_data("shape"), expected.displacement)


def test_the_summary_tells_of_noise_and_of_the_papers_bias(rough, capsys):
    assert main(["surface", "rough.ply", "--method", "paper"]) == 0
    said = capsys.readouterr().out
    assert "method reads too low" in said and "Vertex noise" not in said
    vertices, faces = surfaces.simulate_surface(*surfaces.sphere(), hurst=0.9, seed=1)
    noise = np.random.default_rng(0).normal(0, 0.003, vertices.shape)
    afbf.write_mesh("noisy.ply", 100 * (vertices + noise), faces)
    assert main(["surface", "noisy.ply"]) == 0
    said = capsys.readouterr().out.partition("Vertex noise")[2]
    assert float(said.split()[0]) == pytest.approx(0.3, rel=0.25)


def test_a_known_reference_is_used(capsys):
    afbf.write_mesh("smooth.gii", *REFERENCE)
    assert main(["surface", "rough.ply", "--reference", "smooth.gii", "--dependence"]) == 0
    assert "the reference was given" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.gii", "no such file"),
        ("open.off", "1 hole"),
        ("rough.ply --band 70,9000", "only 641 modes"),
        ("rough.ply --band 70", "a first and a last mode"),
        ("rough.ply --smoothing 40", "smoothing must be from 0.0001 to 1"),
        ("rough.ply --break-point auto", "--break-point goes with --method paper"),
        ("rough.ply --method paper --break-point soon", 'or "auto"'),
        ("rough.ply --save-displacement d.stl", "cannot hold"),
        ("rough.ply --save-reference rough.ply", "overwritten"),
        ("rough.ply --save-reference nowhere/r.ply", "folder does not exist"),
    ],
)
def test_unusable_input_exits_with_2(rough, capsys, words, message):
    afbf.write_mesh("open.off", rough[0], rough[1][1:])
    assert main(["surface", *words.split()]) == 2
    said = capsys.readouterr()
    assert message in said.err
    assert not said.out
