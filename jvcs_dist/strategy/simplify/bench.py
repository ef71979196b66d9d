"""Tries a shape in states that it was not made for.

A shape fits a state if all its actions are legal there, its impossible outcomes are just those of
the state, and it ends wherever the rules do, as a deployment just where that is one.
"""

import math
from typing import NamedTuple

import numpy as np

from jvcs_dist.compiled.kernels import inlined, kernel, subroutine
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
from jvcs_dist.strategy.simplify.shapes import DEPLOYS, FIRST_ACTING, IMPOSSIBLE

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


class Bench(NamedTuple):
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


def new_bench(
    model: Model, faults: Faults, most_shapes: int, most_nodes: int, most_states: int
) -> Bench:
    entries = 1 << int(math.log2(_CACHE_BYTES / (8 * model.verifications + 96)))
    words = len(model.start)
    return Bench(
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
def note_needs(bench: Bench, first: int, last: int) -> None:
    """A shape needs its own events, and those of its successors that its action does not erase."""
    model = bench.model
    for shape in range(max(first, FIRST_ACTING), last):
        action = bench.parts[shape, ACTION]
        for branch in range(1 + is_verification(model, action)):
            following = bench.needs[bench.parts[shape, LINKS + branch]]
            add_needs(model, events_of(model, action)[branch], following, bench.needs[shape])


@subroutine
def _facts_of(bench: Bench, state: np.ndarray) -> int:
    """The slot that holds a state's facts, until the next call."""
    model = bench.model
    advance(model, state, no_correction(model), bench.spare[0])
    key = hash_state(bench.spare[0]) | 1 << 63  # never that of an empty slot
    slot = key & (len(bench.facts) - 1)
    facts = bench.facts[slot]
    if facts.key != key:
        bench.work[0].inferences += 1
        infer(bench.beliefs, bench.spare[:1], bench.confidence)
        for target in range(len(model.targets)):
            bench.targets[target] = bench.confidence[0, model.targets[target]]
        for verification in range(model.verifications):
            bench.chances[slot, verification] = bench.confidence[0, model.parameters + verification]
        facts.key = key
        facts.revenue, facts.ends, facts.deploys = ending(model, state, bench.targets)
        if math.isnan(bench.targets[0]):  # past the limit of inference, where nothing fits
            facts.revenue, facts.ends = MISFIT, True
    return slot


@inlined
def chance_of(bench: Bench, state: np.ndarray, action: int) -> float:
    """Of an action's first branch, after no correction if need be; or NaN if it is illegal."""
    model, verifies = bench.model, is_verification(bench.model, action)
    if obstacle(model, state, action) == NOTHING:
        slot = _facts_of(bench, state)
        if not bench.facts[slot].ends:
            if verifies and has_result(state, action):
                before_result(model, state, action, bench.spare[0])
                slot = _facts_of(bench, bench.spare[0])
            return bench.chances[slot, action] if verifies else 1.0
    return math.nan


@inlined
def _begin(frame: np.record, shape: int) -> None:
    frame.node, frame.branch = shape, -1


@inlined
def _enter(bench: Bench, frame: np.record, state: np.ndarray) -> float:
    """A frame's value if that needs no look at its branches, and otherwise NaN."""
    if frame.node < FIRST_ACTING:
        facts = bench.facts[_facts_of(bench, state)]
        return facts.revenue if facts.deploys == (frame.node == DEPLOYS) else MISFIT
    frame.key = hash_state(state) + frame.node * 0x1E3779B97F4A7C15
    known = bench.memo[frame.key & (len(bench.memo) - 1)]
    if known.key == frame.key:
        return known.value
    parts = bench.parts[frame.node]
    frame.chance = chance = chance_of(bench, state, parts[ACTION])
    passes, fails = parts[LINKS] != IMPOSSIBLE, parts[LINKS + 1] != IMPOSSIBLE
    return math.nan if passes == (chance > 0) and fails == (chance < 1) else MISFIT


@inlined
def _remember(bench: Bench, key: int, value: float) -> None:
    known = bench.memo[key & (len(bench.memo) - 1)]
    known.key, known.value = key, value


@subroutine
def _value(bench: Bench, start: np.ndarray, root: int) -> float:
    """Follows a shape depth first. `value` is that of the frame which was left last."""
    model, frames, path = bench.model, bench.frames, bench.path
    copy_state(start, path[0])
    _begin(frames[0], root)
    depth, value, last_visit = 0, 0.0, bench.work[0].visits + 2 * bench.most_states
    while depth >= 0:
        frame = frames[depth]
        if frame.branch < 0:
            bench.work[0].visits += 1
            if bench.work[0].visits > last_visit or depth + 1 == len(frames):
                return MISFIT
            value = _enter(bench, frame, path[depth])
            if not math.isnan(value):
                depth -= 1
                continue
        elif frame.branch == 0:
            frame.first = value
        frame.branch += 1
        action = bench.parts[frame.node, ACTION]
        if value == MISFIT or frame.branch == 2:
            if value != MISFIT:
                value = action_value(model, path[depth], action, frame.chance, frame.first, value)
            _remember(bench, frame.key, value)
            depth -= 1
        elif bench.parts[frame.node, LINKS + frame.branch] == IMPOSSIBLE:
            value = 0.0
        else:
            advance(model, path[depth], events_of(model, action)[frame.branch], path[depth + 1])
            _begin(frames[depth + 1], bench.parts[frame.node, LINKS + frame.branch])
            depth += 1
    return value


@kernel
def best_fit(
    bench: Bench, flows: Flows, shapes: np.ndarray, bonus: np.ndarray
) -> tuple[int, float]:
    """The place among `shapes` of about the best in all these states, with a bonus for each; and
    its value there, weighted by reach. One that is behind on the first flows is given up."""
    happened, reach = bench.spare[1], 0.0
    happened[:] = 0
    for flow, state in enumerate(flows.states):
        reach += flows.reach[flow]  # loading a kernel that calls `sum` would import scipy
        for word in range(len(happened)):
            happened[word] |= state[word]
    best, best_value, (own, rival) = 0, MISFIT, (bench.sums[0], bench.sums[1])
    for place, shape in enumerate(shapes):
        value = covered = 0.0
        for word in range(len(happened)):
            if happened[word] & bench.needs[shape, word]:
                value = MISFIT
        for flow in range(len(flows.reach)):
            if value == MISFIT:
                break
            value += flows.reach[flow] * _value(bench, flows.states[flow], shape)
            covered += flows.reach[flow]
            own[flow], lead = value, value - rival[flow]
            hope = max(lead, lead * reach / covered)
            if best_value > MISFIT and hope + bonus[place] < bonus[best]:
                value = MISFIT
        if value + bonus[place] > best_value + bonus[best]:
            best, best_value, own, rival = place, value, rival, own
    return best, best_value


@kernel
def push(bench: Bench, flows: Flows, action: int, branch: int, out: Flows) -> int:
    """Write the flows after one branch of an action. Returns how many, or -1 if it is illegal."""
    count = 0
    for flow in range(len(flows.reach)):
        chance = chance_of(bench, flows.states[flow], action)
        if math.isnan(chance):
            return -1
        out.reach[count] = flows.reach[flow] * (1 - chance if branch else chance)
        if out.reach[count] > 0:
            event = events_of(bench.model, action)[branch]
            advance(bench.model, flows.states[flow], event, out.states[count])
            count += 1
    return count
