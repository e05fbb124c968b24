"""The solver against formulas that do not come from it."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0, sici

from mcpkg import WireArray
from mcpkg.em import SPEED_OF_LIGHT, Wire, line_positions, ring_positions, rlc, steering_vectors

ONE_METRE = SPEED_OF_LIGHT  # the frequency at which λ = 1 m
ETA = 376.730313


def sinusoids(positions, **options):
    return WireArray.dipoles(positions, 0.5, 1e-6, n_basis=1, **options).solve(ONE_METRE)


def test_textbook_impedances():
    # Induced-EMF values for half-wave dipoles, quoted with η = 120π and so 0.07 % high.
    impedance = sinusoids([[0, 0], [0.5, 0]]).port_impedance
    assert impedance[0, 0] == pytest.approx(73.1 + 42.5j, abs=0.06)
    assert impedance[0, 1] == pytest.approx(-12.5 - 29.9j, abs=0.06)
    monopole = WireArray.monopoles([[0, 0]], 0.25, 1e-6, n_basis=1).solve(ONE_METRE)
    assert monopole.port_impedance[0, 0] == pytest.approx(36.55 + 21.25j, abs=0.03)


@pytest.mark.parametrize("spacing", [0.01, 0.1, 0.37, 1.0, 25.0])
def test_side_by_side_induced_emf_formula(spacing):
    reach = np.hypot(spacing, 0.5)
    sine, cosine = sici(2 * np.pi * np.array([spacing, reach + 0.5, reach - 0.5]))
    expected = ETA / (4 * np.pi) * ((cosine - 1j * sine) @ [2, -1, -1])
    assert sinusoids([[0, 0], [spacing, 0]]).port_impedance[0, 1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("rho", "height"), [(0.2, 0.0), (0.13, 0.31), (0.0, 0.8)])
def test_unequal_staggered_wires_against_numerical_integration(rho, height):
    # The reaction integral, with the exact near field of a sinusoidal filament.
    k, first, second = 2 * np.pi, 0.22, 0.14

    def integrand(z):
        r = np.hypot(rho, z + height - np.array([-first, first, 0]))
        field = (np.exp(-1j * k * r) / r) @ [1, 1, -2 * np.cos(k * first)] / np.sin(k * first)
        return 1j * ETA / (4 * np.pi) * field * np.sin(k * (second - abs(z))) / np.sin(k * second)

    expected = quad(integrand, -second, second, points=[0], complex_func=True)[0]
    array = WireArray.dipoles([[0, 0, 0], [rho, 0, height]], [2 * first, 2 * second], 1e-6, n_basis=1, gap=0)
    assert array.solve(ONE_METRE).port_impedance[0, 1] == pytest.approx(expected, rel=1e-6)


def test_fat_tube_radiation_resistance():
    # Power in the far field of a sinusoidal current sheet, whose pattern carries J0(ka sin θ).
    def power(theta):
        return (j0(2 * np.pi * 0.018 * np.sin(theta)) * np.cos(np.pi / 2 * np.cos(theta))) ** 2 / np.sin(
            theta
        )

    solution = WireArray.dipoles([[0, 0]], 0.5, 0.018, n_basis=1, gap=0).solve(ONE_METRE)
    assert solution.port_impedance[0, 0].real == pytest.approx(ETA / (2 * np.pi) * quad(power, 0, np.pi)[0])


def test_receive_conventions():
    # Effective length (λ/π) cos(π/2 cos θ) / sin θ, positive for a field along +z; phase exp(+jk u·r).
    position, phi, theta = np.array([0.3, -0.2, 0.15]), np.radians(40), np.radians(55)
    towards = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    phase = np.exp(2j * np.pi * position @ towards)
    open_circuit = np.cos(np.pi / 2 * np.cos(theta)) / np.sin(theta) / np.pi * phase
    voltage = sinusoids([position], load=50).receive(40, 55)
    assert voltage[0, 0] == pytest.approx(open_circuit * 50 / (50 + 73.08 + 42.51j), rel=1e-4)
    assert steering_vectors([position], ONE_METRE, 40, 55)[0, 0] == pytest.approx(phase)
    assert abs(sinusoids([position]).receive(0, [0, 180])).max() < 1e-15


def test_far_field_of_a_half_wave_dipole():
    # E_θ = j η I / (2π r) on the horizon.
    current = 1 / (50 + 73.08 + 42.51j)
    assert sinusoids([[0, 0]]).embedded_patterns(0)[0, 0] == pytest.approx(
        1j * ETA * current / (2 * np.pi), rel=1e-4
    )


def test_image_theory():
    # A monopole is half a dipole, and the reflected wave doubles the field.
    positions = ring_positions(3, 0.2)
    monopoles = WireArray.monopoles(positions, 0.24, 1e-3, load=25).solve(ONE_METRE)
    dipoles = WireArray.dipoles(positions, 0.48, 1e-3, load=50).solve(ONE_METRE)
    np.testing.assert_allclose(2 * monopoles.port_impedance, dipoles.port_impedance, rtol=1e-9)
    np.testing.assert_allclose(monopoles.receive(20, [90, 35]), dipoles.receive(20, [90, 35]), rtol=1e-9)

    raised = WireArray.dipoles([[0, 0, 0.4]], ground=True).solve(ONE_METRE)
    with_image = WireArray.dipoles([[0, 0, 0.4], [0, 0, -0.4]]).solve(ONE_METRE)
    assert raised.port_impedance[0, 0] == pytest.approx(with_image.port_impedance[0].sum())
    assert raised.receive(0, 50)[0, 0] == pytest.approx(with_image.receive(0, 50).sum())


def test_short_dipole_resistance():
    # 20 π² (L/λ)² for a triangular current.
    solution = WireArray.dipoles([[0, 0]], 0.01, 1e-6, n_basis=1).solve(ONE_METRE)
    assert solution.port_impedance[0, 0].real == pytest.approx(20 * np.pi**2 * 1e-4, rel=2e-3)


def test_a_load_at_the_feed_is_in_series():
    frequency = np.array([250e6, 300e6])
    omega = 2 * np.pi * frequency
    part = rlc(resistance=3, inductance=20e-9, capacitance=30e-12)
    for z, ground in [(0, False), (0.25, True)]:
        bare, loaded = (
            WireArray([Wire(0, 0, z, length=0.5, radius=1e-3, lumped=lumped)], ground=ground).solve(frequency)
            for lumped in [(), ((0, part),)]
        )
        added = (loaded.port_impedance - bare.port_impedance)[:, 0, 0]
        np.testing.assert_allclose(added, 3 + 1j * omega * 20e-9 + 1 / (1j * omega * 30e-12), rtol=1e-7)
    tank = rlc(resistance=1e3, inductance=1e-6, capacitance=1e-9, parallel=True)
    assert tank(1 / (2 * np.pi * np.sqrt(1e-15))) == pytest.approx(1e3)


def test_scattering_is_the_reflection_coefficient():
    solution = sinusoids([[0, 0]])
    assert solution.scattering(75)[0, 0] == pytest.approx(
        (73.08 + 42.51j - 75) / (73.08 + 42.51j + 75), rel=1e-3
    )


def test_layouts():
    np.testing.assert_allclose(line_positions(3, 2), [[-2, 0, 0], [0, 0, 0], [2, 0, 0]])
    np.testing.assert_allclose(ring_positions(4, 2)[:2], [[2, 0, 0], [0, 2, 0]], atol=1e-15)
