"""The paper's model of faults: only valid results are evidence, so one circuit serves all."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import INFER, LOOK_AHEAD, Beliefs
from jvcs_dist.process.encoding import (
    AFTER_FAIL,
    Model,
    acts_on_several,
    correction_event,
    deciding_correction,
    event_count,
    event_words,
    has,
    is_done,
    no_correction,
    result_event,
)
from jvcs_dist.process.inference.circuit import (
    FAIL,
    LANES,
    OWN_SCALE,
    PASS,
    Circuit,
    evaluate,
    joint,
    new_slots,
    rescale,
    share,
    weight_slot,
)
from jvcs_dist.process.rules import advance, may_correct
from jvcs_dist.support.compiled.kernels import inlined, kernel, lowest_bit
from jvcs_dist.support.compiled.methods import opened

NO_TARGET = -1
REPAIR = np.dtype([("ratio", "f8"), ("attempt", "i8")])  # on one parameter


class Fixes(NamedTuple):
    """What the corrections do to the circuit's weights."""

    node: np.ndarray  # (C,) int64: the first parameter, or the switch of a rework or redesign
    ratio: np.ndarray  # (C,) float64: the likelihood ratio on that parameter; 0 for a switch
    repairs: np.ndarray  # REPAIR: in the order of their parameters
    repairs_from: np.ndarray  # (parameters + 1,) int64: where a parameter's repairs begin
    repaired: np.ndarray  # int64: the same repairs' parameters, in the order of their attempts
    repaired_from: np.ndarray  # (attempts + 1,) int64


class Lanes(NamedTuple):
    """The circuit with scratch space. Each lane holds the evidence of one state."""

    model: Model
    circuit: Circuit
    fixes: Fixes
    slots: np.ndarray  # (slots, LANES) float64: the circuit's
    logs: np.ndarray  # (slots,) float64: for a lane that underflows
    loaded: np.ndarray  # (LANES + 1, words) int64: each lane's state, then a spare
    held: np.ndarray  # (LANES,) int64: the target that a lane holds at pass, or NO_TARGET
    events: np.ndarray  # (C,) int64: the events that need inference of their own
    joints: np.ndarray  # (events, 1 + targets) float64: an event's weight, then with each target


@dataclass
class ForgottenFaults:
    circuit: Circuit
    fixes: Fixes
    watched: int = 0

    def __post_init__(self) -> None:
        self.scratch_bytes = 80 * (len(self.circuit.operations) + len(self.circuit.leaves))

    def lanes(self, model: Model) -> Lanes:
        slots = new_slots(self.circuit)
        slots[weight_slot(0, PASS) + 2 * self.fixes.node[self.fixes.ratio == 0]] = 0.0
        return Lanes(
            model,
            self.circuit,
            self.fixes,
            slots,
            np.zeros(len(slots)),
            np.zeros((LANES + 1, len(model.start)), np.int64),
            np.full(LANES, NO_TARGET, np.int64),
            np.zeros(model.corrections, np.int64),
            np.zeros((event_count(model), len(model.targets) + 1)),
        )

    def beliefs(self, model: Model) -> Beliefs:
        lanes = self.lanes(model)
        return Beliefs(LOOK_AHEAD.bind(_look_ahead, lanes), INFER.bind(_infer, lanes))

    def survey(self, model: Model) -> Beliefs:
        return self.beliefs(model._replace(correction_rule=AFTER_FAIL))  # which allows them all

    def survey_nanoseconds(self, model: Model) -> float:
        return self.look_ahead_nanoseconds(model, True)

    def infer_nanoseconds(self) -> float:
        return 300 + 2 * len(self.circuit.operations)

    def look_ahead_nanoseconds(self, model: Model, in_depth: bool) -> float:
        passes = model.corrections * len(model.targets) / 12 * in_depth
        return 1.5 * (len(self.circuit.operations) + self.circuit.forward_steps * passes)


@inlined
def load(lanes: Lanes, lane: int, state: np.ndarray, held: int) -> None:
    """Give a lane the evidence of a state, rewriting only what differs from its last one."""
    model, slots, fixes = lanes.model, lanes.slots, lanes.fixes
    released, lanes.held[lane] = lanes.held[lane], held
    for word in range(event_words(model)):
        changed = state[word] ^ lanes.loaded[lane, word]
        lanes.loaded[lane, word] = state[word]
        while changed:
            bit = 64 * word + lowest_bit(changed)
            changed &= changed - 1
            absent = 0.0 if has(state, bit) else 1.0
            attempt = bit - correction_event(model, 0)
            if attempt < 0:  # a result rules out the other outcome
                slots[weight_slot(model.parameters + (bit >> 1), 1 - (bit & 1)), lane] = absent
            elif attempt < model.corrections and fixes.ratio[attempt] == 0:
                slots[weight_slot(fixes.node[attempt], PASS), lane] = 1 - absent
                slots[weight_slot(fixes.node[attempt], FAIL), lane] = absent
            else:
                for index in range(fixes.repaired_from[attempt], fixes.repaired_from[attempt + 1]):
                    _weigh_repairs(lanes, lane, state, fixes.repaired[index])
    if released != held and released != NO_TARGET:
        _weigh_repairs(lanes, lane, state, model.targets[released])
    if held != NO_TARGET:
        slots[weight_slot(model.targets[held], FAIL), lane] = 0.0


