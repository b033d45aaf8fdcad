"""Lengths in millimetres and shared acquisitions, in a fit and on its charts."""

import numpy as np
import pytest

import afbfcore as afbf
from afbfapp.plots.figures import image_figure
from afbfcore.estimation import charts
from afbfcore.schema import in_words, with_values
from afbfcore.study import open_image

IMAGE = afbf.simulate(afbf.Field(0.4), 64, seed=1)
SEEN = afbf.Acquisition(noise=0.01, blur=afbf.Blur(0.4, 0.3, 0.1))


def test_a_range_in_millimetres_is_that_in_pixel_widths():
    in_mm = afbf.fit(IMAGE, steps=2, spacing=(0.25, 0.2), scale_range_mm=(0.6, 4))
    in_pixels = afbf.fit(IMAGE, steps=2, spacing=(0.25, 0.2), scale_range=(3, 20))
    assert in_mm.to_dict() == in_pixels.to_dict()
    with pytest.raises(afbf.InputError, match=r"0\.6–4 mm, but this image's pixel size is unknown"):
        afbf.fit(IMAGE, scale_range_mm=(0.6, 4))


def test_a_length_is_held_in_one_unit():
    with pytest.raises(afbf.InputError, match="scale_range or scale_range_mm, not both"):
        afbf.Settings(scale_range=(3, 20), scale_range_mm=(1, 2))
    chosen = with_values(afbf.Settings(scale_range=(3, 20)), scale_range_mm=(1, np.inf))
    assert afbf.Settings.from_dict(chosen.to_dict()) == afbf.Settings(scale_range_mm=(1, np.inf))
    assert [title for title in in_words(chosen) if "Scale" in title] == ["Scale range (mm)"]


def test_charts_are_in_millimetres_once_the_spacing_is_known():
    def drawn(spacing):
        found = afbf.analyze(IMAGE, spacing=spacing, settings=afbf.Settings(steps=2))
        fitted = charts.spectrum(found.fit), charts.variogram(found.fit)
        return *fitted, charts.regression(found.variations)

    for pixels, millimetres in zip(drawn(None), drawn(0.05), strict=True):
        assert pixels.frame.axes[0].endswith("(px)") and millimetres.frame.axes[0].endswith("(mm)")
        assert millimetres.series[0].x == pytest.approx(0.05 * pixels.series[0].x)
        assert list(millimetres.span or ()) == pytest.approx([0.05 * x for x in pixels.span or ()])


@pytest.mark.parametrize(
    ("spacing", "label", "pixels"), [(None, "10 px", 10), ((0.1, 0.04), "0.5 mm", 12.5)]
)
def test_a_scale_bar_is_as_long_as_it_says(spacing, label, pixels):
    (bar,) = image_figure(open_image(IMAGE, spacing=spacing)).axes[0].artists
    assert bar.txt_label.get_text() == label
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx(pixels)


def test_a_fit_takes_a_shared_acquisition_but_for_the_terms_that_are_given():
    scanner = afbf.Scanner(SEEN, spacing=0.2)
    shared = afbf.fit(IMAGE, steps=2, acquisition=SEEN)
    assert vars(shared.acquisition.blur) == pytest.approx(vars(SEEN.blur))
    sharp = afbf.fit(IMAGE, steps=2, acquisition=scanner, blur=0)
    assert not sharp.acquisition.blur
    codes = [[note.code for note in one.notes] for one in (shared, sharp)]
    assert ["acquisition-spacing" in said for said in codes] == [False, True]
    with pytest.raises(afbf.InputError, match=r"pixels of 0\.2 mm, and these are of 0\.1 mm"):
        afbf.fit(IMAGE, spacing=0.1, acquisition=scanner)
    with pytest.raises(afbf.InputError, match="must be an Acquisition"):
        afbf.fit(IMAGE, acquisition="scanner.json")
    with pytest.raises(afbf.InputError, match="cannot share"):
        afbf.fit(IMAGE, method="variogram", acquisition=SEEN)
