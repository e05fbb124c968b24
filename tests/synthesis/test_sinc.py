import numpy as np
import pytest

from mcpkg import InputError
from mcpkg.synthesis import cosine_taper, notch_depth, sinc_notch, sinc_truncation_error


def test_truncation_errors_match_table_1_of_vendik():
    published = [
        [0.175, 0.165, 0.162, 0.16],
        [0.06, 0.056, 0.055, 0.054],
        [0.035, 0.033, 0.033, 0.032],
        [0.018, 0.017, 0.016, 0.016],
    ]
    ours = [[sinc_truncation_error(count, periods) for count in (5, 15, 25, 55)] for periods in (1, 3, 5, 10)]
    np.testing.assert_allclose(ours, published, atol=0.0015)


def test_the_taper_is_a_hamming_window_for_its_pedestal():
    np.testing.assert_allclose(cosine_taper(20, 0.08), np.hamming(20))


@pytest.mark.parametrize("count", [8, 9])
def test_the_expansion_equals_equations_3_to_6_integrated_directly(count):
    index = np.arange(count) - (count - 1) / 2
    weights = cosine_taper(count, 0.2) * np.exp(-0.4j * index)
    u = np.linspace(-300 * np.pi, 300 * np.pi, 300_001)
    low, high = u[149_850], u[149_950]
    cut = 1 - 3 * (np.sign(u - low) - np.sign(u - high)) / 2
    wanted = weights @ np.exp(2j * np.outer(index, u)) * cut
    coefficients = count / np.pi * np.trapezoid(wanted * np.sinc(count * u / np.pi - index[:, None]), u)
    matrix = np.exp(1j * np.pi * index * (1 - 1 / count - 2 * np.arange(count)[:, None] / count))
    notch_deg = np.degrees(np.arcsin(np.array([low, high]) / (0.4 * np.pi)))
    ours = sinc_notch(weights, notch_deg, factor=-2, spacing_wavelengths=0.4)
    np.testing.assert_allclose(ours, matrix @ coefficients / count, atol=1e-3)


@pytest.mark.parametrize(("beam", "notch", "spacing"), [(0, -20, 0.5), (25, -10, 0.5), (0, 50, 0.7)])
def test_beam_and_notch_are_steered_independently(beam, notch, spacing):
    angles = np.linspace(-90, 90, 3601)
    phase = 2j * np.pi * spacing * (np.arange(63) - 31)
    patterns = np.exp(np.outer(phase, np.sin(np.radians(angles))))
    weights = cosine_taper(63, 0.2) * np.exp(-phase * np.sin(np.radians(beam)))
    field = sinc_notch(weights, (notch - 5, notch + 5), spacing_wavelengths=spacing) @ patterns
    middle = (notch - 1.5, notch + 1.5)
    assert angles[abs(field).argmax()] == pytest.approx(beam, abs=0.05)
    assert notch_depth(field, angles, middle) < notch_depth(weights @ patterns, angles, middle) - 6


@pytest.mark.parametrize(("phase_only", "in_notch", "in_mirror"), [(False, -0.5, 1), (True, 0.25, 1.75)])
def test_far_sidelobes_change_as_the_edge_wave_argument_predicts(phase_only, in_notch, in_mirror):
    # Derived in the book's chapter: (1 + a)/2 and 1, or (3 + a)/4 and (5 - a)/4 by phase only, at a = -2.
    taper, index = cosine_taper(401, 0.2), np.arange(401) - 200
    weights = sinc_notch(taper, (-35, -25), factor=-2, phase_only=phase_only)
    for side, expected in (-1, in_notch), (1, in_mirror):
        patterns = np.exp(1j * np.pi * np.outer(index, side * np.sin(np.radians(np.linspace(28, 32, 200)))))
        before, after = taper @ patterns, weights @ patterns
        assert np.vdot(before, after) / np.vdot(before, before) == pytest.approx(expected, abs=0.05)


def test_phase_only_keeps_the_amplitudes_and_the_new_phases():
    taper = cosine_taper(21, 0.2)
    full, phased = (sinc_notch(taper, (30, 40), phase_only=flag) for flag in (False, True))
    np.testing.assert_allclose(phased, taper * full / abs(full))


def test_a_notch_outside_visible_space_is_refused():
    with pytest.raises(InputError, match="broadside"):
        sinc_notch(np.ones(8), (100, 110))
