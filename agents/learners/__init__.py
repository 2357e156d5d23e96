"""What learns: the protocol, the registry and the trainers."""

from mec_gym.moved import moved

# Stable-Baselines3's ``load`` imports a stored network's class by the path that it had then.
_NETWORKS = f"{__name__}.networks"
moved("agents.learning", _NETWORKS)
moved("agents.learning.dueling", f"{_NETWORKS}.dueling")
moved(f"{__name__}.dueling", f"{_NETWORKS}.dueling")
for _old, _new, _name in (
    ("Scoring", "per_server", "PerServer"),
    ("Pricing", "energy_price", "EnergyPrice"),
    ("Quoting", "resource_prices", "ResourcePrice"),
):
    _classes = {f"{_old}{kind}": f"{_name}{kind}" for kind in ("Policy", "QPolicy")}
    moved(f"{__name__}.{_old.lower()}", f"{_NETWORKS}.{_new}", **_classes)
moved(f"{__name__}.droo", f"{__name__}.algorithms.droo")
