"""``mec_gym/Caching-v0``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym.extend import Array, Field, Head, Measure, Outcome, Random, columns
from mec_gym.models.caching import dynamics
from mec_gym.models.caching.config import CachingConfig
from mec_gym.models.caching.world import CachingWorld, State
from mec_gym.models.mobile.model import MobileModel, index
from mec_gym.models.mobile.picture import draw_map


class Caching(MobileModel):
    """M servers each hold a few of K services. The tasks of the others go on to the cloud.

    - Observation: each task's ``task_bits[N]`` (bit; 0 for none), ``task_cycles[N]`` and
      ``service[N]``; the devices' rates, sites, positions and velocities; the servers' positions,
      frequencies and waits; the distances ``[N, M]`` and how fast they fall; ``service_bits[K]``;
      and for each server and service ``[M, K]``, ``held`` and three counts of its requests.
    - Action: ``mode[N]`` (local, offload, drop), and the services that the servers ``evict[M]`` and
      then ``load[M]``, with K for none.
    - Reward: minus the slot's cost over ``config.cost_scale``. A task costs its latency (s) and
      energy (J), or ``failure_penalty`` if dropped or late. A load costs the time that it takes.
    - Episode end: truncation after ``episode_steps`` slots. The caches carry over.

    Examples:
        >>> env = gym.make("mec_gym/Caching-v0", n_services=20, storage_bits="50 MB")
    """

    name = "Caching"
    config_type = CachingConfig
    state_type = State
    metrics: Mapping[str, Measure] = {
        "hit": Measure("hit ratio", "", 1),
        "load": Measure("loads", "", 1),
    }

    def fields(self) -> list[Field]:
        config, n, k = self.config, self.config.n_devices, self.config.n_services
        pairs, axes, slots = (config.n_servers, k), ("server", "service"), config.episode_steps + 1
        return [
            *super().fields(),
            Field("service_bits", (k,), "size", np.max(config.service_bits), "bit", axes=axes[1:]),
            index("service", n, "service", k),
            Field("held", pairs, "flag", axes=axes),
            Field("idle_slots", pairs, "amount", max(slots / 10, 50), axes=axes),
            Field("requests", pairs, "amount", max(n * slots / 10, 50), axes=axes),
            Field("recent", pairs, "amount", max(n / 10, 1), axes=axes),
        ]

    def heads(self) -> list[Head]:
        m, options = self.config.n_servers, self.config.n_services + 1
        return [
            Head("mode", self.config.n_devices, 3, axis="device"),
            Head("evict", m, options, axis="server", picks="service"),
            Head("load", m, options, axis="server", picks="service"),
        ]

    def world(self, random: Random) -> CachingWorld:
        return CachingWorld(self.config, random, self.observation.fields)

    def execute(self, state: State, decision: Any) -> Outcome:
        tasks, held, loaded = dynamics.execute(self.params, state, *decision)
        return columns(tasks) | {"held": held, "load": loaded}

    def allowed(self, state: State) -> dict[str, Array]:
        """A server can evict only what it holds, and load only what it lacks."""
        none = np.ones_like(state.held[..., :1])
        swap = {"evict": np.dstack([state.held, none]), "load": np.dstack([~state.held, none])}
        return super().allowed(state) | swap

    def draw(self, figure: Any, world: Any, state: State, outcome: Outcome | None) -> None:
        held, hit = (outcome["held"], outcome["hit"]) if outcome else (state.held, False)
        places, caches = draw_map(figure, world, state, outcome, np.where(hit, state.site, -1))
        places.set_title("dotted: recent paths; lines: hits", size="small")
        image = caches.imshow(state.recent, cmap="Greys", vmin=0, aspect="auto")
        figure.colorbar(image, label="recent requests a slot")
        for marked, colour in ((held & state.held, "#56b4e9"), (held & ~state.held, "#e69f00")):
            servers, services = np.nonzero(marked)
            caches.scatter(services, servers, c=colour, edgecolors="w", s=70)
        caches.locator_params("y", integer=True, min_n_ticks=1)
        caches.set(xlabel="service", ylabel="server")
        caches.set_title("dots: held; yellow: just loaded", size="small")
