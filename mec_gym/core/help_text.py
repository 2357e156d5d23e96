"""What ``help(env.unwrapped)`` shows: the environment as it was made, and then its model."""

import inspect
import textwrap
from typing import Any

from mec_gym.core.interface import Interface
from mec_gym.core.system.model import Model

_ENCODINGS = {
    "continuous": "Each entry is from −1 to 1, and a choice cuts that span into equal bins.",
    "hybrid": "Each choice is a whole number from 0, and each level a number from 0 to 1.",
    "multidiscrete": "Each entry is a whole number from 0. A level has action_levels steps.",
}
_TASK_ACTIONS = {
    "discrete": "One task's action. env.unwrapped.moves gives the choice and levels of each.",
    "continuous": "One task's choice (in equal bins) and then its levels, each from −1 to 1.",
}


def _state(model: Model[Any, Any, Any]) -> list[str]:
    fields = [field for field in model.observation.fields.values() if field.size]
    listed = [f"- {f.name} {list(f.shape or [1])}: {f.unit or f.kind}" for f in fields]
    return ["The state, flattened and scaled (gains in dB). env.unwrapped.state has it:", *listed]


def _slot_view(model: Model[Any, Any, Any], actions: str) -> tuple[list[str], ...]:
    """The lines on the observation, the action and the reward."""
    scale = f"{model.config.cost_scale:.4g} {model.cost_unit}".rstrip()
    reward = [f"Minus the slot's cost over config.cost_scale, which is {scale}."]
    if actions == "discrete":
        around = "The task's features, the state, then each task's turn flag and action so far."
        split = "It is split over the slot's steps, by what each adds to the cost."
        return [around, *_state(model)], [_TASK_ACTIONS[actions]], [*reward, split]
    heads = [
        f"- {h.name} [{h.size}]: " + (f"one of {h.options} choices" if h.options else "a level")
        for h in model.heads()
    ]
    return _state(model), [_ENCODINGS[actions], *heads], reward


def _task_view(model: Model[Any, Any, Any], actions: str) -> tuple[list[str], ...]:
    turns = model.turns
    features = [
        f"- {name}: {turns.meanings.get(name, 'a feature')}" for name in turns.feature_names
    ]
    unit = f"{model.config.cost_scale / model.n_tasks:.4g} {model.cost_unit}".rstrip()
    reward = "How much the action lowers the estimated total cost (it can be positive)"
    if turns.simultaneous:
        reward = "Minus the task's cost"
    return (
        ["The features of the task whose turn it is, without units:", *features],
        [_TASK_ACTIONS[actions], *inspect.cleandoc(type(turns).__doc__ or "").splitlines()],
        [f"{reward}, in units of {unit}."],
    )


def help_text(interface: Interface, view: str, actions: str) -> str:
    """The observation, action, reward and episode end at this size, view and action format."""
    model, slots = interface.model, interface.model.config.episode_steps
    observation, action, reward = (_task_view if view == "task" else _slot_view)(model, actions)
    end = [
        f"Truncated after {slots:,} slots, which are {slots * interface.steps_per_slot:,} steps."
    ]
    if view == "task" and model.turns.independent_slots:
        end.append("Terminated at the end of each slot. A plain reset() goes on with the next.")
    space = interface.action_space
    action_shape = f" {list(space.shape)}" if space.shape else ""
    if actions == "discrete":
        action_shape = f"({len(model.turns.menu)})"
    sections = {
        f"Observation: Box {list(interface.observation_space.shape)}, float32": observation,
        f"Action: {type(space).__name__}{action_shape}": action,
        "Reward:": reward,
        "Episode end:": end,
    }
    parts = [f"{model.name} with view={view!r} and actions={actions!r}."]
    for heading, lines in sections.items():
        parts.append(heading + "\n" + textwrap.indent("\n".join(lines), "    "))
    if about := type(model).__doc__:
        parts.append(
            "The model, a slot at a time:\n" + textwrap.indent(inspect.cleandoc(about), "    ")
        )
    return "\n\n".join(parts)
