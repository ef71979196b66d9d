"""From a problem to its Model."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import compress

import numpy as np

from jvcs_dist.problem.graph import reach, reversed_links
from jvcs_dist.problem.schema import CORRECTION_RULES, Problem, Start
from jvcs_dist.process.encoding import (
    ANY_TIME,
    NO_RERUN,
    NO_SETUP,
    NO_THRESHOLD,
    TERMS,
    Model,
    action_of,
    event_of,
    has_result,
    is_done,
    is_verification,
    next_rerun,
    pack,
    totals_mask,
)
from jvcs_dist.process.history import lay_out_history
from jvcs_dist.process.rules import advance, offer_correction
from jvcs_dist.support.compiled.kernels import kernel, shared
from jvcs_dist.support.errors import InputError

_DIGITS = 12
_MOST_UNITS = 2**48  # far above any limit, and far below where a sum would overflow


def _unit(limit: float) -> Fraction:
    return Fraction(10) ** (Decimal(str(limit)).adjusted() - _DIGITS)


def to_units(amount: float, limit: float) -> int:
    return min(Fraction(str(amount)) // _unit(limit), _MOST_UNITS)


def from_units(units: int, limit: float) -> float:
    return float(units * _unit(limit))


def build_model(problem: Problem, expected: Sequence[str] = ()) -> Model:
    """Its states have room for the `expected` events after the start, whatever the rules say."""
    tests, fixes, rules = problem.verifications, problem.corrections, problem.rules
    number = {name: position for position, name in enumerate(tests)}
    children = reversed_links({name: node.parents for name, node in problem.nodes.items()})
    erasing = np.zeros((len(fixes), len(tests)), bool)
    for row, fix in zip(erasing, fixes.values(), strict=True):
        row[[number[name] for name in reach(fix.parameters, children) if name in number]] = True

    def passes(names: Iterable[str], words: int) -> np.ndarray:
        return pack((event_of(len(tests), number[name]) for name in names), words)

    result_words = -(-event_of(len(tests), len(tests)) // 64)
    # The number after the last correction's is no attempt: that bit says what is decided next.
    repeats = _repeats(problem, erasing, expected)
    earlier = np.repeat(np.vstack([erasing, np.eye(len(tests), dtype=bool)]), repeats, axis=0)
    by_attempt = np.vstack([erasing, np.zeros((1, len(tests)), bool), earlier])
    words = -(-event_of(len(tests), len(tests) + len(by_attempt)) // 64)
    retest_word = words if rules.retest and tests else 0
    if retest_word:
        words += result_words
    limits, limit_word = problem.limits.given, words
    words += len(limits)
    history = np.zeros((0, 0), np.int32)
    if rules.faults == "lasting":
        history, words = lay_out_history(by_attempt, words)
    erases = [pack(np.flatnonzero(np.repeat(row, 2)), words) for row in erasing]
    order_words = result_words if any(test.after for test in tests.values()) else 0
    after = [passes(test.after, order_words) for test in tests.values()]
    required = [name for name, test in tests.items() if test.required]
    waivers = [np.inf if t.waiver_cost is None else t.waiver_cost for t in tests.values()]
    setups = [
        passes((name for name, test in tests.items() if test.setup == setup), result_words)
        for setup in problem.setups
    ]
    nodes = {name: position for position, name in enumerate(problem.parameters)}

    model = Model(
        parameters=len(problem.parameters),
        verifications=len(tests),
        corrections=len(fixes),
        cost=np.array([activity.cost for activity in problem.activities.values()], float),
        failure_cost=np.array([test.failure_cost for test in tests.values()], float),
        waiver_cost=np.array(waivers, float),
        erases=np.array(erases, np.int64).reshape(len(fixes), words),
        targets=np.array([nodes[name] for name in problem.targets]),
        revenue=np.array([target.revenue for target in problem.targets.values()]),
        loss=np.array([target.loss for target in problem.targets.values()]),
        threshold=np.array(
            [NO_THRESHOLD if t.threshold is None else t.threshold for t in problem.targets.values()]
        ),
        ends_by_choice=rules.ending == "by_choice",
        delivers_whole=rules.delivery == "whole",
        correction_rule=CORRECTION_RULES.index(rules.correction),
        after=np.array(after, np.int64).reshape(len(tests), order_words),
        required=passes(required, result_words if required or retest_word else 0),
        retest_word=retest_word,
        terms=_terms(problem, repeats),
        attempts=len(by_attempt),
        setups=np.array([bits | bits << 1 for bits in setups], np.int64).reshape(
            len(setups), result_words
        ),
        limits=np.array([to_units(limit, limit) for limit in limits.values()], np.int64),
        limit_word=limit_word,
        history=history,
        start=np.zeros(words, np.int64),
    )
    return model._replace(start=state_of(problem, model, problem.start))


def _repeats(problem: Problem, erasing: np.ndarray, expected: Sequence[str]) -> list[int]:
    """The further attempts at each correction, and then the reruns of each verification.

    A history may hold more than the rules allow. It gets room for them, and uses it all up.
    """
    tests, done, valid = list(problem.verifications), Counter[str](), set[str]()
    erased = dict(zip(problem.corrections, erasing, strict=True))
    for name, result in map(problem.parse_event, [*problem.start.history, *expected]):
        done[name] += name in valid or not result
        valid = valid | {name} if result else valid.difference(compress(tests, erased[name]))
    parents = {parent for test in problem.verifications.values() for parent in test.parents}
    attempts = [
        max(fix.attempts, done[name]) - 1 if fix.kind == "repair" else 0
        for name, fix in problem.corrections.items()
    ]
    return attempts + [
        max(test.reruns, done[name])
        if problem.rules.faults == "lasting" and name not in parents
        else 0
        for name, test in problem.verifications.items()
    ]


def _terms(problem: Problem, repeats: list[int]) -> np.ndarray:
    terms, tests = np.zeros(len(problem.activities), TERMS), len(problem.verifications)
    terms["duration"] = [activity.duration for activity in problem.activities.values()]
    terms["setup"], number = NO_SETUP, {name: n for n, name in enumerate(problem.setups)}
    for entry, test in zip(terms[:tests], problem.verifications.values(), strict=True):
        if test.setup is not None:
            setup, entry["setup"] = problem.setups[test.setup], number[test.setup]
            entry["setup_cost"], entry["setup_duration"] = setup.cost, setup.duration
    ends = len(problem.corrections) + 1 + np.cumsum(repeats, dtype=np.int64)
    terms["earlier_from"], terms["earlier_to"] = np.roll([ends - repeats, ends], tests, axis=1)
    terms["has_several"][tests:] = [len(fix.parameters) > 1 for fix in problem.corrections.values()]
    amounts = {
        "spending": {
            "takes": [activity.cost for activity in problem.activities.values()],
            "setup_takes": terms["setup_cost"].tolist(),
            "failure_takes": [test.failure_cost for test in problem.verifications.values()],
        },
        "duration": {
            "takes": terms["duration"].tolist(),
            "setup_takes": terms["setup_duration"].tolist(),
        },
    }
    for position, (kind, limit) in enumerate(problem.limits.given.items()):
        for field, own in amounts[kind].items():
            terms[field][: len(own), position] = [to_units(amount, limit) for amount in own]
    return terms


def state_of(problem: Problem, model: Model, start: Start) -> np.ndarray:
    """What came before a plan's start does not count towards its limits."""
    return _state_after(problem, model, start) & ~totals_mask(model)


