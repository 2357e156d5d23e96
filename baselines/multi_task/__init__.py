"""Policies for ``mec_gym/MultiTask-v0``."""

from baselines.catalog import Catalog, Reference
from baselines.feature_rule import too_slow
from baselines.multi_task import annealing, exhaustive, feature_rule, optimal
from baselines.multi_task.one_mode import all_local, all_offload
from baselines.quote_rule import add_quote_rule
from mec_gym.models.multi_task.task_view.assisted import AssistedTurns

_OPTIMUM = Reference.optimum("MultiTask", optimal.optimal)


CATALOG = Catalog(
    policies={
        "optimal": optimal.optimal,
        "exhaustive": exhaustive.exhaustive,
        "annealing": annealing.annealing,
        "feature-rule": feature_rule.feature_rule,
        "all-local": all_local,
        "all-offload": all_offload,
    },
    paper="annealing",
    best=("optimal", "annealing", "all-local"),
    refusals={
        "optimal": optimal.refusal,
        "exhaustive": exhaustive.refusal,
        "annealing": annealing.refusal,
        "feature-rule": too_slow("MultiTask", feature_rule.TUNING, "all-local"),
    },
    tunings={"feature-rule": feature_rule.TUNING},
    reference=lambda config: None if optimal.refusal(config) else _OPTIMUM,
)
add_quote_rule(
    CATALOG,
    "MultiTask",
    AssistedTurns,
    limits=[0.3] * 5,
    slot_us=lambda model: model.n_tasks * (3 + model.n_tasks / 2),
    remedy="all-local",
)
