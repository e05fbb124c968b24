"""Laws that every array must obey, on arrays drawn at random."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcpkg import WireArray
from mcpkg.em import SPEED_OF_LIGHT, Wire, line_positions, ring_positions, rlc

ONE_METRE = SPEED_OF_LIGHT
ETA = 376.730313


@st.composite
def arrays(draw):
    """One to four lossless wires, a cell apart so that none overlap; any but the first may be unfed."""
    ground, level = draw(st.booleans()), draw(st.booleans())
    wires = []
    for cell in range(draw(st.integers(1, 4))):
        length = draw(st.floats(0.15, 0.9))
        lift = 0 if level else draw(st.sampled_from([0, 0.07, 0.4]))
        load = complex(draw(st.floats(5, 200)), draw(st.floats(-100, 100)))
        wires.append(
            Wire(
                0.2 * cell + draw(st.floats(0, 0.1)),
                draw(st.floats(-0.3, 0.3)),
                lift + ground * length / 2,
                length=length,
                radius=draw(st.floats(1e-5, 8e-3)),
                load=load if cell == 0 or draw(st.booleans()) else None,
                lumped=draw(st.sampled_from([(), ((0.03, 80j),), ((0, rlc(inductance=3e-8)),)])),
                n_basis=draw(st.sampled_from([None, 5, 9])),
            )
        )
    return WireArray(wires, ground=ground)


@given(arrays())
def test_reciprocity(array):
    solution = array.solve(ONE_METRE)
    for matrix in (solution.port_impedance, solution.scattering(), solution.moment_matrix()):
        np.testing.assert_allclose(matrix, matrix.T, atol=1e-8 * abs(matrix).max())


@given(arrays())
def test_passivity(array):
    solution = array.solve(ONE_METRE)
    assert np.linalg.eigvalsh(solution.port_impedance.real).min() > 0
    assert np.linalg.norm(solution.scattering(), 2) < 1


@given(arrays(), st.integers(0, 1000))
def test_accepted_power_is_radiated(array, seed):
    solution = array.solve(ONE_METRE)
    drive = np.random.default_rng(seed).normal(size=(len(solution.load), 2)) @ [1, 1j]
    current = np.linalg.solve(solution.port_impedance + np.diag(solution.load), drive)
    accepted = (current.conj() @ solution.port_impedance @ current).real / 2

    cosines, weights = np.polynomial.legendre.leggauss(40)
    if array.ground:
        cosines, weights = (cosines + 1) / 2, weights / 2
    phi, theta = np.meshgrid(np.arange(0, 360, 10), np.degrees(np.arccos(cosines)))
    field = (drive @ solution.embedded_patterns(phi.ravel(), theta.ravel())).reshape(phi.shape)
    radiated = 2 * np.pi * weights @ (abs(field) ** 2).mean(axis=1) / (2 * ETA)
    assert radiated == pytest.approx(accepted, rel=1e-4)


@given(arrays(), st.floats(0, 360), st.floats(5, 90))
def test_transmit_and_receive_agree(array, phi, theta):
    # The currents come from solving the whole matrix under the wave; the patterns from driving the ports.
    solution = WireArray([replace(w, gap=0, n_basis=5) for w in array.wires], ground=array.ground).solve(
        ONE_METRE
    )
    currents = solution.receive_currents(phi, theta)[:, 0]
    fed = [element for element, wire in enumerate(array.wires) if wire.load is not None]
    feeds = [
        np.argmin(abs(solution.basis_z - height) + (solution.basis_wire != element) * 10)
        for element, height in zip(fed, array.positions[:, 2], strict=True)
    ]
    tolerance = {"rtol": 1e-7, "atol": 1e-11}
    np.testing.assert_allclose(
        solution.receive(phi, theta)[:, 0], solution.load * currents[feeds], **tolerance
    )
    np.testing.assert_allclose(
        solution.embedded_patterns(phi, theta)[:, 0], 0.5j * ETA * currents[feeds], **tolerance
    )
    drive = np.eye(len(currents))[:, feeds]
    np.testing.assert_allclose(solution.moment_matrix() @ solution.transmit_currents(), drive, atol=1e-8)


@given(arrays())
def test_isolated_elements_are_each_wire_alone(array):
    isolated = array.solve(ONE_METRE).isolated()
    fed = [element for element, wire in enumerate(array.wires) if wire.load is not None]
    for port, element in enumerate(fed):
        alone = array.subset([element]).solve(ONE_METRE)
        np.testing.assert_allclose(
            isolated.receive(30, [70, 90])[port], alone.receive(30, [70, 90])[0], rtol=1e-7
        )


@given(arrays())
def test_wire_responses_add_up(array):
    solution = array.solve([0.9 * ONE_METRE, ONE_METRE])
    parts = solution.wire_responses([10, 200], [60, 90])
    np.testing.assert_allclose(parts.sum(axis=2), solution.receive([10, 200], [60, 90]), rtol=1e-9)


@pytest.mark.parametrize(
    "positions",
    [
        line_positions(6, 0.4),
        line_positions(5, 0.4),
        ring_positions(6, 0.3)[[3, 0, 5, 1, 2, 4]] + [1, 2, 3],
        np.vstack([ring_positions(3, 0.3), ring_positions(3, 0.3) + [0, 0, 0.7]]),
        np.vstack([ring_positions(4, 0.3), [0, 0, 0]]),
    ],
)
@pytest.mark.parametrize("loads", [[50] * 6, [50, 20j, 75, 10, 5, 300], [50, None] * 3])
def test_symmetry_changes_nothing(positions, loads):
    # Nudged by a nanometre, the array has no symmetry left to use.
    nudged = positions + np.random.default_rng(0).normal(scale=1e-9, size=positions.shape)
    fast, plain = (
        WireArray.dipoles(where, load=loads[: len(where)]).solve([280e6, 300e6])
        for where in (positions, nudged)
    )
    np.testing.assert_allclose(fast.port_impedance, plain.port_impedance, atol=1e-4)
    np.testing.assert_allclose(fast.receive([0, 70], [90, 40]), plain.receive([0, 70], [90, 40]), atol=1e-7)


@pytest.mark.parametrize("count, odd_one", [(19, 0.45), (40, 0.5)])  # without and with a half-turn symmetry
def test_large_arrays_satisfy_their_whole_moment_matrix(count, odd_one):
    lengths = [odd_one] + [0.5] * (count - 1)
    solution = WireArray.dipoles(line_positions(count, 0.4), lengths, gap=0).solve(280e6)
    feeds = np.flatnonzero(abs(solution.basis_z) < 1e-12)
    voltages = solution.moment_matrix() @ solution.transmit_currents()
    np.testing.assert_allclose(voltages, np.eye(len(voltages))[:, feeds], atol=1e-9)


def test_a_sweep_is_its_frequencies():
    def load(frequency):
        return 50 + 1j * frequency / 1e7

    array = WireArray.dipoles(np.random.default_rng(1).uniform(0, 3, (12, 2)), load=load)
    frequency = np.linspace(200e6, 320e6, 40)
    sweep = array.solve(frequency)
    assert sweep.receive([0, 1, 2]).shape == (40, 12, 3)
    for index in (0, 39):
        single = WireArray.dipoles(array.positions, load=load(frequency[index])).solve(frequency[index])
        np.testing.assert_allclose(sweep.receive([0, 1, 2])[index], single.receive([0, 1, 2]), rtol=1e-9)
    assert array.solve([3e8]).port_impedance.shape == (1, 12, 12)


@pytest.mark.parametrize("radius", [1e-5, 1e-3, 5e-3, 0.019])
def test_refinement_converges_to_the_default(radius):
    # The finest meshes have segments down to a thirtieth of the radius.
    def voltages(n_basis):
        array = WireArray.dipoles([[0, 0], [0.25, 0]], 0.47, radius, n_basis=n_basis)
        return array.solve(ONE_METRE).receive(30, 70)

    errors = [np.linalg.norm(voltages(count) / voltages(None) - 1) for count in (11, 47, 191, 767)]
    assert errors[0] > errors[1] > errors[2]
    assert errors[3] < 0.015
    steps = np.abs(np.diff([voltages(count)[0, 0] for count in (47, 191, 767)]))
    assert steps[1] < 0.7 * steps[0]
