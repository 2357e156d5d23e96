import warnings

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

import baselines
import mec_gym

pytestmark = pytest.mark.parametrize(
    "name",
    [
        "EnergyHarvesting",
        "SingleCell",
        "MultiCell",
        "OFDMA",
        "Queueing",
        "EdgeNetwork",
        "BitQueues",
    ],
)


@pytest.mark.parametrize("actions", ["continuous", "hybrid", "multidiscrete"])
def test_pettingzoo_has_no_complaint(name, actions, brief):
    def make():
        return mec_gym.parallel_env(name, actions=actions, **brief(5))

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
def test_the_same_decisions_cost_the_same(name, env_id, reward, policy, brief):
    single = gym.make(env_id, actions="hybrid", **brief(5))
    many = mec_gym.parallel_env(name, reward, actions="hybrid", **brief(5))
    policy = baselines.make(policy, single)
    observation, _ = single.reset(seed=7)
    seen, _ = many.reset(seed=7)
    while many.agents:
        np.testing.assert_array_equal(many.state(), observation)
        assert all(seen[agent] in many.observation_space(agent) for agent in many.agents)
        # Each device sees all that belongs to the servers.
        layout = single.unwrapped.model.observation
        parts = zip(layout.fields.values(), layout.split(observation[None]), strict=True)
        shared = [part[0] for field, part in parts if field.axes == ("server",)]
        everyone = np.concatenate([observation, *shared * (len(seen) - 1)])
        np.testing.assert_array_equal(
            np.sort(np.concatenate(list(seen.values()))), np.sort(everyone)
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


def test_each_agent_has_its_share_of_the_masks(name, env_id, brief):
    single = gym.make(env_id, actions="multidiscrete", **brief(3)).unwrapped
    tuples, flat = (
        mec_gym.parallel_env(name, actions="multidiscrete", masks=form, **brief(3))
        for form in ("tuple", "flat")
    )
    infos, flat_infos = tuples.reset(seed=1)[1], flat.reset(seed=1)[1]
    heads, forbidden = single.model.heads(), 0
    while tuples.agents:
        single.reset(options={"state": tuples._env.state})
        entries = iter(np.split(single.action_masks(), np.cumsum(single.action_space.nvec)))
        expected = {head.name: [next(entries) for _ in range(head.size)] for head in heads}
        actions = {}
        for device, agent in enumerate(tuples.agents):
            mask, space = infos[agent]["action_mask"], tuples.action_space(agent)
            own = []
            for head in heads:
                bids = [np.ones(single.config.action_levels)] * head.size
                own += bids if head.assigns else [expected[head.name][device]]
            np.testing.assert_equal(list(mask), own)
            np.testing.assert_array_equal(flat_infos[agent]["action_mask"], np.concatenate(own))
            forbidden += not np.concatenate(own).all()
            space.seed(device)
            actions[agent] = space.sample(mask)
        infos, flat_infos = tuples.step(actions)[4], flat.step(actions)[4]
    assert forbidden or name == "BitQueues"  # which has nothing to forbid
    api_test(parallel_to_aec(tuples), 5)
    with pytest.raises(mec_gym.InputError, match="needs actions='multidiscrete'"):
        mec_gym.parallel_env(name, masks="flat")
