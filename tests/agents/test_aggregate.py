"""The overall scores, against hand calculations and the coverage that an interval promises."""

import numpy as np
import pytest
from scipy import stats

from agents.evaluation.aggregate import Aggregate, Result, interquartile_mean, mean_over, profile
from agents.experiments.suite.problems import PROBLEMS, VERSIONS
from agents.experiments.suite.rows import shipped_rows


def constant(*distances, best=2.0):
    """One run a distance, with no luck in its episodes."""
    return Result(best + abs(best) * np.array(distances)[:, None] * np.ones(5), np.full(5, best))


def test_the_interquartile_mean_leaves_out_a_quarter_at_each_end():
    results = [constant(0.01, 0.9), constant(-0.5, 0.02), constant(0.03, 0.06), constant(0, 7)]
    assert Aggregate(results, True).estimate(interquartile_mean)[0] == pytest.approx(0.03)


def test_the_mean_weighs_each_environment_the_same():
    aggregate = Aggregate([constant(0.1), constant(0.3), constant(1, 2)], True)
    assert aggregate.estimate(mean_over(["a", "a", "b"]))[0] == pytest.approx((0.2 + 1.5) / 2)


def test_a_distance_is_above_0_for_a_worse_policy_whatever_the_sign_of_the_cost():
    result = Result(np.array([[-7.0, -7.0]]), np.array([-8.0, -8.0]))
    assert result.distances() == 0.125


def test_a_problem_with_more_runs_weighs_no_more():
    aggregate = Aggregate([constant(0.1, 0.1, 0.1), constant(0.3, 0.3)], True)
    assert np.hstack(aggregate.estimate(interquartile_mean)) == pytest.approx([0.2] * 3)
    share, (low, high) = aggregate.estimate(profile(np.array([0, 0.2, 0.4])))
    assert share.tolist() == low.tolist() == high.tolist() == [0, 0.5, 1]


def test_luck_that_both_policies_share_does_not_widen_the_interval():
    best = np.random.default_rng(0).uniform(1, 100, 20)
    found = Aggregate([Result(1.05 * best[None], best)], False).estimate(interquartile_mean)
    assert np.hstack(found) == pytest.approx([0.05] * 3)


def test_a_learner_has_no_interval_from_one_seed():
    aggregate = Aggregate([constant(0.1), constant(0.2, 0.3, 0.4)], True)
    assert aggregate.estimate(interquartile_mean)[1] is None


def test_one_agent_on_two_problems_gives_students_interval_over_its_seeds():
    seeds = 0.1, 0.2, 0.6
    _, ends = Aggregate([constant(*seeds)] * 2, True).estimate(mean_over(["a", "b"]))
    assert ends == pytest.approx(stats.ttest_1samp(seeds, 0).confidence_interval())


def test_a_baselines_interval_covers_its_true_score_about_as_often_as_it_says():
    rng, means, covered = np.random.default_rng(0), np.linspace(0, 0.2, 8), 0
    for _ in range(100):
        costs = 1 + means[:, None, None] + rng.normal(0, 0.03, (8, 1, 20))
        aggregate = Aggregate([Result(each, np.ones(20)) for each in costs], False)
        _, (low, high) = aggregate.estimate(interquartile_mean)
        covered += low <= means[2:6].mean() <= high
    assert 90 <= covered < 100


@pytest.mark.parametrize("label", ["ppo", "dqn"])
@pytest.mark.slow
def test_three_seeds_cover_the_truth_with_the_noise_of_a_shipped_row(label):
    """Seeds are normal, with the row's spread. A transfer problem shares its source's agent."""
    rows, rng = shipped_rows(1), np.random.default_rng(0)
    problems = {name: PROBLEMS[name] for name in VERSIONS[1]}
    shipped = {
        name: Result(
            np.array(rows[label].problems[name].costs),
            np.array(rows[problem.best].problems[name].costs[0]),
        )
        for name, problem in problems.items()
    }

    def drawn(seeds, new_episodes):
        luck = {name: rng.normal(size=(seeds, 1)) for name in problems}
        for name, (costs, best) in shipped.items():
            spread = shipped[name].distances().std(ddof=1) * abs(best)
            picked = rng.integers(len(best), size=len(best)) if new_episodes else slice(None)
            runs = costs.mean(axis=0) + luck[PROBLEMS[name].trained_on or name] * spread
            yield Result(runs[:, picked], best[picked])

    population = [result.distances() for result in drawn(20_000, False)]
    samples = [Aggregate(list(drawn(3, True)), True) for _ in range(200)]
    for statistic in (interquartile_mean, mean_over([each.env for each in problems.values()])):
        values, ends = map(np.array, zip(*(s.estimate(statistic) for s in samples), strict=True))
        truth = statistic(population)
        assert np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])) >= 0.9
        # Nor is it wider than it must be: with three seeds, Student's t is 2.2 times the normal's.
        assert np.mean(ends[:, 1] - values) < 2.5 * 1.96 * values.std()
