"""No kernel reads freed memory through a record.

A numba record points into its array and holds no reference to it. numba frees an array after its
last use, so a record that is used later than that, or is returned, dangles. Such a kernel mostly
gives the right result, so this reads numba's typed code and does not wait for a wrong one.
"""

import sys

import gymnasium as gym
import numba
import numpy as np
import pytest
from numba.core import analysis, compiler, ir, typed_passes, types
from numba.extending import is_jitted

import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from baselines.catalog import bind, catalog
from mec_gym.core.system.simulation import Simulation


class TypesOnly(compiler.CompilerBase):
    """numba's compiler, up to the point where each variable has its type."""

    def _compile_bytecode(self):
        passes = compiler.DefaultPassBuilder.define_untyped_pipeline(self.state)
        passes.add_pass(typed_passes.NopythonTypeInference)
        passes.add_pass(typed_passes.PreLowerStripPhis)
        passes.finalize()
        passes.run(self.state)
        return self.state.func_ir.blocks, self.state.typemap


def typed_code(kernel, signature):
    """The kernel's blocks of statements, and the type of each variable."""
    flags = compiler.Flags()
    flags.nrt = True
    typer = TypesOnly(kernel.typingctx, kernel.targetctx, None, signature, None, flags, {})
    return typer.compile_extra(kernel.py_func)


def holds(kind, wanted):
    """Whether a type is one that is `wanted`, or a tuple or a loop's next value with one."""
    if isinstance(kind, types.Pair):
        return holds(kind.first_type, wanted)
    if isinstance(kind, types.BaseTuple):
        return any(holds(part, wanted) for part in kind)
    return wanted(kind)


def is_record(kind):
    return isinstance(kind, types.Record | types.NestedArray)


def is_owner(kind):
    return isinstance(kind, types.Array | types.IteratorType) and not is_record(kind)


def used(statement):
    target = statement.target if isinstance(statement, ir.Assign) else None
    return {var.name for var in statement.list_vars() if var is not target}


def dangling(kernel, signature):
    """The lines that use a record when nothing keeps its array alive."""
    blocks, kinds = typed_code(kernel, signature)
    records = {name for name, kind in kinds.items() if holds(kind, is_record)}
    owners = {name for name, kind in kinds.items() if holds(kind, is_owner)}
    # The arrays that each variable may point into. The caller keeps the arguments alive.
    arrays = {name: set() for name in records | owners}
    assignments = [each for block in blocks.values() for each in block.find_insts(ir.Assign)]
    for _ in assignments:
        before = sum(map(len, arrays.values()))
        for each in assignments:
            name, operation = each.target.name, getattr(each.value, "op", None)
            is_new = operation == "call" and not isinstance(kinds[name], types.IteratorType)
            if name in owners and is_new:
                arrays[name].add(id(each))
            elif name in arrays:
                arrays[name].update(*(arrays.get(source, ()) for source in used(each)))
        if before == sum(map(len, arrays.values())):
            break
    graph, uses = analysis.compute_cfg_from_blocks(blocks), analysis.compute_use_defs(blocks)
    at_entry = analysis.compute_live_map(graph, blocks, uses.usemap, uses.defmap)
    lines = set()
    for label, block in blocks.items():
        live = set().union(*(at_entry[after] for after, _ in graph.successors(label)))
        for statement in reversed(block.body):
            if isinstance(statement, ir.Assign):
                live.discard(statement.target.name)
            live |= used(statement)
            kept = set().union(*(arrays[name] for name in live & owners))
            if any(arrays[name] - kept for name in used(statement) & records):
                lines.add(statement.loc.line)
    return lines


_ROW = np.dtype([("x", "f8")])


def _read_late(n):
    rows = np.zeros(n, _ROW)
    return rows[0].x


def _written_late(n):
    row = np.zeros(n, _ROW)[0]
    row.x = 1


def _returned(n):
    return np.zeros(n, _ROW)[0], n


def _left_over_from_a_loop(n):
    for row in np.zeros(n, _ROW):
        if row.x == 0:
            break
    return row.x


def _read_in_time(n):
    rows = np.zeros(n, _ROW)
    total = rows[0].x
    for row in rows[1:]:
        total += row.x
    return total


@pytest.mark.parametrize(
    "function", [_read_late, _written_late, _returned, _left_over_from_a_loop, _read_in_time]
)
def test_the_search_finds_each_way_to_dangle(function):
    assert bool(dangling(numba.njit(function), (types.int64,))) == (function is not _read_in_time)


def run_every_kernel(name, settings):
    """Each format, task view, algorithm and reference once, which gives the kernels their types."""
    model = mec_gym.make_model(name, **settings)
    views = [{"view": "task", "turns_version": version} for version in model.turns_versions()]
    for view in [{"actions": "multidiscrete"}, *({"actions": "discrete"} | v for v in views)]:
        env = gym.make(f"mec_gym/{name}-v0", **view, **settings).unwrapped
        env.reset(seed=0), env.action_masks(), env.step(env.action_space.sample())
    state = Simulation(model, [0]).state
    for policy in set(baselines.names(model)) - {"random"}:
        model.encode(state, bind(catalog(name).policies[policy], model.config, 0, {})(state))
    played = rollout(baselines.make("random", model), model, [0])
    if reference := baselines.reference(model):
        reference.cost(model.config, *played.episode(0))


_SEARCHED = set()


def unsearched():
    """Typing a kernel gives those that it calls their types, so more of them keep coming."""
    ours = [m for name, m in list(sys.modules.items()) if name.startswith(("mec_gym", "baselines"))]
    kernels = {value for module in ours for value in vars(module).values() if is_jitted(value)}
    return {kernel for kernel in kernels if kernel.signatures} - _SEARCHED


#: Settings under which kernels run that the defaults do not reach.
OTHER_KERNELS = [
    ("EnergyHarvesting", {"solar": True, "observe_day": True}),
    ("OFDMA", {"n_users": 2, "n_subcarriers": 4}),
]


@pytest.mark.parametrize(
    ("name", "settings"), [(name, {}) for name in mec_gym.model_names()] + OTHER_KERNELS
)
@pytest.mark.slow
def test_no_kernel_uses_a_record_after_its_array(name, settings, brief):
    run_every_kernel(name, brief(4) | settings)
    found = {}
    while kernels := unsearched():
        _SEARCHED.update(kernels)
        for kernel in kernels:
            if lines := dangling(kernel, kernel.signatures[0]):
                found[f"{kernel.__module__}.{kernel.__name__}"] = lines
    assert not found
