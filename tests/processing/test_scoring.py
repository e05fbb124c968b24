import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from mcpkg import InputError
from mcpkg.processing import score_bearings


def test_errors_wrap_and_follow_the_order_of_the_truth():
    score = score_bearings([1, 88], [90, -2])
    np.testing.assert_allclose(score.error_deg, [[-2, 3]])
    assert score.resolved_fraction == 1


def test_the_pairing_is_the_best_of_all_assignments(rng):
    truth, trials = [200, 5, 340, 90], rng.uniform(-360, 360, (200, 4))
    for found, error in zip(trials, score_bearings(trials, truth).error_deg, strict=True):
        cost = np.angle(np.exp(1j * np.radians(found[:, None] - truth)), deg=True) ** 2
        assert np.sum(error**2) == pytest.approx(cost[linear_sum_assignment(cost)].sum())


def test_every_trial_is_counted():
    good, merged, stray, empty = [11, 29], [18, np.nan], [10, 70], [np.nan, np.nan]
    score = score_bearings([good, merged, stray, empty], [10, 30])
    np.testing.assert_allclose(score.error_deg, [[1, -1], [8, -12], [0, 40], [180, 180]])
    assert score.resolved.tolist() == [True, False, False, False]
    assert score.resolved_fraction == 0.25
    assert score.rmse_deg == pytest.approx(np.sqrt((2 + 64 + 144 + 1600 + 2 * 180**2) / 8))
    np.testing.assert_allclose(score.bias_deg, [189 / 4, 207 / 4])


def test_the_tolerance_is_half_the_separation_unless_given():
    trials = [[0.9, 2], [1.1, 2]]
    assert score_bearings(trials, [0, 2]).resolved.tolist() == [True, False]
    assert score_bearings(trials, [0, 2], tolerance_deg=1.5).resolved.all()
    assert score_bearings([[49], [51]], 40).resolved.tolist() == [True, False]


def test_summaries_keep_the_frequency_axis():
    score = score_bearings([[[41], [70]], [[39], [70]]], 40)
    np.testing.assert_allclose(score.rmse_deg, [1, 30])


@pytest.mark.parametrize(
    ("found", "truth", "message"),
    [([1, 2, 3], [1, 2], "shapes"), ([1, 2], [5, 365], "must differ"), ("north", 0, "array of degrees")],
)
def test_bad_input_is_named(found, truth, message):
    with pytest.raises(InputError, match=message):
        score_bearings(found, truth)


def test_a_tolerance_for_each_source_is_refused():
    with pytest.raises(InputError, match="one number"):
        score_bearings([1, 5], [1, 5], tolerance_deg=[1, 2])
