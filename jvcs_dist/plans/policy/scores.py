"""Scores each action by its progress towards a target, against its cost.

A target's *gap* is the logarithm of its threshold over its confidence. Progress is the part of that
gap which an action is expected to close, priced so that the whole gap is worth a multiple of the
revenue. A test makes progress by passing, and by a fail that points to a correction. An action
whose score is below 1 is not worth its cost.
"""

import math
from typing import NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import Beliefs, Outlook, is_withheld
from jvcs_dist.process.encoding import (
    DECLINE,
    Model,
    copy_state,
    correction_event,
    deciding_correction,
    has,
    has_result,
    no_correction,
    put,
    result_event,
)
from jvcs_dist.process.history import MOST_ERASED, erased_count
from jvcs_dist.process.rules import (
    could_correct,
    first_needed,
    is_above,
    is_open,
    may_correct,
    may_verify,
    offers_correction,
    price,
    units_left,
    units_taken,
)
from jvcs_dist.support.compiled.kernels import inlined

LEAST_CONFIDENCE = 1e-12  # so that gains can be stated as shares of it
LEVELS = 64  # of scores
ACTION = np.dtype(
    [
        ("score", "f8"),
        ("cost", "f8"),  # as the rule counts it
        ("gain", "f8"),  # of a correction, as a share of the confidence in the target in hand
        ("rival", "f8"),  # of a correction: the best score of a test that it would erase
        ("first", "i8"),  # the action to take for it: itself, one that must come first, or DECLINE
    ]
)

LEAST_COST = 1e-9  # of the revenue, so that free activities are ranked by their progress

_LEAST_CURE = 0.05  # the chance that a retest passes after a correction that mends nothing


class Scoresheet(NamedTuple):
    """Scratch space for choosing, which serves one thread."""

    model: Model
    survey: Beliefs  # its outlook has every test and every correction
    beliefs: Beliefs  # for a history that is too long for the survey
    outlook: Outlook
    actions: np.ndarray  # (V + C,) ACTION
    erasers: np.ndarray  # (V, C) int32: for each test, the corrections that erase it come first
    eraser_count: np.ndarray  # (V,) int64
    mends: np.ndarray  # (pairs, 2) int64: each correction with each parameter that it acts on
    numbers: np.ndarray  # (weights,) float64: for the target in hand
    weights: np.ndarray  # (1,) WEIGHTS: the same memory
    levels: np.ndarray  # (LEVELS,) float64: the progress of the tests at each level of score
    is_barred: np.ndarray  # (V + C,) bool
    spare: np.ndarray  # (1, words) int64
    confidences: np.ndarray  # (1, parameters) float64: scratch
    typical_cost: float  # of a test
    typical_takes: np.ndarray  # (limits,) float64: the units of each limit that a test takes


@inlined
def list_actions(rule: Scoresheet, state: np.ndarray, prize: float) -> None:
    """A test that must wait is listed at the cost of those before it, and a correction if any
    fail could allow it."""
    model, weight, typical = rule.model, rule.weights[0], rule.typical_cost
    for limit in range(len(model.limits)):
        typical += rule.typical_takes[limit] * _unit_price(rule, state, limit, prize)
    for verification in range(model.verifications):
        own = rule.actions[verification]
        own.score, own.first = 0.0, DECLINE
        if has_result(state, verification):
            continue
        own.cost = _cost(rule, state, verification, prize)
        if is_open(model, state, verification):
            own.cost /= 1 + weight.duty
        elif len(model.history) and erased_count(model, state, verification) >= MOST_ERASED - 1:
            continue  # another run would soon bar the corrections that erase it
        first = first_needed(model, state, verification)
        if first != verification:
            own.cost += _cost_of_waiting(rule, state, verification, prize)
        fails = 1 - rule.outlook.chance[verification]
        own.cost += weight.overhead * typical
        own.cost += weight.failure * fails * _failure_cost(rule, state, verification, prize)
        is_barred = rule.is_barred[first] or rule.is_barred[verification]
        if may_verify(model, state, first) and not is_barred:
            own.first = first
    for correction in range(model.corrections):
        action, event = model.verifications + correction, correction_event(model, correction)
        own = rule.actions[action]
        own.score = own.rival = 0.0
        own.first = DECLINE
        own.cost = _cost(rule, state, action, prize) + weight.upheaval * typical
        if could_correct(model, state, correction) and not is_withheld(rule.outlook, event):
            own.first = action


