"""The rule of suspicion: a procedure whose steps depend on how much each part is in doubt.

It runs the open items, and any other test that is likely enough to meet a fault which matters.
After a fail it makes the repair with the most blame for its cost, unless a cheap test should tell
the suspects apart first, or a rerun should rule out a false alarm. Every chance is exact. Only what
a fault would cost is estimated, from the `bearings`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.compiled.kernels import inlined, kernel
from jvcs_dist.compiled.methods import opened
from jvcs_dist.policy.bearings import bearings_of
from jvcs_dist.policy.known import CHOOSE, SILENT, STOP, Known, look, may_take
from jvcs_dist.process.encoding import (
    Model,
    deciding_correction,
    has_result,
    result_event,
    result_of,
)
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import (
    could_correct,
    erases_fail,
    first_needed,
    has_rerun,
    is_above,
    is_open,
    is_required,
    needs_setup,
    offers_correction,
    units_left,
)

_FIRST = {
    "eagerness": 0.4,  # on what an optional test is expected to bring
    "again": 2.0,  # on that, once the test has been run before
    "cover": 0.6,  # the share of a target's risk, as odds, that counts while an item is to test it
    "despair": 0.86,  # the power of the chance that a target can still be made to pass
    "hope": 2.0,  # the worth of closing the gap to a threshold, as a multiple of what it earns
    "helpless": 0.75,  # on the loss that a test averts where nothing can mend what it finds
    "peril": 0.16,  # the chance that an optional test's fail stays open, if no repair explains it
    "sharing": 0.48,  # on the cost of a set-up, which later tests may use too
    "narrowness": 0.7,  # how strongly the tests that fewer corrections erase come first
    "duty": 0.09,  # on the urgency of an open item that has not failed yet
    "persistence": 30.0,  # on the urgency of a retest, so that a repair is checked at once
    "mending": 1.3,  # on what a correction is expected to bring
    "closing": 0.96,  # on the chance that a failed item passes after a correction
    "rescue": 0.32,  # on that, where a whole delivery would still lack confidence after the pass
    "retests": 0.2,  # on the cost of the optional results that a correction erases
    "thoroughness": 0.0091,  # added to the cost by which repairs are ranked, as a share of revenue
    "setback": 0.0033,  # likewise added to what a wrong repair wastes
    "placebo": 0.018,  # on a false alarm, as blame that any correction takes
    "diagnosis": 2.5,  # on what a wrong repair would waste, against a test that comes first
    "rerun": 1.0,  # likewise against a rerun
    "scarcity": 0.26,  # the chance of running into a limit when nothing is spare
    "reserve": 0.26,  # the share of all tests' needs by which that chance falls to a third
}
NAMES = tuple(_FIRST)
_WEIGHTS = np.dtype([(name, "f8") for name in NAMES])
_SHARED = len(NAMES)
_LEAST_COST = 1e-9  # of the revenue, so that free activities are ranked too
_LEAST_FAILS = 0.005  # so that tests which will hardly fail are ranked by their cost
_LEAST_GAP = 0.05  # of the doubt that a threshold allows
_SUSPECT = 0.03  # the blame from which a test of a part counts as a diagnosis
_ACTION_NANOSECONDS = 25

_ACTION = np.dtype(
    [
        ("favour", "f8"),  # its own weight
        ("urgency", "f8"),  # of a test: its favour, and how early its kind comes
        ("blame", "f8"),  # of a correction: the chance that it cures a fault; -1 if it is over
        ("is_open", "?"),
        ("sees_suspect", "?"),  # of a test
    ],
    align=True,
)
_TARGET = np.dtype(
    [
        ("risk", "f8"),  # this and the next are prices, for a share of its confidence
        ("gap", "f8"),
        ("doubt", "f8"),  # as such a share
        ("cover", "f8"),  # how much of that the open items are still to test
        ("mendable", "f8"),  # the share of its confidence that the corrections could bring
        ("has_test", "?"),  # that is still to be run or has failed
    ],
    align=True,
)
_LIMIT = np.dtype([("spare", "f8"), ("price", "f8"), ("whole", "f8")])  # in its units


class _Judge(NamedTuple):
    known: Known
    alarm: np.ndarray  # this and the next five are the Bearings
    miss: np.ndarray
    links: np.ndarray
    effects: np.ndarray
    nodes: np.ndarray
    partners: np.ndarray
    given: np.ndarray  # (1, shared weights + activities) float64: logarithms
    numbers: np.ndarray  # (shared weights,) float64
    weights: np.ndarray  # (1,) _WEIGHTS: the same memory
    actions: np.ndarray  # (V + C,) _ACTION
    targets: np.ndarray  # (targets,) _TARGET
    limits: np.ndarray  # (limits,) _LIMIT
    is_owed: np.ndarray  # (set-ups,) bool: an open item will pay for it
    campaign: np.ndarray  # (1,) int64
    prize: float


def first_weights(model: Model) -> np.ndarray:
    return np.append(np.log(list(_FIRST.values())), np.zeros(len(model.cost)))[None]


def bind_suspicion(known: Known, process: Process, weights: np.ndarray) -> np.ndarray:
    model, numbers = known.model, np.zeros(_SHARED)
    limits = np.zeros(len(model.limits), _LIMIT)
    limits["whole"] = 1 + model.terms["takes"][: model.verifications].sum(axis=0)[: len(limits)]
    judge = _Judge(
        known,
        *bearings_of(process),
        weights,
        numbers,
        numbers.view(_WEIGHTS),
        np.zeros(len(model.cost), _ACTION),
        np.zeros(len(model.targets), _TARGET),
        limits,
        np.zeros(len(model.setups), bool),
        np.full(1, -1),
        max(float(model.revenue.sum()), 1e-300),
    )
    return CHOOSE.bind(_choose, judge)


@inlined
def _span(starts: np.ndarray, action: int) -> slice:
    return slice(starts[action], starts[action + 1])


@inlined
def _breadth(judge: _Judge, test: int) -> int:
    """How many corrections erase it."""
    return judge.partners[test + 1] - judge.partners[test]


@kernel
def _choose(stowed: Any, campaign: int) -> None:
    judge = opened(stowed)
    known, now = judge.known, judge.known.now[0]
    if judge.campaign[0] != campaign:
        judge.campaign[0] = campaign
        _take_weights(judge)
    look(known)
    now.work += _ACTION_NANOSECONDS * len(judge.actions)
    can_finish = _take_stock(judge)
    _set_prices(judge)
    now.action = _decide(judge) if can_finish else STOP
    if 0 <= now.action < known.model.verifications and not has_result(known.state, now.action):
        now.chance = known.confidence[known.model.parameters + now.action]
        _write_leads(judge, now.action)


@inlined
def _take_weights(judge: _Judge) -> None:
    for number in range(_SHARED):
        judge.numbers[number] = math.exp(judge.given[0, number])
    for action, own in enumerate(judge.actions):
        own.favour = math.exp(judge.given[0, _SHARED + action])
        own.urgency = own.favour / (1 + _breadth(judge, action)) ** judge.weights[0].narrowness


@inlined
def _take_stock(judge: _Judge) -> bool:
    """Note the blame, and what the open items need. Returns whether they can all still pass."""
    known, model, state = judge.known, judge.known.model, judge.known.state
    for target in judge.targets:
        target.cover, target.mendable, target.has_test = 0.0, 0.0, False
    for action in range(model.verifications, len(judge.actions)):
        own = judge.actions[action]
        own.blame = -1.0
        if could_correct(model, state, action - model.verifications):
            own.blame = 0.0
            for part in judge.links[_span(judge.nodes, action)]:
                own.blame += (1 - own.blame) * part.size * (1 - known.confidence[part.to])
            for effect in judge.links[_span(judge.effects, action)]:
                judge.targets[effect.to].mendable += own.blame * effect.size
    for limit in range(len(judge.limits)):
        judge.limits[limit].spare = units_left(model, state, limit)
    judge.is_owed[:] = False
    can_finish, owed = True, 0.0
    for test in range(model.verifications):
        own, result = judge.actions[test], result_of(state, test)
        own.is_open, own.sees_suspect = is_open(model, state, test), False
        if result > 0:
            continue
        for effect in judge.links[_span(judge.effects, test)]:
            target = judge.targets[effect.to]
            target.has_test = True
            if own.is_open and result == 0:
                target.cover = max(target.cover, min(effect.size, 1.0))
        if own.is_open and model.waiver_cost[test] >= judge.prize:
            can_finish &= result == 0 or _can_erase(judge, test)
            owed += model.cost[test]
            _set_aside(judge, test)
    for limit in judge.limits:
        can_finish &= limit.spare >= 0
    return can_finish and owed < judge.prize


@inlined
def _set_aside(judge: _Judge, test: int) -> None:
    model, terms = judge.known.model, judge.known.model.terms[test]
    sets_up = needs_setup(model, judge.known.state, test) and not judge.is_owed[terms.setup]
    if sets_up:
        judge.is_owed[terms.setup] = True
    for limit in range(len(judge.limits)):
        judge.limits[limit].spare -= terms.takes[limit] + sets_up * terms.setup_takes[limit]


@inlined
def _can_erase(judge: _Judge, test: int) -> bool:
    found = has_rerun(judge.known.model, judge.known.state, test)
    for partner in judge.links[_span(judge.partners, test)]:
        found |= judge.actions[partner.to].blame >= 0
    return found


@inlined
def _set_prices(judge: _Judge) -> None:
    known, model, weight = judge.known, judge.known.model, judge.weights[0]
    for number, target in enumerate(judge.targets):
        confidence, threshold = max(known.targets[number], 1e-12), model.threshold[number]
        exposure = 1 - target.cover / (1 + weight.cover)
        exposure *= min(confidence + target.mendable, 1.0) ** weight.despair
        target.risk = exposure * (model.revenue[number] + model.loss[number])
        target.doubt, target.gap = (1 - confidence) / confidence, 0.0
        if not is_above(model, known.targets, number):
            gap = max(math.log(threshold / confidence), _LEAST_GAP * (1 - threshold), 1e-12)
            stake = judge.prize if model.delivers_whole else model.revenue[number]
            target.gap = exposure * weight.hope * stake / gap
    for limit in judge.limits:
        scale = weight.reserve * limit.whole
        limit.price = weight.scarcity * judge.prize / scale * math.exp(-max(limit.spare, 0) / scale)


@inlined
def _cost(judge: _Judge, action: int) -> float:
    """Infinite if the open items would then no longer fit the limits."""
    model, terms = judge.known.model, judge.known.model.terms[action]
    is_owed = judge.actions[action].is_open and model.waiver_cost[action] >= judge.prize
    sets_up = needs_setup(model, judge.known.state, action) and not judge.is_owed[terms.setup]
    cost = model.cost[action] + sets_up * judge.weights[0].sharing * terms.setup_cost
    for number, limit in enumerate(judge.limits):
        takes = terms.takes[number] + sets_up * terms.setup_takes[number]
        cost += np.inf if takes > limit.spare and not is_owed else takes * limit.price
    return cost + _LEAST_COST * judge.prize


@inlined
def _decide(judge: _Judge) -> int:
    known, model, weight = judge.known, judge.known.model, judge.weights[0]
    stays_open = offers_correction(model, result_event(0, 0))  # a correction can be put off
    repair, waste, repair_if_idle = SILENT, 0.0, SILENT
    if deciding_correction(model, known.state):
        repair, waste, repair_if_idle = _best_repairs(judge)
    rerun, is_stuck = _best_rerun(judge, waste if repair != SILENT else np.inf)
    if rerun != SILENT:
        return rerun
    if repair != SILENT:
        test = _best_test(judge, weight.diagnosis * waste)[0] if stays_open else STOP
        return repair if test == STOP else test
    test, has_optional = _best_test(judge, -1.0)
    if stays_open and repair_if_idle != SILENT and not has_optional:
        return repair_if_idle
    is_stuck &= deciding_correction(model, known.state)
    for target in judge.targets:
        is_stuck |= (
            model.delivers_whole and target.gap > 0 and not (target.has_test or has_optional)
        )
    return STOP if is_stuck else test


@inlined
def _soundness(judge: _Judge, test: int) -> float:
    """At least the chance that nothing is wrong with what a test looks at."""
    sound = 1.0
    for parent in judge.links[_span(judge.nodes, test)]:
        sound -= 1 - judge.known.confidence[parent.to]
    return max(sound, 0.0)


@inlined
def _closing(judge: _Judge, test: int, blame: float) -> float:
    """What it is worth to run a failed test again, after a cure of this chance."""
    model, weight = judge.known.model, judge.weights[0]
    if not judge.actions[test].is_open:
        return 0.0
    sound = min(blame + _soundness(judge, test), 1.0)
    flukes = (1 - sound) * judge.miss[test]
    chance = sound if model.delivers_whole else sound + flukes
    for effect in judge.links[_span(judge.effects, test)]:
        allowed = (1 - model.threshold[effect.to]) * (sound + flukes)
        if model.delivers_whole and flukes * effect.size > allowed:
            chance = sound * weight.rescue
    return weight.closing * chance * min(model.waiver_cost[test], judge.prize)


@inlined
def _best_repairs(judge: _Judge) -> tuple[int, float, int]:
    """Of those that pay: the best that answers a fail, what it wastes if it cures nothing, and the
    best of the others."""
    known, model, weight = judge.known, judge.known.model, judge.weights[0]
    repair, best, waste, other, best_other = SILENT, -1.0, 0.0, SILENT, -1.0
    for action in range(model.verifications, len(judge.actions)):
        own = judge.actions[action]
        if own.blame < 0 or not may_take(known, action):
            continue
        gain, closing, sound, widest = 0.0, 0.0, 0.0, 0
        for effect in judge.links[_span(judge.effects, action)]:
            target = judge.targets[effect.to]
            gain += min(own.blame * effect.size, target.doubt) * (target.risk + target.gap)
        for partner in judge.links[_span(judge.partners, action)]:
            if result_of(known.state, partner.to) < 0:
                closing = max(closing, _closing(judge, partner.to, own.blame))
                sound = max(sound, _soundness(judge, partner.to))
                widest = max(widest, _breadth(judge, partner.to))
        cost = _cost(judge, action) + _retests(judge, action)
        if weight.mending * own.favour * gain + closing <= cost:
            continue
        rank = own.favour * (own.blame + weight.placebo * sound)
        rank /= cost + weight.thoroughness * judge.prize
        if not erases_fail(model, known.state, action - model.verifications):
            other, best_other = (action, rank) if rank > best_other else (other, best_other)
            continue
        if rank > best:
            repair, best = action, rank
            waste = (1 - own.blame) * (cost + weight.setback * judge.prize)
        for partner in judge.links[_span(judge.partners, action)]:
            is_narrower = _breadth(judge, partner.to) < widest
            judge.actions[partner.to].sees_suspect |= own.blame > _SUSPECT and is_narrower
    return repair, waste, other


@inlined
def _retests(judge: _Judge, correction: int) -> float:
    """What it costs to get again the results that a correction erases."""
    known, model, cost = judge.known, judge.known.model, 0.0
    for partner in judge.links[_span(judge.partners, correction)]:
        test = partner.to
        if has_result(known.state, test):
            is_due = judge.actions[test].is_open or is_required(model, test)
            cost += (1.0 if is_due else judge.weights[0].retests) * model.cost[test]
    for number, limit in enumerate(judge.limits):
        takes = model.terms[correction].takes[number]
        for partner in judge.links[_span(judge.partners, correction)]:
            test = partner.to
            if result_of(known.state, test) > 0 and is_required(model, test):
                cost += model.terms[test].takes[number] * limit.price
                takes += model.terms[test].takes[number] * (model.waiver_cost[test] >= judge.prize)
        cost += np.inf if takes > limit.spare else 0.0
    return cost


@inlined
def _best_rerun(judge: _Judge, waste: float) -> tuple[int, bool]:
    """One that pays, and costs less than the repair that it may save. Also whether a failed item
    stands that cannot be waived."""
    known, model, weight = judge.known, judge.known.model, judge.weights[0]
    rerun, is_stuck = SILENT, False
    for test in range(model.verifications):
        if result_of(known.state, test) >= 0:
            continue
        is_stuck |= judge.actions[test].is_open and model.waiver_cost[test] >= judge.prize
        if may_take(known, test):
            sound, worth = _soundness(judge, test), _closing(judge, test, 0.0)
            for effect in judge.links[_span(judge.effects, test)]:
                target = judge.targets[effect.to]
                worth += sound * min(effect.size, target.doubt) * (target.risk + target.gap)
            cost = _cost(judge, test) + (1 - sound) * model.failure_cost[test]
            if cost < worth and (waste == np.inf or cost < weight.rerun * sound * waste):
                rerun = test
    return rerun, is_stuck


@inlined
def _best_test(judge: _Judge, most: float) -> tuple[int, bool]:
    """The most urgent that pays, or STOP; and whether any optional one pays.

    With `most` from 0 it is a diagnosis: it sees a suspect, and costs no more than that.
    """
    known, model, weight = judge.known, judge.known.model, judge.weights[0]
    chosen, best, has_optional = STOP, 0.0, False
    for test in range(model.verifications):
        own = judge.actions[test]
        if has_result(known.state, test) or (most >= 0 and not own.sees_suspect):
            continue
        first, fails = first_needed(model, known.state, test), _fails(judge, test)
        if known.is_barred[test] or not may_take(known, first):
            continue
        cost = _cost(judge, test) + fails * model.failure_cost[test]
        if first != test:
            cost += 0.0 if judge.actions[first].is_open else _cost(judge, first)
        is_owed = own.is_open and model.waiver_cost[test] >= judge.prize
        if 0 <= most < cost or not (is_owed or _benefit(judge, test) > cost):
            continue
        has_optional |= not own.is_open
        urgency = own.urgency * (fails + _LEAST_FAILS) / cost
        if own.is_open and known.counts[result_event(test, 1)] == 0:
            urgency *= weight.duty
        elif _was_run(judge, test):
            urgency *= weight.persistence
        if urgency > best:
            chosen, best = first, urgency
    return chosen, has_optional


@inlined
def _was_run(judge: _Judge, test: int) -> bool:
    counts = judge.known.counts
    return counts[result_event(test, 0)] + counts[result_event(test, 1)] > 0


@inlined
def _fails(judge: _Judge, test: int) -> float:
    return 1 - judge.known.confidence[judge.known.model.parameters + test]


@inlined
def _mendable(judge: _Judge, test: int) -> float:
    """About the chance that a test meets a fault which a correction can still cure."""
    blame = 0.0
    for partner in judge.links[_span(judge.partners, test)]:
        blame += max(judge.actions[partner.to].blame, 0.0)
    return blame


@inlined
def _benefit(judge: _Judge, test: int) -> float:
    """Of a test that need not be run."""
    model, weight = judge.known.model, judge.weights[0]
    own, fails = judge.actions[test], _fails(judge, test)
    true_fails = max(fails - judge.alarm[test], 0.0)
    mendable, benefit = min(_mendable(judge, test), true_fails), 0.0
    for effect in judge.links[_span(judge.effects, test)]:
        target = judge.targets[effect.to]
        found = min(true_fails * effect.size, target.doubt)
        mended = min(mendable * effect.size, found)
        benefit += mended * target.risk + found * target.gap
        if target.gap == 0:
            benefit += (
                weight.helpless * (found - mended) * (1 - target.cover) * model.loss[effect.to]
            )
    benefit *= weight.eagerness * own.favour
    if _was_run(judge, test):
        benefit *= weight.again
    waiver = min(model.waiver_cost[test], judge.prize)
    if own.is_open:
        return benefit + (1 - fails) * waiver
    if not model.retest_word:
        return benefit
    if model.terms[test].earlier_to > model.terms[test].earlier_from or _can_erase(judge, test):
        return benefit - weight.peril * (true_fails - mendable) * waiver
    return benefit - fails * waiver


@inlined
def _write_leads(judge: _Judge, test: int) -> None:
    """Several measures of how much better a pass is than a fail."""
    leads, fails = judge.known.now[0].leads, max(_fails(judge, test), 1e-12)
    true_fails = max(fails - judge.alarm[test], 0.0)
    stuck = max(true_fails - _mendable(judge, test), 0.0) / fails
    leads[0], leads[1] = 1.0, judge.known.model.cost[test]
    leads[2], leads[3] = judge.actions[test].is_open * stuck, stuck
    leads[4] = judge.actions[test].is_open * true_fails / fails
