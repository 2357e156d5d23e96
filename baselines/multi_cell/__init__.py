"""Policies for ``mec_gym/MultiCell-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.cells import ONE_SLOT
from baselines.feature_rule import too_slow
from baselines.multi_cell import feature_rule
from baselines.multi_cell.all_local import all_local
from baselines.multi_cell.bound import lower_bound
from baselines.multi_cell.ipdc import equal_power, fixed_frequency, ipdc, random_channel
from baselines.multi_cell.local_search import all_offload, local_search
from baselines.multi_cell.optimal import assignments, optimal
from baselines.quote_rule import add_quote_rule
from mec_gym.models.multi_cell.config import MultiCellConfig
from mec_gym.models.multi_cell.task_view.assisted import AssistedTurns


def _too_large_to_search(config: MultiCellConfig) -> str | None:
    """A move takes time in the square of the cells, and an allocation in that of the channels."""
    pairs = config.n_devices * config.n_channels
    if pairs * (config.n_cells**2 + config.n_channels + 100) <= 6e7:
        return None
    return (
        f"{config.n_devices:,} devices in {config.n_cells:,} cells on {config.n_channels:,} "
        "channels would take too long a slot; use all-local or a trained agent."
    )


def _too_large_to_relax(config: MultiCellConfig) -> str | None:
    """A Newton step takes time in the cube of the cells."""
    if refusal := _too_large_to_search(config):
        return refusal
    if config.n_channels * config.n_cells**3 <= 1e5:
        return None
    return (
        f"its interior-point steps are too slow for {config.n_cells:,} cells on "
        f"{config.n_channels:,} channels; use local-search."
    )


def _too_large_to_branch(config: MultiCellConfig) -> str | None:
    if refusal := _too_large_to_search(config):
        return refusal
    if assignments(config) <= 2e9:
        return None
    return (
        f"{config.n_cells:,} cells of {config.devices_per_cell:,} devices on {config.n_channels:,} "
        "channels have too many assignments to search; use local-search."
    )


def _reference(config: MultiCellConfig) -> Reference | None:
    if config.batteries_drain:
        return None
    if assignments(config) <= 1e5 and not _too_large_to_search(config):
        return Reference.optimum("MultiCell", optimal, follows_policy=True)
    if _too_large_to_search(config):
        return None
    return Reference("Lagrangian bound", "lower bound", lower_bound, follows_policy=True)


CATALOG = Catalog(
    policies={
        "optimal": optimal,
        "local-search": local_search,
        "ipdc": ipdc,
        "equal-power": equal_power,
        "fixed-frequency": fixed_frequency,
        "random-channel": random_channel,
        "feature-rule": feature_rule.feature_rule,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="ipdc",
    best=("optimal", "local-search", "all-local"),
    refusals={
        "optimal": _too_large_to_branch,
        "feature-rule": too_slow("MultiCell", feature_rule.TUNING, "all-local"),
        **dict.fromkeys(["local-search", "equal-power", "all-offload"], _too_large_to_search),
        **dict.fromkeys(["ipdc", "fixed-frequency", "random-channel"], _too_large_to_relax),
    },
    tunings={"feature-rule": feature_rule.TUNING},
    caveats={"optimal": ONE_SLOT},
    reference=_reference,
)
add_quote_rule(
    CATALOG,
    "MultiCell",
    AssistedTurns,
    limits=[0.1] * 4,
    slot_us=lambda model: (
        model.n_tasks * (30 + model.n_tasks * (model.config.n_channels + 20) / 15)
    ),
    remedy="all-local",
)
