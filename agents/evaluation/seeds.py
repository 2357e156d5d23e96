"""Separate ranges of episode seeds for evaluation, validation and training."""

from baselines.tuner import validation_seeds
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.system.model import MAX_COPIES

_SEED = Parameter("count", limits=(0, 2**32 - 1))
_EPISODES = Parameter("count", limits=(1, MAX_COPIES))


def checked(seed: int) -> int:
    return int(_SEED.validate("seed", seed))


def evaluation(seed: int, episodes: int) -> range:
    """Episode i is the one that ``env.reset(seed=seed + i)`` starts."""
    return range(checked(seed), checked(seed) + _EPISODES.validate("episodes", episodes))


#: Baselines are tuned on these too.
validation = validation_seeds


def training(seed: int, steps_done: int) -> int:
    """The seed of the first copy. A resumed run goes on with episodes that it has not seen."""
    return 2**62 + (hash((checked(seed), steps_done)) % 2**40 << 20)