@inlined
def _cost_of_waiting(rule: Scoresheet, state: np.ndarray, verification: int, prize: float) -> float:
    """Of all the tests that must be run before it."""
    later, cost = rule.spare[0], 0.0
    copy_state(state, later)
    first = first_needed(rule.model, later, verification)
    while first != verification:
        cost += _cost(rule, later, first, prize)
        put(later, result_event(first, 0), True)
        first = first_needed(rule.model, later, verification)
    return cost


@inlined
def _cost(rule: Scoresheet, state: np.ndarray, action: int, prize: float) -> float:
    model, weight = rule.model, rule.weights[0]
    setup = price(model, state, action) - model.cost[action]
    cost = model.cost[action] + weight.sharing * setup + LEAST_COST * prize
    cost *= 1 + weight.dearness * cost / prize
    for limit in range(len(model.limits)):
        taken = units_taken(model, state, action, limit, False)
        cost += taken * _unit_price(rule, state, limit, prize)
    return cost


@inlined
def _failure_cost(rule: Scoresheet, state: np.ndarray, verification: int, prize: float) -> float:
    model = rule.model
    cost = model.failure_cost[verification]
    for limit in range(len(model.limits)):
        taken = model.terms[verification].failure_takes[limit]
        cost += taken * _unit_price(rule, state, limit, prize)
    return cost


@inlined
def _unit_price(rule: Scoresheet, state: np.ndarray, limit: int, prize: float) -> float:
    """It rises as a limit is used up. Every part of a cost pays it, so that less money changes
    when the rule gives up, and not how it ranks the actions."""
    return rule.weights[0].scarcity * prize / max(units_left(rule.model, state, limit), 1)


@inlined
def score_for_target(rule: Scoresheet, state: np.ndarray, target: int) -> None:
    model, weight, confidence = rule.model, rule.weights[0], rule.outlook.confidence
    now = max(confidence[no_correction(model), target], LEAST_CONFIDENCE)
    if is_above(model, confidence[no_correction(model)], target):
        gap, most = 0.0, math.inf
        rate = weight.polish * (model.revenue[target] + model.loss[target]) * max(now, weight.floor)
    else:
        gap = max(math.log(model.threshold[target] / now), LEAST_CONFIDENCE)
        rate, most = weight.hope * model.revenue[target] / gap, weight.overshoot * gap

    spare_gain, spare_cost = 0.0, 1.0  # of the best correction that any fail would allow
    for correction in range(model.corrections):
        own = rule.actions[model.verifications + correction]
        after = confidence[correction_event(model, correction), target]
        if own.first == DECLINE:
            continue
        own.gain = after / now - 1
        if deciding_correction(model, state):
            progress = _counted(rule, math.log(max(after, LEAST_CONFIDENCE) / now), most)
            own.score += rate * progress / own.cost
        gain = _counted(rule, own.gain, most)
        if gain * spare_cost > spare_gain * own.cost and may_correct(model, state, correction):
            spare_gain, spare_cost = gain, own.cost
    if offers_correction(model, result_event(0, 0)):  # then no fail is needed
        spare_gain = 0.0

    for verification in range(model.verifications):
        own = rule.actions[verification]
        if own.first != DECLINE:
            ratio = _test_ratio(rule, verification, target, now, gap, most, spare_gain, spare_cost)
            own.score += rate * ratio


