import numpy as np
import pandas as pd
import pytest

from afbfcore import InputError
from afbfcore.collection import repeatability

# Shrout and Fleiss (1979), table 2: six targets, each rated by four judges.
RATINGS = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
# Bland and Altman (1986): peak flow of 17 people, twice by Wright's meter, once by the small one.
WRIGHT = [494, 395, 516, 434, 476, 557, 413, 442, 650, 433, 417, 656, 267, 478, 178, 423, 427]
AGAIN = [490, 397, 512, 401, 470, 611, 415, 431, 638, 429, 420, 633, 275, 492, 165, 372, 421]
MINI = [512, 430, 520, 428, 500, 600, 364, 380, 658, 445, 432, 626, 260, 477, 259, 350, 451]


def long(rows):
    wide = pd.DataFrame(rows).rename_axis(index="file", columns="view")
    return wide.stack().rename("y").reset_index().dropna().sample(frac=1, random_state=0)


def test_shrout_and_fleiss_get_their_published_correlations():
    one_way, two_way = (repeatability(long(RATINGS), "y", across=way) for way in (None, "view"))
    assert (one_way.icc, *one_way.icc_interval) == pytest.approx((0.166, -0.133, 0.723), abs=1e-3)
    assert (two_way.icc, *two_way.icc_interval) == pytest.approx((0.290, 0.019, 0.761), abs=1e-3)
    assert (two_way.subjects, two_way.regions, two_way.ranking.verdict[0]) == (6, 24, "poor")


def test_bland_and_altman_get_their_published_limits():
    meters = repeatability(long(np.transpose([WRIGHT, MINI])), "y", across="view")
    assert meters.bias == pytest.approx(-2.1, abs=0.05)
    assert np.ptp(meters.limits) / (2 * 1.96) == pytest.approx(38.8, abs=0.05)
    ends = meters.ranking.loc[0, ["bias_low", "bias_high"]].tolist()
    assert ends == pytest.approx([-22.0, 17.8], abs=0.06)
    twice = repeatability(long(np.transpose([WRIGHT, AGAIN])), "y")
    assert 2 * 2**0.5 * twice.within_sd == pytest.approx(43.2, abs=0.15)
    assert len(twice.plot().axes[0].lines[0].get_xdata()) == 17


def test_the_interval_covers_the_truth_with_unequal_numbers_of_regions():
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        who = np.repeat(np.arange(25), rng.integers(1, 6, 25))
        y = 0.7**0.5 * rng.normal(size=25)[who] + 0.3**0.5 * rng.normal(size=len(who))
        row = repeatability(pd.DataFrame({"file": who, "y": y}), "y").ranking.iloc[0]
        covered.append(
            [row.icc_low < 0.7 < row.icc_high, row.within_sd_low**2 < 0.3 < row.within_sd_high**2]
        )
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.035)


@pytest.mark.parametrize("across", [None, "view"])
def test_directions_repeat_alike_on_either_side_of_the_vertical(across):
    rng = np.random.default_rng(1)
    table = long(rng.normal(0, 6, (40, 1)) + rng.normal(0, 3, (40, 2)))
    plain = repeatability(table, "y", across=across)
    table["orientation_degrees"] = (table.y + 180) % 180 - 90
    turned = repeatability(table, "orientation_degrees", across=across)
    assert turned.icc == pytest.approx(plain.icc, abs=0.01)
    assert (turned.within_sd, *turned.limits) == pytest.approx((plain.within_sd, *plain.limits))


def test_the_ranking_puts_first_what_repeats():
    rng = np.random.default_rng(2)
    table = long(rng.normal(size=(60, 1)) + rng.normal(0, 0.2, (60, 3)))
    table = table.assign(a2=table.y, mean_hurst=rng.normal(size=len(table)), mean_grey=7.0)
    found = repeatability(table)
    assert found.ranking.quantity.tolist() == ["a2", "mean_hurst"]
    assert found.ranking.verdict.tolist() == ["excellent", "poor"]
    assert (found.quantity, found.icc) == ("mean_hurst", found.ranking.icc[1])
    assert [one.about for one in found.warnings] == [("mean_grey",)]


def test_views_are_paired_within_a_breast_and_a_rare_one_is_left_out():
    table = long(np.transpose([WRIGHT, MINI])[:16])
    table = table.assign(patient=table.file // 2, side=table.file % 2)
    extra = table.iloc[:1].assign(view=9)
    found = repeatability(pd.concat([table, extra]), "y", across="view")
    assert found.icc == pytest.approx(repeatability(table, "y", subject="file", across="view").icc)
    assert (found.subjects, [one.code for one in found.warnings]) == (8, ["rare", "several-pairs"])


@pytest.mark.parametrize("across", [None, "view"])
def test_identical_repeats_agree_wholly(across):
    found = repeatability(long(np.transpose([WRIGHT, WRIGHT])), "y", across=across)
    assert (found.icc, *found.icc_interval, found.within_sd) == pytest.approx((1, 1, 1, 0))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (np.transpose([WRIGHT]), {}, "too few subjects.*several squares"),
        (RATINGS[:2], {"across": "view"}, "too few subjects: by file, 2 have"),
        (np.transpose([WRIGHT]), {"across": "view"}, '"view" is "0" in every row'),
        (np.ones((5, 2)), {}, "y is constant"),
        (RATINGS, {"across": "file"}, "cannot both name the subject"),
        (RATINGS, {"subject": "breast"}, 'no column "breast"'),
    ],
)
def test_what_was_not_repeated_is_refused_with_its_cause(rows, options, message):
    with pytest.raises(InputError, match=message):
        repeatability(long(rows), "y", **options)


def test_directions_that_differ_by_nearly_a_right_angle_keep_their_bias():
    table = long(np.random.default_rng(3).normal([42, -42], 10, (60, 2)))
    plain, axial = (repeatability(table, "y", across="view", axial=one) for one in (False, True))
    assert (axial.bias, *axial.limits) == pytest.approx((plain.bias, *plain.limits))


@pytest.mark.parametrize(("step", "overlaps"), [(10, False), (9, True)])
def test_regions_that_share_pixels_are_warned_of(step, overlaps):
    table = long(RATINGS).rename(columns={"y": "a2"})
    table = table.assign(x=step * table.view, y=0, width=10, height=10)
    assert ("overlap" in {one.code for one in repeatability(table, "a2").warnings}) == overlaps
