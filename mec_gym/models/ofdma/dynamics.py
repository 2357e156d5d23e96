"""What a decision costs: equations 1 to 8 of the paper."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system import outcome
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD, TOLERANCE, within
from mec_gym.failures import SERVER_FULL
from mec_gym.models.ofdma.types import NOBODY, Decision, State
from mec_gym.physics.cpu import cpu_energy_j
from mec_gym.physics.radio import rate_bps

_TASK = outcome.task_dtype(
    frequency_hz="f8", power_w="f8", offload_ratio="f8", server_frequency_hz="f8"
)
#: A user's task. `local_s` and `local_j` are what all of it would take on the user's own CPU, and
#: `least_ratio` is the part that this CPU cannot finish within the slot.
_USER = np.dtype(
    [(name, "f8") for name in ("bits", "cycles", "power_w", "local_s", "local_j", "least_ratio")]
)


@kernel
def users_of(params: Params, state: State) -> Array:
    """Each user's task as a `_USER` record, ``[copies, users]``."""
    p = params[0]
    users = np.empty(state.task_bits.shape, _USER)
    for b in range(len(users)):
        for k in range(p.n_users):
            user, frequency_hz = users[b, k], state.local_frequency_hz[b, k]
            user.bits, user.power_w = state.task_bits[b, k], state.power_w[b, k]
            user.cycles = user.bits * state.cycles_per_bit[b, k]
            user.local_s = user.cycles / frequency_hz
            user.local_j = cpu_energy_j(p.capacitance, user.cycles, frequency_hz)
            user.least_ratio = max(1 - p.slot_s / user.local_s, 0.0)
    return users


@kernel
def subcarrier_rate(p: Record, user: Record, gain: float) -> float:
    """As in the paper, a user has its full power on each subcarrier and pays for it once."""
    return rate_bps(p.subcarrier_bandwidth_hz, user.power_w, gain / p.noise_w)


@kernel
def user_rates(p: Record, users: Array, gain: Array, owners: Array) -> Array:
    """Each user's rate (bit/s) over the subcarriers that it owns, ``[users]``."""
    rates = np.zeros(len(users))
    for n in range(len(owners)):
        k = owners[n]
        if k != NOBODY:
            rates[k] += subcarrier_rate(p, users[k], gain[k, n])
    return rates


@kernel
def offload_s(user: Record, rate: float, server_hz: float) -> float:
    """The time to upload the whole task and run it on the server."""
    return user.bits / rate + user.cycles / server_hz


@kernel
def usage(
    p: Record, user: Record, rate: float, server_hz: float, ratio: float
) -> tuple[float, float]:
    """Latency and energy of a task whose two parts run side by side."""
    local_s, local_j = (1 - ratio) * user.local_s, (1 - ratio) * user.local_j
    if ratio == 0:
        return local_s, local_j
    upload_j = user.power_w * user.bits / rate
    server_j = cpu_energy_j(p.server_capacitance, user.cycles, server_hz)
    latency_s = max(local_s, ratio * offload_s(user, rate, server_hz))
    return latency_s, local_j + ratio * (upload_j + server_j)


@kernel
def served_cost(p: Record, user: Record, rate: float, server_hz: float, ratio: float) -> float:
    latency_s, energy_j = usage(p, user, rate, server_hz, ratio)
    return p.latency_weight * latency_s + p.energy_weight * energy_j


@kernel
def most_ratio(time_s: float, user: Record, rate: float, server_hz: float) -> float:
    """The largest part of the task that can be offloaded within the time."""
    return min(time_s / offload_s(user, rate, server_hz), 1.0)


@kernel
def least_frequency(time_s: float, user: Record, rate: float, ratio: float) -> float:
    """The server frequency that just finishes this part in time; infinite if none does."""
    if ratio == 0:
        return 0.0
    left_s = time_s - ratio * user.bits / rate
    return ratio * user.cycles / left_s if left_s > 0 else math.inf


@kernel
def can_serve(p: Record, user: Record, rate: float, server_hz: float) -> bool:
    """Whether some split of the task meets the deadline."""
    return within(usage(p, user, rate, server_hz, user.least_ratio)[0], p.slot_s)


@kernel
def granted_part(p: Record, modes: Array, server_hz: Array) -> float:
    """The factor that scales the offloading users' frequencies down to what the server has."""
    asked_hz = 0.0
    for k in range(len(modes)):
        if modes[k] == OFFLOAD:
            asked_hz += server_hz[k]
    return min(p.server_frequency_hz / asked_hz, 1.0)


@kernel
def _crowded_out(p: Record, user: Record, rate: float, decision: Decision, b: int) -> bool:
    """Whether the whole server would serve this user, but all of it is given out."""
    return can_serve(p, user, rate, p.server_frequency_hz) and (
        granted_part(p, decision.mode[b], decision.server_frequency_hz[b] * TOLERANCE) < 1
    )


@kernel
def execute(params: Params, state: State, decision: Decision) -> Array:
    p = params[0]
    users = users_of(params, state)
    tasks = np.zeros(users.shape, _TASK)
    for b in range(len(tasks)):
        rates = user_rates(p, users[b], state.gain[b], decision.subcarrier_owner[b])
        granted = granted_part(p, decision.mode[b], decision.server_frequency_hz[b])
        for k in range(p.n_users):
            task, user = tasks[b, k], users[b, k]
            task.mode = decision.mode[b, k]
            if task.mode == OFFLOAD:
                task.offload_ratio, task.power_w = decision.offload_ratio[b, k], user.power_w
                task.server_frequency_hz = granted * decision.server_frequency_hz[b, k]
            if task.mode == LOCAL or (task.mode == OFFLOAD and task.offload_ratio < 1):
                task.frequency_hz = state.local_frequency_hz[b, k]
            ratio = task.offload_ratio
            latency_s, energy_j = usage(p, user, rates[k], task.server_frequency_hz, ratio)
            if task.mode != DROP and 0 <= ratio <= 1 and within(latency_s, p.slot_s):
                outcome.serve(task, latency_s, energy_j, p.latency_weight, p.energy_weight)
            else:
                reason = outcome.failure_code(task.mode, 0 <= ratio <= 1, False)
                outcome.fail(task, p.failure_penalty, reason)
                if task.mode == OFFLOAD and _crowded_out(p, user, rates[k], decision, b):
                    task.failure = SERVER_FULL
    return tasks
