"""From a problem to its System, and to the steps that eliminate its nodes."""

import hashlib
from collections.abc import Hashable, Mapping
from graphlib import TopologicalSorter
from itertools import accumulate

import numpy as np

from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.encoding import Model, attempts_of, event_ranges, event_words, pack
from jvcs_dist.process.inference.ordering import elimination_order
from jvcs_dist.process.lasting.circuits import AXIS, STEP, Elimination
from jvcs_dist.process.lasting.system import (
    FIX,
    FRESH_DRAW,
    KEPT_DRAW,
    NO_DRAW,
    NO_NODE,
    NODE,
    PARENT,
    System,
)
from jvcs_dist.process.tables import Count, Link, NodeTable, build_tables

# A verification's links have every course, so its gate is cheaper as a table for longer.
_CHAIN_TESTS_FROM = 6
# How the chance of a node's first state can move as corrections are made.
_CONSTANT, _RISING, _FALLING, _ANY = 0, 1, -1, 2


def build_system(problem: Problem, model: Model) -> tuple[System, list[Hashable]]:
    """The system, whose repairs do not succeed yet, and its nodes' labels."""
    tables = build_tables(problem, _CHAIN_TESTS_FROM)
    corrections = {name: number for number, name in enumerate(problem.corrections)}
    inputs = {
        label: [parent for parent in table.parents if parent not in corrections]
        for label, table in tables.items()
        if label not in corrections
    }
    labels = list(TopologicalSorter(inputs).static_order())
    number = {label: node for node, label in enumerate(labels)}
    shown: dict[Hashable, int] = {name: node for node, name in enumerate(problem.nodes)}
    own: dict[Hashable, list[str]] = {label: [] for label in labels}
    for name, correction in problem.corrections.items():
        for parameter in correction.parameters:
            own[parameter].append(name)

    nodes, trends = np.zeros(len(labels), NODE), _trends(problem, tables, labels, own)
    with_children = {parent for listed in inputs.values() for parent in listed}
    parents, fixes, offset = list[tuple](), list[tuple](), 0
    for entry, label in zip(nodes, labels, strict=True):
        table, states = tables[label], tables[label].chances.shape[-1]
        stride = {p: table.chances[(0,) * (axis + 1)].size for axis, p in enumerate(table.parents)}
        entry["key"], entry["draw"] = _key(label), _kind_of_draw(problem, label, trends[label])
        entry["states"], entry["passing"] = states, table.passing
        entry["bits"] = max(1, (states - 1).bit_length())
        entry["shown_as"] = shown.get(label, NO_NODE) if table.passing else NO_NODE
        entry["is_leaf"] = label not in with_children
        entry["is_monotone"] = trends[label] == _CONSTANT or (trends[label] != _ANY and states == 2)
        entry["table"], offset = offset, offset + table.chances.size
        entry["parents_from"], entry["fixes_from"] = len(parents), len(fixes)
        parents += sorted((number[parent], stride[parent]) for parent in inputs[label])
        for name in own[label]:
            fix, renews = corrections[name], problem.corrections[name].kind == "redesign"
            fixes += [
                (_key((name, label)), 0.0, fix, attempt, stride.get(name, 0), renews)
                for attempt in attempts_of(model, fix)
            ]
        entry["parents_to"], entry["fixes_to"] = len(parents), len(fixes)

    used = {*problem.targets, *problem.verifications}
    lineages = [
        sorted(map(number.__getitem__, reach([name], inputs))) if name in used else []
        for name in shown
    ]
    system = System(
        nodes,
        np.array(parents, PARENT),
        np.array(fixes, FIX),
        np.concatenate([_cumulative(tables[label].chances).ravel() for label in labels]),
        np.zeros((len(labels), event_words(model)), np.int64),
        np.array([number.get(name, NO_NODE) for name in shown], np.int64),
        np.array([node for lineage in lineages for node in lineage], np.int32),
        np.array([0, *accumulate(map(len, lineages))], np.int64),
    )
    _write_causes(model, system)
    for label in labels:
        if isinstance(label, Link) and label.node in problem.verifications:
            system.causes[number[label]] = system.causes[
                number[label.node]
            ]  # they are drawn together
    return system, labels


def _kind_of_draw(problem: Problem, label: Hashable, trend: int) -> int:
    if str(label) in problem.verifications:
        return FRESH_DRAW
    return NO_DRAW if isinstance(label, Link) and trend == _ANY else KEPT_DRAW


def _write_causes(model: Model, system: System) -> None:
    """A node is reached by its own attempts or reruns, and by all that reach its parents."""
    first_bit, causes = event_ranges(model)[1].start, system.causes
    for node, entry in enumerate(system.nodes):
        attempts = system.fixes["attempt"][entry["fixes_from"] : entry["fixes_to"]].tolist()
        if entry["shown_as"] >= model.parameters:
            attempts += _reruns(model, entry["shown_as"])
        causes[node] = pack((first_bit + attempt for attempt in attempts), causes.shape[1])
        for parent in system.parents["node"][entry["parents_from"] : entry["parents_to"]]:
            causes[node] |= causes[parent]


