"""``mec_gym/EdgeNetwork-v0``."""

from typing import Any

import numpy as np

from mec_gym.extend import NO_TASK, Array, Field, Head, InputError, Model, Outcome, Random, columns
from mec_gym.models.edge_network import dynamics, encoding, picture
from mec_gym.models.edge_network.config import EdgeNetworkConfig
from mec_gym.models.edge_network.generator import NetworkWorld, mean_gain
from mec_gym.models.edge_network.types import Decision, State, Waits


class EdgeNetwork(Model[EdgeNetworkConfig, State, Decision]):
    """N devices split their tasks between their own processor and one of M servers or a cloud.

    - Observation: each task's ``task_bits[N]`` (bit; 0 for none), ``cycles_per_bit[N]`` and
      ``deadline_s[N]`` (s); the channel power gains ``gain[N, M]``; the waits (s) of the devices'
      processors and uplinks ``[N]`` and of the sites' bands and servers ``[M]``; and the
      hardware, weights and prices.
    - Action: ``mode[N]`` (local, offload, drop), ``server[N]`` (M is the cloud), and three levels
      from 0 to 1: ``offload_ratio[N]``, ``frequency_level[N]`` and ``power_level[N]``.
    - Reward: minus the slot's cost over ``config.cost_scale``. By default a task costs its latency
      (s), its energy (J) and the price of its cycles, or ``failure_penalty`` if dropped or late.
    - Episode end: truncation after ``episode_steps`` slots. Work that outlasts its slot delays the
      tasks of later ones.

    Examples:
        >>> env = gym.make("mec_gym/EdgeNetwork-v0", preset="tiered", n_devices=32)
    """

    name = "EdgeNetwork"
    config_type = EdgeNetworkConfig
    state_type = State
    multi_agent = True

    def __init__(self, config: EdgeNetworkConfig) -> None:
        super().__init__(config)
        self.tasks_per_device = config.n_tasks // config.n_devices
        self.cost_unit = "s" * (config.latency_weight == (1, 1) and not config.cost_model)

    def fields(self) -> list[Field]:
        config = self.config
        tasks, devices, servers = (config.n_tasks,), (config.n_devices,), (config.n_servers,)
        task: dict[str, Any] = {"axes": ("device",), "arrives": True}
        device: dict[str, Any] = {"axes": ("device",)}
        server: dict[str, Any] = {"axes": ("server",)}
        link: dict[str, Any] = {"axes": ("device", "server")}
        density, deadline_s = config.most("cycles_per_bit"), config.most("deadline_s")
        if config.task_cycles:
            density = max(density, config.task_cycles[1] / config.task_bits[0])
        typical_gain = float(mean_gain(config, config.site_spacing_m / 2))
        server_hz = config.server_frequency_hz[1]
        rated = (*devices, config.n_servers * bool(config.rate_bps))
        return [
            Field("task_bits", tasks, "amount", config.most("task_bits"), "bit", **task),
            Field("cycles_per_bit", tasks, "size", density, "cycles/bit", **task),
            Field("deadline_s", tasks, "size", deadline_s, "s", **task),
            Field("gain", devices + servers, "gain", typical_gain, **link),
            Field("cpu_wait_s", devices, "amount", deadline_s, "s", **device),
            Field("uplink_wait_s", devices, "amount", deadline_s, "s", **device),
            Field("band_wait_s", servers, "amount", deadline_s, "s", **server),
            Field("server_wait_s", servers, "amount", deadline_s, "s", **server),
            Field("max_frequency_hz", devices, "size", config.max_frequency_hz[1], "Hz", **device),
            Field("max_power_w", devices, "size", config.max_power_w[1], "W", **device),
            Field("latency_weight", devices, "amount", config.latency_weight[1] or 1, **device),
            Field("energy_weight", devices, "amount", config.energy_weight[1] or 1, **device),
            Field("server_frequency_hz", servers, "size", server_hz, "Hz", **server),
            Field("server_price", servers, "amount", config.server_price[1] or 1e-9, **server),
            Field("rate_bps", rated, "size", max(config.rate_bps or [1]), "bit/s", **link),
        ]

    def heads(self) -> list[Head]:
        tasks, levels = self.config.n_tasks, ("offload_ratio", "frequency_level", "power_level")
        return [
            Head("mode", tasks, 3, axis="device"),
            Head("server", tasks, self.config.n_targets, axis="device", picks="server"),
            *(Head(name, tasks, axis="device") for name in levels),
        ]

    def world(self, random: Random) -> NetworkWorld:
        return NetworkWorld(self.config, random, self.observation)

    def decode(self, state: State, values: Array) -> Decision:
        return encoding.decode(state, values)

    def encode(self, state: State, decision: Decision) -> Array:
        return encoding.encode(state, decision)

    def execute(self, state: State, decision: Decision) -> Outcome:
        if ((decision.server < 0) | (decision.server >= self.config.n_targets)).any():
            raise InputError(f"A decision's server must be from 0 to {self.config.n_targets - 1}.")
        return self._outcome(*dynamics.execute(self.params, state, decision))

    def play(self, state: State, values: Array) -> Outcome:
        return self._outcome(*encoding.play(self.params, state, values))

    def _outcome(self, tasks: Array, waits: tuple[Array, ...]) -> Outcome:
        outcome = columns(tasks)
        outcome.update(zip(Waits._fields, waits, strict=True))
        if self.config.cost_model:
            # It gets copies, since it may write into them.
            cost = np.array(self.config.cost_model({k: v.copy() for k, v in outcome.items()}))
            has_task = outcome["mode"] != NO_TASK
            fits = cost.shape == tasks.shape and cost.dtype.kind in "fiub"
            if not (fits and np.isfinite(cost[has_task]).all()):
                raise InputError(
                    f"cost_model gave {cost!r:.60}. Return a finite number for each task of each "
                    f"copy, in the shape {tasks.shape} of the outcome's 'cost'."
                )
            outcome["cost"] = np.where(has_task, cost.astype(float), 0)
        return outcome

    def allowed(self, state: State) -> dict[str, Array]:
        """A mode is masked where even its fastest processors would be late."""
        config, cycles = self.config, state.task_bits * state.cycles_per_bit
        own = state.cpu_wait_s, state.max_frequency_hz
        wait_s, own_hz = (each.repeat(self.tasks_per_device, axis=1) for each in own)
        remote_hz = state.server_frequency_hz.clip(config.cloud_frequency_hz or 0).max(1)[:, None]
        ends_s = wait_s + cycles / own_hz, cycles / (own_hz + remote_hz), np.zeros(cycles.shape)
        return {"mode": np.dstack(ends_s) <= state.deadline_s[..., None]}

    def draw(self, figure: Any, world: Any, state: State, outcome: Outcome | None) -> None:
        picture.draw(figure, self.config, world, state, outcome)
