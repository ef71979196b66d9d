"""Chooses an action in any state, by scoring each one's progress against its cost.

A target's *gap* is the logarithm of its threshold over its confidence. Progress is the part of that
gap which an action is expected to close, priced so that the whole gap is worth a multiple of the
revenue. A test makes progress by passing, and by a fail that points to a correction. An action
whose score is below 1 is not worth its cost.
"""

import math
from typing import NamedTuple

import numpy as np

from jvcs_dist.compiled.kernels import inlined, kernel, lowest_bit
from jvcs_dist.policy.weights import NAMES, WEIGHTS, favour, weigh
from jvcs_dist.process.beliefs import Beliefs, Faults, Outlook, is_withheld, look_ahead, new_outlook
from jvcs_dist.process.encoding import (
    AFTER_RELATED_FAIL,
    DECLINE,
    PASSES,
    Model,
    copy_state,
    correction_event,
    deciding_correction,
    has,
    has_result,
    no_correction,
    result_event,
    unpack,
)
from jvcs_dist.process.history import MOST_ERASED, erased_count
from jvcs_dist.process.rules import (
    advance,
    is_above,
    may_correct,
    may_verify,
    offers_correction,
    open_items,
    price,
    units_left,
    units_taken,
)

_LEAST_CONFIDENCE = 1e-12  # so that gains can be stated as shares of it
_LEAST_COST = 1e-9  # of the revenue, so that free activities are ranked by their progress
_LEAST_SHARE = 0.1
_LEAST_CURE = 0.05  # the chance that a retest passes after a correction that mends nothing
_LEVELS, _LEVELS_PER_FOLD = 64, 4  # of scores; a fold is a factor of e
_STEP_NANOSECONDS, _ACTION_NANOSECONDS = 2000, 40
_ACTION = np.dtype(
    [
        ("score", "f8"),
        ("cost", "f8"),  # as the rule counts it
        ("gain", "f8"),  # of a correction, as a share of the confidence in the target in hand
        ("rival", "f8"),  # of a correction: the best score of a test that it would erase
        ("first", "i8"),  # the action to take for it: itself, one that must come first, or DECLINE
    ]
)


class Rule(NamedTuple):
    """Scratch space for choosing, which serves one thread."""

    model: Model
    survey: Beliefs  # its outlook has every test and every correction
    beliefs: Beliefs  # for a history that is too long for the survey
    outlook: Outlook
    actions: np.ndarray  # (V + C,) _ACTION
    erasers: np.ndarray  # (V, C) int32: for each test, the corrections that erase it come first
    eraser_count: np.ndarray  # (V,) int64
    numbers: np.ndarray  # (weights,) float64: for the target in hand
    weights: np.ndarray  # (1,) WEIGHTS: the same memory
    levels: np.ndarray  # (_LEVELS,) float64: the progress of the tests at each level of score
    spare: np.ndarray  # (words,) int64
    typical_cost: float  # of a test


def new_rule(model: Model, faults: Faults) -> Rule:
    erasing = unpack(model.erases)[:, : 2 * model.verifications : 2]
    numbers, costs = np.zeros(len(NAMES)), model.cost[: model.verifications]
    return Rule(
        model,
        faults.survey(model),
        faults.beliefs(model),
        new_outlook(model, faults),
        np.zeros(len(model.cost), _ACTION),
        np.argsort(~erasing.T, kind="stable").astype(np.int32, order="C"),
        erasing.sum(axis=0),
        numbers,
        numbers.view(WEIGHTS),
        np.zeros(_LEVELS),
        model.start.copy(),
        float(np.median(costs)) if len(costs) else 0.0,
    )


def step_nanoseconds(model: Model, faults: Faults) -> float:
    """About what one choice takes. It sizes work that must repeat, and so cannot be timed."""
    scoring = _ACTION_NANOSECONDS * len(model.cost) * len(model.targets)
    return _STEP_NANOSECONDS + scoring + faults.survey_nanoseconds(model)


@kernel
def survey(rule: Rule, state: np.ndarray) -> None:
    """Fill the outlook for the tests that could come next, and for the corrections."""
    model, outlook, present = rule.model, rule.outlook, no_correction(rule.model)
    advance(model, state, present, rule.spare)
    look_ahead(rule.survey, rule.spare, True, outlook)
    if is_withheld(outlook, present):  # then corrections are weighed only when one is decided
        look_ahead(rule.beliefs, rule.spare, False, outlook)
        for event in range(correction_event(model, 0), present):
            for target in range(len(model.targets)):
                outlook.confidence[event, target] = outlook.confidence[present, target]
        if deciding_correction(model, state):
            look_ahead(rule.beliefs, state, False, outlook)


@kernel
def choose(rule: Rule, weights: np.ndarray, state: np.ndarray) -> int:
    """A legal action, or DECLINE. It follows `survey`, in a state that does not end the process."""
    model, actions = rule.model, rule.actions
    confidence, nearness = rule.outlook.confidence[no_correction(model)], 1.0
    is_ready, prize = True, _LEAST_COST
    for target in range(len(model.targets)):
        nearness = min(nearness, _nearness(model, confidence, target))
        is_ready &= is_above(model, confidence, target)
        prize += model.revenue[target]
    weigh(weights, nearness, rule.numbers)
    _list_actions(rule, state, prize)
    for target in range(len(model.targets)):
        weigh(weights, _nearness(model, confidence, target), rule.numbers)
        _score_for_target(rule, state, target)
    weigh(weights, nearness, rule.numbers)
    if len(model.required):
        _score_open_items(rule, state, prize, is_ready)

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
def _best_correction(rule: Rule, state: np.ndarray, best_test: float, prize: float) -> int:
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
        if score > 0 and not _erases_fail(model, state, correction):
            score *= weight.blindness
        is_worth_it = own.score > 1 and score > max(best, bar, weight.rival * own.rival)
        if is_worth_it and may_correct(model, state, correction):
            best, chosen = score, model.verifications + correction
    return chosen


