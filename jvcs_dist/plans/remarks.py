"""What is special about a step: a retest, a further attempt, a set-up, a waiver, a limit, or
what a partial delivery holds."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from jvcs_dist.plans.strategy.evaluate import delivered_targets
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.encoding import DECLINE, Model, attempts_made, correcting_mask
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import (
    NOTHING,
    OVER_LIMIT,
    barring_limit,
    ending,
    needs_setup,
    obstacle,
)
from jvcs_dist.support.compiled.kernels import kernel

_MOST_NAMED = 3  # targets on one side of a partial delivery, where naming the other side will do
_TERMS = np.dtype(
    [
        ("attempt", "i4"),  # at a correction, from 1
        ("sets_up", "?"),
        ("is_forced", "?"),  # a stop where the limits leave nothing to do
        ("bars", "u1"),  # at a stop: a bit for each given limit that bars an activity
    ],
    align=True,
)


class Remark(NamedTuple):
    why: str = ""
    open_items: str = ""


def has_remarks(process: Process) -> bool:
    """Whether any step of any plan could have one."""
    return bool(len(process.model.required) or _reasons(process)[2:] or _divisible(process))


def remarks_at(
    process: Process, state: np.ndarray, action: int, confidence: np.ndarray
) -> tuple[str, ...]:
    """Such as "retest", "attempt 2", "set up bench" or "forced by the spending limit".

    The action DECLINE means that the campaign ends here.
    """
    waives = stops = False
    if action == DECLINE:
        revenue, ends, deploys = ending(process.model, state, confidence)
        waives, stops = revenue > 0 and not ends, not (ends or deploys)
    step = (np.array([part]) for part in (state, action, waives, stops, confidence))
    return tuple(_phrases(process, _facts(process, *step)[0])[0])


def remarks_on(
    unfolding: Unfolding, steps: np.ndarray, groups: np.ndarray | None = None
) -> list[Remark]:
    """One for each of these steps, or for each group of them. A group's remark gives what holds
    in all of its steps, and then what holds only sometimes."""
    process, own = unfolding.process, unfolding.steps[steps]
    groups = np.arange(len(steps)) if groups is None else groups
    count = int(groups.max(initial=-1)) + 1
    if not has_remarks(process):
        return [Remark()] * count
    stops = unfolding.is_end[steps] & (own["action"] == DECLINE) & ~own["deploys"] & ~own["ends"]
    states, waives, confidence = (
        unfolding.states[steps],
        unfolding.waives[steps],
        unfolding.confidence[steps],
    )
    facts = _facts(process, states, own["action"], waives, stops, confidence)
    holds, fails = np.zeros((2, count, facts.shape[1]), bool)
    np.logical_or.at(holds, groups, facts)
    np.logical_or.at(fails, groups, ~facts)

    rows = np.packbits(np.hstack([holds & ~fails, holds & fails]), axis=1)
    distinct, which = np.unique(rows, axis=0, return_inverse=True)
    remarks = []
    for row in np.unpackbits(distinct, axis=1, count=2 * facts.shape[1]):
        always, sometimes = (_phrases(process, half) for half in np.split(row, 2))
        remarks.append(Remark(*map(_joined, always, sometimes)))
    return [remarks[position] for position in which.ravel()]


def _most_attempts(process: Process) -> int:
    return max((fix.attempts for fix in process.problem.corrections.values()), default=1)


def _has_reruns(process: Process) -> bool:
    return any(test.reruns for test in process.problem.verifications.values())


def _divisible(process: Process) -> list[str]:
    """The targets, if some of them can be delivered without the others."""
    targets = list(process.problem.targets)
    return targets if len(targets) > 1 and process.problem.rules.delivery == "partial" else []


def _reasons(process: Process) -> list[str]:
    """The words for the first columns of `_facts`."""
    limits = [f"the {kind} limit" for kind in process.problem.limits.given]
    if len(limits) == 2:
        limits.append("both limits")
    return [
        "retest",
        "required",
        *["rerun"] * _has_reruns(process),
        *(f"attempt {number}" for number in range(2, _most_attempts(process) + 1)),
        *(f"set up {name}" for name in process.problem.setups),
        *(f"forced by {limit}" for limit in limits),
        *(f"some activities would pass {limit}" for limit in limits),
    ]


def _facts(
    process: Process,
    states: np.ndarray,
    actions: np.ndarray,
    waives: np.ndarray,
    stops: np.ndarray,
    confidence: np.ndarray,
) -> np.ndarray:
    """For each step: which of `_reasons` hold, which items it waives, which are open, and which
    targets a partial delivery has and lacks."""
    problem, model, tests = process.problem, process.model, process.problem.verifications.values()
    terms, actions = np.zeros(len(states), _TERMS), actions.astype(np.int64)
    if _reasons(process)[2:]:
        _write_terms(model, states, states | correcting_mask(model), actions, stops, terms)
    runs, items = actions[:, None] == np.arange(len(tests)), process.open_items(states)
    users = [np.array([test.setup == name for test in tests], bool) for name in problem.setups]
    bars = terms["bars"][:, None] == np.arange(1, 2 ** len(model.limits))
    is_forced = terms["is_forced"][:, None]
    is_rerun, is_partial = (runs & (process.results(states) < 0)).any(axis=1), waives & stops
    delivered = delivered_targets(model, confidence, is_partial)[:, : len(_divisible(process))]
    return np.column_stack(
        [
            (runs & process.awaiting_retest(states)).any(axis=1) & ~is_rerun,
            (runs & np.array([test.required for test in tests], bool)).any(axis=1),
            *[is_rerun] * _has_reruns(process),
            terms["attempt"][:, None] == np.arange(2, _most_attempts(process) + 1),
            *(terms["sets_up"] & (runs & own).any(axis=1) for own in users),
            bars & is_forced,
            bars & ~is_forced,
            items & waives[:, None],
            items,
            delivered,
            ~delivered & is_partial[:, None],
        ]
    )


@kernel
def _write_terms(
    model: Model,
    states: np.ndarray,
    correcting: np.ndarray,
    actions: np.ndarray,
    stops: np.ndarray,
    out: np.ndarray,
) -> None:
    """`correcting` has the same states with a correction on offer, to find the barred ones."""
    for position in range(len(states)):
        state, action, terms = states[position], actions[position], out[position]
        if action >= model.verifications:
            terms.attempt = 1 + attempts_made(model, state, action - model.verifications)
        elif action != DECLINE:
            terms.sets_up = needs_setup(model, state, action)
        if stops[position] and len(model.limits):
            terms.is_forced = True
            for other in range(len(model.cost)):
                if obstacle(model, state, other) == NOTHING:
                    terms.is_forced = False
                if obstacle(model, correcting[position], other) == OVER_LIMIT:
                    terms.bars |= 1 << barring_limit(model, state, other)


def _phrases(process: Process, facts: np.ndarray) -> tuple[list[str], list[str]]:
    """The reasons for a step, and the items that are open there."""
    tests, targets = list(process.problem.verifications), _divisible(process)
    names = _reasons(process), tests, tests, targets, targets
    parts = np.split(facts, np.cumsum(list(map(len, names[:-1]))))
    reasons, waived, still_open, delivered, lacking = map(list, map(compress, names, parts))
    if waived:
        reasons.append(f"waive {', '.join(waived)}")
    if len(delivered) > max(_MOST_NAMED, len(lacking)) and lacking:
        reasons.append(f"delivers all but {', '.join(lacking)}")
    elif len(lacking) > _MOST_NAMED and delivered:
        reasons.append(f"delivers only {', '.join(delivered)}")
    elif delivered or lacking:
        reasons.append(
            f"delivers {', '.join(delivered) or 'others'} but not {', '.join(lacking) or 'others'}"
        )
    return reasons, still_open


def _joined(always: list[str], sometimes: list[str]) -> str:
    parts = [", ".join(always)] if always else []
    if sometimes:
        parts.append(f"sometimes {', '.join(sometimes)}")
    return "; ".join(parts)
