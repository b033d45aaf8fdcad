"""`TextureFeatures` as scikit-learn's users use it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import afbfcore as afbf

pytestmark = pytest.mark.filterwarnings("ignore:Some features of")

QUICK = afbf.Settings(steps=2, noise=0, grain=0, blur=0, sharpening=0, outer_scale=np.inf)
FIBRES = afbf.simulate(afbf.Field.oriented(0.4, np.pi / 6, 0.8), 96, seed=1)


def features(*arguments, **options):
    return afbf.TextureFeatures(*arguments, settings=QUICK, **options)


def test_a_pipeline_tells_rough_from_smooth():
    labels = np.arange(8) % 2
    images = [afbf.simulate(afbf.Field(0.2 + 0.5 * y), 48, seed=i) for i, y in enumerate(labels)]
    pipeline = make_pipeline(features(), StandardScaler(), LogisticRegression())
    assert cross_val_score(pipeline, images, labels, cv=2, error_score="raise").mean() == 1


def test_the_vector_is_fixed_named_and_finite_whatever_the_image():
    paper = np.random.default_rng(0).normal(100, 5, (32, 70))
    stripes = afbf.simulate(afbf.Field.elementary(0.4, 0.3), 64, seed=1)
    transformer = afbf.TextureFeatures().set_output(transform="pandas")
    table = transformer.fit_transform([FIBRES, paper, stripes])
    assert table.shape == (3, 27) and np.isfinite(table.to_numpy()).all()
    assert list(table) == list(afbf.TextureFeatures().get_feature_names_out())
    assert table["mean_hurst"][0] == afbf.fit(FIBRES).mean_hurst
    angle = np.arctan2(table["orientation_sin"][0], table["orientation_cos"][0]) / 2
    assert angle == pytest.approx(np.pi / 6, abs=0.15)


def test_only_the_log_topothesy_follows_the_grey_scale():
    dim, bright = features().transform([FIBRES, 10 * FIBRES + 7])
    is_level = features().get_feature_names_out() == "log_topothesy"
    np.testing.assert_allclose(bright - dim, np.log(100) * is_level, atol=1e-3)


def test_images_come_as_a_stack_as_scans_or_as_a_column_of_paths(tmp_path):
    afbf.write_image(path := tmp_path / "fibres.npy", FIBRES)
    one, table = features(["a2", "hurst_1"]), pd.DataFrame({"file": [str(path)]})
    expected = one.transform([FIBRES])
    for images in FIBRES[None], [path], iter([afbf.read_image(path)]), table["file"]:
        np.testing.assert_allclose(one.fit(images).transform(images), expected, rtol=1e-4)
    by_column = ColumnTransformer([("texture", one, ["file"])])
    np.testing.assert_allclose(by_column.fit_transform(table), expected, rtol=1e-4)
    assert list(by_column.get_feature_names_out()) == ["texture__a2", "texture__hurst_1"]


def test_an_image_may_come_with_its_region():
    pairs = [(FIBRES, afbf.Box(8, 0, 64, 48))]
    assert np.array_equal(features().transform(pairs), features().transform([FIBRES[:48, 8:72]]))


def test_it_is_cloned_tuned_and_pickled():
    tuned = clone(features()).set_params(steps=3)
    assert pickle.loads(pickle.dumps(tuned)).transform([FIBRES]).shape == (1, 17)


def test_an_image_that_fails_is_named_or_gives_nan():
    images = [FIBRES, np.ones((32, 32))]
    with pytest.raises(afbf.InputError, match="Image 1: The region is flat"):
        features().transform(images)
    with pytest.warns(UserWarning, match="1 of 2 images could not be analysed"):
        rows = features(on_error="nan").transform(images)
    assert np.isfinite(rows[0]).all() and np.isnan(rows[1]).all()


def test_a_doubtful_image_is_counted():
    with pytest.warns(UserWarning, match=r"Some features of 1 of 1 images .*clip"):
        features().transform([FIBRES.clip(None, np.median(FIBRES))])


@pytest.mark.parametrize(
    ("options", "images", "message"),
    [
        ({}, FIBRES, "takes a list"),
        ({}, "scan.dcm", "takes a list"),
        ({"features": ["roughness"]}, [FIBRES], "must be one of mean_hurst"),
        ({"steps": 0}, [FIBRES], "number of steps"),
        ({"on_error": "skip"}, [FIBRES], "on_error"),
    ],
)
def test_misuse_is_named(options, images, message):
    with pytest.raises(afbf.InputError, match=message):
        features(**options).fit_transform(images)
