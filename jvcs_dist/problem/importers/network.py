"""A network as another tool describes it, and the checks that every format shares."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from math import prod
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from jvcs_dist.problem.laws import MAX_TABLE_ENTRIES
from jvcs_dist.problem.schema import MAX_NODES, MAX_STATES, TWO_STATES
from jvcs_dist.support.errors import InputError

_SUM_TOLERANCE = 2e-3  # tools round what they write
_MAX_ENTRIES = 2**19  # in all tables: with more, the problem file could pass its own limits
_LONGEST_LABEL = 300
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]")

Warn = Callable[[str], None]
Value = TypeVar("Value")


class Finding(NamedTuple):
    """What had been entered for a node when its file was saved."""

    text: str
    likelihoods: np.ndarray  # for each state, with 1 for the likeliest


@dataclass
class Node:
    """A `link` is a chance node that a reader added. A `utility` stands for any node that only
    computes or annotates."""

    states: list[str]
    parents: list[str] = field(default_factory=list)
    table: np.ndarray = field(default_factory=lambda: np.empty(0))  # (rows, states)
    kind: Literal["chance", "link", "decision", "utility"] = "chance"
    label: str = ""
    faults: list[str] = field(default_factory=list)  # the states that the file marks as such
    observed: bool = False  # the file marks it as an observation
    cost: float | None = None  # of observing it
    finding: Finding | None = None
    law: dict[str, Any] | None = None  # in place of a table, with the keys of a problem file

    @property
    def is_basic(self) -> bool:
        """Whether it can fail while all its parents pass, as a basic event of a fault tree can."""
        return not self.parents or bool((self.law or {}).get("noisy_or", {}).get("leak"))


# A table has a row for each combination of the parents' states, the last changing fastest.
Network = dict[str, Node]


def complement(chance: float) -> float:
    """1 - chance as a person would write it: 0.3 for 0.7, and not 0.30000000000000004."""
    return float(1 - Decimal(repr(chance)))


def gate(parents: Sequence[str], **law: Any) -> Node:
    """It passes or fails by a law of the problem file, and so needs no table however wide."""
    return Node([*TWO_STATES], [*parents], law=law)


def series(effects: Mapping[str, float], p_fault: float = 0.0) -> Node:
    """It fails by a fault of its own, or through each failed parent with that parent's effect."""
    if not effects:
        return gate([], p_pass=complement(p_fault))
    return gate([*effects], noisy_or={"leak": p_fault, "weights": dict(effects)})


def redundant(parents: Sequence[str], needs: int, p_fault: float = 0.0) -> Node:
    """It fails by a fault of its own, or when fewer than `needs` of its parents pass."""
    if needs == len(parents):
        return series(dict.fromkeys(parents, 1.0), p_fault)
    return gate(parents, at_least={"count": needs, "leak": p_fault})


def is_fault_tree(network: Network) -> bool:
    return any(node.law for node in network.values())


def some(names: Iterable[str], most: int = 8) -> str:
    """Names for a message."""
    names = list(names)
    return ", ".join(map(repr, names[:most])) + f" and {len(names) - most} more" * (
        len(names) > most
    )


def once(pairs: Iterable[tuple[str, Value]], what: str) -> dict[str, Value]:
    found: dict[str, Value] = {}
    for name, value in pairs:
        if name in found:
            raise InputError(f"the {what} {name!r} is given twice; remove or rename one")
        found[name] = value
    return found


def declare(nodes: Iterable[tuple[str, Node]]) -> Network:
    """The nodes by name, with their states checked. A state with no name gets its number."""
    network = once(nodes, "node")
    if len(network) > MAX_NODES:
        raise InputError(f"{len(network):,} nodes are more than the limit of {MAX_NODES:,}")
    for name, node in network.items():
        if len(node.states) > MAX_STATES:
            raise InputError(f"{name!r} has more states than the limit of {MAX_STATES:,}")
        if not node.states and node.kind == "chance":
            raise InputError(f"{name!r} has no states; list them")
        node.states = [state or str(number) for number, state in enumerate(node.states)]
        once(((state, None) for state in node.states), f"state of {name!r} named")
        for text in (name, *node.states):
            if not 0 < len(text) <= 200 or _CONTROL.search(text):
                raise InputError(
                    f"the name {text[:60]!r} is empty, longer than 200 characters or has a "
                    "control character; rename it"
                )
        label = " ".join(_CONTROL.sub(" ", node.label).split())[:_LONGEST_LABEL]
        node.label = "" if label == name else label
    return network


def connect(network: Network, name: str, parents: Sequence[str]) -> tuple[int, ...]:
    """Give a node its parents, and return the shape of its table with an axis for each."""
    for other in (name, *parents):
        if other not in network:
            raise InputError(f"the table of {name!r} names {other!r}, which is not a declared node")
    once(((parent, None) for parent in parents), f"parent of {name!r} named")
    for parent in parents:
        if network[parent].kind == "utility" or not network[parent].states:
            raise InputError(
                f"{name!r} depends on {parent!r}, which is neither a chance node nor a decision "
                "with states; remove that link"
            )
    network[name].parents = list(parents)
    shape = tuple(len(network[other].states) for other in (*parents, name))
    if prod(shape) > MAX_TABLE_ENTRIES or len(shape) > 30:
        raise InputError(
            f"the table of {name!r}, over {len(parents)} parents, passes the limit of "
            f"{MAX_TABLE_ENTRIES:,} entries; gather its parents under intermediate nodes"
        )
    # Checked before a table is built, since a default row or a gate asks for one in a few bytes.
    if prod(shape) + sum(node.table.size for node in network.values()) > _MAX_ENTRIES:
        raise InputError(
            f"at {name!r} its tables pass the limit of {_MAX_ENTRIES:,} entries in all; "
            "remove nodes that the plan does not need, or merge states"
        )
    return shape


