"""Tries a shape in states that it was not made for.

A shape fits a state if all its actions are legal there, its impossible outcomes are just those of
the state, and it ends wherever the rules do, as a deployment just where that is one.
"""

import math
from typing import NamedTuple

import numpy as np

from jvcs_dist.plans.strategy.simplify.shapes import DEPLOYS, FIRST_ACTING, IMPOSSIBLE
from jvcs_dist.process.beliefs import Beliefs, Faults, infer
from jvcs_dist.process.encoding import (
    Model,
    copy_state,
    events_of,
    has_result,
    is_verification,
    no_correction,
)
from jvcs_dist.process.index import hash_state
from jvcs_dist.process.rules import (
    NOTHING,
    action_value,
    add_needs,
    advance,
    before_result,
    ending,
    obstacle,
)
from jvcs_dist.support.compiled.kernels import inlined, kernel, subroutine

MISFIT = -math.inf  # in place of a value
ACTION, LINKS = 0, 1  # columns of a shape's parts
_CACHE_BYTES = 64 * 2**20
_MEMO = np.dtype([("key", "i8"), ("value", "f8")])
_FACTS = np.dtype([("key", "i8"), ("revenue", "f8"), ("ends", "?"), ("deploys", "?")], align=True)
_FRAME = np.dtype(
    [("node", "i8"), ("key", "i8"), ("branch", "i8"), ("chance", "f8"), ("first", "f8")]
)
_WORK = np.dtype([("visits", "i8"), ("inferences", "i8")])


class Flows(NamedTuple):
    """The states in which some place in a strategy is reached."""

    states: np.ndarray  # (n, words) int64
    reach: np.ndarray  # (n,) float64


class Appraiser(NamedTuple):
    """The caches keep the latest entry in each slot, and know it by a 64-bit hash."""

    model: Model
    beliefs: Beliefs
    parts: np.ndarray  # (shapes, 3) int64: a copy of those of Shapes
    needs: np.ndarray  # (shapes, words) int64: the events that must not have happened before
    memo: np.ndarray  # (a power of two,) _MEMO: the value of a shape in a state
    facts: np.ndarray  # (a power of two,) _FACTS: of a state
    chances: np.ndarray  # (len(facts), V) float64: that each verification passes there
    frames: np.ndarray  # (depth,) _FRAME: the path that is being followed
    path: np.ndarray  # (depth, words) int64: its states
    spare: np.ndarray  # (2, words) int64
    confidence: np.ndarray  # (1, nodes) float64: scratch
    targets: np.ndarray  # (targets,) float64: scratch
    sums: np.ndarray  # (2, most_states) float64: scratch
    work: np.ndarray  # (1,) _WORK: so far
    most_states: int  # a shape that spreads over more does not fit


def new_appraiser(
    model: Model, faults: Faults, most_shapes: int, most_nodes: int, most_states: int
) -> Appraiser:
    entries = 1 << int(math.log2(_CACHE_BYTES / (8 * model.verifications + 96)))
    words = len(model.start)
    return Appraiser(
        model,
        faults.beliefs(model),
        np.zeros((most_shapes, 3), np.int64),
        np.zeros((most_shapes, words), np.int64),
        np.zeros(4 * entries, _MEMO),
        np.zeros(entries, _FACTS),
        np.zeros((entries, model.verifications)),
        np.zeros(most_nodes, _FRAME),
        np.zeros((most_nodes, words), np.int64),
        np.zeros((2, words), np.int64),
        np.zeros((1, model.parameters + model.verifications)),
        np.zeros(len(model.targets)),
        np.zeros((2, most_states)),
        np.zeros(1, _WORK),
        most_states,
    )


@kernel
def note_needs(appraiser: Appraiser, first: int, last: int) -> None:
    """A shape needs its own events, and those of its successors that its action does not erase."""
    model = appraiser.model
    for shape in range(max(first, FIRST_ACTING), last):
        action = appraiser.parts[shape, ACTION]
        for branch in range(1 + is_verification(model, action)):
            following = appraiser.needs[appraiser.parts[shape, LINKS + branch]]
            add_needs(model, events_of(model, action)[branch], following, appraiser.needs[shape])


@subroutine
def _facts_of(appraiser: Appraiser, state: np.ndarray) -> int:
    """The slot that holds a state's facts, until the next call."""
    model = appraiser.model
    advance(model, state, no_correction(model), appraiser.spare[0])
    key = hash_state(appraiser.spare[0]) | 1 << 63  # never that of an empty slot
    slot = key & (len(appraiser.facts) - 1)
    facts = appraiser.facts[slot]
    if facts.key != key:
        appraiser.work[0].inferences += 1
        infer(appraiser.beliefs, appraiser.spare[:1], appraiser.confidence)
        for target in range(len(model.targets)):
            appraiser.targets[target] = appraiser.confidence[0, model.targets[target]]
        for verification in range(model.verifications):
            appraiser.chances[slot, verification] = appraiser.confidence[
                0, model.parameters + verification
            ]
        facts.key = key
        facts.revenue, facts.ends, facts.deploys = ending(model, state, appraiser.targets)
        if math.isnan(appraiser.targets[0]):  # past the limit of inference, where nothing fits
            facts.revenue, facts.ends = MISFIT, True
    return slot


