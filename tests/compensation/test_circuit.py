"""Circuit and moment-method compensation against circuit laws, NEC-2 and printed impedances."""

from dataclasses import replace

import numpy as np
import pytest
from nec import nec_receive
from scipy import signal

from mcpkg import InputError, ValidityWarning, WireArray
from mcpkg.compensation import (
    moment_method_matrix,
    open_circuit_matrix,
    receiving_impedance_matrix,
    reconstruct_patterns,
    reconstruction_quality,
)
from mcpkg.em import Wire, ring_positions, steering_vectors

FREQUENCY = 300e6
PHI = np.arange(0, 360, 15.0)
PLACES = np.array([[0, 0], [0.3, 0.05], [0.1, 0.4], [-0.35, 0.2]])
EQUAL = WireArray.dipoles(PLACES, 0.47, 1e-3)
UNEQUAL = WireArray.dipoles(
    np.c_[PLACES, [0, 0.05, -0.1, 0]],
    [0.47, 0.42, 0.5, 0.45],
    [1e-3, 5e-4, 1e-3, 1e-3],
    load=[50, 75, 30 + 20j, 100],
)
MONOPOLES = WireArray.monopoles(PLACES, [0.24, 0.2, 0.26, 0.22], 1e-3)


def residual(matrix, embedded, isolated):
    return reconstruction_quality(matrix, embedded, isolated).residual


def test_open_circuit_undoes_a_two_port_divider():
    """By hand: currents (1, 2) A through loads (50, 10) need sources (Z + Z_L) i = (160, 190) V."""
    matrix = open_circuit_matrix([[70, 20], [30, 70]], [50, 10])
    np.testing.assert_allclose(matrix @ [50, 20], [160, 190])


def test_open_circuit_gives_the_voltages_across_huge_loads():
    frequency = [280e6, 320e6]
    solution = UNEQUAL.solve(frequency)
    opened = WireArray([replace(wire, load=1e9) for wire in UNEQUAL.wires]).solve(frequency)
    matrix = open_circuit_matrix(solution.port_impedance, solution.load)
    np.testing.assert_allclose(matrix @ solution.receive(PHI, 70), opened.receive(PHI, 70), rtol=1e-5)


@pytest.mark.parametrize("array", [EQUAL, UNEQUAL, MONOPOLES])
@pytest.mark.parametrize("theta_deg", [90, 60, 25])
def test_moment_method_restores_a_plane_wave_at_any_elevation(array, theta_deg):
    frequency = [280e6, 320e6]
    solution = array.solve(frequency)
    restored = moment_method_matrix(solution, theta_deg) @ solution.receive(PHI, theta_deg)
    gain = restored / steering_vectors(array.positions, frequency, PHI, theta_deg)
    np.testing.assert_allclose(gain / gain[..., :1], 1, atol=1e-9)
    np.testing.assert_allclose(restored, solution.port_excitation(PHI, theta_deg), rtol=1e-9)


def test_moment_method_holds_only_at_its_own_elevation():
    solution = UNEQUAL.solve(FREQUENCY)
    matrix = moment_method_matrix(solution, 90)
    assert residual(matrix, solution.receive(PHI, 50), solution.port_excitation(PHI, 50)) > 0.02


def test_one_sinusoid_makes_moment_method_and_open_circuit_the_same():
    """With one unknown on a wire, an open port leaves no current to scatter."""
    solution = WireArray.dipoles(PLACES, 0.47, 1e-3, n_basis=1, gap=0).solve(FREQUENCY)
    np.testing.assert_allclose(
        moment_method_matrix(solution), open_circuit_matrix(solution.port_impedance, 50), atol=1e-10
    )


def test_every_method_removes_most_of_the_coupling_from_nec_voltages():
    solution = EQUAL.solve(FREQUENCY)
    voltages = nec_receive(EQUAL, FREQUENCY, PHI)
    ideal = steering_vectors(EQUAL.positions, FREQUENCY, PHI)

    def distortion(matrix):
        restored = matrix @ voltages
        return np.linalg.norm(restored * np.vdot(ideal, ideal) / np.vdot(ideal, restored) - ideal) / np.sqrt(
            ideal.size
        )

    assert distortion(np.eye(4)) > 0.3
    # The solver agrees with NEC-2 to 3 %, which bounds what any matrix made from it can do.
    assert distortion(moment_method_matrix(solution)) < 0.03
    assert distortion(receiving_impedance_matrix(EQUAL, FREQUENCY)) < 0.03
    assert distortion(reconstruct_patterns(solution.receive(PHI), ideal)) < 0.03
    # Open-circuited wires still scatter, so this one is only a large improvement.
    assert distortion(open_circuit_matrix(solution.port_impedance, 50)) < distortion(np.eye(4)) / 5


