import numpy as np
import pytest
from scipy.signal.windows import chebwin

from mcpkg import InputError
from mcpkg.synthesis import gain_loss, level_db, notch_depth, ripple, sideband_level, sidelobe_level

ANGLES = np.linspace(-90, 90, 18001)


def array_factor(weights):
    index = np.arange(len(weights)) - (len(weights) - 1) / 2
    return weights @ np.exp(1j * np.pi * np.outer(index, np.sin(np.radians(ANGLES))))


def test_a_long_uniform_line_has_the_first_sidelobe_of_sinc():
    # The first sidelobe of sin(x)/x is 0.21723.
    assert sidelobe_level(array_factor(np.ones(63)), ANGLES) == pytest.approx(-13.26, abs=0.02)


def test_chebyshev_sidelobes_are_those_designed_for_each_row():
    fields = [array_factor(chebwin(16, level)) for level in (50, 70)]
    assert sidelobe_level(fields, ANGLES) == pytest.approx([-50, -70], abs=0.01)


def test_a_dip_in_a_shaped_beam_does_not_end_the_main_lobe():
    field = np.interp(abs(ANGLES), [0, 10, 30, 40, 90], [0.9, 1, 0, 0.1, 0])
    assert sidelobe_level(field, ANGLES) == pytest.approx(-20)


def test_a_given_main_lobe_counts_its_edges_even_between_samples():
    angles = np.arange(-90, 91, 10)
    assert sidelobe_level(1 - abs(angles) / 90, angles, main_lobe_deg=(-45, 45)) == pytest.approx(-6.0206)


def test_a_given_main_lobe_may_straddle_zero_on_a_full_circle():
    angles = np.arange(360)
    field = np.where(np.cos(np.radians(angles)) > 0.9, 1, 0.1)
    assert sidelobe_level(field, angles, main_lobe_deg=(-40, 40)) == pytest.approx(-20)


@pytest.mark.parametrize("angles", [np.arange(360), np.arange(361), np.arange(-180, 181)])
@pytest.mark.parametrize("beam", [0, 180])
def test_lobes_and_sectors_may_cross_the_ends_of_a_full_circle(angles, beam):
    field = np.interp(abs((angles - beam + 180) % 360 - 180), [0, 40, 90, 180], [1, 0, 0.1, 0.01])
    assert sidelobe_level(field, angles) == pytest.approx(-20)
    assert sidelobe_level(field, angles, main_lobe_deg=(beam - 19.5, beam + 30)) == pytest.approx(
        20 * np.log10(20.5 / 40)
    )
    assert ripple(field, angles, (beam - 20, beam + 10)) == pytest.approx(6.0206)
    assert notch_depth(field, angles, (beam + 170, beam + 190)) == pytest.approx(20 * np.log10(0.02))


def test_ripple_is_peak_to_peak_inside_the_sector_only():
    field = np.where(abs(ANGLES) < 30, 1 + 0.1 * np.cos(ANGLES), 0.01)
    assert ripple(field, ANGLES, (-20, 20)) == pytest.approx(20 * np.log10(1.1 / 0.9), abs=1e-3)


def test_notch_depth_is_the_worst_level_or_that_in_one_direction():
    angles = np.random.default_rng(0).permutation(np.arange(-80, 21, 5.0))
    field = angles + 20  # a null at -20° and a peak of 60
    assert notch_depth(field, angles, (-26, -19)) == pytest.approx(-20)
    assert notch_depth(field, angles, -20.6) == pytest.approx(-40)


def test_sidebands_are_referred_to_the_carrier_peak():
    assert sideband_level([[0.1, 0.05], [0.02, 0.2j]], [2, 1]) == pytest.approx(-20)
    assert level_db([2, 0.2j, 0]) == pytest.approx([0, -20, -300])


def test_gain_loss_of_a_cosine_squared_taper_is_two_thirds():
    # The textbook aperture efficiency of cos² is 2/3, whatever the scale.
    taper = 7 * np.cos(np.pi * (np.arange(100) - 49.5) / 100) ** 2
    assert gain_loss(taper, np.ones(100), np.ones(100)) == pytest.approx(10 * np.log10(1.5))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sidelobe_level(np.ones((5, 3)), range(5)), "transposed"),
        (lambda: ripple([1, 2, 3], [0, 1, 2], (1, 5)), "covers only"),
        (lambda: notch_depth([1, 2, 3], [0, 1, 2], (2, 1)), "ascending"),
        (lambda: level_db([0, 0]), "zero"),
        (lambda: level_db([1, np.nan]), "finite"),
        (lambda: gain_loss([1, 1], [1, 1, 1], [1, 1]), "2 ports"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
