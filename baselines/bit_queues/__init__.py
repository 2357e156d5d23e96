"""Policies for ``mec_gym/BitQueues-v0``."""

from baselines.bit_queues import lyapunov
from baselines.bit_queues.allocation import ignored_settings
from baselines.catalog import Catalog

CATALOG = Catalog(
    policies={
        "lyapunov": lyapunov.lyapunov,
        "lyapunov-tuned": lyapunov.lyapunov,
        "all-local": lyapunov.all_local,
        "all-offload": lyapunov.all_offload,
    },
    paper="lyapunov",
    best=("lyapunov-tuned", "all-offload"),
    refusals=dict.fromkeys(("lyapunov", "lyapunov-tuned"), lyapunov.refusal),
    tunings={
        "lyapunov-tuned": lyapunov.TUNING,
        **dict.fromkeys(("all-local", "all-offload"), lyapunov.ONE_MODE_TUNING),
    },
    checks={
        **dict.fromkeys(
            ("lyapunov", "lyapunov-tuned", "all-offload"),
            lambda config, **options: ignored_settings(config),
        ),
        "all-local": lambda config, **options: ignored_settings(config, sends=False),
    },
    caveats={"lyapunov": "lyapunov has its paper's constants; see lyapunov-tuned for its best."},
)
