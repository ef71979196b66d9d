"""The outlook of every test and every correction at once, for a campaign that is being followed.

A search jumps between histories, and keeps a circuit for each. A campaign moves one step at a
time, so here there is one circuit, with next, that is mended as the history grows. A correction
rebuilds only the factors that it reaches, and a result recomputes only those above its test. One
backward pass then gives each target's confidence after each event. `tracker` mends a circuit
without next in the same way.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import LOOK_AHEAD
from jvcs_dist.process.encoding import (
    Model,
    correction_event,
    no_correction,
    result_event,
    result_of,
)
from jvcs_dist.process.inference.circuit import FAIL, ONE, PASS, share, weight_slot
from jvcs_dist.process.lasting.circuits import Circuits, add_family, add_step, correction_slot
from jvcs_dist.process.lasting.instances import NEXT, find_instances
from jvcs_dist.process.lasting.system import FRESH_DRAW
from jvcs_dist.support.compiled.kernels import inlined, kernel, subroutine
from jvcs_dist.support.compiled.methods import opened

_MOST_WASTE = 3  # times the entries in use, before the circuit is built afresh to keep it compact
_TINY = 1e-30  # a factor whose entries are all below this is scaled up, so that none underflows
_MIXER = 0x1E3779B97F4A7C15
_FACTOR = np.dtype(
    [
        ("key", "i8"),  # of a node's family: a hash of the instances that it was built for
        ("scale", "f8"),  # by which its entries were multiplied
        ("part", "i4"),  # the last factor that depends on the same nodes
        ("start", "i4"),  # this and the next two are places among the operations
        ("needed", "i4"),  # those from here on lead to a derivative that is read
        ("stop", "i4"),
        ("slots_to", "i4"),
        ("entries", "i4"),
        ("is_rebuilt", "?"),
        ("is_stale", "?"),  # its values are to be worked out again
    ],
    align=True,
)
# `held` is with one target held at pass. The last two are the polynomial's derivatives.
_SLOT = np.dtype([("free", "f8"), ("held", "f8"), ("by_free", "f8"), ("by_held", "f8")])
_LEDGER = np.dtype(
    [
        ("used", "i8"),  # entries since the last fresh build
        ("live", "i8"),  # those still in use
        ("codes", "i8"),
        ("fits", "?"),
    ],
    align=True,
)
_NODE_NANOSECONDS, _BUILD_NANOSECONDS, _PASS_NANOSECONDS = 60, 20, 3


class Survey(NamedTuple):
    circuits: Circuits
    factors: np.ndarray  # (N + 1 + steps,) _FACTOR
    slots: np.ndarray  # (targets, slots) _SLOT
    ledger: np.ndarray  # (1,) _LEDGER
    state: np.ndarray  # (words,) int64: the one that was surveyed last
    with_next: bool
    nanoseconds: np.ndarray  # (1,) float64: the counted work so far


def new_survey(circuits: Circuits, with_next: bool) -> Survey:
    """Without next it holds no target, and has one row of slots."""
    model, steps = circuits.model, circuits.elimination.steps
    slots = np.zeros((len(model.targets) if with_next else 1, len(circuits.is_live)), _SLOT)
    weights = slots[:, ONE : weight_slot(model.parameters + model.verifications, PASS)]
    weights["free"] = weights["held"] = 1.0
    for target, node in enumerate(model.targets if with_next else ()):
        slots["held"][target, weight_slot(node, FAIL)] = 0.0
    factors = np.zeros(len(circuits.factor_from), _FACTOR)
    part, one = np.arange(len(factors)), len(circuits.system.nodes)
    for number in np.flatnonzero(steps["axes_to"] > steps["axes_from"])[::-1]:
        part[steps["left"][number]] = part[steps["right"][number]] = part[one + 1 + number]
    factors["part"] = len(factors) - 1 if with_next else part
    return Survey(
        circuits,
        factors,
        slots,
        np.zeros(1, _LEDGER),
        np.zeros_like(model.start),
        with_next,
        np.zeros(1),
    )


def bind_survey(circuits: Circuits) -> np.ndarray:
    """A handle for `Beliefs.look_ahead`."""
    return LOOK_AHEAD.bind(_survey, new_survey(circuits, True))


@kernel
def _survey(
    stowed: Any,
    state: np.ndarray,
    _in_depth: bool,
    chance: np.ndarray,
    confidence: np.ndarray,
    _watched: np.ndarray,
) -> None:
    work = opened(stowed)
    model, ledger = work.circuits.model, work.ledger[0]
    if has_moved(work, state):
        ledger.fits = mend_circuit(work, state)
    load_results(work, state)
    if not ledger.fits:
        confidence[no_correction(model), 0] = math.nan
        return
    work.factors[-1].is_stale = True  # so that the outlook is written in full
    for target in range(len(model.targets)):
        root = pass_forward(work, work.slots[target])
        pass_back(work, work.slots[target], root)
        _read(model, work.slots[target], root, target, chance, confidence)
    for factor in work.factors:
        factor.is_stale = False


@inlined
def has_moved(work: Survey, state: np.ndarray) -> bool:
    """Whether a state has another history than the last."""
    changed = 0
    for word in range(len(state)):
        changed |= (state[word] ^ work.state[word]) & work.circuits.past[0, word]
    return changed != 0 or work.ledger[0].used == 0


@inlined
def load_results(work: Survey, state: np.ndarray) -> None:
    model = work.circuits.model
    for verification in range(model.verifications):
        result, node = result_of(state, verification), model.parameters + verification
        if result != result_of(work.state, verification):
            work.factors[work.circuits.system.node_of[node]].is_stale = True
            for slots in work.slots:
                passes, fails = slots[weight_slot(node, PASS)], slots[weight_slot(node, FAIL)]
                passes.free = passes.held = 1.0 if result >= 0 else 0.0
                fails.free = fails.held = 1.0 if result <= 0 else 0.0
    for word in range(len(state)):
        work.state[word] = state[word]


@subroutine
def mend_circuit(work: Survey, state: np.ndarray) -> bool:
    """Returns whether it fits. One with next must take at most half of the limit. Then the plain
    circuit after any one correction is within the limit too."""
    circuits, ledger = work.circuits, work.ledger[0]
    work.nanoseconds[0] += _NODE_NANOSECONDS * len(circuits.system.nodes)
    if not find_instances(
        circuits.model, circuits.system, circuits.instances, state, work.with_next
    ):
        ledger.used = max(ledger.used, 1)
        return False
    afresh = not ledger.fits or ledger.used > _MOST_WASTE * ledger.live
    while not _rebuild(work, afresh):
        work.nanoseconds[0] += _PASS_NANOSECONDS * circuits.limit
        if afresh:
            return False
        afresh = True
    return 2 * ledger.live <= circuits.limit or not work.with_next


@inlined
def _rebuild(work: Survey, afresh: bool) -> bool:
    """New factors go after all others, and those that they replace are left as waste."""
    circuits, ledger, factors = work.circuits, work.ledger[0], work.factors
    system, progress, courses = circuits.system, circuits.progress[0], circuits.courses
    if afresh:
        progress.operations = ledger.codes = courses.ratios_used[0] = 0
        progress.slots = correction_slot(circuits.model, circuits.model.corrections)
        ledger.used = 1
    progress.room, progress.last = circuits.limit - ledger.used, len(circuits.operations)
    ledger.live, nodes = 0, len(system.nodes)
    for number in range(len(factors)):
        factor, start, room = factors[number], progress.operations, progress.room
        if number < nodes:
            entry, key = system.nodes[number], _key_of(circuits, number)
            factor.is_rebuilt, factor.key = afresh or key != factor.key, key
            for link in system.parents[entry.parents_from : entry.parents_to]:
                factor.is_rebuilt |= factors[link.node].is_rebuilt
            if factor.is_rebuilt:
                # Adding a family also says where the courses of the next begin.
                courses.first[number], following = ledger.codes, courses.first[number + 1]
                if not add_family(circuits, number):
                    return False
                ledger.codes, courses.first[number + 1] = courses.first[number + 1], following
        elif number > nodes:
            step = circuits.elimination.steps[number - nodes - 1]
            factor.is_rebuilt = factors[step.left].is_rebuilt or factors[step.right].is_rebuilt
            if factor.is_rebuilt and not add_step(circuits, number - nodes - 1):
                return False
        if factor.is_rebuilt:
            factor.start = factor.needed = start
            factor.stop, factor.slots_to = progress.operations, progress.slots
            factor.entries, factor.is_stale = room - progress.room, True
            work.nanoseconds[0] += _BUILD_NANOSECONDS * factor.entries
            if work.with_next and number < nodes and system.nodes[number].draw != FRESH_DRAW:
                for operation in circuits.operations[start : factor.stop]:
                    factor.needed += operation.right == ONE  # these come before a correction's
        ledger.live += factor.entries
    ledger.used = circuits.limit - progress.room
    return True


@inlined
def _key_of(circuits: Circuits, node: int) -> int:
    instances, causes, key = circuits.instances, circuits.system.causes[node], 0
    first_word = correction_event(circuits.model, 0) >> 6
    for instance in instances.listed[node, : instances.number[node]]:
        key = (key + 2 * instance.seen + (instance.moment == NEXT) + 3) * _MIXER
        for word in range(first_word, len(causes)):
            key = (
                key ^ key >> 29 ^ causes[word] & instances.moments[instance.moment, word]
            ) * _MIXER
    return key


@inlined
def pass_forward(work: Survey, slots: np.ndarray) -> int:
    """Returns the slot of the polynomial."""
    circuits, factors, nodes = work.circuits, work.factors, len(work.circuits.system.nodes)
    for number in range(len(factors)):
        factor = factors[number]
        if number > nodes:
            step = circuits.elimination.steps[number - nodes - 1]
            factor.is_stale |= factors[step.left].is_stale | factors[step.right].is_stale
        if not factor.is_stale:
            continue
        for slot in slots[circuits.factor_from[number] : factor.slots_to]:
            slot.free = slot.held = 0.0
        for operation in circuits.operations[factor.start : factor.stop]:
            left, right, out = (
                slots[operation.left],
                slots[operation.right],
                slots[operation.result],
            )
            scale = operation.factor if number < nodes else 1.0
            free, held = left.free * right.free * scale, left.held * right.held * scale
            out.free, out.held = out.free + free, out.held + held
        factor.scale = _scale_up(slots[circuits.factor_from[number] : factor.slots_to])
    return factors[-1].slots_to - 1


@inlined
def _scale_up(slots: np.ndarray) -> float:
    """Every confidence is a ratio of sums that have one entry of each factor in each term."""
    largest = 0.0
    for slot in slots:
        if slot.free > _TINY:
            return 1.0
        largest = max(largest, slot.free)
    if largest == 0:
        return 1.0
    scale = 1 / max(largest, 1e-300)
    for slot in slots:
        slot.free, slot.held = slot.free * scale, slot.held * scale
    return scale


@inlined
def _add_derivative(slot: np.record, free: float, held: float) -> None:
    slot.by_free, slot.by_held = slot.by_free + free, slot.by_held + held


@inlined
def pass_back(work: Survey, slots: np.ndarray, root: int) -> None:
    """It leaves out the parts of the network in which nothing has changed."""
    circuits, factors, nodes = work.circuits, work.factors, len(work.circuits.system.nodes)
    operations, count = circuits.operations, len(factors)
    weights = correction_slot(circuits.model, circuits.model.corrections)
    _clear_derivatives(slots[: circuits.progress[0].slots if work.with_next else weights])
    for number in range(0 if work.with_next else len(factors)):
        if factors[factors[number].part].is_stale:
            _clear_derivatives(slots[circuits.factor_from[number] : factors[number].slots_to])
            count += 2 * (factors[number].stop - factors[number].start)
    work.nanoseconds[0] += _PASS_NANOSECONDS * count
    _add_derivative(slots[root], 1.0, 1.0)
    for number in range(len(factors) - 1, nodes, -1):
        factor = factors[number]
        for operation in operations[factor.start : _wanted(factors, factor)]:
            left, right, out = (
                slots[operation.left],
                slots[operation.right],
                slots[operation.result],
            )
            free, held = out.by_free * factor.scale, out.by_held * factor.scale
            to_left, to_right = (
                (free * right.free, held * right.held),
                (free * left.free, held * left.held),
            )
            _add_derivative(left, *to_left)
            _add_derivative(right, *to_right)
    for factor in factors[:nodes]:
        for operation in operations[factor.needed : _wanted(factors, factor)]:
            left, out = slots[operation.left], slots[operation.result]
            scale = factor.scale * operation.factor
            free, held = out.by_free * scale, out.by_held * scale
            if operation.right == ONE:
                _add_derivative(left, free, held)
            else:
                _add_derivative(slots[operation.right], free * left.free, held * left.held)


@inlined
def _wanted(factors: np.ndarray, factor: np.record) -> int:
    """Where its operations stop, or 0 if its part has not changed."""
    return factor.stop if factors[factor.part].is_stale else 0


@inlined
def _clear_derivatives(slots: np.ndarray) -> None:
    for slot in slots:
        slot.by_free = slot.by_held = 0.0


@inlined
def _read(
    model: Model,
    slots: np.ndarray,
    root: int,
    target: int,
    chance: np.ndarray,
    confidence: np.ndarray,
) -> None:
    inverse = 1 / slots[root].free if slots[root].free > 0 else 0.0
    present = confidence[no_correction(model), target] = slots[root].held * inverse
    for verification in range(model.verifications):
        node = model.parameters + verification
        passes, fails = slots[weight_slot(node, PASS)], slots[weight_slot(node, FAIL)]
        chance[verification] = share(passes.free * passes.by_free, fails.free * fails.by_free)
        for outcome, slot in ((PASS, passes), (FAIL, fails)):
            after = slot.by_held / slot.by_free if slot.by_free > 0 else 0.0
            confidence[result_event(verification, outcome), target] = after
    for correction in range(model.corrections):
        # This does not hold of a repair that `acts_on_several`, which needs inference of its own
        # before it is chosen.
        switch = slots[correction_slot(model, correction)]
        gain = (switch.by_held - present * switch.by_free) * inverse
        confidence[correction_event(model, correction), target] = min(present + gain, 1.0)
