import numpy as np
import pytest

from mcpkg import InputError
from mcpkg.processing import null_jammers

JAMMERS = [75, 60, 30]


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.mark.parametrize("ports", [7, 8, 13])
@pytest.mark.parametrize("n_jammers", [0, 1, 2, 3])
def test_the_signal_is_recovered_from_under_jammers_60_db_stronger(line, ports, n_jammers):
    jammers = line(JAMMERS[:n_jammers], ports)
    voltages = line([45], ports) * (0.3 - 2j) + jammers @ np.full((n_jammers, 1), 2000j)
    result = null_jammers(voltages, line([45], ports))
    np.testing.assert_allclose(result.signal, [0.3 - 2j], rtol=1e-8)
    gains = result.pattern(line([45, *JAMMERS[:n_jammers]], ports))
    np.testing.assert_allclose(gains[0], [1] + [0] * n_jammers, atol=1e-9)


def test_one_jammer_too_many_is_not_nulled(line):
    voltages = line([45, *JAMMERS, 120]) @ np.ones((5, 1))
    assert abs(null_jammers(voltages, line([45])).signal[0] - 1) > 0.1


def test_weights_solve_equation_7_of_adve_and_sarkar(line, rng):
    v, beta = noise(rng, 7), np.exp(1j * np.pi * np.cos(np.radians(45)))
    rows = [beta ** np.arange(4)] + [v[i : i + 4] - v[i + 1 : i + 5] / beta for i in range(3)]
    expected = np.linalg.solve(rows, [1, 0, 0, 0])
    result = null_jammers(v[:, None], line([45])[:, 0])
    np.testing.assert_allclose(result.weights[:, 0], [*expected, 0, 0, 0])
    np.testing.assert_allclose(result.signal, expected @ v[:4])


def test_spare_freedom_goes_to_the_smallest_weights(line):
    constraints = line([45, 75], ports=4).T
    result = null_jammers(line([45, 75]) @ [[1], [50]], line([45]))
    np.testing.assert_allclose(result.weights[:4, 0], np.linalg.pinv(constraints) @ [1, 0])


def test_silence_gives_the_plain_beam(line):
    result = null_jammers(np.zeros((7, 1)), line([45]))
    np.testing.assert_allclose(result.weights[:4], line([45], ports=4).conj() / 4)


@pytest.mark.parametrize("scale", [1e-15, 0.2 - 0.1j, 1e9])
def test_the_result_is_in_units_of_the_look_response(line, scale):
    voltages = scale * line([45, *JAMMERS]) @ [[3], [1], [1.5], [2]]
    np.testing.assert_allclose(null_jammers(voltages, scale * line([45])).signal, 3)


def test_a_batch_equals_its_members_one_by_one(line, rng):
    data, looks = noise(rng, 2, 3, 13, 1000), line([45, 85, 100], ports=13).T[..., None]
    batch = null_jammers(data, looks)
    assert batch.pattern(line([0, 10], ports=13)).shape == (2, 3, 1000, 2)
    for trial, look, sample in [(0, 0, 0), (0, 2, 500), (1, 2, 999)]:
        one = null_jammers(data[trial, look, :, sample, None], looks[look])
        np.testing.assert_allclose(batch.signal[trial, look, sample], one.signal[0])
        np.testing.assert_allclose(batch.weights[trial, look, :, sample], one.weights[:, 0])


def test_bad_input_is_named(line, ring, rng):
    data = noise(rng, 7, 20)
    for snapshots, look, message in [
        (data.T, line([45]), "transposed"),
        (data[:, 0], line([45]), "port, sample"),
        (data, line([45, 50]), "one direction"),
        (data, ring([45], ports=7), "evenly spaced line"),
        (data, np.zeros(7), "evenly spaced line"),
        (data[:2], line([45], ports=2), "at least 3 ports"),
        (data * np.nan, line([45]), "finite"),
    ]:
        with pytest.raises(InputError, match=message):
            null_jammers(snapshots, look)
    with pytest.raises(InputError, match="7 ports"):
        null_jammers(data, line([45])).pattern(line([45], ports=4))
