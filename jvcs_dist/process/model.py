"""From a problem to its Model."""

from collections.abc import Iterable, Mapping

import numpy as np

from jvcs_dist.problem.graph import reach, reversed_links
from jvcs_dist.problem.schema import CORRECTION_RULES, Problem, Start, times
from jvcs_dist.process.encoding import (
    ANY_TIME,
    NO_SETUP,
    NO_THRESHOLD,
    TERMS,
    Model,
    correcting_mask,
    event_of,
    pack,
    totals_mask,
)
from jvcs_dist.process.history import lay_out_history
from jvcs_dist.process.rules import REPEATED, advance, obstacle
from jvcs_dist.process.totals import to_units
from jvcs_dist.support.errors import InputError


def build_model(problem: Problem) -> Model:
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
    earlier = np.repeat(erasing, [fix.attempts - 1 for fix in fixes.values()], axis=0)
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
        correction_rule=CORRECTION_RULES.index(rules.correction),
        after=np.array(after, np.int64).reshape(len(tests), order_words),
        required=passes(required, result_words if required or retest_word else 0),
        retest_word=retest_word,
        terms=_terms(problem),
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


def _terms(problem: Problem) -> np.ndarray:
    terms, tests = np.zeros(len(problem.activities), TERMS), len(problem.verifications)
    terms["duration"] = [activity.duration for activity in problem.activities.values()]
    terms["setup"], number = NO_SETUP, {name: n for n, name in enumerate(problem.setups)}
    for entry, test in zip(terms[:tests], problem.verifications.values(), strict=True):
        if test.setup is not None:
            setup, entry["setup"] = problem.setups[test.setup], number[test.setup]
            entry["setup_cost"], entry["setup_duration"] = setup.cost, setup.duration
    attempt = len(problem.corrections) + 1
    for entry, fix in zip(terms[tests:], problem.corrections.values(), strict=True):
        entry["earlier_from"] = attempt
        entry["earlier_to"] = attempt = attempt + fix.attempts - 1
        entry["has_several"] = len(fix.parameters) > 1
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
    state, correcting = np.zeros_like(model.start), correcting_mask(model)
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
    offered = start.deciding == "correction" or model.correction_rule == ANY_TIME
    return state | correcting if offered else state & ~correcting


def after_event(
    problem: Problem, model: Model, actions: Mapping[str, int], state: np.ndarray, text: str
) -> np.ndarray:
    """The state after something that happened, even if the process did not allow it."""
    name, result = problem.parse_event(text)
    if obstacle(model, state, actions[name]) == REPEATED:
        raise InputError(
            f"{text}: {name!r} already has a result that no correction has erased; give only "
            "its latest one"
            if result
            else f"{text}: this correction is already done, and can be done "
            + times(problem.corrections[name].attempts)
        )
    following = np.empty_like(state)
    advance(
        model, state, event_of(model.verifications, actions[name]) + (result == "fail"), following
    )
    return following
