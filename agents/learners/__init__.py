"""What learns: the protocol, the registry and the trainers."""

from mec_gym.moved import moved

# Stable-Baselines3's ``load`` imports a stored network's class by the path that it had then.
_NETWORKS = f"{__name__}.networks"
moved("agents.learning", _NETWORKS)
moved("agents.learning.dueling", f"{_NETWORKS}.dueling")
moved(f"{__name__}.dueling", f"{_NETWORKS}.dueling")
moved(f"{__name__}.scoring", f"{_NETWORKS}.per_server")
moved(f"{__name__}.pricing", f"{_NETWORKS}.energy_price")
moved(f"{__name__}.quoting", f"{_NETWORKS}.resource_prices")
moved(f"{__name__}.droo", f"{__name__}.algorithms.droo")
