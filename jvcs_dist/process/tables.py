"""A problem's network as tables, with what its reworks and redesigns do to them.

Each node's passing states come first. Two kinds of helper node keep every table constant and
small. A rework or redesign is a switch: a parent of its parameter, in its first state once the
correction is done. A wide gate is a chain of links, so that its size grows linearly.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.laws import MAX_TABLE_PARENTS, OTHERWISE, CountingGate, Law, row_names
from jvcs_dist.problem.schema import Correction, Parameter, Problem
from jvcs_dist.process.inference.ordering import MAX_ENTRIES
from jvcs_dist.support.errors import InputError

_CHAIN_FROM = 3  # parents; a narrower gate is cheaper as a table
_SMALL = 2**12  # table entries


class Link(NamedTuple):
    """In its first state while no parent up to this one has tripped its gate."""

    node: str
    law: str  # the node, or its redesign
    parent: str

    def __str__(self) -> str:
        return self.node


@dataclass(frozen=True)
class Count:
    """A link of an `at_least` gate. Its state is how many more parents must pass after this one,
    fewest first."""

    node: str
    law: str
    parent: str

    def __str__(self) -> str:
        return self.node


class NodeTable(NamedTuple):
    parents: list[Hashable]
    chances: np.ndarray  # an axis for each parent, then one for the node's own state
    passing: int = 1  # states


def switches(problem: Problem) -> list[str]:
    return [name for name, done in problem.corrections.items() if done.kind != "repair"]


def nodes_in_use(problem: Problem) -> set[str]:
    corrected = (name for fix in problem.corrections.values() for name in fix.parameters)
    return {*problem.targets, *problem.verifications, *corrected}


def nodes_that_matter(problem: Problem) -> set[str]:
    """Those in use, with their ancestors. The others change no confidence in these,
    and are kept only in a small network, to be shown."""
    nodes = problem.nodes
    states = {name: len(node.state_names) for name, node in nodes.items()}
    entries = sum(
        states[name] * prod(map(states.__getitem__, nodes[name].parents)) for name in nodes
    )
    if entries <= _SMALL and len(nodes) <= 64:
        return set(nodes)
    return reach(nodes_in_use(problem), {name: node.parents for name, node in nodes.items()})


def build_tables(
    problem: Problem, chain_tests_from: int = _CHAIN_FROM
) -> dict[Hashable, NodeTable]:
    builder, kept = _Builder(problem), nodes_that_matter(problem)
    changes: dict[str, dict[str, Correction]] = {}
    for name in switches(problem):
        builder.tables[name] = NodeTable([], np.array([0.5, 0.5]))
        change = problem.corrections[name]
        changes.setdefault(change.parameters[0], {})[name] = change
    entries = 0
    for name in filter(kept.__contains__, problem.nodes):
        chain_from = chain_tests_from if name in problem.verifications else _CHAIN_FROM
        table = builder.tables[name] = builder.switched(name, changes.get(name, {}), chain_from)
        entries += table.chances[..., 0].size
        if entries > MAX_ENTRIES:
            raise InputError(
                f"the network is too dense to compile: at {name!r} its tables pass the limit of "
                f"{MAX_ENTRIES:,} entries; use noisy_or or noisy_and for nodes with many parents"
            )
    return builder.tables


def _two_states(p_pass: np.ndarray) -> np.ndarray:
    return np.stack([p_pass, 1 - p_pass], axis=-1)


def _with_total(chances: np.ndarray, passing: int, total: np.ndarray) -> np.ndarray:
    """Rows that pass with this chance, with the proportions among passes and among fails kept."""
    if chances.shape[-1] == 2:
        return _two_states(total)
    parts = []
    for part, share in ((chances[..., :passing], total), (chances[..., passing:], 1 - total)):
        part = part + (part.sum(-1, keepdims=True) == 0)  # without proportions, equal ones
        parts.append(part / part.sum(-1, keepdims=True) * share[..., None])
    return np.concatenate(parts, axis=-1)


def _order(node: Parameter) -> list[int]:
    names, passing = node.state_names, set(node.passing)
    return sorted(range(len(names)), key=lambda state: names[state] not in passing)


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self._nodes = problem.nodes
        self.tables: dict[Hashable, NodeTable] = {}
        self._counted = 0  # entries of the counting links

    def _states(self, label: Hashable) -> int:
        if label in self._nodes:
            return len(self._nodes[label].state_names)
        return self.tables[label].chances.shape[-1]

    def _fails(self, name: str) -> np.ndarray:
        return (np.arange(self._states(name)) >= len(self._nodes[name].passing)).astype(np.intp)

    def _over(self, table: NodeTable, parents: list[Hashable]) -> np.ndarray:
        shape = [self._states(parent) if parent in table.parents else 1 for parent in parents]
        order = np.argsort([*map(parents.index, table.parents), len(parents)])
        chances = table.chances.transpose(order).reshape([*shape, -1])
        return np.broadcast_to(chances, [*map(self._states, parents), chances.shape[-1]])

    def switched(self, name: str, changes: dict[str, Correction], chain_from: int) -> NodeTable:
        """A node's table under each set of its changes: the redesign first, then the reworks."""
        node = self._nodes[name]
        passing, reworked = len(node.passing), any(c.kind == "rework" for c in changes.values())
        own = self._table(name, name, node, reworked, chain_from)
        redesigns = {
            label: self._table(name, label, change, reworked, chain_from)
            for label, change in changes.items()
            if change.kind == "redesign"
        }
        inputs = list(
            dict.fromkeys(p for table in (own, *redesigns.values()) for p in table.parents)
        )
        self._check_width(name, [*inputs, *changes])
        family = [node, *map(self._nodes.__getitem__, node.parents)]
        is_binary = all(len(n.state_names) == 2 and len(n.passing) == 1 for n in family)
        variants, original = [], self._over(own, inputs)
        for flags in product((True, False), repeat=len(changes)):
            done = [label for label, flag in zip(changes, flags, strict=True) if flag]
            chances = next(
                (self._over(redesigns[c], inputs) for c in done if c in redesigns), original
            )
            if chances.shape != original.shape:  # a redesign that says only how often it passes
                chances = _with_total(original, passing, chances[..., 0])
            for label in done:
                if ratio := changes[label].likelihood_ratio:
                    total = chances[..., :passing].sum(-1)
                    best = total.flat[0] if is_binary else total.max()
                    # p'/p, where the odds of p' are `ratio` times the odds of p.
                    total = np.minimum(total * ratio / (1 + (ratio - 1) * best), 1.0)
                    chances = _with_total(chances, passing, np.asarray(total))
            variants.append(chances)
        shape = [2] * len(changes) + [*original.shape]
        return NodeTable([*changes, *inputs], np.reshape(variants, shape), passing)

    def _table(self, name: str, label: str, law: Law, reworked: bool, chain_from: int) -> NodeTable:
        """The table that a law gives. The links of a wide gate are added to `tables`."""
        parents = self._nodes[name].parents
        if law.table is not None:
            orders = [_order(self._nodes[node]) for node in (*parents, name)]
            chances = np.reshape(law.table, [*map(len, orders)])[np.ix_(*orders)]
            return NodeTable([*parents], chances / chances.sum(-1, keepdims=True))
        if law.at_least:
            return self._counting_table(name, label, law.at_least)
        gate = law.noisy_or or law.noisy_and
        if gate is None:
            self._check_width(name, parents)
            rows = law.p_pass if isinstance(law.p_pass, dict) else {"": law.p_pass}
            listed = [rows.get(row, rows.get(OTHERWISE)) for row in row_names(len(parents))]
            p_pass = np.array(listed, float).reshape([2] * len(parents))
            return NodeTable([*parents], _two_states(p_pass[np.ix_(*map(self._fails, parents))]))

        inputs: list[Hashable] = []
        quiet = np.array(1.0)
        # A rework scales the all-pass row, which the last link of a noisy-AND does not show.
        chained = len(parents) >= chain_from and not (reworked and law.noisy_and)
        for parent in parents:
            # A gate is quiet unless a parent trips it: a failed one for OR, a passed one for AND.
            factor = np.array([1, 1 - gate.weights[parent]])[:: 1 if law.noisy_or else -1]
            inputs = [*inputs, parent]
            self._check_width(name, inputs)
            quiet = np.multiply.outer(quiet, factor[self._fails(parent)])
            if chained and len(inputs) == 2:
                link = Link(name, label, parent)
                self.tables[link] = NodeTable(inputs, _two_states(quiet))
                inputs, quiet = [link], np.array([1.0, 0.0])
        quiet = quiet * (1 - gate.leak)
        return NodeTable(inputs, _two_states(np.asarray(quiet if law.noisy_or else 1 - quiet)))

    def _counting_table(self, name: str, label: str, gate: CountingGate) -> NodeTable:
        parents = self._nodes[name].parents
        inputs: list[Hashable] = []
        needed = np.array(gate.count)  # passes that are still to come, for each row of `inputs`
        for seen, parent in enumerate(parents, 1):
            inputs = [*inputs, parent]
            self._check_width(name, inputs)
            # Any need that the parents to come cannot meet is as bad as any other.
            least, most = max(0, gate.count - seen), min(gate.count, len(parents) - seen + 1)
            needed = np.add.outer(needed, self._fails(parent) - 1).clip(least, most)
            if len(parents) >= _CHAIN_FROM and len(inputs) == 2:
                link = Count(name, label, parent)
                self._counted += needed.size * (most - least + 1)
                if self._counted > MAX_ENTRIES:
                    raise InputError(
                        f"the network is too dense to compile: at {name!r} its at_least gates pass "
                        f"the limit of {MAX_ENTRIES:,} entries; split the widest into smaller ones"
                    )
                self.tables[link] = NodeTable(inputs, np.eye(most - least + 1)[needed - least])
                inputs, needed = [link], np.arange(least, most + 1)
        return NodeTable(inputs, _two_states((needed == 0) * (1 - gate.leak)))

    def _check_width(self, name: str, inputs: Iterable[Hashable]) -> None:
        if prod(map(self._states, inputs)) > 2**MAX_TABLE_PARENTS:
            raise InputError(
                "the network is too dense to compile: the parents, reworks and redesign of "
                f"{name!r} pass the limit of {MAX_TABLE_PARENTS} in one table, or of "
                f"{2**MAX_TABLE_PARENTS:,} rows; add intermediate parameters"
            )