@inlined
def chance_of(appraiser: Appraiser, state: np.ndarray, action: int) -> float:
    """Of an action's first branch, after no correction if need be; or NaN if it is illegal."""
    model, verifies = appraiser.model, is_verification(appraiser.model, action)
    if obstacle(model, state, action) == NOTHING:
        slot = _facts_of(appraiser, state)
        if not appraiser.facts[slot].ends:
            if verifies and has_result(state, action):
                before_result(model, state, action, appraiser.spare[0])
                slot = _facts_of(appraiser, appraiser.spare[0])
            return appraiser.chances[slot, action] if verifies else 1.0
    return math.nan


@inlined
def _begin(frame: np.record, shape: int) -> None:
    frame.node, frame.branch = shape, -1


@inlined
def _enter(appraiser: Appraiser, frame: np.record, state: np.ndarray) -> float:
    """A frame's value if that needs no look at its branches, and otherwise NaN."""
    if frame.node < FIRST_ACTING:
        facts = appraiser.facts[_facts_of(appraiser, state)]
        return facts.revenue if facts.deploys == (frame.node == DEPLOYS) else MISFIT
    frame.key = hash_state(state) + frame.node * 0x1E3779B97F4A7C15
    known = appraiser.memo[frame.key & (len(appraiser.memo) - 1)]
    if known.key == frame.key:
        return known.value
    parts = appraiser.parts[frame.node]
    frame.chance = chance = chance_of(appraiser, state, parts[ACTION])
    passes, fails = parts[LINKS] != IMPOSSIBLE, parts[LINKS + 1] != IMPOSSIBLE
    return math.nan if passes == (chance > 0) and fails == (chance < 1) else MISFIT


@inlined
def _remember(appraiser: Appraiser, key: int, value: float) -> None:
    known = appraiser.memo[key & (len(appraiser.memo) - 1)]
    known.key, known.value = key, value


@subroutine
def _value(appraiser: Appraiser, start: np.ndarray, root: int) -> float:
    """Follows a shape depth first. `value` is that of the frame which was left last."""
    model, frames, path = appraiser.model, appraiser.frames, appraiser.path
    copy_state(start, path[0])
    _begin(frames[0], root)
    depth, value, last_visit = 0, 0.0, appraiser.work[0].visits + 2 * appraiser.most_states
    while depth >= 0:
        frame = frames[depth]
        if frame.branch < 0:
            appraiser.work[0].visits += 1
            if appraiser.work[0].visits > last_visit or depth + 1 == len(frames):
                return MISFIT
            value = _enter(appraiser, frame, path[depth])
            if not math.isnan(value):
                depth -= 1
                continue
        elif frame.branch == 0:
            frame.first = value
        frame.branch += 1
        action = appraiser.parts[frame.node, ACTION]
        if value == MISFIT or frame.branch == 2:
            if value != MISFIT:
                value = action_value(model, path[depth], action, frame.chance, frame.first, value)
            _remember(appraiser, frame.key, value)
            depth -= 1
        elif appraiser.parts[frame.node, LINKS + frame.branch] == IMPOSSIBLE:
            value = 0.0
        else:
            advance(model, path[depth], events_of(model, action)[frame.branch], path[depth + 1])
            _begin(frames[depth + 1], appraiser.parts[frame.node, LINKS + frame.branch])
            depth += 1
    return value


@kernel
def best_fit(
    appraiser: Appraiser, flows: Flows, shapes: np.ndarray, bonus: np.ndarray
) -> tuple[int, float]:
    """The place among `shapes` of about the best in all these states, with a bonus for each; and
    its value there, weighted by reach. One that is behind on the first flows is given up."""
    happened, reach = appraiser.spare[1], 0.0
    happened[:] = 0
    for flow, state in enumerate(flows.states):
        reach += flows.reach[flow]  # loading a kernel that calls `sum` would import scipy
        for word in range(len(happened)):
            happened[word] |= state[word]
    best, best_value, (own, rival) = 0, MISFIT, (appraiser.sums[0], appraiser.sums[1])
    for place, shape in enumerate(shapes):
        value = covered = 0.0
        for word in range(len(happened)):
            if happened[word] & appraiser.needs[shape, word]:
                value = MISFIT
        for flow in range(len(flows.reach)):
            if value == MISFIT:
                break
            value += flows.reach[flow] * _value(appraiser, flows.states[flow], shape)
            covered += flows.reach[flow]
            own[flow], lead = value, value - rival[flow]
            hope = max(lead, lead * reach / covered)
            if best_value > MISFIT and hope + bonus[place] < bonus[best]:
                value = MISFIT
        if value + bonus[place] > best_value + bonus[best]:
            best, best_value, own, rival = place, value, rival, own
    return best, best_value


@kernel
def push(appraiser: Appraiser, flows: Flows, action: int, branch: int, out: Flows) -> int:
    """Write the flows after one branch of an action. Returns how many, or -1 if it is illegal."""
    count = 0
    for flow in range(len(flows.reach)):
        chance = chance_of(appraiser, flows.states[flow], action)
        if math.isnan(chance):
            return -1
        out.reach[count] = flows.reach[flow] * (1 - chance if branch else chance)
        if out.reach[count] > 0:
            event = events_of(appraiser.model, action)[branch]
            advance(appraiser.model, flows.states[flow], event, out.states[count])
            count += 1
    return count
