"""What a paper's experiments are given: a way to play, to draw and to judge a claim."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import baselines
from agents.evaluation.episodes import Episodes, rollout
from agents.report.drawing import save_panels
from agents.report.panel import Panel
from mec_gym import make_model

T = TypeVar("T")


@dataclass(frozen=True)
class Claim:
    paper: str
    source: str
    paper_says: str
    we_get: str
    verdict: str


@dataclass
class Lab:
    paper: str
    folder: Path
    #: Take few samples, for a quick look or a test. Verdicts may then be noisy.
    quick: bool = False
    #: Told the experiment under way and the share of it that is done.
    progress: Callable[[str, float], None] = lambda experiment, share: None
    claims: list[Claim] = field(default_factory=list)

    def each(self, experiment: str, items: Collection[T]) -> Iterator[T]:
        """The items, with a progress bar."""
        for done, item in enumerate(items):
            self.progress(experiment, done / len(items))
            yield item
        self.progress(experiment, 1)

    def play(
        self,
        env: str,
        policy: str,
        episodes: int,
        *,
        options: Mapping[str, Any] | None = None,
        state: Mapping[str, Any] | None = None,
        **settings: Any,
    ) -> Episodes:
        """A policy on the episodes of seeds 0, 1, ...; `settings` are those of ``gym.make``."""
        model = make_model(env, **settings)
        player = baselines.make(policy, model, **(options or {}))
        return rollout(player, model, range(episodes), state=state)

    def figure(self, name: str, title: str, *panels: Panel) -> None:
        """Write ``name.png``, ``name.pdf`` and ``name.csv``."""
        save_panels(self.folder / name, panels, title=title)

    def claim(self, source: str, says: str, got: str, holds: Any, trend: Any = False) -> None:
        """Record a claim. `holds` is the test of it as stated, `trend` that of its direction."""
        verdict = "holds" if holds else "holds in trend only" if trend else "does not hold"
        self.claims.append(Claim(self.paper, source, says, got, verdict))