def _reruns(model: Model, node: int) -> range:
    terms = model.terms[node - model.parameters]
    return range(terms["earlier_from"], terms["earlier_to"])


def _key(label: Hashable) -> int:
    """From names alone, so that it stays when other parts of the problem change."""
    return int.from_bytes(
        hashlib.blake2b(repr(label).encode(), digest_size=8).digest(), signed=True
    )


def _cumulative(chances: np.ndarray) -> np.ndarray:
    """Exactly 1 from the last state that can occur, so that rounding opens no room after it."""
    later = np.cumsum(chances[..., ::-1], axis=-1)[..., ::-1] - chances
    return np.where(later > 0, np.minimum(np.cumsum(chances, axis=-1), 1.0), 1.0)


def _trends(
    problem: Problem,
    tables: Mapping[Hashable, NodeTable],
    labels: list[Hashable],
    own: Mapping[Hashable, list[str]],
) -> dict[Hashable, int]:
    """Where all that feeds a gate only improves, a draw for each link gives the same courses as
    the gate's one draw. The links of any other noisy gate are marked _ANY, and get no draw."""
    trends: dict[Hashable, int] = dict.fromkeys(problem.corrections, _RISING)
    parameters = {name: node.parents for name, node in problem.parameters.items() if name in tables}
    links: dict[str, list[Hashable]] = {name: [] for name in parameters}
    for label in labels:
        if isinstance(label, Link | Count) and label.node in links:
            links[label.node].append(label)
    for name in TopologicalSorter(parameters).static_order():
        fixes = [problem.corrections[fix] for fix in own[name]]
        worsens = any(fix.kind == "rework" and (fix.likelihood_ratio or 1) < 1 for fix in fixes)
        unruly = worsens or any(trends[p] not in (_CONSTANT, _RISING) for p in parameters[name])
        for link in links[name]:
            if unruly:
                trends[link] = _ANY
            elif isinstance(link, Count):  # it can only come nearer to its count
                trends[link] = max(trends[parent] for parent in tables[link].parents)
            else:
                trends[link] = _trend(tables[link], trends, set())
        moves = {{"repair": _RISING, "redesign": _ANY}.get(fix.kind, _CONSTANT) for fix in fixes}
        trends[name] = _trend(tables[name], trends, moves)
    return dict.fromkeys(labels, _ANY) | trends


def _trend(table: NodeTable, trends: Mapping[Hashable, int], moves: set[int]) -> int:
    for axis, parent in enumerate(table.parents):
        if trends[parent] == _ANY:
            return _ANY
        if trends[parent] != _CONSTANT:
            loss = np.diff(table.chances[..., 0], axis=axis)
            moves |= set((-trends[parent] * np.unique(np.sign(loss))).astype(int).tolist())
            if table.chances.shape[-1] > 2:
                return _ANY
    moves -= {_CONSTANT}
    if not moves:
        return _CONSTANT
    return moves.pop() if len(moves) == 1 and table.chances.shape[-1] == 2 else _ANY


def plan_elimination(system: System, labels: list[Hashable]) -> Elimination:
    """Factors number the nodes' families, then the constant 1, then the steps' results."""
    scopes = [
        system.parents["node"][entry["parents_from"] : entry["parents_to"]].tolist()
        + ([] if entry["is_leaf"] else [node])
        for node, entry in enumerate(system.nodes)
    ]
    order = elimination_order(scopes, system.nodes["states"].tolist(), None, labels)[0]
    one, turn_of = len(scopes), {node: turn for turn, node in enumerate(order)}
    buckets: list[list[int]] = [[] for _ in range(len(order) + 1)]
    scopes.append([])
    steps, axes = list[tuple](), list[tuple]()

    def multiply(left: int, right: int, summed: int | None = None) -> int:
        both = sorted({*scopes[left], *scopes[right]})
        steps.append((left, right, len(axes), len(axes) + len(both)))
        axes.extend((n, n in scopes[left], n in scopes[right], n != summed) for n in both)
        scopes.append([node for node in both if node != summed])
        return len(scopes) - 1

    def set_aside(factor: int) -> None:
        """For the first of its nodes to be summed out."""
        buckets[min(map(turn_of.__getitem__, scopes[factor]), default=-1)].append(factor)

    for factor in range(one):
        set_aside(factor)
    for node, bucket in zip([*order, None], buckets, strict=True):
        *rest, last = sorted(bucket, key=lambda factor: len(scopes[factor]))
        product = rest[0] if rest else one
        for factor in rest[1:]:
            product = multiply(product, factor)
        set_aside(multiply(product, last, node))
    return Elimination(np.array(steps, STEP), np.array(axes, AXIS))
