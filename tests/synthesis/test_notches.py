import numpy as np
import pytest
from scipy.optimize import minimize

from mcpkg import InputError, ValidityWarning, WireArray
from mcpkg.em import SPEED_OF_LIGHT, line_positions, ring_positions
from mcpkg.synthesis import cosine_taper, notch_depth, sidelobe_level, synthesise_notch

FINE = np.linspace(-90, 90, 18001)


def line(count):
    """Embedded patterns of coupled half-wave dipoles, as a function of the angle from broadside."""
    solution = WireArray.dipoles(line_positions(count, 0.5), n_basis=7).solve(SPEED_OF_LIGHT)
    return lambda angles: solution.embedded_patterns(90 - np.asarray(angles))


@pytest.fixture(scope="module")
def eight():
    return line(8)


@pytest.mark.parametrize("phase_only", [False, True])
def test_63_coupled_dipoles_hold_80_db_with_sidelobes_within_1_db(phase_only):
    patterns, taper, angles = line(63), cosine_taper(63, 0.2), np.linspace(-90, 90, 721)
    design = synthesise_notch(
        taper, patterns(angles), angles, (-22, -18), depth_db=-80, phase_only=phase_only
    )
    exact = patterns(FINE)
    assert design.met
    assert notch_depth(design.weights @ exact, FINE, (-22, -18)) <= -80
    assert sidelobe_level(design.weights @ exact, FINE) <= sidelobe_level(taper @ exact, FINE) + 1
    assert np.allclose(abs(design.weights), taper) == phase_only


def test_the_change_is_as_small_as_a_general_optimiser_finds(eight):
    angles, taper = np.arange(-90, 91.0), cosine_taper(8, 0.5)
    design = synthesise_notch(taper, eight(angles), angles, (35, 45), depth_db=-40, sidelobe_db=-1)
    notch, beam = eight(np.linspace(35, 45, 21)), eight([0])[:, 0]

    def margin(x):
        weights = taper + x[:8] + 1j * x[8:]
        return 0.01 - abs(weights @ notch) / abs(weights @ beam)

    best = minimize(lambda x: x @ x, np.zeros(16), constraints={"type": "ineq", "fun": margin}, tol=1e-10)
    assert np.linalg.norm(design.weights - taper) == pytest.approx(np.sqrt(best.fun), rel=0.02)


def test_a_coarse_uneven_shuffled_grid_gives_a_notch_that_holds_between_its_samples(eight):
    rng = np.random.default_rng(0)
    angles = rng.permutation(np.arange(-90, 91, 6.0) + np.r_[0, rng.uniform(-1.5, 1.5, 29), 0])
    design = synthesise_notch(cosine_taper(8, 0.4), eight(angles), angles, (38, 40), depth_db=-50)
    field = design.weights @ eight(FINE)
    assert design.met
    assert notch_depth(field, FINE, (38, 40)) == pytest.approx(design.depth_db, abs=0.5)


@pytest.mark.parametrize("angles", [np.arange(0, 361, 5.0), np.r_[0:121:5, 240:360:5]])
def test_azimuths_that_wrap_at_360_degrees_work_with_several_notches(angles):
    solution = WireArray.dipoles(ring_positions(12, 0.8), n_basis=7).solve(SPEED_OF_LIGHT)
    weights = solution.embedded_patterns(0)[:, 0].conj()
    notches = [(295, 305), (70, 75)]
    design = synthesise_notch(weights, solution.embedded_patterns(angles), angles, notches, depth_db=-40)
    fine = np.arange(0, 360, 0.1)
    field = design.weights @ solution.embedded_patterns(fine)
    assert design.met
    assert max(notch_depth(field, fine, notch) for notch in notches) <= -40


@pytest.mark.parametrize("phase_only", [False, True])
def test_an_impossible_notch_is_reported_with_the_depth_reached(eight, phase_only):
    angles, taper = np.arange(-90, 91.0), cosine_taper(8, 0.5)
    design = synthesise_notch(taper, eight(angles), angles, (15, 80), depth_db=-90, phase_only=phase_only)
    reached = notch_depth(design.weights @ eight(FINE), FINE, (15, 80))
    assert not design.met
    assert design.depth_db == pytest.approx(reached, abs=0.1)
    assert reached < notch_depth(taper @ eight(FINE), FINE, (15, 80))


def test_a_grid_too_coarse_for_the_depth_warns(eight):
    angles = np.arange(-90, 91, 15.0)
    with pytest.warns(ValidityWarning, match="finer angle step"):
        synthesise_notch(cosine_taper(8, 0.4), eight(angles), angles, (36, 40), depth_db=-80)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"notch_deg": (-5, 5)}, "covers the beam"),
        ({"notch_deg": (100, 110)}, "cover only"),
        ({"notch_deg": []}, "empty"),
        ({"depth_db": 60}, "negative"),
        ({"weights": np.ones(7)}, "8 ports"),
        ({"angles_deg": np.zeros(181)}, "different angles"),
        ({"angles_deg": np.radians(np.arange(-90, 91))}, "degrees"),
        ({"patterns": np.ones((181, 8))}, "transposed"),
        ({"patterns": np.ones((2, 8, 181))}, "one frequency"),
    ],
)
def test_bad_input_is_refused(eight, change, message):
    angles = np.arange(-90, 91.0)
    good = {"weights": np.ones(8), "patterns": eight(angles), "angles_deg": angles, "notch_deg": (30, 35)}
    with pytest.raises(InputError, match=message):
        synthesise_notch(**good | change)
