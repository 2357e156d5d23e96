"""Policies for ``mec_gym/OFDMA-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.ofdma.bcd import bcd
from baselines.ofdma.bound import lagrangian_bound
from baselines.ofdma.joint import joint
from baselines.ofdma.optimal import MAX_ALLOCATIONS, MAX_USERS, enumerable, optimal
from baselines.ofdma.simple import all_local, all_offload, round_robin
from mec_gym.models.ofdma.config import OFDMAConfig

#: Up to this many allocations, the optimum is as quick as the bound.
_QUICK_ALLOCATIONS = 5_000
#: The local search's limit on subcarriers × (users + subcarriers).
_MAX_SEARCH = 2_000_000


def _too_many_allocations(config: OFDMAConfig) -> str | None:
    if enumerable(config):
        return None
    return (
        f"{config.n_users} users and {config.n_subcarriers} subcarriers are past its limit of "
        f"{MAX_USERS} users and {MAX_ALLOCATIONS:,} allocations (users ^ subcarriers). Use 'joint'."
    )


def _too_large_to_search(config: OFDMAConfig) -> str | None:
    size = config.n_subcarriers * (config.n_users + config.n_subcarriers)
    if size <= _MAX_SEARCH:
        return None
    return (
        f"subcarriers × (users + subcarriers) is {size:,}, past its limit of {_MAX_SEARCH:,}. "
        "Use 'round-robin' or 'bcd'."
    )


def _reference(config: OFDMAConfig) -> Reference | None:
    if enumerable(config, _QUICK_ALLOCATIONS):
        return Reference.optimum("OFDMA", optimal)
    if _too_large_to_search(config):
        return None
    return Reference("Lagrangian bound", "lower bound", lagrangian_bound)


CATALOG = Catalog(
    policies={
        "optimal": optimal,
        "joint": joint,
        "bcd": bcd,
        "round-robin": round_robin,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="bcd",
    best=("optimal", "joint", "round-robin"),
    refusals={
        "optimal": _too_many_allocations,
        "joint": _too_large_to_search,
        "all-offload": _too_large_to_search,
    },
    reference=_reference,
)