@inlined
def _marginal_score(rule: Rule, prize: float) -> float:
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
    return confidence[target] / max(model.threshold[target], _LEAST_CONFIDENCE)


@inlined
def _erases_fail(model: Model, state: np.ndarray, correction: int) -> bool:
    fails = 0
    for word in range(model.verifications // 32 + 1):
        fails |= state[word] & model.erases[correction, word] & ~PASSES
    return fails != 0


@inlined
def _is_open(model: Model, state: np.ndarray, verification: int) -> bool:
    if not len(model.required):
        return False
    return open_items(model, state, verification >> 5) >> 2 * (verification & 31) & 1 == 1


@inlined
def _awaited(model: Model, state: np.ndarray, verification: int) -> int:
    """A test that must have a result before this one can be run, or DECLINE."""
    for word in range(model.after.shape[1]):
        missing = model.after[verification, word] & ~(state[word] | state[word] >> 1)
        if missing:
            return 32 * word + (lowest_bit(missing) >> 1)
    return DECLINE


@inlined
def _cost(rule: Rule, state: np.ndarray, action: int, prize: float) -> float:
    model, weight = rule.model, rule.weights[0]
    setup = price(model, state, action) - model.cost[action]
    cost = model.cost[action] + weight.sharing * setup + _LEAST_COST * prize
    cost *= 1 + weight.dearness * cost / prize
    for limit in range(len(model.limits)):
        taken = units_taken(model, state, action, limit, False)
        cost += weight.scarcity * prize * taken / max(units_left(model, state, limit), 1)
    return cost


@inlined
def _list_actions(rule: Rule, state: np.ndarray, prize: float) -> None:
    """A test that must wait is listed at the cost of those before it, and a correction if any
    fail could allow it."""
    model, weight = rule.model, rule.weights[0]
    for verification in range(model.verifications):
        own, first = rule.actions[verification], verification
        own.score, own.first = 0.0, DECLINE
        if has_result(state, verification):
            continue
        own.cost = _cost(rule, state, first, prize)
        if _is_open(model, state, verification):
            own.cost /= 1 + weight.duty
        elif len(model.history) and erased_count(model, state, verification) >= MOST_ERASED - 1:
            continue  # another run would soon bar the corrections that erase it come first
        earlier = _awaited(model, state, first)
        while earlier != DECLINE:
            own.cost += _cost(rule, state, earlier, prize)
            first, earlier = earlier, _awaited(model, state, earlier)
        fails = 1 - rule.outlook.chance[verification]
        own.cost += weight.overhead * rule.typical_cost
        own.cost += weight.failure * fails * model.failure_cost[verification]
        if may_verify(model, state, first):
            own.first = first
    copy_state(state, rule.spare)
    for correction in range(model.corrections):
        if model.correction_rule == AFTER_RELATED_FAIL:
            for word in range(model.verifications // 32 + 1):
                rule.spare[word] = state[word] | model.erases[correction, word]
        action, event = model.verifications + correction, correction_event(model, correction)
        own = rule.actions[action]
        own.score = own.rival = 0.0
        own.first = DECLINE
        own.cost = _cost(rule, state, action, prize) + weight.upheaval * rule.typical_cost
        if may_correct(model, rule.spare, correction) and not is_withheld(rule.outlook, event):
            own.first = action


@inlined
def _score_for_target(rule: Rule, state: np.ndarray, target: int) -> None:
    model, weight, confidence = rule.model, rule.weights[0], rule.outlook.confidence
    now = max(confidence[no_correction(model), target], _LEAST_CONFIDENCE)
    if is_above(model, confidence[no_correction(model)], target):
        gap, most = 0.0, math.inf
        rate = weight.polish * (model.revenue[target] + model.loss[target]) * max(now, weight.floor)
    else:
        gap = max(math.log(model.threshold[target] / now), _LEAST_CONFIDENCE)
        rate, most = weight.hope * model.revenue[target] / gap, weight.overshoot * gap

    spare_gain, spare_cost = 0.0, 1.0  # of the best correction that any fail would allow
    for correction in range(model.corrections):
        own = rule.actions[model.verifications + correction]
        after = confidence[correction_event(model, correction), target]
        if own.first == DECLINE:
            continue
        own.gain = after / now - 1
        if deciding_correction(model, state):
            progress = _counted(rule, math.log(max(after, _LEAST_CONFIDENCE) / now), most)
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
def _counted(rule: Rule, progress: float, most: float) -> float:
    """Confidence beyond the threshold still earns, but less."""
    if progress <= most:
        return progress
    return most + (progress - most) * rule.weights[0].beyond / (1 + rule.weights[0].beyond)


@inlined
def _test_ratio(
    rule: Rule,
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
def _score_open_items(rule: Rule, state: np.ndarray, prize: float, is_ready: bool) -> None:
    """Closing an item saves its waiver, or the whole revenue if it has none."""
    model, actions, best_cure = rule.model, rule.actions, 0.0
    for verification in range(model.verifications):
        if not _is_open(model, state, verification):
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
def _score_cures(rule: Rule, state: np.ndarray, verification: int, saving: float) -> float:
    """Credit the corrections that would let a failed item be run again. Returns the best score."""
    model, actions, largest, best = rule.model, rule.actions, _LEAST_CONFIDENCE, 0.0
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
