"""``mec_gym/Queueing-v0``."""

import numpy as np

from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.actions import Head
from mec_gym.core.system.compiled import CompiledModel
from mec_gym.core.system.observation import Field
from mec_gym.core.system.outcome import columns
from mec_gym.models.queueing import dynamics, encoding, estimates
from mec_gym.models.queueing.config import QueueingConfig
from mec_gym.models.queueing.generator import QueueingWorld
from mec_gym.models.queueing.task_view.features import FeatureTurns
from mec_gym.models.queueing.types import Decision, State


class Queueing(CompiledModel[QueueingConfig, State, Decision]):
    """N devices queue their tasks for their own processor, or for an upload to one of M servers.

    - Observation: the new tasks' ``task_bits[N]`` (bit; 0 for none) and ``cycles_per_bit[N]``;
      ``local_frequency_hz[N]`` (Hz), ``rate_bps[N]`` (bit/s) and ``server_frequency_hz[M]`` (Hz);
      and for each age up to the deadline of D slots a waiting task's ``place[N, D]``,
      ``bits_left[N, D]``, ``cycles_left[N, D]`` and, if energy costs, ``spent_j[N, D]`` (J).
    - Action: ``mode[N]`` (local, offload, drop) and ``server[N]``, for the slot's new tasks.
    - Reward: minus the cost that accrues in the slot, over ``config.cost_scale``. By default a task
      costs its latency (s) in all, or ``failure_penalty`` if it is dropped or late.
    - Episode end: truncation after ``episode_steps`` slots. No task arrives in the last D. A task
      holds up those behind it in later slots.

    Examples:
        >>> env = gym.make("mec_gym/Queueing-v0", server_frequency_hz=(6e9, 18e9))
    """

    name = "Queueing"
    config_type = QueueingConfig
    state_type = State
    turns_type = FeatureTurns
    world_type = QueueingWorld
    encoding = encoding
    dynamics = dynamics
    multi_agent = True

    def __init__(self, config: QueueingConfig) -> None:
        super().__init__(config)
        self.task_lifetime = config.deadline_slots
        self.tasks_per_device = config.n_tasks // config.n_devices

    def fields(self) -> list[Field]:
        config = self.config
        tasks, devices, servers = (config.n_tasks,), (config.n_devices,), (config.n_servers,)
        ages, places = (*tasks, config.deadline_slots), config.n_servers + 1
        bits, density = config.most("task_bits"), config.most("cycles_per_bit")
        local_hz, server_hz = config.local_frequency_hz[1], config.server_frequency_hz[1]
        most_j = config.deadline_s * max(config.capacitance * local_hz**3, config.power_w)
        # An arrival model may bring ten times the bits, at ten times the cycles for each.
        cycles = bits * density * (10 if config.arrival_model else 1)
        return [
            Field("task_bits", tasks, "amount", bits, "bit", arrives=True),
            Field("cycles_per_bit", tasks, "size", density, "cycles/bit", arrives=True),
            Field("local_frequency_hz", devices, "size", local_hz, "Hz"),
            Field("rate_bps", devices, "size", config.rate_bps[1], "bit/s"),
            Field(
                "server_frequency_hz",
                servers,
                "size",
                server_hz,
                "Hz",
                shared=True,
                axes=("server",),
            ),
            Field("place", ages, "index", places, maximum=places, picks="server"),
            Field("bits_left", ages, "amount", bits, "bit"),
            Field("cycles_left", ages, "amount", cycles, "cycles"),
            Field("spent_j", ages if config.energy_weight else (*tasks, 0), "amount", most_j, "J"),
        ]

    def heads(self) -> list[Head]:
        tasks, servers = self.config.n_tasks, self.config.n_servers
        return [Head("mode", tasks, 3), Head("server", tasks, servers, picks="server")]

    def execute(self, state: State, decision: Decision) -> Outcome:
        return dynamics.SlotOutcome(dynamics.execute(self.params, state, decision))

    def play(self, state: State, values: Array) -> Outcome:
        return dynamics.SlotOutcome(encoding.play(self.params, state, values))

    def whole_tasks(self, state: State, outcome: Outcome, stay: Array, fate: Array) -> Outcome:
        decision = Decision(outcome["mode"], outcome["server"])
        return columns(dynamics.whole_tasks(self.params, state, decision, stay, fate))

    def allowed(self, state: State) -> dict[str, Array]:
        local, servers = np.split(estimates.in_time(self.params, state), [1], axis=2)
        offload = servers.any(axis=2, keepdims=True)
        servers |= ~offload  # the server then counts for nothing, so any will do
        return {"mode": np.dstack([local, offload, np.ones_like(local)]), "server": servers}
