"""``mec_gym/OFDMA-v0``."""

from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.actions import Head
from mec_gym.core.system.compiled import CompiledModel
from mec_gym.core.system.observation import Field
from mec_gym.models.ofdma import dynamics, encoding
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.generator import CellWorld, mean_gain
from mec_gym.models.ofdma.task_view.assisted import AssistedTurns
from mec_gym.models.ofdma.task_view.features import FeatureTurns
from mec_gym.models.ofdma.types import Decision, State


class OFDMA(CompiledModel[OFDMAConfig, State, Decision]):
    """K users offload a part of their tasks over N subcarriers to one server that they share.

    - Observation: ``task_bits[K]`` (bit), ``cycles_per_bit[K]``, ``local_frequency_hz[K]`` (Hz),
      ``power_w[K]`` (W) and the channel power gains ``gain[K, N]``.
    - Action: ``mode[K]`` (local, offload, drop), ``subcarrier_owner[N]`` (nobody, then each user),
      ``frequency_level[K]`` and ``ratio_level[K]``: the server frequency and the offloaded part,
      each from the lowest (0) to the highest (1) that meets the deadline.
    - Reward: minus the slot's cost over ``config.cost_scale``. By default a task costs the energy
      of its user and the server (J), or ``failure_penalty`` if it is dropped or fails.
    - Episode end: truncation after ``episode_steps`` slots. Actions do not affect later slots.

    Examples:
        >>> env = gym.make("mec_gym/OFDMA-v0", n_users=12, n_subcarriers=64)
    """

    name = "OFDMA"
    config_type = OFDMAConfig
    state_type = State
    turns_type = FeatureTurns
    other_turns = (AssistedTurns,)
    world_type = CellWorld
    encoding = encoding
    dynamics = dynamics
    multi_agent = True

    def fields(self) -> list[Field]:
        config = self.config
        users, links = (config.n_users,), (config.n_users, config.n_subcarriers)
        typical_gain = mean_gain(0.6 * config.radius_m)
        return [
            Field("task_bits", users, "size", config.task_bits[1], "bit", arrives=True),
            Field("cycles_per_bit", users, "size", config.cycles_per_bit[1], arrives=True),
            Field("local_frequency_hz", users, "size", config.local_frequency_hz[1], "Hz"),
            Field("power_w", users, "size", config.power_w[1], "W"),
            Field("gain", links, "gain", typical_gain, axes=("device", "subcarrier")),
        ]

    def heads(self) -> list[Head]:
        users, subcarriers = self.config.n_users, self.config.n_subcarriers
        return [
            Head("mode", users, 3),
            Head("subcarrier_owner", subcarriers, users + 1, assigns=True, axis="subcarrier"),
            Head("frequency_level", users),
            Head("ratio_level", users),
        ]

    def execute(self, state: State, decision: Decision) -> Outcome:
        outcome = super().execute(state, decision)
        outcome["subcarrier_owner"] = decision.subcarrier_owner.copy()
        return outcome

    def allowed(self, state: State) -> dict[str, Array]:
        return {"mode": encoding.allowed_modes(self.params, state)}
