"""The state, who asks for which service, and what each server has counted."""

from typing import Any, NamedTuple

import numpy as np

from mec_gym.extend import Array, Outcome, between, kernel
from mec_gym.models.mobile.tasks import indices
from mec_gym.models.mobile.world import MobileWorld

#: The share of ``recent`` that stays from slot to slot.
_MEMORY = 0.6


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
    service_bits: Array  # [K]
    service: Array  # [N] the one that the device's tasks need
    held: Array  # [M, K]
    idle_slots: Array  # [M, K] since the last request; this and the next two include this slot
    requests: Array  # [M, K] so far
    recent: Array  # [M, K] a moving average of the requests in a slot


@kernel
def _ask(params: Array, streams: Array, popularity: Any, slot: Any, before: Any) -> Any:
    """``service``, ``idle_slots``, ``requests`` and ``recent``, from those `before`.

    `popularity` has the services by rank ``[copies, K]``, and the running sum of their chances
    ``[K]``. `slot` has the tasks' bits and sites. A device with the service −1 draws its first.
    """
    (ranked, chances), (bits, site), service = popularity, slot, before[0].copy()
    idle_slots, requests, recent = before[1] + 1, before[2].copy(), _MEMORY * before[3]
    for b, n in indices(bits.shape):
        if between(streams, b, (0.0, params[0].session_slots)) < 1 or service[b, n] < 0:
            rank = np.searchsorted(chances, between(streams, b, (0.0, chances[-1])))
            service[b, n] = ranked[b, rank]
        if bits[b, n] > 0:
            pair = b, site[b, n], service[b, n]
            idle_slots[pair] = 0
            requests[pair] += 1
            recent[pair] += 1 - _MEMORY
    return service, idle_slots, requests, recent


class CachingWorld(MobileWorld):
    def _state(self, slot: tuple[Array, ...], held: Array, before: tuple[Array, ...]) -> State:
        draws = self.config.params, self.random.streams, self._popularity
        service, *counts = _ask(*draws, (slot[0], slot[3]), before)
        return State._make((*slot, service, held, *counts))

    def first(self) -> State:
        config, slot = self.config, self.first_slot()
        ranked = self.random.spawn("popularity").uniform(shape=(config.n_services,)).argsort()
        chances = np.arange(1.0, config.n_services + 1) ** -config.zipf_exponent
        self._popularity = ranked, chances.cumsum()
        zeros = np.zeros((len(self.random), config.n_servers, config.n_services))
        return self._state(slot, zeros > 0, (np.full_like(slot[3], -1), zeros, zeros, zeros))

    def following(self, state: State, outcome: Outcome) -> State:
        before = state.service, state.idle_slots, state.requests, state.recent
        return self._state(self.next_slot(state), outcome["held"].copy(), before)
