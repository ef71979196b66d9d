"""The rule of suspicion: a procedure whose steps depend on how much each part is in doubt.

It runs the open items, and any other test that is likely enough to meet a fault which matters.
After a fail it makes the repair with the most blame for its cost, unless a cheap test should tell
the suspects apart first, or a rerun should rule out a false alarm. Every chance is exact. Only what
a fault would cost is estimated, from the `bearings`.
"""

from typing import Any

import numpy as np

from jvcs_dist.plans.policy.judge import (
    Judge,
    breadth,
    can_erase,
    cost_of,
    new_judge,
    set_prices,
    span,
    take_stock,
    take_weights,
)
from jvcs_dist.plans.simulation.known import CHOOSE, SILENT, STOP, Known, look, may_take
from jvcs_dist.process.encoding import deciding_correction, has_result, result_event, result_of
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import erases_fail, first_needed, is_required, offers_correction
from jvcs_dist.support.compiled.kernels import inlined, kernel
from jvcs_dist.support.compiled.methods import opened

_LEAST_FAILS = 0.005  # so that tests which will hardly fail are ranked by their cost
_SUSPECT = 0.03  # the blame from which a test of a part counts as a diagnosis
_ACTION_NANOSECONDS = 25


def bind_suspicion(known: Known, process: Process, weights: np.ndarray) -> np.ndarray:
    return CHOOSE.bind(_choose, new_judge(known, process, weights))


@kernel
def _choose(stowed: Any, campaign: int) -> None:
    judge = opened(stowed)
    known, now = judge.known, judge.known.now[0]
    if judge.campaign[0] != campaign:
        judge.campaign[0] = campaign
        take_weights(judge)
    look(known)
    now.work += _ACTION_NANOSECONDS * len(judge.actions)
    can_finish = take_stock(judge)
    set_prices(judge)
    now.action = _decide(judge) if can_finish else STOP
    if 0 <= now.action < known.model.verifications and not has_result(known.state, now.action):
        now.chance = known.confidence[known.model.parameters + now.action]
        _write_leads(judge, now.action)


@inlined
def _decide(judge: Judge) -> int:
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
def _soundness(judge: Judge, test: int) -> float:
    """At least the chance that nothing is wrong with what a test looks at."""
    sound = 1.0
    for parent in judge.links[span(judge.nodes, test)]:
        sound -= 1 - judge.known.confidence[parent.to]
    return max(sound, 0.0)


@inlined
def _closing(judge: Judge, test: int, blame: float) -> float:
    """What it is worth to run a failed test again, after a cure of this chance."""
    model, weight = judge.known.model, judge.weights[0]
    if not judge.actions[test].is_open:
        return 0.0
    sound = min(blame + _soundness(judge, test), 1.0)
    flukes = (1 - sound) * judge.miss[test]
    chance = sound if model.delivers_whole else sound + flukes
    for effect in judge.links[span(judge.effects, test)]:
        allowed = (1 - model.threshold[effect.to]) * (sound + flukes)
        if model.delivers_whole and flukes * effect.size > allowed:
            chance = sound * weight.rescue
    return weight.closing * chance * min(model.waiver_cost[test], judge.prize)


@inlined
def _best_repairs(judge: Judge) -> tuple[int, float, int]:
    """Of those that pay: the best that answers a fail, what it wastes if it cures nothing, and the
    best of the others."""
    known, model, weight = judge.known, judge.known.model, judge.weights[0]
    repair, best, waste, other, best_other = SILENT, -1.0, 0.0, SILENT, -1.0
    for action in range(model.verifications, len(judge.actions)):
        own = judge.actions[action]
        if own.blame < 0 or not may_take(known, action):
            continue
        gain, closing, sound, widest = 0.0, 0.0, 0.0, 0
        for effect in judge.links[span(judge.effects, action)]:
            target = judge.targets[effect.to]
            gain += min(own.blame * effect.size, target.doubt) * (target.risk + target.gap)
        for partner in judge.links[span(judge.partners, action)]:
            if result_of(known.state, partner.to) < 0:
                closing = max(closing, _closing(judge, partner.to, own.blame))
                sound = max(sound, _soundness(judge, partner.to))
                widest = max(widest, breadth(judge, partner.to))
        cost = cost_of(judge, action) + _retests(judge, action)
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
        for partner in judge.links[span(judge.partners, action)]:
            is_narrower = breadth(judge, partner.to) < widest
            judge.actions[partner.to].sees_suspect |= own.blame > _SUSPECT and is_narrower
    return repair, waste, other


