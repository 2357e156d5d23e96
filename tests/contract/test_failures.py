"""``info["failure"]`` names the constraint that a task broke."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym

LOCAL, OFFLOAD = 0, 1
TWO_CELLS = {"n_cells": 2, "devices_per_cell": 1, "n_channels": 1}
CLOSE = {"gain": 1e-9, "deadline_s": 2, "task_bits": 6e6}


@pytest.mark.parametrize(
    ("name", "settings", "state", "mode", "reasons"),
    [
        ("EnergyHarvesting", {}, {"battery_j": 0}, LOCAL, {"energy"}),
        ("EnergyHarvesting", {}, {"battery_j": 1e-9, "gain": 1e-11}, OFFLOAD, {"energy"}),
        ("EnergyHarvesting", {}, {"battery_j": 1e-3, "gain": 1e-18}, OFFLOAD, {"deadline"}),
        ("EnergyHarvesting", {}, {"gain": 1e-9}, OFFLOAD, {"", "server full"}),
        ("SingleCell", {}, {"battery_j": 1e-3}, LOCAL, {"energy"}),
        ("SingleCell", {}, {"deadline_s": 1e-3}, LOCAL, {"deadline"}),
        ("MultiCell", {"n_cells": 1}, CLOSE, OFFLOAD, {"", "channel taken"}),
        ("MultiCell", TWO_CELLS, CLOSE, OFFLOAD, {"interference"}),
        ("MultiCell", TWO_CELLS, {"gain": 1e-18}, OFFLOAD, {"deadline"}),
        ("OFDMA", {"slot_s": 1e-5}, {}, LOCAL, {"deadline"}),
        ("PartialOffloading", {}, {"deadline_s": 5}, LOCAL, {"deadline"}),
        ("MultiTask", {}, {"energy_budget_j": 1e-9}, OFFLOAD, {"energy"}),
        ("MultiTask", {}, {"deadline_s": 1e-3}, OFFLOAD, {"deadline"}),
    ],
)
def test_the_reason_is_the_constraint_that_was_tightened(name, settings, state, mode, reasons):
    env = gym.make(f"mec_gym/{name}-v0", actions="hybrid", **settings)
    env.reset(seed=0, options={"state": state | ({"has_task": 1} if "Energy" in name else {})})
    action = {
        key: np.full(space.shape, isinstance(space, gym.spaces.Box))
        for key, space in env.action_space.items()
    }
    info = env.step(action | {"mode": np.full(action["mode"].shape, mode)})[4]
    assert {mec_gym.FAILURES[code] for code in info["failure"]} == reasons


def test_an_overbooked_server_is_named_in_ofdma():
    env = gym.make("mec_gym/OFDMA-v0", server_frequency_hz=1e9, episode_steps=50)
    env.reset(seed=0), env.action_space.seed(0)
    codes = {code for _ in range(50) for code in env.step(env.action_space.sample())[4]["failure"]}
    assert {mec_gym.FAILURES[code] for code in codes} == {"", "dropped", "deadline", "server full"}
