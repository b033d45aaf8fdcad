import numpy as np
import pytest

from afbfcore import Acquisition, Blur, Cancelled, Field, InputError, Simulator, Steps, simulate

FIELD = Field([0.2, 0.4, 0.8, 0.5], [1, 2, 0.5, 0], 8)
METHODS = ["spectral", "turning-bands"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 2), (31, 50)])
def test_any_shape_comes_as_a_plain_array(method, shape):
    picture = simulate(FIELD, shape, seed=1, method=method)
    assert (type(picture), picture.shape, picture.dtype) == (np.ndarray, shape, np.float64)
    assert np.isfinite(picture).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_fixes_the_picture(method):
    simulator = Simulator(32, seed=5, method=method)
    first = simulator.draw(FIELD)
    simulator.draw(Field(0.3))
    assert np.array_equal(first, simulator.draw(FIELD))
    assert np.array_equal(first, simulate(FIELD, (32, 32), seed=5, method=method))
    assert not np.allclose(first, simulate(FIELD, 32, seed=6, method=method))


def test_with_no_seed_the_one_that_was_made_is_kept():
    simulator = Simulator(16)
    assert np.array_equal(simulator.draw(FIELD), simulate(FIELD, 16, seed=simulator.seed))
    assert simulator.seed != Simulator(16).seed


def test_a_named_method_is_never_swapped():
    narrow = Field.elementary(0.5, 0.02, 0.4)
    drawn = {m: simulate(narrow, 32, seed=1, method=m) for m in ("auto", *METHODS)}
    assert np.array_equal(drawn["auto"], drawn["turning-bands"])
    assert not np.allclose(drawn["auto"], drawn["spectral"])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "moved",
    [
        Field([0.2, 0.41, 0.8, 0.5], [1, 2, 0.5, 0], 8),
        Field([0.2, 0.4, 0.8, 0.5], Steps([1, 2, 0.5, 0]).shifted(0.002), 8),
    ],
)
def test_a_small_change_of_model_is_a_small_change_of_picture(method, moved):
    simulator = Simulator(64, seed=2, method=method)
    before, after = (np.diff(simulator.draw(field)) for field in (FIELD, moved))
    assert np.corrcoef(before.ravel(), after.ravel())[0, 1] > 0.98


@pytest.mark.parametrize("method", METHODS)
def test_stripes_run_across_the_direction_of_variation(method):
    """Variation at 120° makes fibres at 30°, which rise to the right as the picture is shown."""
    picture = simulate(Field.elementary(0.5, 0.3, np.radians(120)), 96, seed=1, method=method)
    rising, falling = picture[:-4, 7:] - picture[4:, :-7], picture[4:, 7:] - picture[:-4, :-7]
    assert rising.var() < 0.3 * falling.var()


@pytest.mark.parametrize("level", [1e-60, 1e60])
def test_the_topothesy_may_have_any_magnitude(level):
    expected = simulate(Field(0.5), 24, seed=1)
    assert simulate(Field(0.5, level), 24, seed=1) / np.sqrt(level) == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(48, 64), (45, 63)])
def test_a_seamless_tile_has_no_seam_and_the_right_detail(shape):
    tiles = np.array([simulate(FIELD, shape, seed=seed, seamless=True) for seed in range(60)])
    seams = [tiles[:, :, 0] - tiles[:, :, -1], tiles[:, 0] - tiles[:, -1]]
    measured = [np.mean(seam**2) / 2 for seam in seams]
    assert measured == pytest.approx(FIELD.semivariogram([1, 0], [0, 1]), rel=0.08)


def test_the_acquisition_is_grain_then_blur_then_noise():
    acquisition = Acquisition(noise=0.5, grain=4, blur=Blur(1.5, 0.5, 0.6))
    picture = simulate(Field(0.5, 1e-12), 400, seed=1, acquisition=acquisition)
    wy, wx = np.meshgrid(*[np.linspace(-np.pi, np.pi, 200, endpoint=False)] * 2)
    spectrum = 4 * np.exp(-(1.5 * wx**2 + 0.5 * wy**2 + 1.2 * wx * wy)) + 0.5
    for dy, shifted in [(1, picture[:-2, 1:]), (0, picture[1:-1, 1:]), (-1, picture[2:, 1:])]:
        expected = np.mean(spectrum * (1 - np.cos(wx + dy * wy)))
        assert np.var(shifted - picture[1:-1, :-1]) / 2 == pytest.approx(expected, rel=0.03)


def test_a_blur_does_not_move_the_picture():
    sharp = simulate(Field(0.9), (40, 50), seed=1)
    blurred = simulate(Field(0.9), (40, 50), seed=1, acquisition=Acquisition(blur=0.05))
    assert np.abs(blurred - sharp).max() < 0.02 * np.diff(sharp).std()


def test_turning_bands_can_be_cancelled():
    def cancel_halfway(done):
        if 0.5 < done < 1:
            raise Cancelled

    with pytest.raises(Cancelled):
        simulate(FIELD, 16, method="turning-bands", progress=cancel_halfway)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shape": (0, 5)}, "side"),
        ({"shape": 2.5}, "whole number"),
        ({"shape": (4, 4, 4)}, "rows, columns"),
        ({"shape": 16000}, "limit"),
        ({"seed": -1}, "seed"),
        ({"seed": "a"}, "seed"),
        ({"method": "fft"}, "auto, spectral, turning-bands"),
        ({"method": "turning-bands", "seamless": True}, "seamless"),
        ({"field": 0.5}, "Field"),
    ],
)
def test_bad_requests_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**{"field": FIELD, "shape": 8} | options)
