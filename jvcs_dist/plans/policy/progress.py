"""The rule of progress: the test with the best score, or a correction that beats it."""

import math
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.plans.policy.scores import (
    ACTION,
    LEAST_CONFIDENCE,
    LEAST_COST,
    LEVELS,
    Scoresheet,
    list_actions,
    score_for_target,
    score_open_items,
)
from jvcs_dist.plans.policy.weights import NAMES, WEIGHTS, favour, weigh
from jvcs_dist.plans.simulation.known import CHOOSE, Known
from jvcs_dist.process.beliefs import (
    FRESH_CIRCUIT,
    Faults,
    infer,
    is_withheld,
    look_ahead,
    new_outlook,
)
from jvcs_dist.process.encoding import (
    DECLINE,
    Model,
    acts_on_several,
    copy_state,
    correction_event,
    deciding_correction,
    erasing_matrix,
    is_verification,
    no_correction,
    result_event,
)
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import advance, erases_fail, is_above, may_correct
from jvcs_dist.support.compiled.kernels import inlined, kernel, subroutine
from jvcs_dist.support.compiled.methods import opened

_LEVELS_PER_FOLD = 4  # of scores; a fold is a factor of e
_LEAST_SHARE = 0.1  # of the need, so that haste stays finite
_LEAST_CONFIDENCE = 1e-3  # so that a decisive test does not dominate the luck
_SUSPECTS = 12  # the corrections that are weighed where each needs a circuit of its own
_UNRELATED = 0.1  # on the suspicion of one that erases no fail
_STEP_NANOSECONDS, _ACTION_NANOSECONDS = 2000, 40


def new_rule(process: Process, is_barred: np.ndarray) -> Scoresheet:
    model, faults = process.model, process.faults
    erasing, mends = erasing_matrix(model), np.zeros((model.corrections, model.parameters), bool)
    for correction, fix in enumerate(process.problem.corrections.values()):
        mends[correction, list(map(process.nodes.index, fix.parameters))] = True
    numbers, costs = np.zeros(len(NAMES)), model.cost[: model.verifications]
    takes = model.terms["takes"][: model.verifications, : len(model.limits)]
    return Scoresheet(
        model,
        faults.survey(model),
        faults.beliefs(model),
        new_outlook(model, faults),
        np.zeros(len(model.cost), ACTION),
        np.argsort(~erasing.T, kind="stable").astype(np.int32, order="C"),
        erasing.sum(axis=0),
        np.argwhere(mends).copy(),
        numbers,
        numbers.view(WEIGHTS),
        np.zeros(LEVELS),
        is_barred,
        model.start[None].copy(),
        np.zeros((1, model.parameters)),
        float(np.median(costs)) if len(costs) else 0.0,
        np.median(takes, axis=0) if len(costs) else np.zeros(len(model.limits)),
    )


def step_nanoseconds(model: Model, faults: Faults) -> float:
    """About what one choice takes. It sizes work that must repeat, and so cannot be timed."""
    scoring = _ACTION_NANOSECONDS * len(model.cost) * len(model.targets)
    return _STEP_NANOSECONDS + scoring + faults.survey_nanoseconds(model)


class _Chooser(NamedTuple):
    known: Known
    rule: Scoresheet
    weights: np.ndarray
    nanoseconds: float  # of one choice
    circuit_nanoseconds: float  # of each further circuit that it needs


def bind_progress(known: Known, process: Process, weights: np.ndarray) -> np.ndarray:
    rule, faults = new_rule(process, known.is_barred), process.faults
    times = step_nanoseconds(known.model, faults), FRESH_CIRCUIT * faults.infer_nanoseconds()
    return CHOOSE.bind(_choose, _Chooser(known, rule, weights, *times))


@kernel
def _choose(stowed: Any, _campaign: int) -> None:
    known, rule, weights, nanoseconds, circuit_nanoseconds = opened(stowed)
    model, state, now = known.model, known.state, known.now[0]
    now.work += nanoseconds + circuit_nanoseconds * survey(rule, state)
    copy_state(rule.outlook.confidence[no_correction(model)], known.targets)
    now.action, now.has_targets = choose(rule, weights, state), True
    if now.action == DECLINE and deciding_correction(model, state):
        advance(model, state, no_correction(model), known.asked[0])
        now.action = choose(rule, weights, known.asked[0])
    if is_verification(model, now.action):
        now.chance = rule.outlook.chance[now.action]
        _write_leads(rule, now.action, now.leads)


@inlined
def _write_leads(rule: Scoresheet, verification: int, leads: np.ndarray) -> None:
    """Several measures of how much better a pass is than a fail."""
    model, confidence = rule.model, rule.outlook.confidence
    leads[0], leads[4] = 1.0, model.cost[verification]
    for target in range(len(model.targets)):
        passed = confidence[result_event(verification, 0), target]
        failed = confidence[result_event(verification, 1), target]
        ratio = (passed + _LEAST_CONFIDENCE) / (failed + _LEAST_CONFIDENCE)
        lead = model.revenue[target] * math.log(ratio)
        leads[1] += model.revenue[target] * (passed - failed)
        leads[2] += lead
        leads[3] += lead / math.sqrt(rule.actions[verification].score + 1)


