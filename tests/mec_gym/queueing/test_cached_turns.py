"""The task view skips the copies that a turn left unchanged, and no number may show it."""

import numpy as np
import pytest

import mec_gym
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.turns import Round


@pytest.mark.parametrize("chance_of_asking", [1, 0.5])
def test_cached_turns_equal_fresh_ones(chance_of_asking):
    model, rng = mec_gym.make_model("Queueing", energy_weight=0.5), np.random.default_rng(0)
    simulation, turns = Simulation(model, range(5)), model.turns
    for _ in range(12):
        cached, fresh = turns.start_round(simulation.state), Round(turns, simulation.state)
        assert type(cached) is not Round
        while not fresh.done:
            if rng.random() < chance_of_asking:
                np.testing.assert_array_equal(cached.features(), fresh.features())
            moves = rng.choice(turns.menu, 5)
            cached.play(moves), fresh.play(moves)
            if rng.random() < chance_of_asking:
                np.testing.assert_array_equal(cached.outlook(), fresh.outlook())
        np.testing.assert_array_equal(cached.draft, fresh.draft)
        simulation.step(fresh.draft)


def test_a_subclass_is_asked_at_every_turn():
    model = mec_gym.make_model("Queueing")

    class Blind(type(model.turns)):
        def features(self, *turn):
            return 0 * super().features(*turn)

    assert not Blind(model).start_round(Simulation(model, [0]).state).features().any()