@inlined
def _counted(rule: Scoresheet, progress: float, most: float) -> float:
    """Confidence beyond the threshold still earns, but less."""
    if progress <= most:
        return progress
    return most + (progress - most) * rule.weights[0].beyond / (1 + rule.weights[0].beyond)


@inlined
def _test_ratio(
    rule: Scoresheet,
    verification: int,
    target: int,
    now: float,
    gap: float,
    most: float,
    spare_gain: float,
    spare_cost: float,
) -> float:
    """Progress over cost, with the best choice of what to correct if the test fails."""
    model, weight, confidence = rule.model, rule.weights[0], rule.outlook.confidence
    passes, cost = rule.outlook.chance[verification], rule.actions[verification].cost
    fails = 1 - passes
    if_passed = confidence[result_event(verification, 0), target] / now if passes > 0 else 1.0
    if_failed = confidence[result_event(verification, 1), target] / now if fails > 0 else 1.0
    progress = 0.0
    if gap > 0:
        chance, better = (passes, if_passed) if if_passed >= if_failed else (fails, if_failed)
        rise = math.log(max(better, 1.0))
        progress = chance * weight.passing * _counted(rule, rise, most)
    swing = max(fails * (1 - if_failed), 0.0)  # the confidence that is at stake in the test
    false_alarm = fails * if_failed  # the chance of a fail although the target passes

    best = weight.alone * progress / cost
    unlocked = progress + weight.unlocking * false_alarm * spare_gain
    best = max(best, unlocked / (cost + weight.repair * fails * spare_cost))
    erasers = rule.erasers[verification, : rule.eraser_count[verification]]
    for correction in erasers:
        own = rule.actions[model.verifications + correction]
        if own.first == DECLINE:
            continue
        if len(model.history):
            found = weight.detection * (1 - false_alarm) * own.gain
            gain = false_alarm * own.gain + min(found, weight.telling * swing * (1 + own.gain))
        else:  # the fail is forgotten
            gain = weight.detection * fails * own.gain + weight.telling * swing
        gain = _counted(rule, gain, fails * most + swing)
        best = max(best, (progress + gain) / (cost + weight.repair * fails * own.cost))
    return best


@inlined
def score_open_items(rule: Scoresheet, state: np.ndarray, prize: float, is_ready: bool) -> None:
    """Closing an item saves its waiver, or the whole revenue if it has none."""
    model, actions, best_cure = rule.model, rule.actions, 0.0
    for verification in range(model.verifications):
        if not is_open(model, state, verification):
            continue
        own, saving = actions[verification], min(model.waiver_cost[verification], prize)
        if has(state, result_event(verification, 1)):
            best_cure = max(best_cure, _score_cures(rule, state, verification, saving))
        elif is_ready and own.first != DECLINE:
            own.score += rule.outlook.chance[verification] * saving / own.cost
    if best_cure > 1 and not deciding_correction(model, state):  # another result must allow it
        for verification in range(model.verifications):
            own, chance = actions[verification], 1 - rule.outlook.chance[verification]
            if offers_correction(model, result_event(verification, 0)):
                chance = 1.0
            if own.first == verification:
                own.score += chance * min(best_cure * rule.typical_cost, prize) / own.cost


@inlined
def _score_cures(rule: Scoresheet, state: np.ndarray, verification: int, saving: float) -> float:
    """Credit the corrections that would let a failed item be run again. Returns the best score."""
    model, actions, largest, best = rule.model, rule.actions, LEAST_CONFIDENCE, 0.0
    erasers = rule.erasers[verification, : rule.eraser_count[verification]]
    for correction in erasers:
        if actions[model.verifications + correction].first != DECLINE:
            largest = max(largest, actions[model.verifications + correction].gain)
    for correction in erasers:
        own = actions[model.verifications + correction]
        if own.first != DECLINE:
            cure = max(own.gain / largest, _LEAST_CURE)
            score = rule.weights[0].closing * cure * saving / (own.cost + model.cost[verification])
            own.score, best = own.score + score, max(best, score)
    return best