@kernel
def survey(rule: Scoresheet, state: np.ndarray) -> int:
    """Fill the outlook for the tests that could come next, and for the corrections.

    Returns how many corrections needed a circuit of their own.
    """
    model, outlook, present = rule.model, rule.outlook, no_correction(rule.model)
    advance(model, state, present, rule.spare[0])
    look_ahead(rule.survey, rule.spare[0], True, outlook)
    fits = not is_withheld(outlook, present)
    if not fits:
        look_ahead(rule.beliefs, rule.spare[0], False, outlook)
        for event in range(correction_event(model, 0), present):
            copy_state(outlook.confidence[present], outlook.confidence[event])
    if not (len(model.history) and deciding_correction(model, state)):
        return 0
    if not fits:
        return _weigh_suspects(rule, state)
    weighed = 0
    for correction in range(model.corrections):
        if acts_on_several(model, correction) and may_correct(model, state, correction):
            _weigh(rule, state, correction)
            weighed += 1
    return weighed


@inlined
def _weigh_suspects(rule: Scoresheet, state: np.ndarray) -> int:
    """Those whose parameters are most in doubt for their cost. The rest seem to gain nothing."""
    model, fixes = rule.model, rule.actions[rule.model.verifications :]
    infer(rule.beliefs, rule.spare, rule.confidences)
    for own in fixes:
        own.score = LEAST_COST
    for row in range(len(rule.mends)):
        doubt = -math.log(max(rule.confidences[0, rule.mends[row, 1]], LEAST_CONFIDENCE))
        fixes[rule.mends[row, 0]].score += doubt
    for correction, own in enumerate(fixes):
        cost = model.cost[model.verifications + correction] + rule.typical_cost + LEAST_COST
        share = 1.0 if erases_fail(model, state, correction) else _UNRELATED
        own.score *= may_correct(model, state, correction) * share / cost
    for weighed in range(_SUSPECTS):
        best, most = DECLINE, 0.0
        for correction, own in enumerate(fixes):
            best, most = (correction, own.score) if own.score > most else (best, most)
        if best == DECLINE:
            return weighed
        fixes[best].score = 0.0
        _weigh(rule, state, best)
    return _SUSPECTS


@subroutine
def _weigh(rule: Scoresheet, state: np.ndarray, correction: int) -> None:
    event = correction_event(rule.model, correction)
    advance(rule.model, state, event, rule.spare[0])
    infer(rule.beliefs, rule.spare, rule.confidences)
    for target, node in enumerate(rule.model.targets):
        rule.outlook.confidence[event, target] = rule.confidences[0, node]


@kernel
def choose(rule: Scoresheet, weights: np.ndarray, state: np.ndarray) -> int:
    """A legal action, or DECLINE. It follows `survey`."""
    model, actions = rule.model, rule.actions
    confidence, nearness = rule.outlook.confidence[no_correction(model)], 1.0
    is_ready, prize = True, LEAST_COST
    for target in range(len(model.targets)):
        nearness = min(nearness, _nearness(model, confidence, target))
        is_ready &= is_above(model, confidence, target)
        prize += model.revenue[target]
    weigh(weights, nearness, rule.numbers)
    list_actions(rule, state, prize)
    for target in range(len(model.targets)):
        weigh(weights, _nearness(model, confidence, target), rule.numbers)
        score_for_target(rule, state, target)
    weigh(weights, nearness, rule.numbers)
    if len(model.required):
        score_open_items(rule, state, prize, is_ready)

    for action in range(len(actions)):
        if actions[action].score > 0:
            actions[action].score *= favour(weights, action, nearness)

    best, chosen = 1.0, DECLINE
    for verification in range(model.verifications):
        if actions[verification].score > best:
            best, chosen = actions[verification].score, actions[verification].first
    if deciding_correction(model, state):
        return _best_correction(rule, state, best, prize)
    return chosen


@inlined
def _best_correction(rule: Scoresheet, state: np.ndarray, best_test: float, prize: float) -> int:
    """One is made if it beats the tests that it would save, and no test should look first."""
    model, actions, weight = rule.model, rule.actions, rule.weights[0]
    marginal = _marginal_score(rule, prize)
    bar = max(weight.patience * best_test, weight.margin * marginal)
    haste = 1 / min(marginal, 1.0) ** 2  # another chance to correct may never come
    for verification in range(model.verifications):
        for correction in rule.erasers[verification, : rule.eraser_count[verification]]:
            own = actions[model.verifications + correction]
            own.rival = max(own.rival, actions[verification].score)
    best, chosen = 0.0, DECLINE
    for correction in range(model.corrections):
        own = actions[model.verifications + correction]
        score = own.score * haste
        if score > 0 and not erases_fail(model, state, correction):
            score *= weight.blindness
        is_worth_it = own.score > 1 and score > max(best, bar, weight.rival * own.rival)
        if is_worth_it and may_correct(model, state, correction):
            best, chosen = score, model.verifications + correction
    return chosen


@inlined
def _marginal_score(rule: Scoresheet, prize: float) -> float:
    """About that of the last test that would be needed, if the best were run first.

    Where all of them together fall short, it is the share of the need that they would meet.
    """
    levels, weight = rule.levels, rule.weights[0]
    levels[:] = 0.0
    for own in rule.actions[: rule.model.verifications]:
        if own.score > 1:
            level = min(int(_LEVELS_PER_FOLD * math.log(own.score)), len(levels) - 1)
            levels[level] += own.score * own.cost
    wanted = whole = weight.depth * weight.hope * prize
    for level in range(len(levels) - 1, -1, -1):
        if levels[level] >= wanted:
            return math.exp((level + 1 - wanted / levels[level]) / _LEVELS_PER_FOLD)
        wanted -= levels[level]
    return max(1 - wanted / whole, _LEAST_SHARE)


@inlined
def _nearness(model: Model, confidence: np.ndarray, target: int) -> float:
    if is_above(model, confidence, target):
        return 1.0
    return confidence[target] / max(model.threshold[target], LEAST_CONFIDENCE)