def _state_after(problem: Problem, model: Model, start: Start) -> np.ndarray:
    state = np.zeros_like(model.start)
    actions = {name: action for action, name in enumerate(problem.activities)}
    if start.events:
        try:
            for text in start.events:
                state = after_event(problem, model, actions, state, text)
        except InputError as error:
            raise InputError(f"start.events: {error}") from None
        return state
    for name, result in map(problem.parse_event, start.history):
        advance(
            model, state, event_of(model.verifications, actions[name]) + (result == "fail"), state
        )
    offer_correction(
        model, state, start.deciding == "correction" or model.correction_rule >= ANY_TIME
    )
    return state


@shared
def can_hold(model: Model, state: np.ndarray, action: int) -> bool:
    """Whether a state has room to keep an activity, whether or not the rules allow it."""
    if not is_verification(model, action):
        return not is_done(model, state, action - model.verifications)
    is_kept = len(model.history) > 0 and has_result(state, action)
    return not is_kept or next_rerun(model, state, action) != NO_RERUN


def states_after(model: Model, start: np.ndarray, events: np.ndarray) -> np.ndarray | None:
    """The start and the state after each event, or None if a state has no room for one."""
    states = np.tile(start, (len(events) + 1, 1))
    return states if _write_states(model, events, states) else None


@kernel
def _write_states(model: Model, events: np.ndarray, out: np.ndarray) -> bool:
    for position, event in enumerate(events):
        if not can_hold(model, out[position], action_of(model, event)):
            return False
        advance(model, out[position], event, out[position + 1])
    return True


def after_event(
    problem: Problem, model: Model, actions: Mapping[str, int], state: np.ndarray, text: str
) -> np.ndarray:
    """The state after something that happened, even if the process did not allow it."""
    name, result = problem.parse_event(text)
    if not can_hold(model, state, actions[name]):
        raise InputError(
            f"{text}: other verifications depend on the result that {name!r} already has; give "
            "only its latest one"
            if result
            else f"{text}: this correction is already done, and only a repair can be done again"
        )
    following = np.empty_like(state)
    advance(
        model, state, event_of(model.verifications, actions[name]) + (result == "fail"), following
    )
    return following
