"""Version 1 of the task view: a task observes the load of the tasks before it in the list."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import at_level, clip
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import DROP, LOCAL, NO_TASK, OFFLOAD
from mec_gym.core.system.turns import Turns, menu
from mec_gym.models.multi_task import encoding
from mec_gym.models.multi_task import load as loads
from mec_gym.models.multi_task.dynamics import horizon_s, local, one_list, remote, upload, weights
from mec_gym.models.multi_task.types import Decision, State

_MEANINGS = {
    "fits_locally": "0 if the task fits on the device after the earlier ones, else −1",
    "fits_remotely": "The same for the server",
    "local_balance_low": "Energy cost over time cost at the device's lowest level, on a log scale",
    "local_balance_high": "The same at its highest level",
    "server_balance_low": "The same at the server's lowest level",
    "server_balance_high": "The same at the server's highest level",
    "upload_over_local": "2 ln of the upload's cost over that of running at half the top speed",
    "local_cost": "The cost of running at half the top speed, scaled",
    "upload_cost": "The upload's cost, scaled alike",
    "local_queue": "2 × the earlier local tasks' time at top speed over the deadline",
    "upload_queue": "2 × the time of the uploads, with this one, over the deadline, less 1",
    "budget_used": "2 × the share of the energy budget that is committed",
    "deadline": "The deadline, from −1 (now) to 1 (the list's last)",
    "place": "The task's position in the list, from −1 (first) towards 1",
    "local_balance_now": "That ratio at the device's present frequency; 0 before it has one",
}
_FEATURES = len(_MEANINGS)


@kernel
def _log_ratio(one: float, other: float) -> float:
    return clip(math.log((one + 1e-100) / (other + 1e-100)), -15.0, 15.0)


@kernel
def _balance(usage: tuple[float, float], per_s: float, per_j: float) -> float:
    """⅓ ln(energy cost / time cost), which grows by 1 when the frequency grows by a factor e."""
    return _log_ratio(per_j * usage[1], per_s * usage[0]) / 3


@kernel
def _features(params: Params, state: State, draft: Decision, current: Array) -> Array:
    p = params[0]
    features = np.zeros((len(current), 1, _FEATURES), np.float32)
    for b in range(len(current)):
        tasks, n, out = one_list(state, b), current[b, 0], features[b, 0]
        task, budget_j = loads.task_at(tasks, n), tasks.energy_budget_j
        per_s, per_j = weights(p, tasks)
        load = loads.load_of(p, tasks, draft.mode[b])
        kept, sent = loads.add(p, load, LOCAL, task), loads.add(p, load, OFFLOAD, task)
        out[0], out[1] = loads.fits(p, kept, budget_j) - 1.0, loads.fits(p, sent, budget_j) - 1.0
        for end in range(2):
            usage = local(p, task[0], loads.local_interval(p, kept, budget_j)[end])
            out[2 + end] = 2 * _balance(usage, per_s, per_j)
            usage = remote(p, task[0], loads.server_interval(p, sent)[end])
            out[4 + end] = _balance(usage, per_s, per_j) / 2
        upload_s, upload_j = upload(p, task[1])
        local_s, local_j = local(p, task[0], p.max_frequency_hz / 2)
        local_cost = per_s * local_s + per_j * local_j
        upload_cost = per_s * upload_s + per_j * upload_j
        out[6] = 2 * _log_ratio(upload_cost, local_cost)
        out[7] = min(2 * p.n_tasks * local_cost, 6) - 1
        out[8] = min(2 * p.n_tasks * upload_cost, 6) - 1
        out[9] = 2 * load.local_cycles / (p.max_frequency_hz * task[2])
        out[10] = min(2 * upload(p, sent.bits)[0] / task[2], 3) - 1
        out[11] = 2 * loads.least_energy_j(p, load) / budget_j
        out[12] = 2 * task[2] / horizon_s(tasks) - 1
        out[13] = 2 * n / p.n_tasks - 1
        if load.local_cycles:
            out[14] = 2 * _balance(local(p, task[0], draft.frequency_hz[b]), per_s, per_j)
    return features


@kernel
def _apply(params: Params, state: State, draft: Decision, current: Array, moves: Array) -> None:
    p = params[0]
    for b in range(len(current)):
        tasks, n = one_list(state, b), current[b, 0]
        mode, level = LOCAL + int(moves[b, 0, 0]), moves[b, 0, 1]
        load = loads.add(p, loads.load_of(p, tasks, draft.mode[b]), mode, loads.task_at(tasks, n))
        low_hz, high_hz = loads.local_interval(p, load, tasks.energy_budget_j)
        draft.mode[b, n] = mode if loads.fits(p, load, tasks.energy_budget_j) else DROP
        if draft.mode[b, n] == LOCAL:
            draft.frequency_hz[b] = at_level(level, low_hz, high_hz)
        elif draft.mode[b, n] == OFFLOAD:
            draft.frequency_hz[b] = clip(draft.frequency_hz[b], low_hz, high_hz)
            draft.server_frequency_hz[b] = at_level(level, *loads.server_interval(p, load))


class FeatureTurns(Turns[State, Decision]):
    """In the list's order, a task takes a processor and sets the frequency that its tasks share.

    The level lies in the interval that keeps this task and the earlier ones feasible.
    """

    rule = "a task that cannot fit is dropped, and the device slows to pay for an upload"
    n_features = _FEATURES
    meanings = _MEANINGS

    def moves(self) -> Array:
        return menu((range(2), self.steps), ([2], [0]))

    def draft(self, state: State) -> Decision:
        copies = len(state.energy_budget_j)
        return Decision(np.full(state.task_cycles.shape, NO_TASK), np.ones(copies), np.ones(copies))

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(self.params, state, draft, tasks)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return encoding.allowed(self.params, state, draft.mode, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, tasks, moves)
