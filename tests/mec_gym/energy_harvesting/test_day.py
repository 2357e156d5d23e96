"""The time of day and the mean harvest."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import baselines
from agents.evaluation.episodes import rollout
from mec_gym import InputError, make_model
from mec_gym.models.energy_harvesting.types import State

NAME, DAY_S = "EnergyHarvesting", 86400
#: Five days that start at 15:00, with sun from 9:00 to 15:00.
BOXES = {"time_s": np.arange(120) * 3600, "ghi": 400 * (np.arange(120) % 24 >= 18)}


def played(**parameters):
    model = make_model(NAME, n_devices=2, episode_steps=600, **parameters)
    return rollout(baselines.make("random", model), model, range(6))


@pytest.mark.parametrize(
    ("harvest", "hours"), [({"preset": "solar"}, 12), ({"harvest_trace": BOXES}, 6)]
)
def test_the_sun_shines_around_noon_and_the_episodes_are_the_same(harvest, hours):
    plain, timed = played(**harvest), played(observe_day=True, **harvest)
    assert type(plain.states) is State
    np.testing.assert_equal(timed.states[:4], tuple(plain.states))
    np.testing.assert_equal(timed.outcomes, plain.outcomes)
    from_noon_s = abs(timed.states.time_of_day_s[..., 0] + 150 - DAY_S / 2)
    lit = timed.outcomes["harvest_j"][..., 0] > 1e-15
    np.testing.assert_array_equal(lit, from_noon_s < hours * 1800 + 150)


def test_the_mean_harvest_forgets_over_a_day_and_starts_with_a_past():
    timed = played(observe_day=True, harvest_trace=BOXES)
    mean_j, harvest_j = timed.states.mean_harvest_j[..., 0], timed.outcomes["harvest_j"][..., 0]
    # The days are alike, so the first one repeated is all of the past.
    weights = np.exp(np.arange(288) / 288)
    expected_j = np.average(harvest_j[:, :288], axis=1, weights=weights)
    for slot in (0, 288, 576):
        np.testing.assert_allclose(mean_j[:, slot], expected_j, rtol=5e-3)


def test_without_a_sun_there_is_no_day_to_observe():
    assert make_model(NAME, observe_day=True).observation.size == make_model(NAME).observation.size


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("view", ["slot", "task"])
def test_gymnasium_accepts_it(view):
    settings = {"preset": "solar", "observe_day": True, "turns_version": 2, "view": view}
    check_env(gym.make(f"mec_gym/{NAME}-v0", **settings).unwrapped, skip_render_check=True)


def test_an_empty_training_part_is_refused():
    with pytest.raises(InputError, match=r"training_part .* leaves too little"):
        make_model(NAME, harvest_trace=BOXES, training_part=0.5)
