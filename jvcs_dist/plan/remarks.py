"""Why a step is taken: its retest, required test or waiver, and the items that are open there."""

from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple

import numpy as np

from jvcs_dist.strategy.unfold import Unfolding


class Remark(NamedTuple):
    why: str = ""
    open_items: str = ""


def remarks_on(
    unfolding: Unfolding, steps: np.ndarray, groups: np.ndarray | None = None
) -> list[Remark]:
    """One for each of these steps, or for each group of them. A group's remark gives what holds
    in all of its steps, and then what holds only sometimes."""
    process = unfolding.process
    groups = np.arange(len(steps)) if groups is None else groups
    count, tests = int(groups.max(initial=-1)) + 1, process.problem.verifications
    if not len(process.model.required):
        return [Remark()] * count
    states, is_required = unfolding.states[steps], [test.required for test in tests.values()]
    runs = unfolding.steps["action"][steps, None] == np.arange(len(tests))
    items = process.open_items(states)
    kinds = (runs & process.awaiting_retest(states)).any(1), (runs & is_required).any(1)
    facts = np.column_stack([*kinds, items & unfolding.waives[steps, None], items])
    holds, fails = np.zeros((2, count, facts.shape[1]), bool)
    np.logical_or.at(holds, groups, facts)
    np.logical_or.at(fails, groups, ~facts)

    rows = np.packbits(np.hstack([holds & ~fails, holds & fails]), axis=1)
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    remarks = []
    for row in np.unpackbits(distinct, axis=1, count=2 * facts.shape[1]):
        always, sometimes = (_worded(half, tests) for half in np.split(row, 2))
        remarks.append(Remark(*map(_joined, always, sometimes)))
    return [remarks[position] for position in which.ravel()]


def _worded(facts: np.ndarray, tests: Iterable[str]) -> Remark:
    waived, still_open = (", ".join(compress(tests, part)) for part in np.split(facts[2:], 2))
    reasons = list(compress(("retest", "required"), facts))
    if waived:
        reasons.append(f"waive {waived}")
    return Remark(", ".join(reasons), still_open)


def _joined(always: str, sometimes: str) -> str:
    if not sometimes:
        return always
    return f"{always}; sometimes {sometimes}" if always else f"sometimes {sometimes}"