@inlined
def _retests(judge: Judge, correction: int) -> float:
    """What it costs to get again the results that a correction erases."""
    known, model, cost = judge.known, judge.known.model, 0.0
    for partner in judge.links[span(judge.partners, correction)]:
        test = partner.to
        if has_result(known.state, test):
            is_due = judge.actions[test].is_open or is_required(model, test)
            cost += (1.0 if is_due else judge.weights[0].retests) * model.cost[test]
    for number, limit in enumerate(judge.limits):
        takes = model.terms[correction].takes[number]
        for partner in judge.links[span(judge.partners, correction)]:
            test = partner.to
            if result_of(known.state, test) > 0 and is_required(model, test):
                cost += model.terms[test].takes[number] * limit.price
                takes += model.terms[test].takes[number] * (model.waiver_cost[test] >= judge.prize)
        cost += np.inf if takes > limit.spare else 0.0
    return cost


@inlined
def _best_rerun(judge: Judge, waste: float) -> tuple[int, bool]:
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
            for effect in judge.links[span(judge.effects, test)]:
                target = judge.targets[effect.to]
                worth += sound * min(effect.size, target.doubt) * (target.risk + target.gap)
            cost = cost_of(judge, test) + (1 - sound) * model.failure_cost[test]
            if cost < worth and (waste == np.inf or cost < weight.rerun * sound * waste):
                rerun = test
    return rerun, is_stuck


@inlined
def _best_test(judge: Judge, most: float) -> tuple[int, bool]:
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
        cost = cost_of(judge, test) + fails * model.failure_cost[test]
        if first != test:
            cost += 0.0 if judge.actions[first].is_open else cost_of(judge, first)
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
def _was_run(judge: Judge, test: int) -> bool:
    counts = judge.known.counts
    return counts[result_event(test, 0)] + counts[result_event(test, 1)] > 0


@inlined
def _fails(judge: Judge, test: int) -> float:
    return 1 - judge.known.confidence[judge.known.model.parameters + test]


@inlined
def _mendable(judge: Judge, test: int) -> float:
    """About the chance that a test meets a fault which a correction can still cure."""
    blame = 0.0
    for partner in judge.links[span(judge.partners, test)]:
        blame += max(judge.actions[partner.to].blame, 0.0)
    return blame


@inlined
def _benefit(judge: Judge, test: int) -> float:
    """Of a test that need not be run."""
    model, weight = judge.known.model, judge.weights[0]
    own, fails = judge.actions[test], _fails(judge, test)
    true_fails = max(fails - judge.alarm[test], 0.0)
    mendable, benefit = min(_mendable(judge, test), true_fails), 0.0
    for effect in judge.links[span(judge.effects, test)]:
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
    if model.terms[test].earlier_to > model.terms[test].earlier_from or can_erase(judge, test):
        return benefit - weight.peril * (true_fails - mendable) * waiver
    return benefit - fails * waiver


@inlined
def _write_leads(judge: Judge, test: int) -> None:
    """Several measures of how much better a pass is than a fail."""
    leads, fails = judge.known.now[0].leads, max(_fails(judge, test), 1e-12)
    true_fails = max(fails - judge.alarm[test], 0.0)
    stuck = max(true_fails - _mendable(judge, test), 0.0) / fails
    leads[0], leads[1] = 1.0, judge.known.model.cost[test]
    leads[2], leads[3] = judge.actions[test].is_open * stuck, stuck
    leads[4] = judge.actions[test].is_open * true_fails / fails
