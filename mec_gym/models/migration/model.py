"""``mec_gym/Migration-v0``."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_gym.extend import Array, Field, Head, Measure, Outcome, Random, columns, task_colours
from mec_gym.models.migration import dynamics
from mec_gym.models.migration.config import MigrationConfig
from mec_gym.models.mobile.model import DEVICE, LINK, MobileModel, index
from mec_gym.models.mobile.picture import draw_map
from mec_gym.models.mobile.world import MobileWorld


class State(NamedTuple):
    task_bits: Array  # [N] 0 for no task
    task_cycles: Array  # [N]
    rate_bps: Array  # [N] of the upload to the device's site
    site: Array  # [N] the nearest
    device_m: Array  # [N, 2] east and north
    velocity_m_per_s: Array  # [N, 2]
    site_m: Array  # [M, 2]
    distance_m: Array  # [N, M]
    closing_m_per_s: Array  # [N, M] how fast that distance falls
    server_frequency_hz: Array  # [M]
    server_wait_s: Array  # [M] for others' work
    service_bits: Array  # [N]
    host: Array  # [N] the server that has the device's service
    hops: Array  # [N, M] from its site
    move_hops: Array  # [N, M] from its host


class MigrationWorld(MobileWorld):
    def _state(self, slot: tuple[Array, ...], host: Array) -> State:
        params, site, site_m = self.config.params, slot[3], slot[6]
        hops = dynamics.hops_from(params, site_m, site), dynamics.hops_from(params, site_m, host)
        return State._make((*slot, host, *hops))

    def first(self) -> State:
        slot = self.first_slot()
        return self._state(slot, host=slot[3].copy())

    def following(self, state: State, outcome: Outcome) -> State:
        return self._state(self.next_slot(state), outcome["host"].copy())


class Migration(MobileModel):
    """N moving devices each have a service on one of M servers, and may move it at a price.

    - Observation: each task's ``task_bits[N]`` (bit; 0 for none) and ``task_cycles[N]``; the
      devices' rates, sites, positions and velocities; the servers' positions, frequencies and
      waits; ``service_bits[N]`` and ``host[N]``; and for each device and server ``[N, M]`` the
      distance, how fast it falls, and the hops from the device's site and from its host.
    - Action: ``mode[N]`` (local, offload, drop) and the service's new ``host[N]``.
    - Reward: minus the slot's cost over ``config.cost_scale``. A task costs its latency (s) and
      energy (J), or ``failure_penalty`` if dropped or late. A move costs the time that it takes.
    - Episode end: truncation after ``episode_steps`` slots. The hosts carry over.

    Examples:
        >>> env = gym.make("mec_gym/Migration-v0", speed_m_per_s="30..50 km/h")
    """

    name = "Migration"
    config_type = MigrationConfig
    state_type = State
    metrics: Mapping[str, Measure] = {
        "migrated": Measure("migrations", "", 1),
        "hops": Measure("hops", "", 1),
    }

    def fields(self) -> list[Field]:
        config, n, m = self.config, self.config.n_devices, self.config.n_servers
        hops = max(2, dynamics.hops_over(self.params[0], 4 * config.reach_m) / 10)
        return [
            *super().fields(),
            Field("service_bits", (n,), "size", np.max(config.service_bits), "bit", **DEVICE),
            index("host", n, "server", m),
            Field("hops", (n, m), "amount", hops, **LINK),
            Field("move_hops", (n, m), "amount", hops, **LINK),
        ]

    def heads(self) -> list[Head]:
        n, m = self.config.n_devices, self.config.n_servers
        return [
            Head("mode", n, 3, axis="device"),
            Head("host", n, m, axis="device", picks="server"),
        ]

    def world(self, random: Random) -> MigrationWorld:
        return MigrationWorld(self.config, random, self.observation.fields)

    def execute(self, state: State, decision: Any) -> Outcome:
        return columns(dynamics.execute(self.params, state, *decision))

    def draw(self, figure: Any, world: Any, state: State, outcome: Outcome | None) -> None:
        host = outcome["host"] if outcome else state.host
        places, costs = draw_map(figure, world, state, outcome, host)
        places.set_title("dotted: recent paths; lines: to the host", size="small")
        devices = np.arange(self.n_tasks)
        if outcome:
            task, move = outcome["cost"] - outcome["service_cost"], outcome["service_cost"]
            costs.bar(devices, task, color=task_colours(outcome, self.n_tasks))
            costs.bar(devices, move, bottom=task, color="#e69f00")
            for n in np.flatnonzero(outcome["migrated"]):
                old_m, new_m = state.site_m[[state.host[n], host[n]]]
                arrow = {"arrowstyle": "->", "color": "#e69f00", "lw": 2, "shrinkB": 7}
                places.annotate("", new_m, old_m, arrowprops=arrow)
        costs.set(xlabel="device", ylabel="cost", xlim=(-0.6, self.n_tasks - 0.4))
        costs.set_ylim(0, max(1.05 * costs.get_ylim()[1], self.config.failure_penalty))
        costs.set_title("yellow: migrations", size="small")
