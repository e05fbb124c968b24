import numpy as np
import pytest
from scipy.stats import ks_2samp

from mcpkg import InputError
from mcpkg.processing import noise_for_snr, simulate_covariance, simulate_snapshots

CORRELATED = np.array([[2, 0.6 + 0.8j], [0.6 - 0.8j, 1]])


def covariance_of_snapshots(response, **options):
    snapshots = simulate_snapshots(response, **options)
    return snapshots @ snapshots.conj().mT / snapshots.shape[-1]


def test_the_snr_is_that_of_one_source_at_one_port():
    response = np.array([[3, 3j], [1, -1]])  # mean power (9 + 1) / 2
    np.testing.assert_allclose(noise_for_snr(response, [0, 20]), [5, 0.05])


@pytest.mark.parametrize("simulate", [simulate_covariance, covariance_of_snapshots])
@pytest.mark.parametrize("n_snapshots", [1, 4, 20])
def test_covariances_have_the_wishart_moments(ring, coupling, rng, simulate, n_snapshots):
    """For circular Gaussian data the mean is R, and entry (i, j) has variance R_ii R_jj / K."""
    h, trials = coupling @ ring([10, 80]), 10_000
    drawn = simulate(
        h, noise_power=0.5, n_snapshots=n_snapshots, rng=rng, trials=trials, source_power=CORRELATED
    )
    expected = h @ CORRELATED @ h.conj().T + 0.5 * np.eye(6)
    variance = np.outer(expected.diagonal(), expected.diagonal()).real / n_snapshots
    assert (np.abs(drawn.mean(axis=0) - expected) < 4 * np.sqrt(variance / trials)).all()
    np.testing.assert_allclose(drawn.var(axis=0), variance, rtol=0.12)  # 4 standard errors at K = 1
    assert np.linalg.matrix_rank(drawn[0]) == min(6, n_snapshots)


def test_direct_draws_have_the_eigenvalue_law_of_real_snapshots(ring, rng):
    options = {"noise_power": 0.5, "n_snapshots": 8, "rng": rng, "trials": 4000}
    direct = np.linalg.eigvalsh(simulate_covariance(ring([10, 80]), **options))
    formed = np.linalg.eigvalsh(covariance_of_snapshots(ring([10, 80]), **options))
    assert ks_2samp(direct, formed).pvalue.min() > 1e-3


@pytest.mark.parametrize("simulate", [simulate_covariance, covariance_of_snapshots])
def test_without_noise_the_data_lie_in_the_span_of_the_sources(ring, rng, simulate):
    h = ring([10, 80])
    drawn = simulate(h, noise_power=0, n_snapshots=50, rng=rng, source_power=[1, 4])
    np.testing.assert_allclose(h @ np.linalg.pinv(h) @ drawn, drawn, atol=1e-6)


@pytest.mark.parametrize(("simulate", "last"), [(simulate_snapshots, 9), (simulate_covariance, 6)])
def test_trials_come_first_and_a_seed_repeats(ring, simulate, last):
    h = ring([10, 80], kr=np.array([1.0, 1.5, 2.0]))
    noise = noise_for_snr(h, [[0], [10]])
    first, again = (
        simulate(h, noise_power=noise, n_snapshots=9, rng=np.random.default_rng(5), trials=4)
        for _ in range(2)
    )
    assert first.shape == (4, 2, 3, 6, last)
    np.testing.assert_array_equal(first, again)


@pytest.mark.parametrize("simulate", [simulate_snapshots, simulate_covariance])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"noise_power": -20}, "not dB"),
        ({"n_snapshots": 0}, "n_snapshots"),
        ({"trials": 2.5}, "trials"),
        ({"rng": 1}, "default_rng"),
        ({"source_power": [1, 2, 3]}, "one for each source"),
        ({"source_power": [1, -3]}, "not negative"),
        ({"source_power": [[1, 2], [2, 1]]}, "semidefinite"),
    ],
)
def test_bad_input_is_named(ring, rng, simulate, change, message):
    with pytest.raises(InputError, match=message):
        simulate(ring([10, 80]), **{"noise_power": 1, "n_snapshots": 5, "rng": rng} | change)
