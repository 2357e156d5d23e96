"""Searches that change one task's decision at a time, and ask the model what each change costs.

A task tries to be dropped, to run locally, and to send some ratios to each server. It then refines
its ratio and its power. The best frequency follows in closed form from when the offloaded part
ends. With a user's ``cost_model`` that form does not hold, so the search for any model goes on
from the decision that was found.
"""

import math
from typing import Any

import numpy as np

from baselines import search
from baselines.knobs import Knob, Tuning, can_resize
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip
from mec_gym.core.numerics.types import Array, Outcome, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, NO_TASK, OFFLOAD
from mec_gym.models.edge_network import dynamics
from mec_gym.models.edge_network.config import EdgeNetworkConfig
from mec_gym.models.edge_network.encoding import LEAST_FREQUENCY, LEAST_POWER, empty_decision
from mec_gym.models.edge_network.model import EdgeNetwork
from mec_gym.models.edge_network.types import Decision, State, Waits
from mec_gym.physics.cpu import best_frequency

_RATIOS = np.array([1.0, 0.75, 0.45])
#: The steps by which a ratio is refined. The power's are eight times as large, on a log scale.
_STEPS = np.array([0.15, 0.07, 0.03, 0.015])
#: A search ends after so many passes over the tasks, or after one that gains less than this share.
_MOST_PASSES, _LEAST_GAIN = 4, 1e-3
#: A system with more devices than this is tuned on a part of itself, and for so many slots.
_MOST_DEVICES, _TUNED_SLOTS = 16, 25
_PRICE = Parameter("number", limits=(0, 1e30))
#: The cost of a second of each of the `Waits` that a slot leaves.
Prices = tuple[float, float, float, float]
#: One task's mode, server, ratio, and power as a share of its device's highest.
Choice = tuple[int, int, float, float]


@kernel
def _set_frequencies(p: Record, state: State, b: int, tasks: Array, paces_hz: Array) -> None:
    """Give each local part its best frequency, now that the offloaded part's end is known.

    Time costs the latency's weight once that part has ended, and the processor's price once the
    slot has. `paces_hz` ``[devices, 3]`` has the best frequency under the one, the other and both.
    """
    each = len(tasks) // p.n_devices
    for k in range(len(tasks)):
        task, n = tasks[k], k // each
        if task.frequency_hz > 0:
            cycles = (1 - task.offload_ratio) * state.task_bits[b, k] * state.cycles_per_bit[b, k]
            wait_s, most_hz = state.cpu_wait_s[b, n], state.max_frequency_hz[b, n]
            sent_s, slot_s = task.finish_s - wait_s, p.slot_s - wait_s
            time_s = min(
                max(cycles / paces_hz[n, 0], sent_s),
                max(cycles / paces_hz[n, 1], slot_s),
                max(cycles / paces_hz[n, 2], sent_s, slot_s),
                task.deadline_s - wait_s,
            )
            # Several tasks of one device wait for each other, so they run at its highest.
            is_alone = each == 1 or np.count_nonzero(state.task_bits[b, n * each :][:each]) == 1
            wanted_hz = cycles / time_s if time_s > 0 and is_alone else most_hz
            task.frequency_hz = clip(wanted_hz, LEAST_FREQUENCY * most_hz, most_hz)


@kernel
def _play(
    p: Record, state: State, decision: Decision, b: int, prices: Prices, paces_hz: Array
) -> tuple[float, Array]:
    """One copy's cost with the priced waits, and its tasks' records."""
    tasks = np.zeros(state.task_bits.shape[1], dynamics.TASK)
    free = Waits(
        state.cpu_wait_s[b].copy(),
        state.uplink_wait_s[b].copy(),
        state.band_wait_s[b].copy(),
        state.server_wait_s[b].copy(),
    )
    dynamics.read_decision(p, state, decision, b, tasks)
    dynamics.upload(p, state, b, tasks, free)
    dynamics.compute(p, state, b, tasks, free)
    _set_frequencies(p, state, b, tasks, paces_hz)
    dynamics.finish(p, state, b, tasks, free)
    dynamics.leave(p, free)
    total = 0.0
    for k in range(len(tasks)):
        total += tasks[k].cost
    for kind in range(len(prices)):
        total += prices[kind] * free[kind].sum()
    return total, tasks


@kernel
def _trial(p: Record, trial: int, best: Choice) -> Choice:
    """A task's trial of this number: local, dropped, one of the grid, or a step from the `best`.

    Its mode is `NO_TASK` where there is nothing to try.
    """
    if trial < 2:
        return DROP if trial else LOCAL, 0, 1.0, 1.0
    past_grid = trial - 2 - len(_RATIOS) * int(p.n_targets)
    if past_grid < 0:
        server, index = divmod(trial - 2, len(_RATIOS))
        return OFFLOAD if p.splitting or index == 0 else NO_TASK, server, _RATIOS[index], 1.0
    size, move = divmod(past_grid, 4)
    step, (mode, server, old_ratio, old_power) = _STEPS[size] * (1 if move % 2 else -1), best
    ratio = clip(old_ratio + step * (move < 2) * p.splitting, 0.01, 1.0)
    power = clip(old_power * math.exp(8 * step * (move >= 2)), LEAST_POWER, 1.0)
    is_new = mode == OFFLOAD and (ratio != old_ratio or power != old_power)
    return OFFLOAD if is_new else NO_TASK, server, ratio, power


@kernel
def _write(decision: Decision, b: int, k: int, choice: Choice, most_w: float) -> None:
    decision.mode[b, k], decision.server[b, k], decision.offload_ratio[b, k], power = choice
    decision.power_w[b, k] = power * most_w


