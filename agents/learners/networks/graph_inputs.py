"""A model's observation and a draft of its action, as the inputs of a graph network.

A *table* holds a vector for each entity of an axis, or for each pair or triple of entities. It is
named by its axes: ``("device", "server")`` is ``[copies, devices, servers, features]``, and ``()``
is the system as a whole. ``("task", "task")`` has an entry from each task to each. A *link* is a
table of weights that says who points at whom, such as each device at its server.
"""

from collections.abc import Sequence

import numpy as np

from agents.learners.networks.distribution import n_modes
from mec_gym.core.numerics.types import Array
from mec_gym.core.system.axes import Actor, Axes, Table, relation_dim

#: An amount's logarithm is taken of the amount plus this share of its scale, so that 0 has one.
_FLOOR = 0.02
_DIGITS = np.arange(3)


def _one_hot(indices: Array, options: int) -> Array:
    """From ``[..., features]`` to ``[..., options, features]``."""
    return (indices[..., None, :] == np.arange(options)[:, None]).astype(np.float32)


class Inputs:
    """The features of each table, and the links, for a batch of observations.

    Args:
        axes: The model's.
        observations: ``[copies, size]``.
        pool_gains: Give each gain as its mean and its highest for each entity of its first axis,
            which spares the network its largest tables.
        legacy: As for `GraphNetwork`.
    """

    def __init__(
        self, axes: Axes, observations: Array, pool_gains: bool = False, legacy: bool = False
    ) -> None:
        self._axes, self._legacy = axes, legacy
        self._parts: dict[Table, list[Array]] = {}
        #: Each link's table, and its weights ``[copies, *entities, 1]``.
        self.links: list[tuple[Table, Array]] = []
        #: For each axis, the groups ``[copies, entities, groups]`` that index fields put it in.
        self._groups: dict[Table, list[Array]] = {}
        fields = axes.split(observations)
        for field, table, observed in fields:
            if field.picks:
                carried = [
                    values
                    for other, on, values in fields
                    if (other.shape, on) == (field.shape, table) and other is not field
                ]
                one_hot = _one_hot((observed * field.scale).round(), axes.options_of(field))
                self._add_choices(table, field.picks, one_hot, carried)
                if len(field.shape) == len(table) == 1:
                    self._groups.setdefault(table, []).append(one_hot[..., 0])
            elif field.kind in ("amount", "size"):
                # Costs are mostly products and ratios, so an amount also comes as its logarithm.
                self._add(table, 2 * observed, np.log1p(observed / _FLOOR) / 2)
            elif field.kind == "gain" and pool_gains and len(table) > 1:
                others = tuple(range(2, 1 + len(table)))
                self._add(table[:1], observed.mean(axis=others), observed.max(axis=others))
            else:
                self._add(table, observed)
            if relation_dim(table) and field.kind not in ("gain", "index"):
                self._add_relation(table, (observed != 0).any(axis=-1, keepdims=True))

    def _add_relation(self, table: Table, is_related: Array) -> None:
        """Link the related pairs, so that each entity hears from its neighbours.

        The weights are those of Kipf and Welling, "Semi-Supervised Classification with Graph
        Convolutional Networks": a sum over few neighbours, and a mean if all are.
        """
        dim = relation_dim(table)
        counts = is_related.sum(dim, keepdims=True) * is_related.sum(dim + 1, keepdims=True)
        self.links.append((table, (is_related / np.sqrt(counts.clip(1))).astype(np.float32)))

    def _add(self, table: Table, *features: Array) -> None:
        self._parts.setdefault(table, []).extend(features)

    def add_constants(self, copies: int, parameters: Sequence[float], numbered: bool) -> None:
        """Add some `parameters` of the model, and the last binary digits of the tasks' numbers."""
        if parameters:
            self._add((), np.tile(parameters, (copies, 1)))
        if numbered:
            numbers = np.arange(self._axes.sizes[self._axes.task])[:, None]
            self._add((self._axes.task,), np.tile(numbers >> _DIGITS & 1, (copies, 1, 1)))

    def _add_choices(
        self, table: Table, picks: str | None, one_hot: Array, carried: Sequence[Array] = ()
    ) -> None:
        """Add choices ``[copies, *entities, options, features]``.

        The options that stand for entities go to the table of pairs, as a link. With them go
        the `carried` values of the same entry, such as a waiting task's cycles to its server.
        """
        picked = self._axes.sizes[picks] if picks and not (self._legacy and picks in table) else 0
        plain, pointer = np.split(one_hot, [one_hot.shape[-2] - picked], axis=-2)
        if plain.size:
            self._add(table, plain.reshape(*plain.shape[:-2], -1))
        if picks and picked:
            pairs, dims = self._axes.table(*table, picks)
            parts = [pointer, *(pointer * values[..., None, :] for values in carried)]
            parts = [np.moveaxis(part, -2, dims[-1]) for part in parts]
            self._add(pairs, *parts)
            self.links.append((pairs, parts[0].sum(axis=-1, keepdims=True)))

    def _add_crowds(self, table: Table, picks: str, chosen: Array) -> None:
        """Add how many others have picked each option in each mode: in all, and in the own group.

        `chosen` is ``[copies, entities, options, modes]``.
        """
        chosen = chosen[:, :, -self._axes.sizes[picks] :]
        flat = chosen.reshape(*chosen.shape[:2], -1)
        totals = [flat.sum(axis=1, keepdims=True)]
        totals += [own @ (own.transpose(0, 2, 1) @ flat) for own in self._groups.get(table, ())]
        pairs, dims = self._axes.table(*table, picks)
        for total in totals:
            others = np.log1p(total - flat).reshape(chosen.shape)
            self._add(pairs, np.moveaxis(others, 2, dims[-1]))

    def _modes(self, actor: Actor, own: Array) -> Array | int:
        """The first entry as ``[copies, entities, 1, modes]``, or 1 if it is no mode."""
        if n_modes(actor.heads) == 1 and not self._legacy:
            return 1
        return _one_hot(own[..., :1], actor.heads[0].options)[..., None, :, 0]

    def add_draft(self, values: Array) -> None:
        """Add an action's values ``[copies, entries]``, where −1 is an entry not yet chosen."""
        for actor in self._axes.actors:
            table, dims = self._axes.table(*actor.axes)
            sizes = [self._axes.sizes[axis] for axis in actor.axes]
            own = values[:, actor.columns.reshape(*sizes, -1)]
            own = np.moveaxis(own, range(1, 1 + len(dims)), dims)
            for entry, head in enumerate(actor.heads):
                chosen = own[..., entry, None]
                if head.options:
                    picks = self._axes.picks.get(head.name)
                    one_hot = _one_hot(chosen, head.options)
                    if head.picks:  # as in a field, the options for no entity go first
                        one_hot = np.roll(one_hot, -self._axes.sizes[head.picks], axis=-2)
                    if picks and len(table) == 1 and entry and actor.heads[0].options:
                        self._add_crowds(table, picks, one_hot * self._modes(actor, own))
                    self._add_choices(table, picks, one_hot)
                else:
                    self._add(table, chosen)

    def features(self) -> dict[Table, Array]:
        """Each table's, float32 ``[copies, *entities, features]``.

        A pair within one axis also sees the opposite pair, and whether both are the same entity.
        """
        found = {}
        for table, parts in self._parts.items():
            values = np.concatenate(parts, axis=-1, dtype=np.float32)
            if dim := relation_dim(table):
                places = np.indices((*values.shape[:-1], 1), sparse=True)
                same = np.broadcast_to(places[dim] == places[dim + 1], (*values.shape[:-1], 1))
                values = np.concatenate([values, values.swapaxes(dim, dim + 1), same], axis=-1)
            found[table] = values
        return found
