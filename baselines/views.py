"""What a policy needs to know of a single, vector or Stable-Baselines3 environment."""

from typing import Any

from mec_gym.core.system.model import Model


def view_of(env: Any) -> str:
    """``slot`` or ``task``."""
    if isinstance(env, Model):
        return "slot"
    inner = getattr(env, "unwrapped", env)
    return str(inner.view if hasattr(inner, "view") else inner.get_attr("view")[0])
