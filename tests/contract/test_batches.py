"""The native batch against Gymnasium's own loop over single environments."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from mec_gym import InputError
from mec_gym.core.vector import OffloadingVectorEnv


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("threads", [1, 3])
def test_batch_equals_single_environments(env_id, actions, mode, threads):
    settings = {"actions": actions, "episode_steps": 2}
    native = gym.make_vec(env_id, 4, autoreset_mode=mode, threads=threads, **settings)
    looped = gym.make_vec(env_id, 4, "sync", {"autoreset_mode": mode}, **settings)
    assert isinstance(native, OffloadingVectorEnv)
    assert data_equivalence(native.reset(seed=5), looped.reset(seed=5), exact=True)
    native.action_space.seed(0)
    ends = 0
    while ends < 2:
        action = native.action_space.sample()
        ours, theirs = native.step(action), looped.step(action)
        assert data_equivalence(ours, theirs, exact=True)
        ends += ours[3].all()


def test_a_batch_past_the_limit_is_refused(env_id):
    with pytest.raises(InputError, match="limit of 1,000,000"):
        gym.make_vec(env_id, 10**9)


def test_one_bad_action_changes_no_copy(env_id):
    envs = gym.make_vec(env_id, 4, threads=2)
    envs.reset(seed=0)
    before, action = envs.state, envs.action_space.sample()
    action[-1, 0] = np.nan
    with pytest.raises(InputError, match="NaN"):
        envs.step(action)
    assert data_equivalence(tuple(before), tuple(envs.state), exact=True)
