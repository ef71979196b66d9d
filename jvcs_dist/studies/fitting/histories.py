"""Follows the histories of units, and says what chance the model gave each result."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jvcs_dist.problem.schema import Limits, Problem
from jvcs_dist.process.encoding import event_of
from jvcs_dist.process.model import can_hold
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import advance, before_result

History = tuple[str, ...]  # events such as 'mu19=fail' and 'phi5', from the problem's start


class Trace(NamedTuple):
    """A history, up to any step that no state can hold, such as a second redesign."""

    actions: np.ndarray  # (steps,) int64
    failed: np.ndarray  # (steps,) bool
    states: np.ndarray  # (steps + 1, words) int64: before each step, and after the last
    results: np.ndarray  # int64: the steps that are results, within the limit of exact inference
    chances: np.ndarray  # (results,) float64: of a fail, given all that came before

    @property
    def impossible(self) -> int | None:
        """The first step whose result had no chance."""
        steps = self.results[self.chances == ~self.failed[self.results]]
        return int(steps[0]) if len(steps) else None


def real_process(problem: Problem, histories: Iterable[History]) -> Process:
    """A problem as real units meet it: faults last, and each activity may be repeated as often as
    any of these histories repeats it."""
    histories = set(histories)
    names = {text: problem.parse_event(text)[0] for text in set().union(*histories)}
    most = Counter[str]()
    for history in histories:
        most |= Counter(map(names.__getitem__, history))
    most.update(problem.parse_event(text)[0] for text in problem.start.history)
    tests = {
        name: test.model_copy(update={"reruns": max(most[name] - 1, 0)})
        for name, test in problem.verifications.items()
    }
    fixes = {
        name: fix.model_copy(update={"attempts": most[name] or 1}) if fix.kind == "repair" else fix
        for name, fix in problem.corrections.items()
    }
    rules = problem.rules.model_copy(update={"faults": "lasting"})
    changes = {"verifications": tests, "corrections": fixes, "rules": rules, "limits": Limits()}
    return Process(problem.model_copy(update=changes))


def trace_all(process: Process, histories: Iterable[History]) -> dict[History, Trace]:
    """Each distinct history, in the process that `real_process` gave for them."""
    steps = {name: (action, False) for name, action in process.action_of.items()}
    for name in process.problem.verifications:
        steps[f"{name}=pass"], steps[f"{name}=fail"] = steps[name], (steps[name][0], True)
    return {
        history: _trace(process, [steps[text] for text in history])
        for history in dict.fromkeys(histories)
    }


def _trace(process: Process, steps: Sequence[tuple[int, bool]]) -> Trace:
    model, count = process.model, 0
    states = np.tile(model.start, (len(steps) + 1, 1))
    before = states.copy()  # as a result's test is run, when any earlier result of it is erased
    for action, failed in steps:
        if not can_hold(model, states[count], action):
            break
        if action < model.verifications:
            before_result(model, states[count], action, before[count])
        event = event_of(model.verifications, action) + failed
        advance(model, states[count], event, states[count + 1])
        count += 1
    actions, failures = np.array(steps[:count], np.int64).reshape(-1, 2).T
    results = np.flatnonzero(actions < model.verifications)
    confidences = process.confidences(before[results])
    chances = 1 - confidences[range(len(results)), model.parameters + actions[results]]
    exact = np.logical_and.accumulate(~np.isnan(chances))
    return Trace(actions, failures == 1, states[: count + 1], results[exact], chances[exact])
