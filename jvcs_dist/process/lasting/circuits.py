"""Unrolls variable elimination over one history's courses into a circuit, and keeps it.

Valid results and held parameters are weights, as in the paper's circuit, so one circuit serves
every state of a history. A circuit *with next* also has a weight of 0 for each correction that is
not done, whose derivative is the polynomial after its next attempt. That does not hold of a repair
that `acts_on_several` parameters: its derivative adds up what mending each alone would give.
"""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import Model, is_done, next_attempt, past_mask
from jvcs_dist.process.index import hash_state
from jvcs_dist.process.inference.circuit import ONE, weight_slot
from jvcs_dist.process.lasting.courses import (
    NO_FIX,
    TOO_MANY,
    Courses,
    choose_next,
    course_of,
    find_paths,
    new_courses,
    set_stages,
)
from jvcs_dist.process.lasting.instances import (
    NEXT,
    UNSEEN,
    Instances,
    can_change,
    find_instances,
    new_instances,
)
from jvcs_dist.process.lasting.system import FRESH_DRAW, NO_DRAW, NO_NODE, System
from jvcs_dist.support.compiled.kernels import inlined, subroutine

PAST_LIMIT = -1  # in place of a circuit's start
SPARE_OPERATIONS = 2**20  # beyond the limit, for the circuits that are kept
ROOM_WITH_NEXT = 4  # times the bound on its entries, which must be within the limit
_KEPT = 2**13
# Entries, past which a circuit for each correction is cheaper: in all, and for each correction.
_MOST_WITH_NEXT, _MOST_FOR_EACH = 2**15, 2**12
_MOST_COURSES_WITH_NEXT = 256

STEP = np.dtype([("left", "i4"), ("right", "i4"), ("axes_from", "i4"), ("axes_to", "i4")])
AXIS = np.dtype(
    [("node", "i4"), ("in_left", "?"), ("in_right", "?"), ("in_result", "?")], align=True
)
# It adds factor * left * right to a slot. Those of the nodes' families come first: there `left` is
# ONE or a weight, and `right` ONE or a correction's. Those of the steps have no factor.
OPERATION = np.dtype(
    [("factor", "f8"), ("left", "u4"), ("right", "u4"), ("result", "u4")], align=True
)
CIRCUIT = np.dtype(
    [("key", "i8"), ("start", "i8"), ("steps", "i8"), ("stop", "i8"), ("slots", "i8")]
)
_PROGRESS = np.dtype(
    [("operations", "i8"), ("slots", "i8"), ("room", "i8"), ("last", "i8"), ("steps", "i8")]
)


class Elimination(NamedTuple):
    """Each step multiplies two factors, and may sum a node out. The last gives the polynomial."""

    steps: np.ndarray  # STEP
    axes: np.ndarray  # AXIS: each step's, in rising order; a factor's first node changes fastest


class Circuits(NamedTuple):
    model: Model
    system: System
    elimination: Elimination
    instances: Instances
    courses: Courses
    limit: int  # on the entries of one history's tables
    kept: np.ndarray  # (_KEPT,) CIRCUIT: known by a 64-bit hash of the history
    operations: np.ndarray  # OPERATION: of all those, until it is full
    progress: np.ndarray  # (1,) _PROGRESS: of the circuit in hand
    factor_from: np.ndarray  # (N + 1 + steps,) int64: each factor's first slot
    is_live: np.ndarray  # (slots,) bool: not always 0
    place: np.ndarray  # (limit,) int64: the latest operation for each of a node's courses
    bounds: np.ndarray  # (N,) float64: scratch
    past: np.ndarray  # (2, words) int64: the mask of a state's history, and scratch


@inlined
def correction_slot(model: Model, correction: int) -> int:
    """After the weights of the problem's nodes. The tables follow the last."""
    return weight_slot(model.parameters + model.verifications, 0) + correction


def slot_count(model: Model, limit: int) -> int:
    return weight_slot(model.parameters + model.verifications, 0) + model.corrections + limit


