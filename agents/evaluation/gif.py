"""An episode in pictures: as an animated GIF, or its last slot."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import baselines
from agents.evaluation import seeds
from agents.evaluation.naming import Baseline, parse_policies
from agents.evaluation.policies import make_policy, setting_for
from agents.storage.files import atomic
from baselines.policy import best_name
from mec_gym.core.env import OffloadingEnv
from mec_gym.core.system.model import Model
from mec_gym.registry import model_type


def _play(
    member: Any, model: Model[Any, Any, Any], seed: int, slots: int
) -> Iterator[OffloadingEnv]:
    """The environment after each of an episode's first slots."""
    policy = make_policy(member, model)
    assert isinstance(policy, baselines.Policy)
    player = OffloadingEnv(actions=policy.actions, render_mode="rgb_array", **policy.model.keywords)
    observation, _ = player.reset(seed=seeds.checked(seed))
    for _ in range(min(slots, model.config.episode_steps)):
        for _ in range(model.turns.n_turns if policy.actions == "discrete" else 1):
            observation, *_ = player.step(policy.predict(observation)[0])
        yield player


def snapshot(path: Path, member: Any, model: Model[Any, Any, Any], seed: int, slots: int) -> None:
    """Save the model's picture after a policy has played for at most `slots` slots."""
    from PIL import Image

    *_, player = _play(member, model, seed, slots)
    with atomic(path) as file:
        Image.fromarray(player.render()).save(file, "PNG")


def record(
    path: Path,
    env: str,
    policies: Sequence[str] | None,
    seed: int,
    slots: int,
    settings: Mapping[str, Any],
    progress: Callable[[str, float], None],
) -> None:
    """Record the first of the policies, or else the best baseline, for at most `slots` slots."""
    from PIL import Image

    found = parse_policies(model_type(env).name, policies or [])
    model, _ = setting_for(env, found, settings)
    first = next(iter(found.values()))[0] if found else Baseline(best_name(model, episodes=2))
    frames = []
    for slot, player in enumerate(_play(first, model, seed, slots)):
        progress("recording", slot / min(slots, model.config.episode_steps))
        frames.append(Image.fromarray(player.render()).quantize(64, Image.Quantize.FASTOCTREE))
    with atomic(path) as file:
        duration_ms = 1000 / player.metadata["render_fps"]
        frames[0].save(
            file, "GIF", save_all=True, append_images=frames[1:], duration=duration_ms, loop=0
        )