@kernel
def _search(params: Params, state: State, prices: Prices, is_selfish: bool) -> Decision:
    """From all tasks dropped, each in turn takes its best trial, the largest task first.

    One that `is_selfish` counts only its own cost, and chooses once.
    """
    p, shape = params[0], state.task_bits.shape
    decision, paces_hz = empty_decision(shape), np.empty((p.n_devices, 3))
    trials = 2 + len(_RATIOS) * int(p.n_targets) + 4 * len(_STEPS)
    # Any frequency above 0 will do for now, since `_play` sets its own.
    decision.mode[:], decision.frequency_hz[:] = DROP, 1.0
    for b in range(shape[0]):
        for n in range(p.n_devices):
            second, joule = state.latency_weight[b, n], state.energy_weight[b, n]
            for kind, price in enumerate((second, prices[0], second + prices[0])):
                paces_hz[n, kind] = best_frequency(p.capacitance, price, joule)
        cycles = state.task_bits[b] * state.cycles_per_bit[b]
        least = _play(p, state, decision, b, prices, paces_hz)[0]
        for _ in range(1 if is_selfish else _MOST_PASSES):
            before = least
            for k in np.argsort(-cycles, kind="mergesort")[: np.count_nonzero(cycles)]:
                most_w = state.max_power_w[b, k * p.n_devices // shape[1]]
                ratio, power = decision.offload_ratio[b, k], decision.power_w[b, k] / most_w
                best = decision.mode[b, k], decision.server[b, k], ratio, power
                least = math.inf if is_selfish else least
                for trial in range(trials):
                    choice = _trial(p, trial, best)
                    if choice[0] != NO_TASK:
                        _write(decision, b, k, choice, most_w)
                        total, tasks = _play(p, state, decision, b, prices, paces_hz)
                        cost = tasks["cost"][k] if is_selfish else total
                        if cost < least:
                            least, best = cost, choice
                _write(decision, b, k, best, most_w)
            if least > before * (1 - _LEAST_GAIN):
                break
        tasks = _play(p, state, decision, b, prices, paces_hz)[1]
        for k in range(shape[1]):
            decision.frequency_hz[b, k] = max(tasks[k].frequency_hz, 1.0)
    return decision


class _Priced(EdgeNetwork):
    """The model as a search sees it: the first task pays for the waits that the slot leaves."""

    prices: Prices

    def play(self, state: State, values: Array) -> Outcome:
        outcome = super().play(state, values)
        for name, price in zip(Waits._fields, self.prices, strict=True):
            outcome["cost"][:, 0] += price * outcome[name].sum(axis=1)
        return outcome


def priced_search(
    config: EdgeNetworkConfig,
    state: State,
    *,
    cpu_price: float = 0.3,
    band_price: float = 1.0,
    server_price: float = 2.0,
) -> Decision:
    """Lower the slot's cost plus a price on each second of the waits that it leaves for the next.

    A device's uplink has the price of its processor.
    """
    given = {"cpu_price": cpu_price, "band_price": band_price, "server_price": server_price}
    cpu, band, server = (_PRICE.validate(*each) * config.carry_over for each in given.items())
    prices = cpu, cpu, band, server
    decision = _search(config.params, state, prices, False)
    if config.cost_model:
        model = _Priced(config)
        model.prices = prices
        decision = search.slot_search(model, state, decision)
    return decision


def slot_search(config: EdgeNetworkConfig, state: State) -> Decision:
    """Change one task's decision at a time while the slot's cost falls, whatever it leaves."""
    return priced_search(config, state, cpu_price=0, band_price=0, server_price=0)


def greedy(config: EdgeNetworkConfig, state: State) -> Decision:
    """From the largest task down, the option with the least cost to itself, given the earlier ones.

    It weighs latency, energy and prices even where a ``cost_model`` gives the cost.
    """
    return _search(config.params, state, (0.0, 0.0, 0.0, 0.0), True)


def ignores_cost_model(config: EdgeNetworkConfig) -> str | None:
    if not config.cost_model:
        return None
    return "it weighs latency, energy and prices, and not your cost_model. slot-search uses yours."


def _slot_us(model: Any) -> float:
    config = model.config
    trials = config.n_tasks * (len(_RATIOS) * config.n_targets + 10)
    return float(
        trials * (config.n_tasks + config.n_servers) / 6 * (100 if config.cost_model else 1)
    )


def _knobs(config: EdgeNetworkConfig) -> dict[str, Knob]:
    """A second of a wait delays a few later tasks, each by up to that second."""
    weight = float(np.mean(config.latency_weight))
    second = weight or config.failure_penalty / config.most("deadline_s") or 1
    starts = {"cpu_price": 0.3, "band_price": 1, "server_price": 2}
    knobs = {name: Knob(0.05 * second, 10 * second, second * each) for name, each in starts.items()}
    return knobs if config.carry_over else {}


def _smaller(config: EdgeNetworkConfig) -> EdgeNetworkConfig:
    """Short episodes, since waits build up within a few slots, of a part of a large system."""
    if config.workload or config.arrival_model:
        return config
    config = config.replace(episode_steps=min(config.episode_steps, _TUNED_SLOTS))
    if config.n_devices <= _MOST_DEVICES or not can_resize(config):
        return config
    servers = max(_MOST_DEVICES * config.n_servers // config.n_devices, 1)
    devices = max(round(servers * config.n_devices / config.n_servers), 1)
    return config.replace(n_devices=devices, n_servers=servers)


def refusal(config: EdgeNetworkConfig) -> str | None:
    if config.n_tasks * config.n_targets * (config.n_tasks + config.n_servers) <= 2e7:
        return None
    return "it would take seconds a slot at this size. Use all-cloud or all-offload."


TUNING = Tuning(_knobs, _slot_us, smaller=_smaller, budget=3)
