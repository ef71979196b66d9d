"""The probabilities that a fit may move, and the problem that any values of them give."""

from collections.abc import Collection, Iterator
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.laws import Law
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process

Place = tuple[Any, ...]  # keys and indices, from the top of the problem file
_MOST_LOG_ODDS = 27.0


class Unknown(NamedTuple):
    """Its *position* is its log-odds, or the logarithm of a rework's ratio."""

    place: Place
    meaning: str
    nodes: list[str]  # those whose tables or repairs it enters
    given: float  # of a table's row, the share of its passing states

    @property
    def is_ratio(self) -> bool:
        return bool(self.place[2] == "likelihood_ratio")

    @property
    def position(self) -> float:
        return float(np.log(self.given) if self.is_ratio else logit(self.given))

    def value(self, position: float) -> float:
        bounded = np.clip(position, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)
        return float(np.exp(bounded) if self.is_ratio else expit(bounded))


def name_of(place: Place) -> str:
    """As after `edit.`, and in a study of sensitivity."""
    return ".".join(map(str, place))


def list_unknowns(problem: Problem, process: Process, done: Collection[str]) -> list[Unknown]:
    """Those that bear on the activities which were `done`. A certainty stays one."""
    nodes, content, found = problem.nodes, problem.model_dump(), []
    seen = reach(nodes.keys() & done, {name: node.parents for name, node in nodes.items()})

    def add_law(entry: Place, law: Law, node: str) -> None:
        for keys, meaning in _chances_in(law, node in problem.verifications):
            given: Any = reduce(getitem, (*entry, *keys), content)
            share = np.sum(given, where=_passing(problem, node)) if law.table else given
            found.append(Unknown((*entry, *keys), meaning, [node], float(share)))

    for name in filter(seen.__contains__, nodes):
        section = "parameters" if name in problem.parameters else "verifications"
        add_law((section, name), nodes[name], name)
    fixes = process.system.fixes
    for number, (name, fix) in enumerate(problem.corrections.items()):
        entry = "corrections", name
        if name not in done or seen.isdisjoint(fix.parameters):
            continue
        if fix.kind == "redesign":
            add_law(entry, fix, fix.parameters[0])
        elif fix.kind == "rework":
            place, ratio = (*entry, "likelihood_ratio"), fix.likelihood_ratio or 1.0
            found.append(Unknown(place, "likelihood ratio", fix.parameters, ratio))
        else:
            success = float(fixes["success"][fixes["correction"] == number].mean())
            found.append(Unknown((*entry, "success"), "success", fix.parameters, success))
    return [unknown for unknown in found if unknown.is_ratio or 0 < unknown.given < 1 - 1e-15]


def _passing(problem: Problem, name: str) -> np.ndarray:
    """Of a node's states. If none means pass, the first stands for it."""
    node = problem.nodes[name]
    return np.isin(node.state_names, node.passing or node.state_names[:1])


def _chances_in(law: Law, is_test: bool) -> Iterator[tuple[Place, str]]:
    """Each one's keys and meaning. That of `p_pass` or of a table is the meaning of the rest."""
    alone = "chance of a fail" if is_test else "chance of a defect"
    own = "false alarm" if is_test else "chance of a defect of its own"
    passed_on = "detection" if is_test else "effect"
    if isinstance(law.p_pass, dict):
        for row in law.p_pass:
            other = passed_on if row == "F" and is_test else f"chance of a fail, row {row}"
            yield ("p_pass", row), own if set(row) == {"P"} else other
    elif law.table:
        for number in range(len(law.table)):
            in_row = f"chance of a fail, row {number + 1}"
            yield ("table", number), in_row if len(law.table) > 1 else alone
    elif law.noisy_or:
        yield ("noisy_or", "leak"), own
        for parent in law.noisy_or.weights:
            yield ("noisy_or", "weights", parent), f"{passed_on} of {parent}"
    elif law.noisy_and:
        yield ("noisy_and", "leak"), "chance of a pass when every parent fails"
        for parent in law.noisy_and.weights:
            yield ("noisy_and", "weights", parent), f"chance that {parent} suffices"
    else:
        yield (("at_least", "leak"), own) if law.at_least else (("p_pass",), alone)


def with_values(problem: Problem, values: dict[Place, float]) -> Problem:
    """A table's row keeps the proportions among its passing states, and among the others. A
    repair's success takes the place of its likelihood ratio."""
    content = problem.model_dump()
    for (section, name, *keys), value in values.items():
        entry = content[section][name]
        holder, key = reduce(getitem, keys[:-1], entry), keys[-1]
        if keys[0] == "table":
            node = problem.corrections[name].parameters[0] if section == "corrections" else name
            row, passing = np.array(holder[key]), _passing(problem, node)
            factors = np.where(
                passing, value / row[passing].sum(), (1 - value) / row[~passing].sum()
            )
            holder[key] = (row * factors).clip(max=1).tolist()
        else:
            holder[key] = value
        if keys == ["success"]:
            entry["likelihood_ratio"] = None
    return Problem.model_validate(content)
