"""``mec_gym/EnergyHarvesting-v0``."""

from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.actions import Head
from mec_gym.core.system.compiled import CompiledModel
from mec_gym.core.system.observation import Field
from mec_gym.core.system.outcome import columns
from mec_gym.files.stamps import DAY_S
from mec_gym.models.energy_harvesting import dynamics, encoding
from mec_gym.models.energy_harvesting.config import EnergyHarvestingConfig
from mec_gym.models.energy_harvesting.generator import DayWorld, HarvestingWorld
from mec_gym.models.energy_harvesting.task_view.assisted import AssistedTurns
from mec_gym.models.energy_harvesting.task_view.features import FeatureTurns
from mec_gym.models.energy_harvesting.types import DayState, Decision, State


class EnergyHarvesting(CompiledModel[EnergyHarvestingConfig, State, Decision]):
    """N devices on harvested energy run their tasks or offload them to one of M servers.

    - Observation: ``has_task[N]``, the channel power gains ``gain[N, M]`` and ``battery_j[N]`` (J).
      Where the harvest varies over time, also ``recent_harvest_j[N]`` (J). ``observe_day`` adds
      ``mean_harvest_j[N]`` (J) and ``time_of_day_s[1]`` (s).
    - Action: ``mode[N]`` (local, offload, drop), ``server[N]`` and ``level[N]``: the CPU frequency
      or transmit power, from the lowest (0) to the highest (1) that meets the deadline and the
      battery.
    - Reward: minus the slot's cost over ``config.cost_scale``. By default a task costs its latency
      (s), or ``failure_penalty`` if it is dropped or fails.
    - Episode end: truncation after ``episode_steps`` slots. Energy spent now is missing later.

    Examples:
        >>> env = gym.make("mec_gym/EnergyHarvesting-v0", preset="congested", n_devices=30)
    """

    name = "EnergyHarvesting"
    config_type = EnergyHarvestingConfig
    state_type = State
    turns_type = FeatureTurns
    other_turns = (AssistedTurns,)
    world_type = HarvestingWorld
    encoding = encoding
    dynamics = dynamics
    multi_agent = True

    def __init__(self, config: EnergyHarvestingConfig) -> None:
        if config.day_is_observed:
            vars(self).update(state_type=DayState, world_type=DayWorld)
        super().__init__(config)

    def fields(self) -> list[Field]:
        config = self.config
        devices, capacity_j = (config.n_devices,), config.battery_capacity_j
        # Gains are centred where full power gives an SNR of 10 dB.
        typical_gain = 10 * config.noise_w / config.max_power_w
        links = (config.n_devices, config.n_servers)
        recent = (config.n_devices * config.harvest_is_observed,)
        day = [
            Field("mean_harvest_j", devices, "amount", capacity_j / 10, "J"),
            Field("time_of_day_s", (1,), "amount", DAY_S, "s", maximum=DAY_S, shared=True),
        ]
        return [
            Field("has_task", devices, "flag", arrives=True),
            Field("gain", links, "gain", typical_gain, axes=("device", "server")),
            Field("battery_j", devices, "amount", capacity_j, "J", maximum=capacity_j),
            Field("recent_harvest_j", recent, "amount", capacity_j / 10, "J"),
            *day * config.day_is_observed,
        ]

    def heads(self) -> list[Head]:
        devices, servers = self.config.n_devices, self.config.n_servers
        server = Head("server", devices, servers, picks="server")
        return [Head("mode", devices, 3), server, Head("level", devices)]

    def play(self, state: State, values: Array) -> Outcome:
        # Handing the decision out to Python and back would take a fifth of a single step.
        return columns(encoding.play(self.params, state, values))

    def allowed(self, state: State) -> dict[str, Array]:
        modes, servers = encoding.allowed(self.params, state)
        return {"mode": modes, "server": servers}