def new_circuits(model: Model, system: System, elimination: Elimination, limit: int) -> Circuits:
    return Circuits(
        model,
        system,
        elimination,
        new_instances(model, system),
        new_courses(system, limit),
        limit,
        np.zeros(_KEPT, CIRCUIT),
        np.zeros(limit + SPARE_OPERATIONS, OPERATION),
        np.zeros(1, _PROGRESS),
        np.full(len(system.nodes) + 1 + len(elimination.steps), ONE, np.int64),
        np.ones(slot_count(model, limit), bool),
        np.zeros(limit + 2, np.int64),
        np.zeros(len(system.nodes)),
        np.array([past_mask(model)] * 2),
    )


@subroutine
def circuit_for(circuits: Circuits, state: np.ndarray, with_next: bool) -> int:
    """Its place in `kept`, until the next call. Its last slot is the polynomial.

    One with next is PAST_LIMIT unless every correction is sure to stay within the limit.
    """
    for word in range(len(state)):
        circuits.past[1, word] = state[word] & circuits.past[0, word]
    key = hash_state(circuits.past[1]) ^ with_next | 1 << 63  # never that of an empty place
    place, progress = key & (_KEPT - 1), circuits.progress[0]
    if circuits.kept[place].key != key:
        if progress.operations > SPARE_OPERATIONS:
            progress.operations = 0
            for forgotten in range(_KEPT):
                circuits.kept[forgotten].key = 0
        circuit = circuits.kept[place]
        circuit.key, circuit.start = key, progress.operations
        if not _build(circuits, state, with_next):
            progress.operations, circuit.start = circuit.start, PAST_LIMIT
        circuit.steps, circuit.stop = progress.steps, progress.operations
        circuit.slots = progress.slots
    return place


@inlined
def _build(circuits: Circuits, state: np.ndarray, with_next: bool) -> bool:
    model, system, progress = circuits.model, circuits.system, circuits.progress[0]
    if not find_instances(model, system, circuits.instances, state, with_next):
        return False
    if with_next and ROOM_WITH_NEXT * _bound_after_any(circuits) > circuits.limit:
        return False
    most_with_next = max(_MOST_WITH_NEXT, _MOST_FOR_EACH * model.corrections)
    progress.room = min(circuits.limit, most_with_next) if with_next else circuits.limit
    progress.last = progress.operations + progress.room
    progress.slots = correction_slot(model, model.corrections)
    circuits.courses.ratios_used[0] = 0
    for node in range(len(system.nodes)):
        if not add_family(circuits, node) or (
            with_next and circuits.courses.number[node] > _MOST_COURSES_WITH_NEXT
        ):
            return False
    step, progress.steps = 0, progress.operations
    while step < len(circuits.elimination.steps) and add_step(circuits, step):
        step += 1
    return step == len(circuits.elimination.steps)


@inlined
def _bound_after_any(circuits: Circuits) -> float:
    """At least the entries that any one more correction leads to. Follows `find_instances`."""
    system, instances, bounds, entries = circuits.system, circuits.instances, circuits.bounds, 0.0
    for node in range(len(system.nodes)):
        entry, count, rows, changing = system.nodes[node], instances.number[node], 1.0, 1.0
        for link in system.parents[entry.parents_from : entry.parents_to]:
            rows, changing = rows * bounds[link.node], changing * (bounds[link.node] - 1)
        if entry.is_leaf:
            bounds[node] = 2.0
        elif entry.draw == NO_DRAW:
            bounds[node] = 1 + changing
        elif entry.is_monotone:
            bounds[node] = 1 + count if entry.states == 2 else entry.states
        else:
            is_renewed = entry.draw == FRESH_DRAW and can_change(system, instances, node)
            bounds[node] = entry.states if is_renewed else 1
            for position in range(count):
                bounds[node] *= entry.states - (instances.listed[node, position].seen != UNSEEN)
        entries += rows * bounds[node]
    for step in circuits.elimination.steps:
        size = 1.0
        for axis in circuits.elimination.axes[step.axes_from : step.axes_to]:
            size *= bounds[axis.node]
        entries += size
    return entries


@inlined
def _can_be_next(model: Model, done: np.ndarray, fix: np.record) -> bool:
    if is_done(model, done, fix.attempt):
        return False
    return fix.attempt == next_attempt(model, done, fix.correction)


