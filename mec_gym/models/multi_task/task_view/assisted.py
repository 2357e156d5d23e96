"""Version 2 of the task view: a task chooses only its processor, and has a second turn."""

import math

import numpy as np

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array, Params, Record
from mec_gym.core.system.assisted import ActionCostTurns, scaled_cost
from mec_gym.core.system.outcome import DROP, LOCAL, NO_TASK
from mec_gym.core.system.turns import menu
from mec_gym.models.multi_task import encoding
from mec_gym.models.multi_task.best_frequencies import (
    NO_MULTIPLIERS,
    Prices,
    cost,
    frequencies_for,
    priced,
    unit_costs,
)
from mec_gym.models.multi_task.dynamics import horizon_s, one_list, upload
from mec_gym.models.multi_task.load import Load, add, fits, idle, load_of, task_at
from mec_gym.models.multi_task.types import Decision, State

_PASSES = 2
_CONTEXT = {
    "last_pass": "1 in the task's last turn of the slot, else −1",
    "place": "The task's position in the list, from −1 (first) towards 1",
    "deadline": "The deadline, from −1 (now) to 1 (the list's last)",
    "haste": "The least frequency that meets the device's deadlines, from −1 (none) to 1 (the top)",
    "dropped": "The number of dropped tasks in the decision so far",
}
_USES = {
    "device_time": "What the action adds to the device's time, over the last deadline / tasks",
    "upload_time": "The same for the uploads' time",
    "changes": "The number of other tasks whose mode changes with it",
    "later_dropped": "3 × the change in the number of later tasks that are dropped",
    "dropped": "The same for all tasks",
}
_N_CONTEXT, _PER_ACTION = len(_CONTEXT), 1 + len(_USES)


@kernel
def _total(p: Record, prices: Prices, load: Load) -> float:
    return cost(p, load, unit_costs(p, prices, load))


@kernel
def _assign_greedily(p: Record, prices: Prices, tasks: State, modes: Array, fixed: Array) -> Load:
    """Give each task in order the mode that adds least cost, unless it is `fixed` and fits.

    `modes` and `fixed` are ``[tasks]``. It changes `modes` in place, and returns their load.
    """
    load = idle(p)
    for n in range(p.n_tasks):
        task, least = task_at(tasks, n), math.inf
        if not (fixed[n] and fits(p, add(p, load, modes[n], task), tasks.energy_budget_j)):
            for mode in range(LOCAL, DROP + 1):
                more = add(p, load, mode, task)
                total = _total(p, prices, more)
                if total < least and fits(p, more, tasks.energy_budget_j):
                    least, modes[n] = total, mode
        load = add(p, load, modes[n], task)
    return load


@kernel
def _change_mode(
    p: Record, prices: Prices, tasks: State, modes: Array, turns_taken: Array, n: int, mode: int
) -> Load:
    """Give task `n` a mode. Dropped and undecided tasks are then assigned greedily again."""
    if modes[n] == mode:
        return load_of(p, tasks, modes)
    fixed = (turns_taken > 0) & (modes != DROP)
    modes[n], fixed[n] = mode, True
    return _assign_greedily(p, prices, tasks, modes, fixed)


@kernel
def _first_modes(params: Params, state: State) -> Array:
    p, modes = params[0], np.full(state.task_cycles.shape, DROP)
    for b in range(len(modes)):
        tasks = one_list(state, b)
        _assign_greedily(p, priced(p, tasks, NO_MULTIPLIERS), tasks, modes[b], modes[b] != DROP)
    return modes


@kernel
def _features(
    params: Params, state: State, modes: Array, decided: Array, current: Array, unit: float
) -> Array:
    p = params[0]
    features = np.zeros((len(current), 1, _N_CONTEXT + 3 * _PER_ACTION), np.float32)
    for b in range(len(current)):
        tasks, n, out = one_list(state, b), current[b, 0], features[b, 0]
        prices, load = priced(p, tasks, NO_MULTIPLIERS), load_of(p, tasks, modes[b])
        out[0], out[1] = 1 if decided[b, n] == _PASSES - 1 else -1, 2 * n / p.n_tasks - 1
        out[2] = 2 * tasks.deadline_s[n] / horizon_s(tasks) - 1
        out[3], out[4] = 2 * load.local_floor_hz / p.max_frequency_hz - 1, load.dropped
        share_s = horizon_s(tasks) / p.n_tasks
        for choice, action in enumerate(out[_N_CONTEXT:].reshape(-1, _PER_ACTION)):
            trial = modes[b].copy()
            after = _change_mode(p, prices, tasks, trial, decided[b], n, LOCAL + choice)
            action[0] = scaled_cost(_total(p, prices, after) - _total(p, prices, load), unit)
            action[1] = (after.local_cycles - load.local_cycles) / p.max_frequency_hz / share_s
            action[2] = upload(p, after.bits - load.bits)[0] / share_s
            action[5] = 3 * (after.dropped - load.dropped)
            for other, mode in enumerate(trial):
                action[3] += other != n and mode != modes[b, other]
                action[4] += 3 * (other > n) * (int(mode == DROP) - int(modes[b, other] == DROP))
    return features


@kernel
def _apply(
    params: Params, state: State, modes: Array, decided: Array, current: Array, moves: Array
) -> None:
    p = params[0]
    for b in range(len(current)):
        tasks, mode = one_list(state, b), LOCAL + int(moves[b, 0, 0])
        prices = priced(p, tasks, NO_MULTIPLIERS)
        _change_mode(p, prices, tasks, modes[b], decided[b], current[b, 0], mode)


class AssistedTurns(ActionCostTurns[State, Decision]):
    """In the list's order, each task takes a processor or is dropped. Then each chooses again.

    The decision so far always covers every task. One that is yet to choose, is dropped, or no
    longer fits goes where it adds the least cost, whenever another task changes its mode.
    """

    version = 2
    passes = _PASSES
    rule = (
        "the paper's closed form sets both frequencies, and a task that is dropped or cannot fit "
        "goes where it adds the least"
    )
    context = _CONTEXT
    uses = _USES

    def moves(self) -> Array:
        return menu((range(3),))

    def draft(self, state: State) -> Decision:
        modes = _first_modes(self.params, state)
        return Decision(modes, *frequencies_for(self.params, state, modes))

    def features(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        return _features(self.params, state, draft.mode, decided, tasks, self.unit)

    def allowed(self, state: State, draft: Decision, decided: Array, tasks: Array) -> Array:
        earlier = np.where(np.arange(self.model.n_tasks) < tasks, draft.mode, NO_TASK)
        return encoding.allowed(self.params, state, earlier, tasks)

    def apply(
        self, state: State, draft: Decision, decided: Array, tasks: Array, moves: Array
    ) -> None:
        _apply(self.params, state, draft.mode, decided, tasks, moves)
        frequencies = frequencies_for(self.params, state, draft.mode)
        draft.frequency_hz[:], draft.server_frequency_hz[:] = frequencies
