import numpy as np
import pytest

import baselines
from agents.evaluation.episodes import rollout
from mec_gym import InputError, make_model
from mec_gym.core.numerics.random import Random
from mec_gym.models.energy_harvesting.harvest import make_harvester

RAMP = {"time_s": range(0, 1000, 10), "power_w": range(100)}


def harvests(slots, copies=4, **parameters):
    """In joules, ``(slots, copies, devices)``."""
    config = make_model("EnergyHarvesting", **parameters).config
    harvester = make_harvester(config, Random(range(copies)))
    return np.array([harvester.draw() for _ in range(slots)])


def test_a_slot_harvests_the_mean_power_of_its_span():
    power_w = harvests(3, 20, harvest_trace=RAMP, harvest_step_s=20)[..., 0] / 2e-3
    unwrapped = power_w[0] < 90
    np.testing.assert_allclose(np.diff(power_w[:, unwrapped], axis=0)[:, :3], 2)
    assert len(set(power_w[0])) == 20


@pytest.mark.parametrize("step_s", [2, 25, 1500])
def test_no_energy_is_lost_between_slots(step_s):
    burst = {"time_s": [0, 40, 41, 70], "power_w": [0, 99, 0, 0]}  # 99 s in all
    power_w = harvests(99, harvest_trace=burst, harvest_step_s=step_s) / 2e-3
    np.testing.assert_allclose(power_w.mean(axis=0), 1)


def test_parts_of_a_trace_do_not_overlap():
    def power_w(part):
        return harvests(200, harvest_trace=RAMP, harvest_step_s=7, trace_part=part) / 2e-3

    first, second = power_w("0..0.7"), power_w("70-100 %")
    assert (first.min(), first.max()) == pytest.approx((0, 69))
    assert (second.min(), second.max()) == pytest.approx((70, 99))


def test_irradiance_falls_on_the_panel():
    panel = {"panel_area_m2": "10 cm2", "panel_efficiency": "20 %"}
    harvest_j = harvests(2, harvest_trace={"ghi": [500, 500]}, trace_row_s=60, **panel)
    np.testing.assert_allclose(harvest_j, 500 * 1e-3 * 0.2 * 2e-3)


def test_a_clear_day_is_half_a_sine():
    day = harvests(288, preset="solar", cloud_cover=0) / (4e-4 * 0.15 * 2e-3)
    np.testing.assert_allclose(day.mean(axis=0), 1000 / np.pi)
    np.testing.assert_allclose(day.max(axis=0), 1000, rtol=1e-3)
    np.testing.assert_allclose((day == 0).mean(axis=0), 0.5, atol=0.01)


def test_clouds_have_their_share_and_their_memory():
    clear = harvests(288, 100, preset="solar", cloud_cover=0)
    cloudy = harvests(288, 100, preset="solar", cloud_cover=0.3) < clear / 2
    by_day = (clear[:-24] > 0) & (clear[24:] > 0)
    now, later = cloudy[:-24][by_day], cloudy[24:][by_day]
    assert now.mean() == pytest.approx(0.3, abs=0.03)
    assert np.corrcoef(now, later)[0, 1] == pytest.approx(np.exp(-1), abs=0.05)


@pytest.mark.parametrize(
    "harvest", [{"preset": "solar"}, {"harvest_trace": {"ghi": [0, 400, 90]}, "trace_row_s": 2e4}]
)
def test_the_harvest_is_observed_and_saving_it_pays(harvest):
    model = make_model("EnergyHarvesting", episode_steps=400, n_devices=4, **harvest)
    saving, greedy = (
        rollout(baselines.make(name, model), model, range(3))
        for name in ("battery-price", "greedy")
    )
    harvest_j = saving.outcomes["harvest_j"]
    np.testing.assert_array_equal(saving.states.recent_harvest_j[:, 1:], harvest_j[:, :-1])
    standard = make_model("EnergyHarvesting", episode_steps=400, n_devices=4)
    tasks = rollout(baselines.make("random", standard), standard, range(3)).states.has_task
    np.testing.assert_array_equal(saving.states.has_task, tasks)
    bound = sum(baselines.reference(model).cost(model.config, *saving.episode(i)) for i in range(3))
    assert bound < saving.outcomes["cost"].sum() < 0.7 * greedy.outcomes["cost"].sum()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"trace_part": 0.5}, "trace_part"),
        ({"trace_row_s": 1}, "its own times"),
        ({"harvest_model": abs}, "keep one"),
    ],
)
def test_settings_that_contradict_the_trace(parameters, message):
    with pytest.raises(InputError, match=message):
        make_model("EnergyHarvesting", harvest_trace=RAMP, **parameters)
