import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mcpkg import InputError, WireArray
from mcpkg.em import SPEED_OF_LIGHT, line_positions
from mcpkg.synthesis import Switching, simulate_switching

ORDERS = np.arange(-9, 10)


def random_switching(seed, ports=4):
    duty, phase, start = np.random.default_rng(seed).random((3, ports))
    return Switching(duty, 360 * phase, start)


def test_a_square_wave_has_its_textbook_series():
    expected = [1j / np.pi, 0.5, -1j / np.pi, 0, -1j / (3 * np.pi)]
    np.testing.assert_allclose(Switching([0.5]).weights([-1, 0, 1, 2, 3])[:, 0], expected, atol=1e-15)


@given(st.integers(0, 10**6))
def test_the_harmonic_formula_agrees_with_the_time_domain(seed):
    switching = random_switching(seed)
    simulated = simulate_switching(switching, np.eye(4), ORDERS, period=1e-5)
    np.testing.assert_allclose(simulated, switching.weights(ORDERS), atol=1e-6)


def test_edges_and_leakage_act_as_a_moving_average_and_a_constant():
    switching, rise = Switching([1, 0.3, 0.01, 0], [0, 40, 80, 120], [0.2, 0.9, 0, 0.5]), 0.05
    smoothed = (
        switching.weights(ORDERS) * (np.sinc(ORDERS * rise) * np.exp(-1j * np.pi * ORDERS * rise))[:, None]
    )
    expected = 0.9 * smoothed + 0.1 * np.outer(ORDERS == 0, np.exp(1j * np.radians(switching.phase_deg)))
    simulated = simulate_switching(
        switching, np.eye(4), ORDERS, period=2, rise_time=2 * rise, isolation_db=20
    )
    np.testing.assert_allclose(simulated, expected, atol=1e-6)


def test_commands_move_to_the_nearest_tick():
    simulated = simulate_switching(Switching([0.33], 0, 0.14), [[1]], ORDERS, period=10, time_step=1)
    np.testing.assert_allclose(simulated, Switching([0.4], 0, 0.1).weights(ORDERS), atol=1e-6)


def test_half_duty_puts_a_quarter_in_the_carrier_and_a_quarter_in_sidebands():
    budget = Switching([0.5, 0.5], [0, 70], [0, 0.8]).power_budget()
    assert (budget.carrier, budget.sidebands, budget.switches) == pytest.approx((0.25, 0.25, 0.5))


def test_the_budget_equals_the_far_field_power_summed_over_harmonics():
    solution = WireArray.dipoles(line_positions(4, 0.3), length=0.47).solve(SPEED_OF_LIGHT)
    cosine, quadrature = np.polynomial.legendre.leggauss(20)
    phi, theta = np.meshgrid(np.arange(0, 360, 10), np.degrees(np.arccos(cosine)))
    patterns = solution.embedded_patterns(phi.ravel(), theta.ravel())
    solid_angle = np.repeat(quadrature, 36) * np.radians(10)
    switching = random_switching(3)
    watts = abs(switching.weights(np.arange(-1500, 1501)) @ patterns) ** 2 @ solid_angle / (2 * 376.73)
    shares = watts / (4 / (8 * 50))  # 1 V behind 50 Ω offers 1/400 W at each port
    budget = switching.power_budget(solution.scattering())
    assert budget.carrier == pytest.approx(shares[1500], rel=0.005)
    assert budget.sidebands == pytest.approx(shares.sum() - shares[1500], rel=0.005)
    assert budget.carrier + budget.sidebands + budget.switches + budget.reflected == pytest.approx(1)


def test_the_csv_holds_times_in_seconds(tmp_path):
    Switching([0.25, 0.5], [-30, 90], [0, 0.75]).write_csv(tmp_path / "é timing.csv", period=1e-5)
    rows = list(csv.DictReader((tmp_path / "é timing.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(row["switch_off_s"]) for row in rows] == pytest.approx([2.5e-6, 12.5e-6])
    assert [(row["port"], row["phase_deg"]) for row in rows] == [("1", "-30"), ("2", "90")]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Switching([50, 100]), "from 0 to 1"),
        (lambda: Switching([1, 1], [0, 0, 0]), "phase_deg"),
        (lambda: Switching([1]).weights(0.5), "whole"),
        (lambda: Switching([1]).power_budget([[73 + 42j]]), "impedance"),
        (lambda: simulate_switching(Switching([1]), [[1]], 0, period=1e-5, rise_time=15), "rise_time"),
        (lambda: simulate_switching(Switching([1]), [[1]], 0, period=1, isolation_db=-50), "positive"),
        (lambda: simulate_switching(Switching([1]), np.ones((3, 1)), 0, period=1), "shape"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
