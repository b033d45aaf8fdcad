"""A table of meshes on Collection: H against a column of the user's, by either method."""

import numpy as np
import pytest
from scipy.stats import spearmanr

import afbfcore as afbf
from afbfapp.pages.collection.widgets import Scatter
from afbfapp.widgets.picture import Gallery
from afbfcore import collection, surfaces
from tests.app.collection.steps import act

ACROSS, UP = "The feature on the horizontal axis", "The feature on the vertical axis"
METHOD = "Surface method"


@pytest.fixture
def table(tmp_path):
    lines, sphere = ["file,age,hemisphere"], surfaces.sphere(subdivisions=2)
    for seed in range(6):
        rough = surfaces.simulate_surface(*sphere, hurst=0.9 - 0.15 * seed, seed=seed)
        afbf.write_mesh(tmp_path / f"{seed}.ply", *rough)
        lines.append(f"{seed}.ply,{21 + seed // 2},{'LR'[seed % 2]}")
    (path := tmp_path / "brains.csv").write_text("\n".join(lines))
    return path


def saved(user):
    return collection.read_results(user.save("Results (CSV)")[1]).table


def test_h_against_age_has_its_rank_correlation_and_intervals(user, table):
    user.open(table)
    user.choose("Age", ACROSS)
    user.choose("Hurst index H", UP)
    rows = saved(user)
    overall, left = (
        f"{spearmanr(part.age, part.hurst).statistic:z.2f}".replace("-", "−")
        for part in (rows, rows[rows.hemisphere == "L"])
    )
    assert f"Rank correlation {overall} over 6 points (L {left}, R" in user.text
    assert user.one(Scatter).get_state()["_points"]["bars"] is None
    user.switch("Intervals")
    bars = np.frombuffer(user.one(Scatter).get_state()["_points"]["bars"]).reshape(-1, 2)
    assert np.allclose(bars, rows[["hurst_low", "hurst_high"]])
    plot = user.save("Regions (SVG)")[1].decode()
    assert plot.count("stroke-opacity: 0.45") == 6 and f"Rank correlation {overall}" in plot
    assert "<!-- L -->" in user.save("Histograms (SVG)")[1].decode()  # its legend
    for one in user.one(Gallery).thumbnails:  # a ball, lit from the eye, on a dark ground
        middle = len(one.picture) // 2
        assert one.picture[middle, middle] > 150 > 50 > one.picture[0, 0]
    user.type(
        'Text to look for, or clauses such as "A2 > 0.2 and side = left". Press Enter.', "H<9"
    )
    assert "6 selected" in user.text


def test_the_papers_settings_come_and_go_with_its_method(user, table):
    user.open(table)
    assert not user.sees("Break point")
    user.choose("Paper", METHOD)
    user.type("Break point", "auto")
    assert user.value("Break point") == "auto"
    user.type("Break point", 8)
    user.press("Run")
    assert saved(user)[["method", "break_point"]].values.tolist() == [["paper", 8]] * 6
    user.choose("Hurst index H", UP)
    assert not user.sees("Intervals")
    act(user, Gallery, index=0)
    settings = user.page.studio.show()._load_under.call_args.args[1]
    assert settings == surfaces.SurfaceSettings(method="paper", band=(1, 80))
    user.type("Break point", 7)  # what was just set passes to the next collection
    (other := table.with_name("one.csv")).write_text("file\n0.ply")
    user.open(other)
    assert saved(user)[["method", "break_point"]].values.tolist() == [["paper", 7]]
    user.choose("Likelihood", METHOD)
    user.press("Run")
    assert saved(user).method.tolist() == ["likelihood"]
