"""What a learner of the user's own must offer."""

import inspect
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

from mec_gym.core.numerics.types import Array

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

#: The keywords that a ``predict`` gets if it names them.
OFFERED = {"deterministic", "action_masks"}


class Learner(Protocol):
    """A learning algorithm for `agents.register`. A class need not inherit from this one.

    A ``torch.nn.Module`` already has the last two methods.

    With ``view="slot"``, a class may have ``decide(state)`` in place of `predict`. Like a baseline,
    it then gives the model's decision for a batch of states, and its agent acts in any format.

    A class may also have ``learning_bytes()``, an estimate of the memory that learning takes. A run
    that would not fit is then refused before it starts.

    Examples:
        >>> class Linear(torch.nn.Linear):
        ...     def __init__(self, envs, seed, settings):
        ...         super().__init__(envs.observation_space.shape[0], envs.action_space.n)
        ...         self.envs, self.observations = envs, envs.reset()
        ...
        ...     def learn(self, steps):  # a real learner would update its weights here
        ...         self.observations, rewards, *_ = self.envs.step(self.predict(self.observations))
        ...         return {"reward": rewards.mean()}
        ...
        ...     def predict(self, observations):
        ...         return self(torch.as_tensor(observations)).argmax(dim=1).numpy()
        >>> agents.register("linear", Linear)
    """

    def __init__(self, envs: "VecEnv", seed: int, settings: dict[str, Any]) -> None:
        """`envs` are already seeded, and count their transitions in ``envs.steps``.

        They also have the ``model`` and its ``config``, the ``state`` that is about to be decided
        and, with ``view="slot"``, ``play(decision)`` as a step in SI units. With the setting
        ``draw``, each of ``envs.groups`` has those for its present episode.

        `settings` has the registered ones, the run's total ``steps``, the ``device`` and, in the
        task view, the environment's ``gamma``.
        """

    def learn(self, steps: int) -> Mapping[str, float] | None:
        """Go on learning for about this many transitions. What it returns goes to TensorBoard."""

    def predict(self, observations: Array) -> Any:
        """The best actions for a batch. With a parameter ``action_masks`` it gets those too."""

    def state_dict(self) -> Mapping[str, Any]:
        """All that acting and resuming need: tensors and numbers, in dicts and lists."""

    def load_state_dict(self, state: Any) -> Any:
        """Take what `state_dict` gave."""


def _takes(method: Any, arguments: list[str]) -> bool:
    try:
        signature = inspect.signature(method)
        signature.bind(*arguments, **dict.fromkeys(OFFERED & signature.parameters.keys()))
    except TypeError:
        return False
    return True


def decides(learner: Any, view: str) -> bool:
    """It maps states to decisions, and has no `predict`."""
    own = getattr(learner, "predict", None) not in (None, Learner.predict)
    return (
        view == "slot" and not own and _takes(getattr(learner, "decide", None), ["self", "state"])
    )


def lacks(learner: type, view: str) -> list[str]:
    """The methods of `Learner` that the class has not, or has with other arguments."""
    missing = []
    for name in ("__init__", "learn", "predict", "state_dict", "load_state_dict"):
        if name == "predict" and decides(learner, view):
            continue
        wanted = list(inspect.signature(getattr(Learner, name)).parameters)
        method = getattr(learner, name, None)
        if method in (None, object.__init__, getattr(Learner, name)) or not _takes(method, wanted):
            missing.append(f"{name}({', '.join(wanted)})")
    return missing
