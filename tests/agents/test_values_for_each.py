"""Learners and commands on a system whose devices or servers are given their own values."""

import json

import pytest

import agents
import mec_gym
from agents.learners.pretrained import AwayFromTraining
from agents.learners.settings import resolve
from agents.storage.runs import Run
from mec_gym import InputError

BRIEF = {"steps": 0, "validation_episodes": 1}
SERVERS = {"n_servers": 2, "server_frequency_hz": "each(8, 4 GHz)", "episode_steps": 2}


def test_a_long_run_draws_no_sizes_against_given_values():
    def draw(**values):
        config = mec_gym.make_model("EdgeNetwork", **values).config
        return resolve("EdgeNetwork", "graph-ppo", {"long_run": True}, config=config)["draw"]

    assert draw()
    assert not draw(server_price="each(0, 0, 0, 1e-10)")


def test_given_values_can_be_drawn_and_are_stored(tmp_path):
    tune = BRIEF | {"draw": {"server_frequency_hz": ["each(8, 4 GHz)", "each(2, 6 GHz)"]}}
    settings = {"tune": tune, "all_baselines": False, **SERVERS, "carry_over": False}
    spec = Run.read(agents.train("EdgeNetwork", "graph-ppo", out=tmp_path, **settings)).spec
    assert spec.config["server_frequency_hz"] == {"each": [8e9, 4e9]}
    assert spec.settings["draw"][0]["server_frequency_hz"][1] == {"each": [2e9, 6e9]}
    assert agents.evaluate("EdgeNetwork", tmp_path, episodes=1)[0]["cost_per_task"] > 0


def test_a_pretrained_agent_says_that_it_never_met_such_values():
    rates = {"each": [1e6] * 5 + [4e6] * 5}
    with pytest.warns(AwayFromTraining, match=r"arrival_rate_bps=.* \(here each\(1e6,"):
        agents.load("pretrained-graph-ppo", mec_gym.make_model("BitQueues", arrival_rate_bps=rates))


def test_a_sweep_takes_them(command):
    line = "sweep EdgeNetwork --set n_servers=2 --set episode_steps=2 --policy all-offload --json"
    vary = "server_frequency_hz=each(8, 4 GHz),each(1, 2 GHz)"
    code, out, err = command(f"{line} --episodes 1 --jobs 1", "--vary", vary)
    assert code == 0, err
    slow, fast = sorted(json.loads(out), key=lambda row: row["value"])
    assert slow["cost_per_task"] > fast["cost_per_task"]


def test_lydroo_warns_of_a_flag_on_bit_queues_and_a_resume_must_repeat_it(tmp_path):
    settings = {"out": tmp_path, "tune": BRIEF, "episode_steps": 2, "all_baselines": False}
    with pytest.warns(UserWarning, match="lydroo: .* no parallel_uploads"):
        agents.train("BitQueues", "lydroo", parallel_uploads=True, **settings)
    with pytest.raises(InputError, match="started with parallel_uploads=true"):
        agents.train("BitQueues", "lydroo", resume=True, **settings)