@inlined
def _weigh_repairs(lanes: Lanes, lane: int, state: np.ndarray, parameter: int) -> None:
    model, slots, ratio = lanes.model, lanes.slots, 1.0
    for index in range(
        lanes.fixes.repairs_from[parameter], lanes.fixes.repairs_from[parameter + 1]
    ):
        repair = lanes.fixes.repairs[index]
        if is_done(model, state, repair.attempt):
            ratio *= repair.ratio
    # Weights of at most 1 cannot overflow, however many repairs are done.
    slots[weight_slot(parameter, PASS), lane] = min(ratio, 1.0)
    slots[weight_slot(parameter, FAIL), lane] = min(1 / ratio, 1.0)


@kernel
def _infer(stowed: Any, states: np.ndarray, out: np.ndarray) -> None:
    lanes = opened(stowed)
    for first in range(0, len(states), LANES):
        count = min(LANES, len(states) - first)
        for lane in range(count):
            load(lanes, lane, states[first + lane], NO_TARGET)
        evaluate(lanes.circuit, lanes.slots, True)
        for lane in range(count):
            rescale(lanes.circuit, lanes.slots, lanes.logs, lane, OWN_SCALE)
            for node in range(out.shape[1]):
                passed = joint(lanes.circuit, lanes.slots, lane, node, PASS)
                failed = joint(lanes.circuit, lanes.slots, lane, node, FAIL)
                out[first + lane, node] = share(passed, failed)


@kernel
def _look_ahead(
    stowed: Any,
    state: np.ndarray,
    corrections: bool,
    chance: np.ndarray,
    confidence: np.ndarray,
    _watched: np.ndarray,
) -> None:
    """Holding a target at pass gives its joint weight with every other node in one backward pass.
    That covers each result, and each repair of one parameter that erases nothing. Any other
    correction takes a lane for each target, the first of which is the circuit's focus and needs no
    holding.
    """
    lanes = opened(stowed)
    model = lanes.model
    slots, joints, circuit = lanes.slots, lanes.joints, lanes.circuit
    targets, present = len(model.targets), no_correction(model)
    results = not deciding_correction(model, state)
    corrections = corrections or not results
    count = 0
    if corrections:
        for correction in range(model.corrections):
            available = may_correct(model, state, correction)
            if available and not _only_reweighs(lanes, state, correction):
                lanes.events[count] = correction_event(model, correction)
                count += 1

    # The jobs are the present state, free and then with each target held; then those events.
    following = lanes.loaded[LANES]
    jobs, scale = 1 + targets + count * targets, OWN_SCALE
    for first in range(0, jobs, LANES):
        for job in range(first, min(first + LANES, jobs)):
            if job <= targets:
                load(lanes, job - first, state, job - 1)
            else:
                position, target = divmod(job - 1 - targets, targets)
                advance(model, state, lanes.events[position], following)
                load(lanes, job - first, following, target if target else NO_TARGET)
        evaluate(circuit, slots, first <= targets)
        for job in range(first, min(first + LANES, jobs)):
            position, target = divmod(job - 1 - targets, targets)
            if job > targets and target == 0:  # the jobs of one state share a scale
                scale = OWN_SCALE
            scale = rescale(circuit, slots, lanes.logs, job - first, scale)
            weight = slots[circuit.root, job - first]
            if job <= targets:
                joints[present, job] = weight
                if results:
                    _read_results(model, lanes, job - first, job)
                if corrections:
                    _read_repairs(model, lanes, state, job - first, job)
            else:
                event = lanes.events[position]
                if target == 0:
                    joints[event, 0] = weight
                    weight = slots[circuit.focus, job - first]
                joints[event, 1 + target] = weight

    first_correction = correction_event(model, 0)
    _normalise(joints, present, confidence)
    if corrections:
        for event in range(first_correction, present):
            _normalise(joints, event, confidence)
    if results:
        for event in range(first_correction):
            _normalise(joints, event, confidence)
        for verification in range(model.verifications):
            passes, fails = result_event(verification, PASS), result_event(verification, FAIL)
            chance[verification] = share(joints[passes, 0], joints[fails, 0])


@inlined
def _only_reweighs(lanes: Lanes, state: np.ndarray, correction: int) -> bool:
    model, erased = lanes.model, 0
    for word in range(len(model.start)):
        erased |= state[word] & model.erases[correction, word]
    return (
        erased == 0 and lanes.fixes.ratio[correction] > 0 and not acts_on_several(model, correction)
    )


@inlined
def _read_results(model: Model, lanes: Lanes, lane: int, column: int) -> None:
    for event in range(correction_event(model, 0)):
        node = model.parameters + (event >> 1)
        lanes.joints[event, column] = joint(lanes.circuit, lanes.slots, lane, node, event & 1)


@inlined
def _read_repairs(model: Model, lanes: Lanes, state: np.ndarray, lane: int, column: int) -> None:
    for correction in range(model.corrections):
        if _only_reweighs(lanes, state, correction):
            node, ratio = lanes.fixes.node[correction], lanes.fixes.ratio[correction]
            passed = joint(lanes.circuit, lanes.slots, lane, node, PASS)
            failed = joint(lanes.circuit, lanes.slots, lane, node, FAIL)
            lanes.joints[correction_event(model, correction), column] = ratio * passed + failed


@inlined
def _normalise(joints: np.ndarray, event: int, confidence: np.ndarray) -> None:
    total = joints[event, 0]
    for target in range(confidence.shape[1]):
        confidence[event, target] = joints[event, target + 1] / total if total > 0 else 0.0
