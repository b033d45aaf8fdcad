"""Estimators take a path or a `Scan`, with its mask, spacing and warnings."""

import json
from dataclasses import replace

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.cli.main import main
from afbfapp.samples import FOLDER
from afbfcore import surfaces

IMAGE = afbf.simulate(afbf.Field([0.3, 0.6], scale=8), 64, seed=1)
KNOWN = np.add.outer(np.arange(64), np.arange(64)) > 12
SAID = afbf.Caution("About the file.", "lossy")
SCAN = afbf.Scan(np.where(KNOWN, IMAGE, 1e4), KNOWN, (0.1, 0.2), warnings=(SAID,))
QUICK = {"noise": 0, "grain": 0, "blur": 0, "sharpening": 0, "outer_scale": np.inf, "steps": 2}

NUMBERS = {
    "fit": (QUICK, lambda found: found.field.hurst.values),
    "analyze": ({"settings": afbf.Settings(**QUICK)}, lambda found: found.variations.hurst),
    "regress_variations": ({}, lambda found: found.intercepts),
    "spectral_exponent": ({"band": (5, 20)}, lambda found: found.value),
    "fit_variogram": ({"steps": 2, "max_lag": 8}, lambda found: found.fitted),
    "local_maps": ({"window": 24}, lambda found: found.hurst),
    "segment": ({}, np.asarray),
    "estimate_acquisition": ({}, lambda found: found.blur.sigma),
    "empirical_variogram": ({}, lambda found: found.values),
    "flatten_illumination": ({}, np.asarray),
}


@pytest.mark.parametrize("name", NUMBERS)
def test_a_scan_is_its_pixels_with_its_mask_spacing_and_warnings(name, recwarn):
    estimator, (options, numbers) = getattr(afbf, name), NUMBERS[name]
    spacing = {} if name.startswith(("empirical", "flatten")) else {"spacing": SCAN.spacing}
    found = estimator(SCAN, **options)
    by_hand = estimator(IMAGE, mask=KNOWN, **spacing, **options)
    np.testing.assert_allclose(numbers(found), numbers(by_hand), rtol=1e-6)
    assert SAID in getattr(found, "warnings", [str(one.message) for one in recwarn])


def test_the_parts_of_an_analysis_hold_its_files_warnings_which_it_gives_once():
    found = afbf.analyze(SCAN, settings=afbf.Settings(**QUICK))
    assert all(SAID in part.warnings for part in (found.fit, found.variations, found.exponent))
    assert [one.about for one in found.warnings if one == SAID] == [()]


def test_paths_do_for_the_image_and_its_mask_and_what_is_given_wins(tmp_path):
    afbf.write_image(image := tmp_path / "image.npy", IMAGE)
    afbf.write_image(mask := tmp_path / "mask.png", 255 * KNOWN.astype(np.uint8))
    expected = afbf.regress_variations(IMAGE, mask=KNOWN).hurst
    for given in image, str(image), IMAGE:
        assert afbf.regress_variations(given, mask=mask).hurst == pytest.approx(expected)
    # No mask brings back what the file lacks.
    found = afbf.regress_variations(SCAN, mask=np.ones((64, 64)), spacing=3)
    assert found.hurst == pytest.approx(expected) and found.spacing == (3, 3)
    with pytest.raises(afbf.InputError, match=r"absent\.png"):
        afbf.fit(tmp_path / "absent.png")


def test_a_box_or_an_outline_cuts_the_scan_down():
    box, part = afbf.Box(4, 2, 48, 40), np.s_[2:42, 4:52]
    for region, inside in (box, True), (oval := afbf.Outline(box, "ellipse"), oval.inside()):
        found = afbf.fit(SCAN, mask=region, **QUICK)
        by_hand = afbf.fit(IMAGE[part], mask=KNOWN[part] & inside, spacing=SCAN.spacing, **QUICK)
        assert found.mean_hurst == pytest.approx(by_hand.mean_hurst)
        assert found.resynthesize(seed=1).shape == (40, 48)
    with pytest.raises(afbf.InputError, match="image"):
        afbf.fit(IMAGE, mask=afbf.Box(40, 0, 48, 40))


def test_a_flat_field_is_cut_down_with_its_image():
    card = np.tile(np.linspace(50, 150, 64), (64, 1))
    box = afbf.Box(20, 8, 40, 48)
    even = afbf.flatten_illumination((IMAGE + 100) * card, mask=box, flat_field=card)
    ratio = even / (IMAGE + 100)[8:56, 20:60]
    assert np.ptp(ratio) < 0.02 * ratio.mean()
    found = afbf.fit((IMAGE + 100) * card, mask=box, flat_field=card, **QUICK)
    assert found.mean_hurst == pytest.approx(afbf.fit(even, **QUICK).mean_hurst)


def test_a_mammogram_is_measured_as_the_command_measures_it(tmp_path, capsys):
    small = afbf.read_image(FOLDER / "mammogram-mlo.png").pixels[::6, ::6]
    afbf.write_image(path := tmp_path / "film.npy", small)
    assert main(["analyze", str(path), "--json", "--spacing", "0.4"]) == 0
    printed, found = json.loads(capsys.readouterr().out), afbf.analyze(path, spacing=0.4)
    assert found.fit.mean_hurst == pytest.approx(printed["mean_hurst"])
    assert found.exponent.value == pytest.approx(printed["spectral_exponent"])
    assert "guessed-mammogram" in [note.code for note in found.notes]
    assert afbf.looks_like_mammogram(path)
    assert np.array_equal(afbf.tissue_mask(path), afbf.tissue_mask(small))
    assert afbf.densest_box(path, size=32) == afbf.densest_box(small, size=32)


@pytest.mark.parametrize("find", [afbf.densest_box, afbf.nipple_box])
def test_a_square_is_found_within_a_masks_file_or_a_box(find, tmp_path):
    small = afbf.read_image(FOLDER / "mammogram-mlo.png").pixels[::6, ::6]
    free, tissue = find(small, size=16), afbf.tissue_mask(small)
    box = afbf.Box(0, 0, free.x, len(small))
    tissue[:, free.x :] = False
    afbf.write_image(path := tmp_path / "mask.png", 255 * tissue.astype(np.uint8))
    found = find(small, tissue, size=16)
    assert found.x + found.width <= free.x
    assert find(small, path, size=16) == find(small, box, size=16) == found


@pytest.mark.filterwarnings("ignore:About the file")
def test_one_acquisition_is_not_measured_on_two_sizes_of_pixel():
    with pytest.raises(afbf.InputError, match="one size of pixel"):
        afbf.estimate_acquisition([SCAN, replace(SCAN, spacing=(0.3, 0.3))])


def test_a_surface_is_estimated_from_its_file(tmp_path):
    mesh = surfaces.simulate_surface(*surfaces.sphere(subdivisions=3), hurst=0.5, seed=1)
    afbf.write_mesh(path := tmp_path / "mesh.ply", *mesh)
    expected = surfaces.estimate_hurst(*mesh).hurst
    assert surfaces.estimate_hurst(path).hurst == pytest.approx(expected, abs=1e-3)
    with pytest.raises(afbf.InputError, match="Give the faces"):
        surfaces.estimate_hurst(mesh[0])
