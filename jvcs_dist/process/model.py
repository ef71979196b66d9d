"""From a problem to its Model."""

from collections.abc import Iterable, Mapping

import numpy as np

from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.schema import CORRECTION_RULES, Problem, Start
from jvcs_dist.process.encoding import ANY_TIME, Model, correcting_mask, event_of, pack
from jvcs_dist.process.history import lay_out_history
from jvcs_dist.process.rules import REPEATED, advance, obstacle
from jvcs_dist.support.errors import InputError


def build_model(problem: Problem) -> Model:
    tests, fixes, rules = problem.verifications, problem.corrections, problem.rules
    number = {name: position for position, name in enumerate(tests)}
    children: dict[str, list[str]] = {name: [] for name in problem.nodes}
    for name, node in problem.nodes.items():
        for parent in node.parents:
            children[parent].append(name)
    erasing = np.zeros((len(fixes), len(tests)), bool)
    for row, fix in zip(erasing, fixes.values(), strict=True):
        row[[number[name] for name in reach(fix.parameters, children) if name in number]] = True

    def passes(names: Iterable[str], words: int) -> np.ndarray:
        return pack((event_of(len(tests), number[name]) for name in names), words)

    result_words = -(-event_of(len(tests), len(tests)) // 64)
    words = event_of(len(tests), len(tests) + len(fixes)) // 64 + 1
    retest_word = words if rules.retest and tests else 0
    words += result_words * bool(retest_word)
    history = np.zeros((0, 0), np.int32)
    if rules.faults == "lasting":
        history, words = lay_out_history(erasing, words)
    erases = [pack(np.flatnonzero(np.repeat(row, 2)), words) for row in erasing]
    order_words = result_words * any(test.after for test in tests.values())
    after = [passes(test.after, order_words) for test in tests.values()]
    required = [name for name, test in tests.items() if test.required]
    waivers = [np.inf if t.waiver_cost is None else t.waiver_cost for t in tests.values()]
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
        threshold=np.array(
            [-1.0 if t.threshold is None else t.threshold for t in problem.targets.values()]
        ),
        correction_rule=CORRECTION_RULES.index(rules.correction),
        after=np.array(after, np.int64).reshape(len(tests), order_words),
        required=passes(required, result_words * bool(required or retest_word)),
        retest_word=retest_word,
        history=history,
        start=np.zeros(words, np.int64),
    )
    return model._replace(start=state_of(problem, model, problem.start))


def state_of(problem: Problem, model: Model, start: Start) -> np.ndarray:
    state, correcting = np.zeros_like(model.start), correcting_mask(model)
    actions = {name: action for action, name in enumerate(problem.activities)}
    if start.events:
        try:
            for text in start.events:
                state = after_event(problem, model, actions, state, text)
        except InputError as error:
            raise InputError(f"start.events: {error}") from None
        return state
    for name, result in [*dict.fromkeys(start.corrections).items(), *start.results.items()]:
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
            else f"{text}: this correction is already done, and can be done once"
        )
    following = np.empty_like(state)
    advance(
        model, state, event_of(model.verifications, actions[name]) + (result == "fail"), following
    )
    return following
