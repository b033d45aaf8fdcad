"""`analyze`, its settings and its documents, and the comparison of two fits."""

import json
from pathlib import Path

import numpy as np
import pytest

import afbfcore as afbf

FIELD = afbf.Field([0.3, 0.5, 0.7, 0.45], [1, 1.5, 1, 0.7], scale=8)
THETA = FIELD.hurst.centres
STORED = Path(__file__).parents[1] / "formats" / "analysis-1.json"


@pytest.fixture(scope="module")
def image():
    return afbf.simulate(FIELD, 192, seed=1, acquisition=afbf.Acquisition(noise=0.1))


@pytest.fixture(scope="module")
def analysis(image):
    return afbf.analyze(image, spacing=0.2, settings=afbf.Settings(steps=4))


def test_an_analysis_is_its_parts(image, analysis):
    assert analysis.fit.field == afbf.fit(image, steps=4).field
    assert analysis.variations.hurst == pytest.approx(afbf.regress_variations(image).hurst)


def test_the_document_is_strict_json_and_holds_the_model(analysis):
    text = json.dumps(analysis.to_dict(), allow_nan=False)
    assert json.loads(text)["hurst"] == list(analysis.fit.field.hurst.values)
    assert afbf.load_model(text.encode()) == (analysis.fit.field, analysis.fit.acquisition)


def test_version_one_is_still_read_and_written(analysis):
    stored, written = json.loads(STORED.read_text()), analysis.to_dict()
    assert (written["format"], written["version"]) == (stored["format"], stored["version"])
    assert stored.keys() - {"region", "image"} <= written.keys()  # the command adds those two
    assert list(afbf.load_model(STORED).field.hurst.values) == stored["hurst"]
    assert afbf.Settings.from_dict(stored["settings"]) == afbf.Settings(steps=4)


def test_rows_have_the_same_columns_by_either_method(image, analysis):
    classic = afbf.analyze(image, settings=afbf.Settings(steps=4, method="variogram"))
    json.dumps(classic.to_dict(), allow_nan=False)
    assert list(classic.to_row()) == list(analysis.to_row())
    assert classic.to_row()["hurst_1_low"] is None
    row = analysis.to_row(scale=8)
    assert row["topothesy_scale"] == 8
    assert row["topothesy_2_low"] < 1.5 < row["topothesy_2_high"]


def test_settings_survive_json():
    settings = afbf.Settings(scale_range=(2, np.inf), blur=afbf.Blur(1, 2, 0.5), order="auto")
    text = json.dumps(settings.to_dict(), allow_nan=False)
    assert afbf.Settings.from_dict(json.loads(text)) == settings
    with pytest.raises(afbf.InputError, match="stepz"):
        afbf.Settings.from_dict({"stepz": 3})


def test_a_mirror_image_compares_equal_only_when_mirrored(image, analysis):
    flipped = afbf.fit(image[:, ::-1], steps=4)
    same = afbf.compare_fits(analysis.fit, flipped, mirror=True)
    assert np.abs(same.hurst.values).max() < 2e-3
    assert np.abs(same.log_topothesy.values).max() < 1e-2
    assert same.orientation.value == pytest.approx(0, abs=1e-4)
    assert same.p_value > 0.9
    clean = afbf.simulate(FIELD, 192, seed=1)
    assert (
        afbf.compare_fits(*(afbf.fit(p, steps=4) for p in (clean, clean[:, ::-1]))).p_value < 0.01
    )


def test_the_errors_of_two_fits_add_up(analysis):
    low, high = afbf.compare_fits(analysis.fit, analysis.fit).hurst_interval(THETA)
    alone = np.ptp(analysis.fit.hurst_interval(THETA), axis=0)
    assert high - low == pytest.approx(np.sqrt(2) * alone, rel=0.15)


def test_other_pixels_steps_and_contrast(analysis):
    coarser = 2 * afbf.simulate(FIELD, 512, seed=2)[::2, ::2]
    found = afbf.compare_fits(analysis.fit, afbf.fit(coarser, steps=8, spacing=0.4), scale=10)
    assert found.first.scale == found.second.scale == 10
    assert found.log_topothesy.values.mean() == pytest.approx(np.log(4), abs=0.2)
    assert found.mean_hurst.low < 0 < found.mean_hurst.high
    low, high = found.log_topothesy_interval(THETA)
    assert np.all((low < found.log_topothesy(THETA)) & (found.log_topothesy(THETA) < high))


def test_a_comparison_without_intervals(image, analysis):
    found = afbf.compare_fits(analysis.fit, afbf.fit(image, steps=4, method="variogram"))
    assert found.mean_hurst.low is None
    assert found.warnings[0].code == "different-methods"
    with pytest.raises(afbf.InputError, match="spectral"):
        found.hurst_interval(0)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"order": 99}, "order"),
        ({"max_scale": 500}, "largest scale"),
        ({"min_scale": 20}, "smallest scale"),
        ({"detrend": "yes"}, "trend"),
    ],
)
def test_impossible_settings_are_refused_before_any_image_is_seen(setting, cause):
    with pytest.raises(afbf.InputError, match=cause):
        afbf.Settings(**setting)


def test_the_variations_of_a_masked_region_can_be_cancelled_at_every_lag():
    image = afbf.simulate(afbf.Field(0.4), 96, seed=1)
    shares = []
    variations = afbf.regress_variations(image, mask=np.tri(96, k=60), progress=shares.append)
    assert shares == sorted(shares) and shares[-1] == 1
    assert len(shares) > len(variations.lags)

    def cancel(share):
        if share > 0:
            raise afbf.Cancelled(share)

    with pytest.raises(afbf.Cancelled) as stopped:
        afbf.regress_variations(image, mask=np.tri(96, k=60), progress=cancel)
    assert stopped.value.args[0] < 0.01
