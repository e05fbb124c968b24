"""Pattern reconstruction on patterns mixed by a known matrix."""

import numpy as np
import pytest

from mcpkg import InputError, ValidityWarning
from mcpkg.compensation import reconstruct_patterns, reconstruction_quality


def gaussian(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j]


def ring(phi_deg):
    return np.exp(2j * np.cos(np.deg2rad(np.asarray(phi_deg) - 72 * np.arange(5)[:, None])))


ISOLATED = ring(np.arange(0, 360, 10))
COUPLING = np.eye(5) + 0.15 * gaussian(3, 5, 5)


def test_it_inverts_a_known_coupling_at_each_frequency():
    isolated = np.tile(ISOLATED, (3, 1, 1))
    matrix = reconstruct_patterns(COUPLING @ isolated, isolated)
    np.testing.assert_allclose(matrix, np.linalg.inv(COUPLING), atol=1e-12)
    assert (reconstruction_quality(matrix, COUPLING @ isolated, isolated).residual < 1e-13).all()


def test_it_is_the_printed_least_squares_solution():
    """Bao et al. 2015, eq. 3, on patterns that no matrix restores."""
    embedded = ISOLATED + 0.3 * gaussian(5, 36)
    printed = ISOLATED @ embedded.conj().T @ np.linalg.inv(embedded @ embedded.conj().T)
    np.testing.assert_allclose(reconstruct_patterns(embedded, ISOLATED), printed, atol=1e-12)


def test_too_few_directions_warn_and_still_give_an_invertible_matrix():
    isolated = ring([0, 50, 100])
    embedded = 1e-3 * COUPLING[0] @ isolated
    with pytest.warns(ValidityWarning, match="only 3 of 5"):
        matrix = reconstruct_patterns(embedded, isolated)
    quality = reconstruction_quality(matrix, embedded, isolated)
    assert quality.residual < 1e-12
    assert quality.pattern_condition == np.inf
    assert quality.matrix_condition < 10


def test_a_cutoff_keeps_noise_in_a_narrow_sector_out_of_the_matrix():
    isolated = ring(np.linspace(0, 15, 16))
    embedded = COUPLING[0] @ isolated + 1e-3 * gaussian(5, 16)
    plain, regularised = (
        reconstruction_quality(reconstruct_patterns(embedded, isolated, cutoff=cutoff), embedded, isolated)
        for cutoff in (0, 3e-3)
    )
    assert regularised.residual < 5e-3
    assert regularised.matrix_condition < 10 < 100 < plain.matrix_condition


def test_quality_by_hand():
    quality = reconstruction_quality(np.diag([1, 3]), np.diag([4, 1]), np.diag([4, 1]))
    assert quality.residual == pytest.approx(2 / np.sqrt(17))
    assert (quality.pattern_condition, quality.matrix_condition) == pytest.approx((4, 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"embedded": ISOLATED.T}, "share one shape"),
        ({"embedded": ISOLATED * np.nan}, "finite"),
        ({"embedded": ISOLATED * [[1], [1], [0], [1], [1]]}, "port 2 is zero"),
        ({"isolated": 0 * ISOLATED}, "isolated is zero"),
        ({"cutoff": 1}, "fraction"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        reconstruct_patterns(**{"embedded": ISOLATED, "isolated": ISOLATED} | arguments)


def test_quality_refuses_a_matrix_of_another_array():
    with pytest.raises(InputError, match="matrix has shape"):
        reconstruction_quality(np.eye(4), ISOLATED, ISOLATED)
