"""What the rule of suspicion weighs: the blame on each part, and the prices of risk and limits."""

import math
from typing import NamedTuple

import numpy as np

from jvcs_dist.plans.policy.bearings import bearings_of
from jvcs_dist.plans.simulation.known import Known
from jvcs_dist.process.encoding import (
    Model,
    result_of,
)
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import (
    could_correct,
    has_rerun,
    is_above,
    is_open,
    needs_setup,
    units_left,
)
from jvcs_dist.support.compiled.kernels import inlined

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
_LEAST_GAP = 0.05  # of the doubt that a threshold allows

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


class Judge(NamedTuple):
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


def new_judge(known: Known, process: Process, weights: np.ndarray) -> Judge:
    model, numbers = known.model, np.zeros(_SHARED)
    limits = np.zeros(len(model.limits), _LIMIT)
    limits["whole"] = 1 + model.terms["takes"][: model.verifications].sum(axis=0)[: len(limits)]
    return Judge(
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


@inlined
def span(starts: np.ndarray, action: int) -> slice:
    return slice(starts[action], starts[action + 1])


@inlined
def breadth(judge: Judge, test: int) -> int:
    """How many corrections erase it."""
    return judge.partners[test + 1] - judge.partners[test]


@inlined
def take_weights(judge: Judge) -> None:
    for number in range(_SHARED):
        judge.numbers[number] = math.exp(judge.given[0, number])
    for action, own in enumerate(judge.actions):
        own.favour = math.exp(judge.given[0, _SHARED + action])
        own.urgency = own.favour / (1 + breadth(judge, action)) ** judge.weights[0].narrowness


@inlined
def take_stock(judge: Judge) -> bool:
    """Note the blame, and what the open items need. Returns whether they can all still pass."""
    known, model, state = judge.known, judge.known.model, judge.known.state
    for target in judge.targets:
        target.cover, target.mendable, target.has_test = 0.0, 0.0, False
    for action in range(model.verifications, len(judge.actions)):
        own = judge.actions[action]
        own.blame = -1.0
        if could_correct(model, state, action - model.verifications):
            own.blame = 0.0
            for part in judge.links[span(judge.nodes, action)]:
                own.blame += (1 - own.blame) * part.size * (1 - known.confidence[part.to])
            for effect in judge.links[span(judge.effects, action)]:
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
        for effect in judge.links[span(judge.effects, test)]:
            target = judge.targets[effect.to]
            target.has_test = True
            if own.is_open and result == 0:
                target.cover = max(target.cover, min(effect.size, 1.0))
        if own.is_open and model.waiver_cost[test] >= judge.prize:
            can_finish &= result == 0 or can_erase(judge, test)
            owed += model.cost[test]
            _set_aside(judge, test)
    for limit in judge.limits:
        can_finish &= limit.spare >= 0
    return can_finish and owed < judge.prize


@inlined
def _set_aside(judge: Judge, test: int) -> None:
    model, terms = judge.known.model, judge.known.model.terms[test]
    sets_up = needs_setup(model, judge.known.state, test) and not judge.is_owed[terms.setup]
    if sets_up:
        judge.is_owed[terms.setup] = True
    for limit in range(len(judge.limits)):
        judge.limits[limit].spare -= terms.takes[limit] + sets_up * terms.setup_takes[limit]


@inlined
def can_erase(judge: Judge, test: int) -> bool:
    found = has_rerun(judge.known.model, judge.known.state, test)
    for partner in judge.links[span(judge.partners, test)]:
        found |= judge.actions[partner.to].blame >= 0
    return found


@inlined
def set_prices(judge: Judge) -> None:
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
def cost_of(judge: Judge, action: int) -> float:
    """Infinite if the open items would then no longer fit the limits."""
    model, terms = judge.known.model, judge.known.model.terms[action]
    is_owed = judge.actions[action].is_open and model.waiver_cost[action] >= judge.prize
    sets_up = needs_setup(model, judge.known.state, action) and not judge.is_owed[terms.setup]
    cost = model.cost[action] + sets_up * judge.weights[0].sharing * terms.setup_cost
    for number, limit in enumerate(judge.limits):
        takes = terms.takes[number] + sets_up * terms.setup_takes[number]
        cost += np.inf if takes > limit.spare and not is_owed else takes * limit.price
    return cost + _LEAST_COST * judge.prize
