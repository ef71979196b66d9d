"""A procedure: the plan that a company writes by hand, and the plain checklist of a problem."""

from graphlib import TopologicalSorter
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from jvcs_dist.plans.simulation.known import CHOOSE, SILENT, STOP, Known, may_take
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import suggest
from jvcs_dist.process.encoding import (
    erasing_matrix,
    events_of,
    has_fail,
    has_result,
    is_result,
    result_event,
    result_of,
)
from jvcs_dist.process.lasting.rig import new_rig, own_chances
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import first_needed, is_open
from jvcs_dist.support.compiled.kernels import inlined, kernel
from jvcs_dist.support.compiled.methods import opened
from jvcs_dist.support.errors import InputError

When = Literal["always", "once", "diagnosis"]
WHEN: tuple[When, ...] = get_args(When)
_ALWAYS, _ONCE, _DIAGNOSIS = range(3)
_ROW_NANOSECONDS = 3


class Line(NamedTuple):
    """A row of a procedure."""

    test: str
    on_fail: tuple[str, ...] = ()  # corrections, tests that diagnose, or itself for a rerun
    when: When = "always"


class Procedure(NamedTuple):
    """A row for each test, in order. It belongs to no one problem."""

    lines: tuple[Line, ...]
    source: str = ""  # the sheet that it was read from
    places: tuple[str, ...] = ()  # of its rows there


def check_procedure(procedure: Procedure, problem: Problem) -> None:
    """Raises an InputError that names the first row which does not suit the problem."""
    tests, seen = problem.verifications, set[str]()
    for number, line in enumerate(procedure.lines):
        place = procedure.places[number] if procedure.places else f"row {number + 1}"
        if line.test in problem.corrections:
            raise InputError(f"{place}, test: {line.test!r} is a correction; put it under on_fail")
        if line.test not in tests:
            raise InputError(
                f"{place}, test: {line.test!r} is not a test; {suggest(line.test, tests)}"
            )
        if line.test in seen:
            raise InputError(f"{place}, test: {line.test!r} has an earlier row; give it only one")
        seen.add(line.test)
        for name in line.on_fail:
            if name not in problem.activities:
                advice = suggest(name, problem.activities)
                raise InputError(f"{place}, on_fail: {name!r} is no correction or test; {advice}")
    if missing := [name for name, test in tests.items() if test.required and name not in seen]:
        source = procedure.source or "the procedure"
        raise InputError(f"{source}: every required test needs a row; add {', '.join(missing)}")


def checklist(process: Process) -> Procedure:
    """Every test, those nearest to the parts first, and then the cheaper. After a fail it tries the
    corrections in the order of their parts' own chance of a defect over their cost."""
    problem, depth = process.problem, dict[str, int]()
    parents = {name: node.parents for name, node in problem.nodes.items()}
    for name in TopologicalSorter(parents).static_order():
        depth[name] = 1 + max((depth[parent] for parent in parents[name]), default=0)
    own = dict(zip(process.nodes, own_chances(new_rig(process.model, process.system)), strict=True))
    fixes = list(problem.corrections.items())
    merit = [sum(own[p] for p in fix.parameters) / max(fix.cost, 1e-300) for _, fix in fixes]
    ranked, erasing = np.argsort(np.negative(merit), kind="stable"), erasing_matrix(process.model)
    lines = [
        Line(name, tuple(fixes[c][0] for c in ranked[erasing[ranked, test]]))
        for test, name in enumerate(problem.verifications)
    ]
    tests = problem.verifications
    return Procedure(tuple(sorted(lines, key=lambda row: (depth[row.test], tests[row.test].cost))))


class _Sheet(NamedTuple):
    known: Known
    tests: np.ndarray  # (rows,) int64
    when: np.ndarray  # (rows,) int64
    remedies: np.ndarray  # int64: the actions of each verification's `on_fail`
    remedies_from: np.ndarray  # (V + 1,) int64


def bind_procedure(known: Known, procedure: Procedure, activities: list[str]) -> np.ndarray:
    """It leaves out any name that the problem does not have."""
    action_of = {name: action for action, name in enumerate(activities)}
    tests = activities[: known.model.verifications]
    on_fail = dict.fromkeys(tests, tuple[str, ...]())
    lines = [line for line in procedure.lines if line.test in on_fail]
    on_fail |= {line.test: line.on_fail for line in lines}
    remedies = [[action_of[n] for n in names if n in action_of] for names in on_fail.values()]
    sheet = _Sheet(
        known,
        np.array([action_of[line.test] for line in lines], np.int64),
        np.array([WHEN.index(line.when) for line in lines], np.int64),
        np.array([action for own in remedies for action in own], np.int64),
        np.cumsum([0, *map(len, remedies)], dtype=np.int64),
    )
    return CHOOSE.bind(_choose, sheet)


@kernel
def _choose(stowed: Any, _campaign: int) -> None:
    sheet = opened(stowed)
    known, action = sheet.known, SILENT
    known.now[0].work += _ROW_NANOSECONDS * len(sheet.tests)
    if has_fail(known.model, known.state):
        action = _answer_fails(sheet)
    known.now[0].action = _next_test(sheet) if action == SILENT else action


@inlined
def _answer_fails(sheet: _Sheet) -> int:
    """A remedy for the latest valid fail that has one, or STOP if a fail bars any delivery."""
    known, otherwise = sheet.known, SILENT
    model, state = known.model, known.state
    for event in known.log[: known.now[0].length][::-1]:
        test = event >> 1
        if not is_result(model, event) or event & 1 == 0 or result_of(state, test) >= 0:
            continue
        chosen, fewest = SILENT, 2**31
        for action in sheet.remedies[sheet.remedies_from[test] : sheet.remedies_from[test + 1]]:
            first, second = events_of(model, action)
            done = known.counts[first] + known.counts[second] * (second != first)
            if done < fewest and may_take(known, action):
                chosen, fewest = action, done
        if chosen != SILENT:
            return chosen
        if is_open(model, state, test) and model.waiver_cost[test] == np.inf:
            otherwise = STOP
    return otherwise


@inlined
def _next_test(sheet: _Sheet) -> int:
    known = sheet.known
    model, state = known.model, known.state
    for row, test in enumerate(sheet.tests):
        if has_result(state, test):
            continue
        is_over = sheet.when[row] == _ONCE and known.counts[result_event(test, 0)] > 0
        if (is_over or sheet.when[row] == _DIAGNOSIS) and not is_open(model, state, test):
            continue
        first = first_needed(model, state, test)
        if may_take(known, first) and not known.is_barred[test]:
            return first
    return STOP
