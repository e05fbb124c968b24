import numpy as np
import pytest

from mcpkg import InputError
from mcpkg.synthesis import cosine_taper, error_floor, perturb_weights, required_tolerance, synthesise_notch

ANGLES = np.linspace(-90, 90, 721)
NOTCH = (-22, -18)


def steering(angles):
    return np.exp(1j * np.pi * np.outer(np.arange(63) - 31, np.sin(np.radians(angles))))


@pytest.fixture(scope="module")
def weights():
    return synthesise_notch(cosine_taper(63, 0.2), steering(ANGLES), ANGLES, NOTCH, depth_db=-80).weights


def test_the_floor_of_a_uniform_line_is_the_variance_over_the_count():
    variance = np.radians(3) ** 2 / 3
    assert error_floor(np.ones(10), amplitude_db=0, phase_deg=3) == pytest.approx(
        10 * np.log10(variance / 10)
    )


def test_errors_fill_their_limits():
    ratio = perturb_weights([2, 2j], amplitude_db=0.5, phase_deg=4, trials=2000, rng=np.random.default_rng(0))
    ratio /= [2, 2j]
    assert np.ptp(20 * np.log10(abs(ratio))) == pytest.approx(1, rel=0.01)
    assert np.ptp(np.angle(ratio, deg=True)) == pytest.approx(8, rel=0.01)


@pytest.mark.parametrize(("amplitude_db", "phase_deg"), [(0.2, 1), (0.6, 0), (0, 4)])
def test_the_floor_agrees_with_monte_carlo(weights, amplitude_db, phase_deg):
    limits = {"amplitude_db": amplitude_db, "phase_deg": phase_deg}
    beam, notch = (steering([0, -20]) * [1, 0.5]).T  # an element pattern 6 dB down in the notch
    trials = perturb_weights(weights, **limits, trials=10_000, rng=np.random.default_rng(1))
    simulated = 10 * np.log10(np.mean(abs(trials @ notch / (trials @ beam)) ** 2))
    # The mean of 10 000 exponential draws has a standard error of 0.043 dB.
    analytic = error_floor(weights, **limits, beam_response=beam, notch_response=notch)
    assert analytic == pytest.approx(simulated, abs=0.15)


@pytest.mark.parametrize(("notch", "probability"), [(-20, 0.9), (NOTCH, 0.9), (NOTCH, 0.99)])
def test_the_required_tolerance_gives_the_yield_asked_for(weights, notch, probability):
    found = required_tolerance(
        weights, steering(ANGLES), ANGLES, notch, depth_db=-50, probability=probability
    )
    limits = {"amplitude_db": found.amplitude_db, "phase_deg": found.phase_deg}
    trials = perturb_weights(weights, **limits, trials=20_000, rng=np.random.default_rng(2))
    worst = abs(trials @ steering(np.linspace(np.min(notch), np.max(notch), 41))).max(1) / abs(trials.sum(1))
    assert np.mean(worst > 10 ** (-50 / 20)) == pytest.approx(1 - probability, rel=0.25)
    assert 180 / 2**found.phase_bits <= found.phase_deg < 360 / 2**found.phase_bits
    assert 10 / (2**found.attenuator_bits - 1) <= found.amplitude_db
    assert 10 / (2 ** (found.attenuator_bits - 1) - 1) > found.amplitude_db


@pytest.mark.parametrize("depth_db", [-70, -76, -79.5])
def test_the_yield_holds_when_the_design_leaves_little_room(weights, depth_db):
    # The designed field ripples across the notch, and each ripple is another chance to fail.
    found = required_tolerance(weights, steering(ANGLES), ANGLES, NOTCH, depth_db=depth_db)
    limits = {"amplitude_db": found.amplitude_db, "phase_deg": found.phase_deg}
    trials = perturb_weights(weights, **limits, trials=10_000, rng=np.random.default_rng(3))
    worst = abs(trials @ steering(np.linspace(*NOTCH, 101))).max(1) / abs(trials.sum(1))
    assert 0.89 < np.mean(worst <= 10 ** (depth_db / 20)) < 0.96  # the standard error is 0.003


def test_a_depth_beyond_the_design_is_refused(weights):
    with pytest.raises(InputError, match="Design it deeper"):
        required_tolerance(weights, steering(ANGLES), ANGLES, NOTCH, depth_db=-90)


def test_a_percentage_or_a_bare_seed_is_refused(weights):
    with pytest.raises(InputError, match="probability"):
        required_tolerance(weights, steering(ANGLES), ANGLES, NOTCH, depth_db=-50, probability=90)
    with pytest.raises(InputError, match="default_rng"):
        perturb_weights(weights, amplitude_db=0.1, phase_deg=1, trials=5, rng=1)