@inlined
def add_family(circuits: Circuits, node: int) -> bool:
    """The table of a node's courses given its parents', times its weight. A leaf is summed out."""
    model, system, courses, instances = (
        circuits.model,
        circuits.system,
        circuits.courses,
        circuits.instances,
    )
    entry, progress, last = system.nodes[node], circuits.progress[0], instances.number[node] - 1
    rows = 1
    for parent in range(entry.parents_to - entry.parents_from):
        courses.chosen[parent] = 0
        rows = min(
            rows * courses.number[system.parents[entry.parents_from + parent].node],
            progress.room + 1,
        )
    courses.number[node], circuits.factor_from[node], began = 0, progress.slots, progress.operations
    has_next = instances.listed[node, last].moment == NEXT
    # The first round is without any next fix of the node's own, and each later one with one.
    for number in range(entry.fixes_from - 1, entry.fixes_to):
        next_fix, switch = NO_FIX, ONE
        if number >= entry.fixes_from:
            if not has_next:
                break
            next_fix, switch = number, correction_slot(model, system.fixes[number].correction)
            if not _can_be_next(model, instances.moments[NEXT], system.fixes[number]):
                continue
        set_stages(model, system, instances, courses, node, next_fix)
        for row in range(rows):
            paths, row_began = find_paths(system, instances, courses, node), progress.operations
            if paths == TOO_MANY:
                return False
            for path in courses.paths[:paths]:
                chance = path.weight * (path.high - path.low)
                if chance <= 0:
                    continue
                fails = int(path.code >> entry.bits * last >= entry.passing)
                known = courses.number[node]
                course = course_of(courses, node, fails if entry.is_leaf else path.code)
                if course < known and circuits.place[course] >= row_began:
                    circuits.operations[circuits.place[course]].factor += chance
                    continue
                if (
                    rows * courses.number[node] > progress.room
                    or progress.operations == progress.last
                ):
                    return False
                operation, circuits.place[course] = (
                    circuits.operations[progress.operations],
                    progress.operations,
                )
                operation.factor, operation.right = chance, switch
                operation.left = (
                    ONE if entry.shown_as == NO_NODE else weight_slot(entry.shown_as, fails)
                )
                operation.result = progress.slots + row + (0 if entry.is_leaf else rows * course)
                progress.operations += 1
            choose_next(system, courses, node)
    if courses.number[node] == 0:  # the history cannot occur, and its polynomial is 0
        course_of(courses, node, 0)
    courses.first[node + 1] = courses.first[node] + courses.number[node]
    progress.room -= rows * courses.number[node]
    if progress.room < 0:
        return False
    _open_slots(circuits, rows * (1 if entry.is_leaf else courses.number[node]))
    for operation in circuits.operations[began : progress.operations]:
        circuits.is_live[operation.result] = True
    return True


@inlined
def _open_slots(circuits: Circuits, count: int) -> None:
    progress = circuits.progress[0]
    for slot in range(progress.slots, progress.slots + count):
        circuits.is_live[slot] = False
    progress.slots += count


@inlined
def add_step(circuits: Circuits, number: int) -> bool:
    step, progress = circuits.elimination.steps[number], circuits.progress[0]
    operations, began = circuits.operations, progress.operations
    most = min(progress.room, progress.last - began)
    if most < 1:
        return False
    first = operations[began]
    first.left, first.right = circuits.factor_from[step.left], circuits.factor_from[step.right]
    first.result = circuits.factor_from[len(circuits.system.nodes) + 1 + number] = progress.slots
    count = left = right = result = 1
    for axis in circuits.elimination.axes[step.axes_from : step.axes_to]:
        size = circuits.courses.number[axis.node]
        if count * size > most:
            return False
        for position in range(began + count, began + count * size):
            new, old = operations[position], operations[position - count]
            new.left, new.right = old.left + left * axis.in_left, old.right + right * axis.in_right
            new.result = old.result + result * axis.in_result
        left *= size if axis.in_left else 1
        right *= size if axis.in_right else 1
        result *= size if axis.in_result else 1
        count *= size
    progress.room -= count
    _open_slots(circuits, result)
    stop = began
    for position in range(began, began + count):
        old, new = operations[position], operations[stop]
        is_live = circuits.is_live[old.left] & circuits.is_live[old.right]
        new.left, new.right, new.result = old.left, old.right, old.result
        circuits.is_live[old.result] |= is_live
        stop += is_live
    progress.operations = stop
    return True
