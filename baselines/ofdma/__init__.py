"""Policies for ``mec_gym/OFDMA-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.feature_rule import too_slow
from baselines.ofdma import feature_rule
from baselines.ofdma.bcd import bcd
from baselines.ofdma.bound import lagrangian_bound
from baselines.ofdma.joint import joint
from baselines.ofdma.optimal import MAX_ALLOCATIONS, MAX_USERS, enumerable, optimal
from baselines.ofdma.simple import all_local, all_offload, round_robin
from baselines.quote_rule import add_quote_rule
from mec_gym.models.ofdma.config import OFDMAConfig
from mec_gym.models.ofdma.task_view.assisted import AssistedTurns

#: Up to this many allocations, the optimum is as quick as the bound.
_QUICK_ALLOCATIONS = 5_000
#: At these sizes the local search takes seconds a slot.
_SEARCH_USERS, _SEARCH_SUBCARRIERS = 1_000, 512


def _past(config: OFDMAConfig, limit: str, remedy: str) -> str:
    size = f"{config.n_users} users and {config.n_subcarriers} subcarriers"
    return f"{size} are past its limit of {limit}. Use {remedy}."


def _too_large_to_search(config: OFDMAConfig) -> str | None:
    if config.n_users <= _SEARCH_USERS and config.n_subcarriers <= _SEARCH_SUBCARRIERS:
        return None
    limit = f"{_SEARCH_USERS:,} users and {_SEARCH_SUBCARRIERS} subcarriers"
    return _past(config, limit, "'bcd' or 'round-robin'")


def _too_many_allocations(config: OFDMAConfig) -> str | None:
    if enumerable(config):
        return None
    limit = f"{MAX_USERS} users and {MAX_ALLOCATIONS:,} allocations (users ^ subcarriers)"
    return _past(config, limit, "'bcd'" if _too_large_to_search(config) else "'joint'")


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
        "feature-rule": feature_rule.feature_rule,
        "round-robin": round_robin,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="bcd",
    best=("optimal", "joint", "bcd"),
    refusals={
        "optimal": _too_many_allocations,
        "feature-rule": too_slow("OFDMA", feature_rule.TUNING, "'bcd'"),
        "joint": _too_large_to_search,
        "all-offload": _too_large_to_search,
    },
    tunings={"feature-rule": feature_rule.TUNING},
    reference=_reference,
)
add_quote_rule(
    CATALOG,
    "OFDMA",
    AssistedTurns,
    limits=(0.1, 0.1, 0.6),
    slot_us=lambda model: model.n_tasks * (10 + model.observation.size / 30 + 2 * model.n_tasks),
    remedy="'bcd'",
)
