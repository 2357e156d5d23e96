"""A probability distribution over one entity's mixed action: some choices and some levels."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from mec_gym.core.numerics.types import Array
from mec_gym.core.system.actions import Head

#: The limits of a level's standard deviation.
_LEAST_STD, _MOST_STD = 0.01, 0.5
#: A level's mean may lie this far past 0 and 1, so that it reaches them.
_MARGIN = 0.1
_MASKED = -1e9


def n_modes(heads: Sequence[Head]) -> int:
    """The options of the first entry, if that is a plain choice such as local, offload or drop."""
    first = heads[0]
    return 1 if first.picks or first.assigns else first.options or 1


def n_level_outputs(heads: Sequence[Head]) -> int:
    """Each level has a mean and a deviation for each mode."""
    return 2 * n_modes(heads) * sum(not head.options for head in heads)


def output_layer(inputs: int, outputs: int) -> nn.Linear:
    """A last layer that starts near 0, so that no action is preferred at first."""
    layer = nn.Linear(inputs, max(outputs, 1))
    with torch.no_grad():
        layer.weight *= 0.1
        layer.bias.zero_()
    return layer


def clipped(heads: Sequence[Head], actions: Array) -> Array:
    """Drawn actions ``[..., entries]`` with each level between 0 and 1."""
    return actions.clip(0, [head.options or 1 for head in heads])


class MixedDistribution:
    """Categorical choices, and Gaussian levels that depend on what was chosen.

    A level may mean a CPU frequency in one mode and a transmit power in another, and the right
    power depends on the chosen server. Actions are ``[samples, copies, entities, entries]``.

    Args:
        heads: The head of each entry.
        logits: For each entry that is a choice, ``[copies, entities, options]``.
        masks: For each of those, the allowed options in the same shape, or None.
        levels: ``[copies, entities, n_level_outputs]``.
        by_option: For some choices, what each option adds to `levels`,
            ``[copies, entities, options, n_level_outputs]``.
    """

    def __init__(
        self,
        heads: Sequence[Head],
        logits: dict[int, Tensor],
        masks: dict[int, Tensor],
        levels: Tensor,
        by_option: dict[int, Tensor] | None = None,
    ) -> None:
        #: No level's standard deviation is below this.
        self.least_std = _LEAST_STD
        self._heads, self._levels, self._by_option = heads, levels, by_option or {}
        self._level_entries = [entry for entry, head in enumerate(heads) if not head.options]
        self.log_probs = {
            entry: (own.masked_fill(~masks[entry], _MASKED) if entry in masks else own).log_softmax(
                -1
            )
            for entry, own in logits.items()
        }

    def _gaussian(self, actions: Tensor) -> tuple[Tensor, Tensor]:
        """The levels' means and deviations, given the choices in `actions`."""
        outputs = self._levels.expand(len(actions), -1, -1, -1)
        for entry, added in self._by_option.items():
            outputs = outputs + _chosen(
                added.expand(len(actions), *added.shape), actions[..., entry]
            )
        outputs = outputs.unflatten(-1, (modes := n_modes(self._heads), -1))
        outputs = _chosen(outputs, actions[..., 0]) if modes > 1 else outputs[..., 0, :]
        mean, spread = outputs.sigmoid().chunk(2, dim=-1)
        return (1 + 2 * _MARGIN) * mean - _MARGIN, self.least_std + (
            _MOST_STD - self.least_std
        ) * spread

    def sample(self, samples: int, explore: float = 1) -> Tensor:
        """Draw actions, whose levels are not yet clipped.

        `explore` is the temperature of the choices. With 0, all of an action is the likeliest.
        """
        shape = (samples, *self._levels.shape[:2])
        actions = self._levels.new_zeros(*shape, len(self._heads))
        for entry, log_probs in self.log_probs.items():
            if explore:  # the Gumbel-max trick
                uniform = torch.rand(*shape, log_probs.shape[-1], device=actions.device)
                log_probs = log_probs - explore * uniform.clamp_(min=1e-20).log_().neg_().log_()
            actions[..., entry] = log_probs.argmax(-1)
        if self._level_entries:
            mean, std = self._gaussian(actions)
            drawn = mean + std * torch.randn_like(mean) if explore else mean
            actions[..., self._level_entries] = drawn
        return actions

    def choices_log_prob(self, actions: Tensor) -> Tensor:
        """The log-probability of the choices alone, ``[samples, copies, entities]``."""
        total = actions.new_zeros(actions.shape[:-1])
        for entry, log_probs in self.log_probs.items():
            options = log_probs.expand(len(actions), -1, -1, -1)
            total = total + options.gather(-1, actions[..., entry, None].long())[..., 0]
        return total

    def log_prob(self, actions: Tensor) -> Tensor:
        """The log-density of whole actions, ``[samples, copies, entities]``."""
        total = self.choices_log_prob(actions)
        if self._level_entries:
            mean, std = self._gaussian(actions)
            distance = (actions[..., self._level_entries] - mean) / std
            total = total - (distance**2 / 2 + std.log() + math.log(2 * math.pi) / 2).sum(-1)
        return total

    def saturation(self) -> Tensor:
        """The mean square of the levels' raw outputs, to keep them off the sigmoid's flat ends."""
        return self._levels.square().sum() / max(self._levels.numel(), 1)

    def allowed(self, entry: int) -> Tensor:
        """The options of a choice that are not masked, ``[copies, entities, options]``."""
        return self.log_probs[entry] > _MASKED / 2

    def barrier(self) -> Tensor:
        """Minus the mean log-probability of the allowed options, ``[copies, entities]``.

        This is the log barrier of Agarwal et al., "On the Theory of Policy Gradient Methods".
        Unlike the entropy, it still pulls on an option that has become very rare.
        """
        total = self._levels.new_zeros(self._levels.shape[:2])
        for entry, log_probs in self.log_probs.items():
            allowed = self.allowed(entry)
            total = total - (log_probs * allowed).sum(-1) / allowed.sum(-1)
        return total

    def entropy(self) -> Tensor:
        """The entropy of the choices, ``[copies, entities]``."""
        total = self._levels.new_zeros(self._levels.shape[:2])
        for log_probs in self.log_probs.values():
            total = total - (log_probs.exp() * log_probs).sum(-1)
        return total


def _chosen(values: Tensor, options: Tensor) -> Tensor:
    """From ``[..., options, n]`` and the chosen options ``[...]`` to ``[..., n]``."""
    index = options.long()[..., None, None].expand(*options.shape, 1, values.shape[-1])
    return values.gather(-2, index)[..., 0, :]
