import warnings

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import baselines
import mec_gym

pytestmark = pytest.mark.parametrize(
    "name", ["EnergyHarvesting", "SingleCell", "MultiCell", "OFDMA"]
)


@pytest.mark.parametrize("actions", ["continuous", "hybrid", "multidiscrete"])
def test_pettingzoo_has_no_complaint(name, actions):
    def make():
        return mec_gym.parallel_env(name, actions=actions, episode_steps=5)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        parallel_api_test(make(), 20)
        parallel_seed_test(make, 20)


def share_of(joint, device):
    own = {key: values[[device]] for key, values in joint.items()}
    if "subcarrier_owner" in joint:
        own["subcarrier_owner"] = (joint["subcarrier_owner"] == device + 1).astype(np.float32)
    return own


@pytest.mark.parametrize("reward", ["own", "team"])
@pytest.mark.parametrize("policy", ["all-offload", "random"])
def test_the_same_decisions_cost_the_same(name, env_id, reward, policy):
    single = gym.make(env_id, actions="hybrid", episode_steps=5)
    many = mec_gym.parallel_env(name, reward, actions="hybrid", episode_steps=5)
    policy = baselines.make(policy, single)
    observation, _ = single.reset(seed=7)
    seen, _ = many.reset(seed=7)
    while many.agents:
        np.testing.assert_array_equal(many.state(), observation)
        assert all(seen[agent] in many.observation_space(agent) for agent in many.agents)
        np.testing.assert_array_equal(
            np.sort(np.concatenate(list(seen.values()))), np.sort(observation)
        )
        joint, _ = policy.predict(observation)
        observation, total, _, truncated, info = single.step(joint)
        actions = {agent: share_of(joint, device) for device, agent in enumerate(many.agents)}
        seen, rewards, _, truncations, infos = many.step(actions)
        assert [each["cost"] for each in infos.values()] == info["cost"].tolist()
        combine = np.mean if reward == "team" else np.sum
        assert combine(list(rewards.values())) == pytest.approx(total)
        assert set(truncations.values()) == {truncated}


def test_a_missing_action_is_refused(name):
    env = mec_gym.parallel_env(name)
    env.reset(seed=0)
    with pytest.raises(mec_gym.InputError, match="one action for each"):
        env.step({"device_0": env.action_space("device_0").sample()})
