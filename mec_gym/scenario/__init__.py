"""Where a model's devices stand, their channels, and their tasks, drawn or from files.

For real places, movement and correlated fading, derive the model's configuration from
`ScenarioConfig` and give it a `coverage`::

    class MyConfig(ScenarioConfig):
        @property
        def coverage(self) -> Coverage:
            devices = self.n_cells * self.devices_per_cell
            return Coverage(self.n_cells, devices, (10, self.radius_m), attached=True)

In the model's `World`, make the parts once an episode::

    self.places = Places(config, random, drawn_sites_m)  # the file's sites replace these
    self.fading = Fading(config, random, gain_shape)

and for each slot::

    if later_slot and config.moves:
        self.places.advance()
    distance_m = self.places.distance_m()  # (copies, devices, sites); apply your own least length
    gain = path_gain(distance_m) * self.fading.draw()
    has_task &= self.places.present  # a device of a `mobility` trace may be absent

Both hold for the default values too. A model with a faster draw of its own needs `Places` only
where ``config.has_places``, and `Fading` only where ``config.fading_correlation`` is above 0. They
draw from streams that they spawn, so the model's other draws stay the same.
"""

from mec_gym.scenario.config import ScenarioConfig
from mec_gym.scenario.fading import Fading
from mec_gym.scenario.grid import GridConfig, GridPlaces
from mec_gym.scenario.places import Places
from mec_gym.scenario.pools import Coverage
from mec_gym.scenario.row import GainReplay, RowConfig
from mec_gym.scenario.workload import WorkloadConfig

__all__ = [
    "Coverage",
    "Fading",
    "GainReplay",
    "GridConfig",
    "GridPlaces",
    "Places",
    "RowConfig",
    "ScenarioConfig",
    "WorkloadConfig",
]
