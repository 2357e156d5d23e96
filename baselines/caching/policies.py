"""Rules for the caches. Each then takes the cheapest mode for every task."""

from typing import NamedTuple

import numpy as np

from baselines.caching.savings import best_modes, later_savings, savings
from baselines.mobile import RUN_LOCALLY, SEND
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params
from mec_gym.core.system.outcome import within
from mec_gym.models.caching import dynamics
from mec_gym.models.caching.config import CachingConfig
from mec_gym.models.caching.world import State
from mec_gym.models.mobile.tasks import indices


class Decision(NamedTuple):
    mode: Array  # [N] 0 local, 1 offload, 2 drop
    evict: Array  # [M] a service, or K for none
    load: Array  # [M] likewise


@kernel
def _best_swaps(params: Params, state: State, gain: Array, loss: Array) -> tuple[Array, Array]:
    """Each server's eviction and load ``[copies, M]`` with the most `gain` less `loss`, if above 0.

    Those are ``[copies, M, K]``: for loading a service, and for evicting it. A service that needs
    the room of several must gain more than they all lose. They then go one a slot, the least first.
    """
    p, shape = params[0], state.server_wait_s.shape
    evict, load = np.full(shape, p.n_services), np.full(shape, p.n_services)
    for b, m in indices(shape):
        bits, held, best = state.service_bits[b], np.flatnonzero(state.held[b, m]), 0.0
        held, used = held[np.argsort(loss[b, m][held], kind="mergesort")], bits[held].sum()
        for new in np.flatnonzero(~state.held[b, m] & (gain[b, m] > 0)):
            needed, net = used + bits[new], gain[b, m, new]
            if within(needed, p.storage_bits):
                if net > best:
                    best, evict[b, m], load[b, m] = net, p.n_services, new
                continue
            for old in held:
                if within(needed - bits[old], p.storage_bits) and net - loss[b, m, old] > best:
                    best, evict[b, m], load[b, m] = net - loss[b, m, old], old, new
            for old in held:
                needed, net = needed - bits[old], net - loss[b, m, old]
                if within(needed, p.storage_bits):
                    if net > best:
                        best, evict[b, m], load[b, m] = net, held[0], p.n_services
                    break
    return evict, load


def _swapping(config: CachingConfig, state: State, gain: Array, loss: Array) -> Decision:
    swaps = _best_swaps(config.params, state, gain, loss)
    _, held, _ = dynamics.execute(config.params, state, np.zeros_like(state.site), *swaps)
    return Decision(best_modes(config.params, state, held), *swaps)


def _by_savings(config: CachingConfig, state: State, saved: Array, load_share: float) -> Decision:
    price = load_share * dynamics.load_cost(config.params[0], 1.0) * state.service_bits[:, None]
    return _swapping(config, state, saved - price, saved)


def lookahead(
    config: CachingConfig, state: State, *, discount: float = 0.8, load_share: float = 0.6
) -> Decision:
    """Swap where the savings of this slot and 30 predicted ones gain a share of a load's cost."""
    later = later_savings(config.params, state, float(discount), False)
    return _by_savings(config, state, savings(config.params, state, False)[1] + later, load_share)


def slot_search(config: CachingConfig, state: State) -> Decision:
    """Swap where that lowers this slot's cost."""
    return _by_savings(config, state, savings(config.params, state, False)[1], 1)


def recent(config: CachingConfig, state: State, *, margin: float = 0.75) -> Decision:
    """Swap where the moving average of the requests gains a margin."""
    return _swapping(config, state, state.recent - margin, state.recent)


def most_popular(config: CachingConfig, state: State) -> Decision:
    """Hold the services that have had the most requests at this server."""
    requests = state.requests.round()
    return _swapping(config, state, requests, requests)


def _on_a_miss(config: CachingConfig, state: State, keep: Array) -> Decision:
    """Load a missed service, the one with the most `recent` requests. Evict the least `keep`."""
    loss = (keep - keep.min()) / (1 + np.ptp(keep)) / config.n_services  # they sum to less than 1
    return _swapping(config, state, (state.idle_slots < 0.5) * (1 + state.recent), loss)


def lru(config: CachingConfig, state: State) -> Decision:
    """Load a missed service in each slot. Evict the least recently used, by `recent` in a tie."""
    return _on_a_miss(config, state, state.recent / (1 + state.recent) - state.idle_slots.round())


def lfu(config: CachingConfig, state: State) -> Decision:
    """Load a missed service in each slot, and evict the least used. Counts outlive an eviction."""
    return _on_a_miss(config, state, state.requests.round())


def no_cache(config: CachingConfig, state: State) -> Decision:
    """Load nothing."""
    return _swapping(config, state, 0 * state.recent, 0 * state.recent)


def all_local(config: CachingConfig, state: State) -> Decision:
    """Every task runs on its device, and nothing is loaded."""
    return no_cache(config, state)._replace(mode=np.full_like(state.site, RUN_LOCALLY))


def all_offload(
    config: CachingConfig, state: State, *, discount: float = 0.8, load_share: float = 0.6
) -> Decision:
    """Every task is offloaded, with caches that are chosen as ``lookahead`` does."""
    later = later_savings(config.params, state, float(discount), True)
    saved = savings(config.params, state, True)[1] + later
    return _by_savings(config, state, saved, load_share)._replace(
        mode=np.full_like(state.site, SEND)
    )
