"""Version 1 of the task view: a device observes its battery and its three best servers."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.outcome import DROP, LOCAL, OFFLOAD
from mec_gym.core.system.turns import Turns, menu, numbered
from mec_gym.models.energy_harvesting.dynamics import can_offload, can_run
from mec_gym.models.energy_harvesting.encoding import all_dropped, setting
from mec_gym.models.energy_harvesting.types import Decision, State

#: A device chooses among this many of its strongest servers.
_RANKS = 3
#: Choice 0 is local, 1 to _RANKS are the servers from the strongest, and the last is to drop.
_DROP = _RANKS + 1
_N_DEVICE, _PER_SERVER = 5, 2

_MEANINGS = {
    "charge": "The battery's charge, from −2 (empty) to 2 (full)",
    "log_charge": "1 + log₁₀ of the share of the battery that is left",
    "recent_harvest": "The recent harvest on a log scale; 0 where harvests do not vary over time",
    "has_task": "1 with a task; without one, the features below are 0",
    "can_run": "1 if the device can run the task in time on its battery",
} | numbered(
    "server",
    _RANKS,
    {
        "snr": "log₁₀ of the SNR at full power, less 2; servers are ranked from the strongest",
        "usable": "1 if an upload is feasible and that server is expected to have room, else −1",
    },
)


@kernel
def scaled_harvest(p: Record, harvest_j: float) -> float:
    return math.log1p(200 * harvest_j / p.battery_capacity_j)


@kernel
def scaled_snr(p: Record, gain: float) -> float:
    return math.log10(p.max_power_w * gain / p.noise_w) - 2


@kernel
def write_battery_features(p: Record, state: State, b: int, n: int, out: Array) -> None:
    """Write the first three features of device `n` of copy `b` to `out`."""
    charge = state.battery_j[b, n] / p.battery_capacity_j
    out[0] = 4 * charge - 2
    out[1] = math.log10(charge + 1e-3) + 1
    if state.recent_harvest_j.size:
        out[2] = scaled_harvest(p, state.recent_harvest_j[b, n])


@kernel
def _strongest(gain: Array, ranked: Array) -> None:
    """Fill `ranked` with the strongest servers in order, and −1 where there are no more."""
    ranked[:] = -1
    for server in range(len(gain)):
        inserted = server
        for rank in range(len(ranked)):
            if inserted >= 0 and (ranked[rank] < 0 or gain[inserted] > gain[ranked[rank]]):
                inserted, ranked[rank] = ranked[rank], inserted


@kernel
def _expected_admissions(
    p: Record, gain: Array, wanted: Array, decided: Array
) -> tuple[Array, Array]:
    """Which devices their server would admit, ``[devices]``, and its room left, ``[servers]``.

    `wanted` is each device's server, or −1. Devices that have chosen are admitted first, and then
    the others from the strongest channel down.
    """
    strength = np.zeros(len(wanted))
    for n, m in enumerate(wanted):
        if m >= 0:
            strength[n] = np.inf if decided[n] else gain[n, m]
    placed, free = np.zeros(len(wanted), np.bool_), np.full(p.n_servers, p.server_capacity)
    for n in np.argsort(-strength):
        if wanted[n] >= 0 and free[wanted[n]] > 0:
            placed[n] = True
            free[wanted[n]] -= 1
    return placed, free


@kernel
def _features(params: Params, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
    p = params[0]
    features = np.zeros((*tasks.shape, _N_DEVICE + _RANKS * _PER_SERVER), np.float32)
    ranked = np.empty(_RANKS, np.int64)
    wanted = np.empty(p.n_devices, np.int64)
    for b in range(len(tasks)):
        gain = state.gain[b]
        for n in range(p.n_devices):
            wanted[n] = -1
            if state.has_task[b, n] and not decided[b, n]:
                wanted[n] = gain[n].argmax()
            elif state.has_task[b, n] and draft.mode[b, n] == OFFLOAD:
                wanted[n] = draft.server[b, n]
        placed, free = _expected_admissions(p, gain, wanted, decided[b])
        for j in range(tasks.shape[1]):
            n, out = tasks[b, j], features[b, j]
            write_battery_features(p, state, b, n, out)
            if not state.has_task[b, n]:
                continue
            out[3] = 1
            out[4] = can_run(p, state.battery_j[b, n])
            _strongest(gain[n], ranked)
            for rank, m in enumerate(ranked):
                if m < 0:
                    break
                places = int(placed[n]) if rank == 0 else free[m]
                for rival in range(p.n_devices if rank and places else 0):
                    if wanted[rival] >= 0 and not placed[rival] and gain[rival, m] > gain[n, m]:
                        places -= 1
                at = _N_DEVICE + rank * _PER_SERVER
                out[at] = scaled_snr(p, gain[n, m])
                usable = places > 0 and can_offload(p, state.battery_j[b, n], gain[n, m])
                out[at + 1] = 1 if usable else -1
    return features


@kernel
def _allowed(params: Params, state: State, tasks: Array) -> Array:
    p = params[0]
    allowed = np.zeros((*tasks.shape, _DROP + 1), np.bool_)
    allowed[:, :, _DROP] = True
    ranked = np.empty(_RANKS, np.int64)
    for b in range(len(tasks)):
        for j, n in enumerate(tasks[b]):
            if state.has_task[b, n]:
                battery_j, gain = state.battery_j[b, n], state.gain[b, n]
                allowed[b, j, 0] = can_run(p, battery_j)
                _strongest(gain, ranked)
                for rank, m in enumerate(ranked):
                    allowed[b, j, 1 + rank] = m >= 0 and can_offload(p, battery_j, gain[m])
    return allowed


@kernel
def _apply(params: Params, state: State, draft: Decision, tasks: Array, moves: Array) -> None:
    p = params[0]
    ranked = np.empty(_RANKS, np.int64)
    for b in range(len(tasks)):
        for j, n in enumerate(tasks[b]):
            choice = int(moves[b, j, 0])
            mode, server = LOCAL if choice == 0 else DROP, 0
            if 0 < choice < _DROP:
                _strongest(state.gain[b, n], ranked)
                mode, server = OFFLOAD, ranked[min(choice, p.n_servers) - 1]
            draft.mode[b, n], draft.server[b, n] = mode, server
            draft.frequency_hz[b, n], draft.power_w[b, n] = setting(
                p, mode, moves[b, j, 1], state.battery_j[b, n], state.gain[b, n, server]
            )


class FeatureTurns(Turns[State, Decision]):
    """A device runs its task or sends it to one of its three strongest servers, at a level.

    A server is expected to have room for a device if it still has some after every undecided device
    has asked its own strongest server, and the stronger of those rejected have looked elsewhere. As
    discrete actions, the second and third server have only every third level.
    """

    simultaneous = True
    rule = "a device chooses among its three strongest servers"
    n_features = _N_DEVICE + _RANKS * _PER_SERVER
    meanings = _MEANINGS

    def moves(self) -> Array:
        return menu(([0, 1], self.steps), (range(2, _DROP), self.steps[::-3]), ([_DROP], [0]))

    def draft(self, state: State) -> Decision:
        return all_dropped(state.has_task.shape)

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(self.params, state, draft, decided, tasks)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _allowed(self.params, state, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft, tasks, moves)
