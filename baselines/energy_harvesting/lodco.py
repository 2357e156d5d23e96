"""Khan et al., "Energy Efficient Computation Offloading Mechanism in Multi-Server Mobile Edge
Computing: An Integer Linear Optimization Approach" (2020), Algorithms 1 to 4.

The paper's equations 8 to 14 are garbled in print. The scores are those of the algorithm that it
builds on: LODCO, from Mao, Zhang and Letaief, "Dynamic Computation Offloading for Mobile-Edge
Computing with Energy Harvesting Devices" (2016).
"""

from typing import Any

import numpy as np

from baselines.energy_harvesting.options import Options, assign, decide, priced
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.outcome import TOLERANCE
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.types import Decision, State
from mec_gym.physics.cpu import cpu_energy_j

V = 1e-5
MIN_ENERGY_J = 2e-5


def target_battery_j(
    config: EnergyHarvestingConfig, v: float = V, min_energy_j: float = MIN_ENERGY_J
) -> float:
    """θ, the level that LODCO steers each battery to."""
    local_j = cpu_energy_j(config.capacitance, config.task_cycles, config.max_frequency_hz)
    most_j = min(max(local_j, config.max_power_w * config.slot_s), config.max_discharge_j)
    return most_j + v * config.failure_penalty / min_energy_j


def _constants(
    config: EnergyHarvestingConfig, v: float, min_energy_j: float, target_j: float | None
) -> tuple[float, float, float]:
    """V, E_min and θ from a user's options. Unless it is given, θ follows from the other two."""
    v = Parameter("number", limits=(1e-30, 1e30)).validate("v", v)
    min_energy_j = Parameter("number", "J", (1e-30, 1e9)).validate("min_energy_j", min_energy_j)
    target_j = Parameter("number", "J", (0, 1e30), optional=True).validate(
        "target_battery_j", target_j
    )
    if target_j is None:
        target_j = target_battery_j(config, v, min_energy_j)
    return v, min_energy_j, target_j


def unreachable_target(config: EnergyHarvestingConfig, **options: Any) -> str | None:
    """A warning where θ is past the battery's capacity, which LODCO's analysis rules out."""
    v, min_energy_j = options.get("v", V), options.get("min_energy_j", MIN_ENERGY_J)
    *_, target_j = _constants(config, v, min_energy_j, options.get("target_battery_j"))
    if target_j <= config.battery_capacity_j * TOLERANCE:
        return None
    return (
        f"its target θ = {target_j:.4g} J is past the battery's capacity of "
        f"{config.battery_capacity_j:.4g} J, so energy stays costly on a full battery and it may "
        "drop every task. Set target_battery_j within the capacity, or use lodco-tuned."
    )


def scores(
    config: EnergyHarvestingConfig,
    state: State,
    v: float,
    min_energy_j: float,
    target_j: float | None = None,
) -> Options:
    """LODCO's scores over V: cost + (θ − battery)/V × energy, using at least `min_energy_j`."""
    v, min_energy_j, target_j = _constants(config, v, min_energy_j, target_j)
    return priced(config.params, state, (target_j - state.battery_j) / v, min_energy_j)


def lodco(
    config: EnergyHarvestingConfig,
    state: State,
    *,
    v: float = V,
    min_energy_j: float = MIN_ENERGY_J,
    target_battery_j: float | None = None,
) -> Decision:
    """Khan et al., Algorithms 1 to 3: the least total score within the servers' capacity.

    `v` is V and `min_energy_j` is E_min. `target_battery_j` is θ, which by default follows from
    them, and so grows with V.

    Departures: the integer program is an assignment problem and is solved as one, exactly and in
    every slot, where the paper turns to Algorithm 4 once any option is infeasible. An option must
    fit the battery. The harvest is always stored, up to the battery's capacity.
    """
    options = scores(config, state, v, min_energy_j, target_battery_j)
    return decide(options, assign(options, config.server_capacity))


@kernel
def _pair_by_pair(offload: Array, fallback: Array, eager: Array, capacity: int) -> Array:
    """Greedy matching from the lowest score: each device's server or −1, ``[copies, devices]``."""
    servers = np.full(fallback.shape, -1)
    n_servers = offload.shape[2]
    for b in range(len(fallback)):
        load = np.zeros(n_servers, np.int64)
        waiting = np.ones(fallback.shape[1], np.bool_)
        for pair in np.argsort(offload[b].ravel(), kind="mergesort"):
            n, m = divmod(pair, n_servers)
            if waiting[n] and load[m] < capacity and offload[b, n, m] < np.inf:
                waiting[n] = False
                if eager[b, n] or offload[b, n, m] < fallback[b, n]:
                    servers[b, n] = m
                    load[m] += 1
    return servers


def _greedy(config: EnergyHarvestingConfig, options: Options, eager: Array) -> Decision:
    """`eager` marks the devices that offload even if that scores worse, ``[copies, devices]``."""
    servers = _pair_by_pair(options.offload, options.fallback, eager, config.server_capacity)
    return decide(options, servers)


def lodco_epsilon_greedy(
    config: EnergyHarvestingConfig,
    state: State,
    *,
    rng: np.random.Generator,
    epsilon: float = 0.25,
    v: float = V,
    min_energy_j: float = MIN_ENERGY_J,
    target_battery_j: float | None = None,
) -> Decision:
    """Khan et al., Algorithm 4: take the best remaining device-server pair, again and again.

    With probability `epsilon` the device offloads; otherwise it takes its best option. Full servers
    are struck out. Departures: pairs are ranked by their score, where the text says latency, and
    the paper gives no ε.
    """
    epsilon = Parameter("number").validate("epsilon", epsilon)
    options = scores(config, state, v, min_energy_j, target_battery_j)
    return _greedy(config, options, rng.random(state.has_task.shape) < epsilon)


def lodco_greedy(
    config: EnergyHarvestingConfig,
    state: State,
    *,
    v: float = V,
    min_energy_j: float = MIN_ENERGY_J,
    target_battery_j: float | None = None,
) -> Decision:
    """Khan et al., Algorithm 4 with ε = 0."""
    options = scores(config, state, v, min_energy_j, target_battery_j)
    return _greedy(config, options, np.zeros(state.has_task.shape, bool))
