"""The overall score, against hand calculations and the coverage that its interval promises."""

import numpy as np
import pytest

from agents.evaluation.aggregate import Aggregate, Result


def constant(*distances, best=2.0):
    """One run a distance, with no luck in its episodes."""
    return Result(best + abs(best) * np.array(distances)[:, None] * np.ones(5), np.full(5, best))


def test_the_interquartile_mean_leaves_out_a_quarter_at_each_end():
    results = [constant(0.01, 0.9), constant(-0.5, 0.02), constant(0.03, 0.06), constant(0, 7)]
    assert Aggregate(results).interquartile_mean()[0] == pytest.approx(0.03)


def test_a_distance_is_above_0_for_a_worse_policy_whatever_the_sign_of_the_cost():
    assert Result(np.array([[-9.0, -9.0]]), np.array([-10.0, -10.0])).distances() == 0.1


def test_a_problem_with_more_runs_weighs_no_more():
    aggregate = Aggregate([constant(0.1, 0.1, 0.1), constant(0.3)])
    assert aggregate.interquartile_mean() == pytest.approx((0.2, 0.2, 0.2))
    share, low, high = aggregate.profile(np.array([0, 0.2, 0.4]))
    assert share.tolist() == low.tolist() == high.tolist() == [0, 0.5, 1]


def test_luck_that_both_policies_share_does_not_widen_the_interval():
    best = np.random.default_rng(0).uniform(1, 100, 20)
    assert Aggregate([Result(1.05 * best[None], best)]).interquartile_mean() == pytest.approx(
        [0.05] * 3
    )


@pytest.mark.parametrize(("runs", "spread"), [(8, 0.02), (1, 0)])
def test_the_interval_covers_the_true_score_about_as_often_as_it_says(runs, spread):
    rng, means = np.random.default_rng(0), np.linspace(0, 0.2, 8)
    population = np.sort((means[:, None] + rng.normal(0, spread, (8, 100_000))).ravel())
    truth, covered = population[200_000:600_000].mean(), 0
    for _ in range(100):
        costs = 1 + means[:, None, None] + rng.normal(0, spread, (8, runs, 1))
        costs = costs + rng.normal(0, 0.03, (8, 1, 20))
        _, low, high = Aggregate([Result(each, np.ones(20)) for each in costs]).interquartile_mean()
        covered += low <= truth <= high
    assert 86 <= covered < 100
