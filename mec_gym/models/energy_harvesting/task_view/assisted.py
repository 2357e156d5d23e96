"""Version 2 of the task view: one candidate server, and each action's cost and energy."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.core.system.turns import System, Turns, menu
from mec_gym.files.stamps import DAY_S
from mec_gym.models.energy_harvesting import dynamics
from mec_gym.models.energy_harvesting.encoding import all_dropped, setting
from mec_gym.models.energy_harvesting.task_view import features as version_1
from mec_gym.models.energy_harvesting.task_view.candidates import NO_CANDIDATE, candidate_servers
from mec_gym.models.energy_harvesting.task_view.features import FeatureTurns
from mec_gym.models.energy_harvesting.types import DayState, Decision, State

_RUN, _SEND, _DROP = range(3)

_VERSION_1 = FeatureTurns.meanings
_MEANINGS = {
    **{name: _VERSION_1[name] for name in ("charge", "log_charge", "recent_harvest")},
    "mean_harvest": "With `observe_day`, the mean harvest on the same scale; else 0",
    "sun_height": "With `observe_day`, the cosine of the time from noon; else 0",
    "sun_west": "With `observe_day`, its sine: 1 at 18:00 and −1 at 6:00; else 0",
    **{name: _VERSION_1[name] for name in ("has_task", "can_run")},
    "offered": "1 if the task has a candidate server, which has room and can be reached in time",
    "snr": "log₁₀ of the SNR there at full power, less 2; 0 without a candidate",
}
_MEAN_HARVEST, _HEIGHT, _WEST, _HAS_TASK, _CAN_RUN, _HAS_CANDIDATE, _SNR, _N_CONTEXT = range(3, 11)
_PER_ACTION = {
    "cost": "ln(1 + the action's cost), in units of `cost_scale` / devices",
    "energy": "ln(1 + its energy), in units of a local run at the level ½ on a full battery",
}


@kernel
def _write_action_features(
    p: Record, battery_j: float, gain: float, steps: Array, unit: float, out: Array
) -> None:
    """Write each action's cost and energy to `out`. `gain` is 0 without a candidate server."""
    unit_j = dynamics.local(p, dynamics.middle_frequency_hz(p))[1]
    failure = math.log1p(p.failure_penalty / unit)
    width = 2 * len(steps)
    out[2 * width] = failure
    for choice in range(2 if gain else 1):
        sends = choice == _SEND
        low, high = (
            dynamics.powers(p, battery_j, gain) if sends else dynamics.frequencies(p, battery_j)
        )
        for i, level in enumerate(steps):
            value, at = at_level(level, low, high), choice * width + 2 * i
            usage = dynamics.offload(p, gain, value) if sends else dynamics.local(p, value)
            out[at] = failure
            if dynamics.feasible(p, battery_j, usage):
                cost = p.latency_weight * usage[0] + p.energy_weight * usage[1]
                out[at], out[at + 1] = math.log1p(cost / unit), math.log1p(usage[1] / unit_j)
    for i in range(0 if gain else width):
        out[width + i] = out[i]


@kernel
def _features(
    params: Params, state: State, servers: Array, tasks: Array, steps: Array, unit: float
) -> Array:
    p = params[0]
    features = np.zeros((*tasks.shape, _N_CONTEXT + 2 * (2 * len(steps) + 1)), np.float32)
    for b in range(len(tasks)):
        for j, n in enumerate(tasks[b]):
            out, battery_j, gain = features[b, j], state.battery_j[b, n], 0.0
            version_1.write_battery_features(p, state, b, n, out)
            if not state.has_task[b, n]:
                continue
            out[_HAS_TASK], out[_CAN_RUN] = 1, dynamics.can_run(p, battery_j)
            if servers[b, n] != NO_CANDIDATE:
                gain = state.gain[b, n, servers[b, n]]
                out[_HAS_CANDIDATE], out[_SNR] = 1, version_1.scaled_snr(p, gain)
            _write_action_features(p, battery_j, gain, steps, unit, out[_N_CONTEXT:])
    return features


@kernel
def _write_day_features(params: Params, state: DayState, tasks: Array, features: Array) -> None:
    for b in range(len(tasks)):
        from_noon = 2 * math.pi * (state.time_of_day_s[b, 0] / DAY_S - 0.5)
        features[b, :, _HEIGHT], features[b, :, _WEST] = math.cos(from_noon), math.sin(from_noon)
        for j, n in enumerate(tasks[b]):
            mean_j = state.mean_harvest_j[b, n]
            features[b, j, _MEAN_HARVEST] = version_1.scaled_harvest(params[0], mean_j)


@kernel
def _allowed(params: Params, state: State, servers: Array, tasks: Array) -> Array:
    allowed = np.ones((*tasks.shape, _DROP + 1), np.bool_)
    for b in range(len(tasks)):
        for j, n in enumerate(tasks[b]):
            can_run = dynamics.can_run(params[0], state.battery_j[b, n])
            allowed[b, j, _RUN] = state.has_task[b, n] and can_run
            allowed[b, j, _SEND] = servers[b, n] != NO_CANDIDATE
    return allowed


@kernel
def _apply(params: Params, state: State, draft: Decision, tasks: Array, moves: Array) -> None:
    for b in range(len(tasks)):
        for j, n in enumerate(tasks[b]):
            choice, candidate = int(moves[b, j, 0]), draft.server[b, n]
            mode, server = DROP if choice == _DROP else LOCAL, 0
            if choice == _SEND and candidate != NO_CANDIDATE:
                mode, server = OFFLOAD, candidate
            draft.mode[b, n], draft.server[b, n] = mode, server
            draft.frequency_hz[b, n], draft.power_w[b, n] = setting(
                params[0], mode, moves[b, j, 1], state.battery_j[b, n], state.gain[b, n, server]
            )


class AssistedTurns(Turns[State, Decision]):
    """A device runs its task or sends it to its candidate server, at a level, or drops it.

    Each device pays only its own cost, so it would learn to take a server from a weaker device that
    needs it more. Hence a rule assigns the candidates. A task that is sent without one runs on its
    device at that level. Until a task's turn, the decision so far holds its candidate as its
    server.
    """

    version = 2
    track = "assisted"
    simultaneous = True
    rule = "a rule offers each task one server"

    def __init__(self, model: System[State, Decision]) -> None:
        super().__init__(model)
        self._unit = model.config.cost_scale / model.config.n_devices
        self._name_features(_MEANINGS, _PER_ACTION)

    def moves(self) -> Array:
        return menu(([_RUN, _SEND], self.steps), ([_DROP], [0]))

    def draft(self, state: State) -> Decision:
        servers = candidate_servers(self.params, state)
        return all_dropped(state.has_task.shape)._replace(server=servers)

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        features = _features(self.params, state, draft.server, tasks, self.steps, self._unit)
        if isinstance(state, DayState):
            _write_day_features(self.params, state, tasks, features)
        return features

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _allowed(self.params, state, draft.server, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, tasks, moves)
