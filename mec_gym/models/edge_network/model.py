"""``mec_gym/EdgeNetwork-v0``."""

from typing import Any

import numpy as np

from mec_gym.extend import Array, Field, Head, InputError, Model, Outcome, Random, columns, own_cost
from mec_gym.models.edge_network import dynamics, encoding, picture
from mec_gym.models.edge_network.config import EdgeNetworkConfig
from mec_gym.models.edge_network.generator import NetworkWorld, mean_gain
from mec_gym.models.edge_network.types import Decision, State, Waits


def _outcome(tasks: Array, waits: tuple[Array, ...]) -> Outcome:
    outcome = columns(tasks)
    outcome.update(zip(Waits._fields, waits, strict=True))
    return outcome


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
        in_seconds = np.unique(config.latency_weight).tolist() == [1] and not config.cost_model
        self.cost_unit = "s" * in_seconds

    def fields(self) -> list[Field]:
        config, most = self.config, self.config.most
        tasks, devices, servers = (config.n_tasks,), (config.n_devices,), (config.n_servers,)
        task: dict[str, Any] = {"axes": ("device",), "arrives": True}
        device: dict[str, Any] = {"axes": ("device",)}
        server: dict[str, Any] = {"axes": ("server",)}
        link: dict[str, Any] = {"axes": ("device", "server")}
        density, deadline_s = most("cycles_per_bit"), most("deadline_s")
        if config.task_cycles:
            density = max(density, config.task_cycles[1] / config.task_bits[0])
        typical_gain = float(mean_gain(config, config.spacing_m / 2))
        server_hz = most("server_frequency_hz")
        rated = (*devices, config.n_servers * bool(config.rate_bps))
        return [
            Field("task_bits", tasks, "amount", most("task_bits"), "bit", **task),
            Field("cycles_per_bit", tasks, "size", density, "cycles/bit", **task),
            Field("deadline_s", tasks, "size", deadline_s, "s", **task),
            Field("gain", devices + servers, "gain", typical_gain, **link),
            Field("cpu_wait_s", devices, "amount", deadline_s, "s", **device),
            Field("uplink_wait_s", devices, "amount", deadline_s, "s", **device),
            Field("band_wait_s", servers, "amount", deadline_s, "s", **server),
            Field("server_wait_s", servers, "amount", deadline_s, "s", **server),
            Field("max_frequency_hz", devices, "size", most("max_frequency_hz"), "Hz", **device),
            Field("max_power_w", devices, "size", most("max_power_w"), "W", **device),
            Field("latency_weight", devices, "amount", most("latency_weight") or 1, **device),
            Field("energy_weight", devices, "amount", most("energy_weight") or 1, **device),
            Field("server_frequency_hz", servers, "size", server_hz, "Hz", **server),
            Field("server_price", servers, "amount", most("server_price") or 1e-9, **server),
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
        outcome = _outcome(*dynamics.execute(self.params, state, decision))
        if self.config.cost_model:
            outcome["cost"] = own_cost(self.config.cost_model, outcome, state, decision)
        return outcome

    def play(self, state: State, values: Array) -> Outcome:
        if self.config.cost_model:
            return self.execute(state, self.decode(state, values))
        return _outcome(*encoding.play(self.params, state, values))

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