def numbers(name: str, text: str, count: int) -> np.ndarray:
    """The numbers of a table, whatever commas and parentheses group them."""
    words = re.sub(r"[(),]", " ", text).split()
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise InputError(f"the table of {name!r} has {word[:40]!r}, which is not a number")
    if len(words) != count:
        raise InputError(f"the table of {name!r} has {len(words)} numbers where it needs {count}")
    return np.array(words, float)


def set_table(network: Network, name: str, parents: Sequence[str], text: str) -> None:
    """From numbers in the usual order: the node's own state fastest, then the last parent's."""
    shape = connect(network, name, parents)
    network[name].table = numbers(name, text, prod(shape)).reshape(-1, shape[-1])


def certain(name: str, node: Node, outcomes: Sequence[str], rows: int) -> np.ndarray:
    """The table of a deterministic node, from its state in each row."""
    index = {state: number for number, state in enumerate(node.states)}
    for outcome in outcomes:
        if outcome not in index:
            raise InputError(f"the table of {name!r} has {outcome[:40]!r}, which is not its state")
    if len(outcomes) != rows:
        raise InputError(f"the table of {name!r} has {len(outcomes)} of its {rows} rows")
    return np.equal.outer([index[outcome] for outcome in outcomes], range(len(index))) * 1.0


def find(name: str, node: Node, state: str) -> None:
    """Note that the file has the node in this state."""
    if state not in node.states:
        raise InputError(f"the finding {state[:40]!r} is not a state of {name!r}; remove it")
    node.finding = Finding(state, np.array([own == state for own in node.states], float))


def find_in_properties(name: str, node: Node, properties: Iterable[str]) -> None:
    """BIF and XMLBIF keep a finding as a property, such as 'observed worn'."""
    for text in properties:
        words = re.fullmatch(r"(?is)(?:observed|evidence)\b[\s=:]*+(.*)", text.strip())
        if words and (state := words[1].strip('"')) in node.states:
            find(name, node, state)


def are_chances(table: np.ndarray) -> np.ndarray:
    """For each row, whether it is a distribution."""
    return (abs(table.sum(axis=1) - 1) <= _SUM_TOLERANCE) & (table >= 0).all(axis=1)


def refuse(kind: str, names: Sequence[str], mend: str) -> None:
    if names:
        raise InputError(
            f"cannot read the {kind} node{'s' * (len(names) > 1)} {some(names)}; {mend}"
        )


def refuse_continuous(names: Sequence[str]) -> None:
    refuse("continuous", names, "divide the range into states, and give a table")


def refuse_dynamic(names: Sequence[str]) -> None:
    refuse("dynamic", names, "unroll the network over its time steps, and save that")


def finish(network: Network, warn: Warn) -> Network:
    """The chance nodes, with their tables checked, and the decisions that they depend on."""
    chance = {name: node for name, node in network.items() if node.kind in ("chance", "link")}
    if not chance:
        raise InputError("it has no chance nodes")
    for name, node in chance.items():
        if node.law:
            continue
        if not node.table.size and node.finding and np.count_nonzero(node.finding.likelihoods) == 1:
            warn(f"{name!r} has no table, so it is held at its saved finding, {node.finding.text}")
            node.parents, node.table, node.finding = [], node.finding.likelihoods[None], None
        if not node.table.size:
            raise InputError(f"{name!r} has no table of probabilities; give it one")
        for row in np.flatnonzero(~are_chances(node.table)):
            raise InputError(_describe_row(network, name, int(row)))
        sums = node.table.sum(axis=1, keepdims=True)
        node.table = np.where(abs(sums - 1) > 1e-12, node.table / sums, node.table)
    try:
        TopologicalSorter({name: node.parents for name, node in chance.items()}).prepare()
    except CycleError as error:
        cycle = " -> ".join(error.args[1])
        raise InputError(f"its links form the cycle {cycle}; remove one of them") from None
    needed = set(chance).union(*(node.parents for node in chance.values()))
    if unused := [name for name in network if name not in needed]:
        warn(
            "left out, as decision, utility or constant nodes that no chance node depends on: "
            + some(unused)
        )
    return {name: node for name, node in network.items() if name in needed}


def _describe_row(network: Network, name: str, row: int) -> str:
    node = network[name]
    at = np.unravel_index(row, [len(network[parent].states) for parent in node.parents])
    given = ", ".join(f"{p}={network[p].states[i]}" for p, i in zip(node.parents, at, strict=True))
    chances = ", ".join(f"{chance:g}" for chance in node.table[row, :12])
    return (
        f"row {row + 1} of the table of {name!r}{f' ({given})' * bool(given)} is {chances}, which "
        f"makes {node.table[row].sum():g}; give it probabilities that add up to 1"
    )


def decide(network: Network, choices: Mapping[str, str]) -> Network:
    """The network without its decisions, each being held at the state that `choices` gives."""
    decided = {}
    for name, node in network.items():
        if name in choices:
            continue
        if not choices.keys() & node.parents:
            decided[name] = node
            continue
        shape = [len(network[other].states) for other in (*node.parents, name)]
        at: tuple[Any, ...] = tuple(
            network[parent].states.index(choices[parent]) if parent in choices else slice(None)
            for parent in node.parents
        )
        decided[name] = replace(
            node,
            parents=[parent for parent in node.parents if parent not in choices],
            table=node.table.reshape(shape)[at].reshape(-1, shape[-1]),
        )
    return decided
