"""The outlook of every test and every correction at once, for a campaign that is being followed.

A search jumps between histories, and keeps a circuit for each. A campaign moves one step at a
time, so here there is one circuit, with next, that is mended as the history grows. A correction
rebuilds only the factors that it reaches, and a result recomputes only those above its test. One
backward pass then gives each target's confidence after each event.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.compiled.kernels import inlined, kernel, subroutine
from jvcs_dist.compiled.methods import opened
from jvcs_dist.inference.circuit import FAIL, ONE, PASS, share, weight_slot
from jvcs_dist.process.beliefs import LOOK_AHEAD
from jvcs_dist.process.encoding import (
    Model,
    correction_event,
    no_correction,
    result_event,
    result_of,
)
from jvcs_dist.process.lasting.circuits import (
    Circuits,
    Elimination,
    add_family,
    add_step,
    correction_slot,
    new_circuits,
    slot_count,
)
from jvcs_dist.process.lasting.instances import NEXT, find_instances
from jvcs_dist.process.lasting.system import System

_MOST_WASTE = 3  # times the entries in use, before the circuit is built afresh to keep it compact
_MIXER = 0x1E3779B97F4A7C15
_FACTOR = np.dtype(
    [
        ("key", "i8"),  # of a node's family: a hash of the instances that it was built for
        ("start", "i4"),  # this and the next two are places among the operations
        ("switches", "i4"),  # those from here on are for a correction that is made next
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
_LEDGER = np.dtype([("used", "i8"), ("live", "i8"), ("codes", "i8"), ("fits", "?")], align=True)


class _Survey(NamedTuple):
    circuits: Circuits
    factors: np.ndarray  # (N + 1 + steps,) _FACTOR
    slots: np.ndarray  # (targets, slots) _SLOT
    ledger: np.ndarray  # (1,) _LEDGER: entries since the last fresh build, and those still in use
    state: np.ndarray  # (words,) int64: the one that was surveyed last


def new_survey(model: Model, system: System, elimination: Elimination, limit: int) -> np.ndarray:
    """A handle for `Beliefs.look_ahead`."""
    circuits = new_circuits(model, system, elimination, limit)
    slots = np.zeros((len(model.targets), slot_count(model, limit)), _SLOT)
    weights = slots[:, ONE : weight_slot(model.parameters + model.verifications, PASS)]
    weights["free"] = weights["held"] = 1.0
    for target, node in enumerate(model.targets):
        slots["held"][target, weight_slot(node, FAIL)] = 0.0
    work = _Survey(
        circuits,
        np.zeros(len(circuits.factor_from), _FACTOR),
        slots,
        np.zeros(1, _LEDGER),
        np.zeros_like(model.start),
    )
    return LOOK_AHEAD.bind(_survey, work)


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
    changed = 0
    for word in range(len(state)):
        changed |= (state[word] ^ work.state[word]) & work.circuits.past[0, word]
    if changed or ledger.used == 0:
        ledger.fits = _mend_circuit(work, state)
    _load_results(work, state)
    if not ledger.fits:
        confidence[no_correction(model), 0] = math.nan
        return
    for target in range(len(model.targets)):
        root = _pass_forward(work, work.slots[target])
        _pass_back(work, work.slots[target], root)
        _read(model, work.slots[target], root, target, chance, confidence)
    for factor in work.factors:
        factor.is_stale = False


@inlined
def _load_results(work: _Survey, state: np.ndarray) -> None:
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
def _mend_circuit(work: _Survey, state: np.ndarray) -> bool:
    """Returns whether the circuit takes at most half of the limit. Then the plain circuit after
    any one correction is within the limit too."""
    circuits, ledger = work.circuits, work.ledger[0]
    if not find_instances(circuits.model, circuits.system, circuits.instances, state, True):
        ledger.used = max(ledger.used, 1)
        return False
    afresh = not ledger.fits or ledger.used > _MOST_WASTE * ledger.live
    while not _rebuild(work, afresh):
        if afresh:
            return False
        afresh = True
    return 2 * ledger.live <= circuits.limit


@inlined
def _rebuild(work: _Survey, afresh: bool) -> bool:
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
            factor.start = factor.switches = start
            factor.stop, factor.slots_to = progress.operations, progress.slots
            factor.entries, factor.is_stale = room - progress.room, True
            while (
                number < nodes
                and factor.switches < factor.stop
                and circuits.operations[factor.switches].right == ONE
            ):
                factor.switches += 1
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
def _pass_forward(work: _Survey, slots: np.ndarray) -> int:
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
    return factors[-1].slots_to - 1


@inlined
def _add_derivative(slot: np.record, free: float, held: float) -> None:
    slot.by_free, slot.by_held = slot.by_free + free, slot.by_held + held


@inlined
def _pass_back(work: _Survey, slots: np.ndarray, root: int) -> None:
    """Of the weights, only those of tests and of next corrections get their derivatives."""
    circuits, factors, nodes = work.circuits, work.factors, len(work.circuits.system.nodes)
    model, operations = circuits.model, circuits.operations
    for slot in slots[: circuits.progress[0].slots]:
        slot.by_free = slot.by_held = 0.0
    _add_derivative(slots[root], 1.0, 1.0)
    for number in range(len(factors) - 1, nodes, -1):
        for operation in operations[factors[number].start : factors[number].stop]:
            left, right, out = (
                slots[operation.left],
                slots[operation.right],
                slots[operation.result],
            )
            to_left = out.by_free * right.free, out.by_held * right.held
            to_right = out.by_free * left.free, out.by_held * left.held
            _add_derivative(left, *to_left)
            _add_derivative(right, *to_right)
    for node in circuits.system.node_of[model.parameters :]:
        for operation in operations[factors[node].start : factors[node].stop]:
            out, scale = slots[operation.result], operation.factor
            _add_derivative(slots[operation.left], out.by_free * scale, out.by_held * scale)
    for factor in factors[:nodes]:
        for operation in operations[factor.switches : factor.stop]:
            left, out, scale = slots[operation.left], slots[operation.result], operation.factor
            free, held = out.by_free * left.free * scale, out.by_held * left.held * scale
            _add_derivative(slots[operation.right], free, held)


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
        # For a repair of several parameters this adds up the gains that each would bring alone.
        switch = slots[correction_slot(model, correction)]
        gain = (switch.by_held - present * switch.by_free) * inverse
        confidence[correction_event(model, correction), target] = min(present + gain, 1.0)