@pytest.mark.parametrize("array", [EQUAL, UNEQUAL, MONOPOLES])
def test_receiving_impedance_approaches_the_isolated_voltages(array):
    frequency = [280e6, 320e6]
    solution = array.solve(frequency)
    embedded, isolated = solution.receive(PHI, 80), solution.isolated().receive(PHI, 80)
    after = residual(receiving_impedance_matrix(array, frequency, 80), embedded, isolated)
    assert (after < residual(np.eye(4), embedded, isolated) / 10).all()


@pytest.mark.parametrize("off_broadside_deg", [0, 40, -90])
def test_receiving_impedance_follows_its_definition_on_a_turned_pair(off_broadside_deg):
    pair = UNEQUAL.subset([1, 2])
    matrix = receiving_impedance_matrix(UNEQUAL, FREQUENCY, 70, off_broadside_deg=off_broadside_deg)
    for i, j in (0, 1), (1, 0):
        x, y, _ = pair.positions[j] - pair.positions[i]
        phi = np.rad2deg(np.arctan2(y, x)) + 90 - off_broadside_deg
        coupled = pair.solve(FREQUENCY).receive(phi, 70)[:, 0]
        alone = pair.subset([i]).solve(FREQUENCY).receive(phi, 70)[0, 0]
        assert matrix[1 + i, 1 + j] == pytest.approx((alone - coupled[i]) / coupled[j], rel=1e-8)


def test_receiving_impedance_matches_the_function_that_wang_and_hui_print():
    """Wang and Hui 2011, eq. 7, for neighbours on the ring, with z normalised to 8 GHz."""
    numerator = [-0.7016, -9.9973, -13.8877, 3.3407, -0.3538, -5.9785, -0.3634]
    denominator = [1, 3.7742, 4.1313, 2.5608, 1.2990, 0.0923, -0.0376]
    frequency = np.linspace(1.6e9, 3.2e9, 17)
    printed = signal.freqz(numerator, denominator, worN=frequency, fs=8e9)[1]
    matrix = receiving_impedance_matrix(WireArray.monopoles(ring_positions(6, 0.0282), 0.03, 3e-4), frequency)
    assert np.linalg.norm(-50 * matrix[:, 0, 1] - printed) < 0.02 * np.linalg.norm(printed)
    np.testing.assert_allclose(matrix, np.roll(matrix, (1, 1), axis=(1, 2)), atol=1e-12)
    np.testing.assert_allclose(matrix, matrix.mT, atol=1e-10)


def test_one_element_needs_no_compensation():
    np.testing.assert_array_equal(receiving_impedance_matrix(EQUAL.subset([0]), FREQUENCY), [[1]])


def test_an_unfed_wire_warns_wherever_it_is_listed():
    mast = Wire(1.0, 1.0, length=0.7, radius=1e-3, load=None)
    first, last = WireArray([mast, *EQUAL.wires]), WireArray([*EQUAL.wires, mast])
    with pytest.warns(ValidityWarning, match="unfed wire"):
        matrices = [moment_method_matrix(array.solve(FREQUENCY)) for array in (first, last)]
    np.testing.assert_allclose(*matrices, rtol=1e-8)
    with pytest.warns(ValidityWarning, match="unfed wire"):
        matrix = receiving_impedance_matrix(first, FREQUENCY)
    np.testing.assert_array_equal(matrix, receiving_impedance_matrix(EQUAL, FREQUENCY))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: open_circuit_matrix(np.ones((2, 3)), 50), "port, port"),
        (lambda: open_circuit_matrix(np.eye(2), [50, 50, 50]), "one per port"),
        (lambda: open_circuit_matrix(np.eye(2), [50, 0]), "0 ohms"),
        (lambda: moment_method_matrix(EQUAL.solve(FREQUENCY), 0), "along its axis"),
        (lambda: moment_method_matrix(EQUAL.solve(FREQUENCY), [80, 90]), "one angle"),
        (
            lambda: moment_method_matrix(WireArray.dipoles(PLACES, 0.47, 1e-3, load=0).solve(FREQUENCY)),
            "load",
        ),
        (
            lambda: receiving_impedance_matrix(WireArray.dipoles(PLACES, 0.47, 1e-3, load=0), FREQUENCY),
            "load",
        ),
        (lambda: receiving_impedance_matrix(EQUAL, -1), "positive"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
