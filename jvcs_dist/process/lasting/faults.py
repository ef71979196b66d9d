"""Beliefs under lasting faults, from the circuits of their histories."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import FRESH_CIRCUIT, INFER, LOOK_AHEAD, Beliefs
from jvcs_dist.process.encoding import (
    Model,
    acts_on_several,
    correction_event,
    deciding_correction,
    event_count,
    no_correction,
    result_event,
    result_of,
)
from jvcs_dist.process.inference.circuit import (
    FAIL,
    LANES,
    ONE,
    OWN_SCALE,
    PASS,
    ZERO,
    bounded_exp,
    may_have_underflowed,
    scale_for,
    share,
    weight_slot,
)
from jvcs_dist.process.lasting.circuits import (
    OPERATION,
    PAST_LIMIT,
    ROOM_WITH_NEXT,
    SPARE_OPERATIONS,
    Circuits,
    Elimination,
    circuit_for,
    correction_slot,
    new_circuits,
    slot_count,
)
from jvcs_dist.process.lasting.survey import bind_survey
from jvcs_dist.process.lasting.system import FRESH_DRAW, System
from jvcs_dist.process.rules import advance, before_result, may_correct, may_verify
from jvcs_dist.support.compiled.kernels import inlined, kernel, subroutine
from jvcs_dist.support.compiled.methods import opened
from jvcs_dist.support.compiled.simd import add_to_row, aligned_zeros, row, set_row
from jvcs_dist.support.errors import InputError

LEAST_LIMIT = 2**18  # table entries for one history
LIMIT_FACTOR = 8  # times those for none, where that is more
MOST_LIMIT = 2**22  # unless twice those for none is more; each takes about 170 bytes
MOST_HELD = 6 * LANES - 1  # targets and watched parameters
_CORRECTING = 0.15  # about the share of a search's states that decide a correction


class Work(NamedTuple):
    """Job 0 holds nothing, and job 1 + h holds parameter h at pass. LANES jobs make a batch."""

    circuits: Circuits
    held: np.ndarray  # int64: the targets, then the watched parameters
    slots: np.ndarray  # (slots, LANES) float64
    derivatives: np.ndarray  # (slots, LANES) float64: of the polynomial, by each slot
    scale: np.ndarray  # (1,) float64: of the polynomial and its derivatives, in all jobs of a state
    joints: np.ndarray  # (events * batches, LANES) float64: each event's weight in each job
    jobs: np.ndarray  # (events, batches * LANES) float64: the same memory
    following: np.ndarray  # (words,) int64


@dataclass
class LastingFaults:
    system: System
    elimination: Elimination
    held: np.ndarray
    watched: int

    def __post_init__(self) -> None:
        self._entries = self._count_entries(0)
        self.limit = max(
            LEAST_LIMIT, min(LIMIT_FACTOR * self._entries, MOST_LIMIT), 2 * self._entries
        )
        self.scratch_bytes = SPARE_OPERATIONS * OPERATION.itemsize + 2 * 8 * LANES * self._entries

    def require_modest(self) -> None:
        """For a problem that is being imported. One that is stored opens at any size."""
        if self.limit > MOST_LIMIT:
            raise InputError(
                "the network is too dense to compile: with lasting faults, exact inference needs "
                f"{self._entries:,} table entries, past the limit of {MOST_LIMIT // 2:,}; take "
                "each test off the faults that it seldom detects, or leave out the widest tests"
            )

    def _count_entries(self, more_courses: int) -> int:
        """Of a circuit in which each parameter has so many more courses than states."""
        nodes = self.system.nodes
        sizes = nodes["states"] + more_courses * (nodes["draw"] != FRESH_DRAW).astype(float)
        parents, axes = sizes[self.system.parents["node"]], sizes[self.elimination.axes["node"]]
        families = (
            parents[node["parents_from"] : node["parents_to"]].prod() * size
            for node, size in zip(nodes, sizes, strict=True)
        )
        steps = (axes[s["axes_from"] : s["axes_to"]].prod() for s in self.elimination.steps)
        return int(sum(families) + sum(steps))

    @cached_property
    def _entries_with_next(self) -> int:
        return self._count_entries(1)

    def circuits(self, model: Model) -> Circuits:
        return new_circuits(model, self.system, self.elimination, self.limit)

    def beliefs(self, model: Model) -> Beliefs:
        return beliefs_in(self.work(model))

    def work(self, model: Model) -> Work:
        slots, derivatives = (
            aligned_zeros(slot_count(model, self.limit), np.float64) for _ in range(2)
        )
        slots[ONE] = 1.0
        joints = aligned_zeros(event_count(model) * (len(self.held) // LANES + 1), np.float64)
        return Work(
            self.circuits(model),
            self.held,
            slots,
            derivatives,
            np.zeros(1),
            joints,
            joints.reshape(event_count(model), -1),
            model.start.copy(),
        )

    def survey(self, model: Model) -> Beliefs:
        return self.beliefs(model)._replace(look_ahead=bind_survey(self.circuits(model)))

    def survey_nanoseconds(self, model: Model) -> float:
        return 4 * min(self._entries_with_next, self.limit) * len(model.targets)

    def infer_nanoseconds(self) -> float:
        return 1000 + 15 * self._entries

    def look_ahead_nanoseconds(self, model: Model, in_depth: bool) -> float:
        once = self.infer_nanoseconds() + 4 * self._entries * (self.watched * in_depth // LANES)
        if ROOM_WITH_NEXT * self._entries_with_next <= self.limit:
            return once
        return once + _CORRECTING * model.corrections * FRESH_CIRCUIT * self.infer_nanoseconds()


def beliefs_in(work: Work) -> Beliefs:
    return Beliefs(LOOK_AHEAD.bind(_look_ahead, work), INFER.bind(_infer, work))


@subroutine
def _evaluate(
    model: Model,
    operations: np.ndarray,
    circuit: np.record,
    slots: np.ndarray,
    derivatives: np.ndarray,
    scale: np.ndarray,
    state: np.ndarray,
    held: np.ndarray,
    batch: int,
) -> None:
    """The polynomial and its derivatives, for one batch of jobs."""
    families = operations[circuit.start : circuit.steps]
    steps, used = operations[circuit.steps : circuit.stop], circuit.slots
    zero, one = row(slots, ZERO), row(slots, ONE)
    for slot in range(weight_slot(0, PASS), weight_slot(model.parameters, PASS)):
        set_row(slots, slot, one)
    for verification in range(model.verifications):
        result, node = result_of(state, verification), model.parameters + verification
        set_row(slots, weight_slot(node, PASS), one * (1.0 if result >= 0 else 0.0))
        set_row(slots, weight_slot(node, FAIL), one * (1.0 if result <= 0 else 0.0))
    for job in range(max(1, batch * LANES), min((batch + 1) * LANES, 1 + len(held))):
        slots[weight_slot(held[job - 1], FAIL), job % LANES] = 0.0
    for slot in range(correction_slot(model, 0), used):
        set_row(slots, slot, zero)
    for slot in range(used):
        set_row(derivatives, slot, zero)
    for entry in families:
        if entry.right == ONE:
            add_to_row(slots, entry.result, row(slots, entry.left) * entry.factor)
    for step in steps:
        add_to_row(slots, step.result, row(slots, step.left) * row(slots, step.right))
    set_row(derivatives, used - 1, one)
    for position in range(len(steps) - 1, -1, -1):
        step = steps[position]
        outer = row(derivatives, step.result)
        add_to_row(derivatives, step.left, outer * row(slots, step.right))
        add_to_row(derivatives, step.right, outer * row(slots, step.left))
    if batch == 0:
        scale[0] = OWN_SCALE if may_have_underflowed(slots, 0, used - 1) else 0.0
    for lane in range(min(LANES, 1 + len(held) - batch * LANES) if scale[0] else 0):
        scale[0] = _steps_in_logs(steps, slots[:used, lane], derivatives[:used, lane], scale[0])
    for entry in families:
        outer = row(derivatives, entry.result) * entry.factor
        if entry.right != ONE:
            add_to_row(derivatives, entry.right, outer * row(slots, entry.left))
        elif entry.left != ONE:
            add_to_row(derivatives, entry.left, outer)


@subroutine
def _steps_in_logs(
    steps: np.ndarray, values: np.ndarray, derivatives: np.ndarray, scale: float
) -> float:
    """Both passes over the steps again, for a lane that underflows. Returns its scale."""
    root = len(values) - 1
    for slot in range(len(values)):
        values[slot], derivatives[slot] = math.log(values[slot]), -math.inf
    for step in steps:
        values[step.result] = -math.inf
    for step in steps:
        _add_log(values, step.result, values[step.left] + values[step.right])
    scale = scale_for(scale, values[root])
    derivatives[root] = -scale
    values[root] -= scale
    for position in range(len(steps) - 1, -1, -1):
        step = steps[position]
        _add_log(derivatives, step.left, derivatives[step.result] + values[step.right])
        _add_log(derivatives, step.right, derivatives[step.result] + values[step.left])
    for slot in range(len(values)):
        values[slot], derivatives[slot] = math.exp(values[slot]), bounded_exp(derivatives[slot])
    return scale


@inlined
def _add_log(logs: np.ndarray, slot: int, term: float) -> None:
    logs[slot] = np.logaddexp(logs[slot], term)


@inlined
def _run(work: Work, circuit: np.record, state: np.ndarray, held: int, batch: int) -> None:
    _evaluate(
        work.circuits.model,
        work.circuits.operations,
        circuit,
        work.slots,
        work.derivatives,
        work.scale,
        state,
        work.held[:held],
        batch,
    )


@inlined
def _joint(work: Work, node: int, outcome: int) -> Any:
    slot = weight_slot(node, outcome)
    return row(work.slots, slot) * row(work.derivatives, slot)


@inlined
def _confidence(work: Work, node: int) -> float:
    """In the first job of the batch that was run last."""
    passes, fails = weight_slot(node, PASS), weight_slot(node, FAIL)
    return share(
        work.slots[passes, 0] * work.derivatives[passes, 0],
        work.slots[fails, 0] * work.derivatives[fails, 0],
    )


@kernel
def _infer(stowed: Any, states: np.ndarray, out: np.ndarray) -> None:
    work = opened(stowed)
    for position in range(len(states)):
        circuit = work.circuits.kept[circuit_for(work.circuits, states[position], False)]
        if circuit.start != PAST_LIMIT:
            _run(work, circuit, states[position], 0, 0)
        for node in range(out.shape[1]):
            out[position, node] = (
                math.nan if circuit.start == PAST_LIMIT else _confidence(work, node)
            )


@kernel
def _look_ahead(
    stowed: Any,
    state: np.ndarray,
    in_depth: bool,
    chance: np.ndarray,
    confidence: np.ndarray,
    watched: np.ndarray,
) -> None:
    """Holding a parameter at pass gives its joint weight with every next event in one pass."""
    work = opened(stowed)
    circuits = work.circuits
    model, held = circuits.model, len(work.held) if in_depth else confidence.shape[1]
    present, first_correction = no_correction(model), correction_event(model, 0)
    correcting = deciding_correction(model, state)
    circuit = circuits.kept[circuit_for(circuits, state, correcting)]
    one_by_one = correcting and circuit.start == PAST_LIMIT
    if one_by_one:
        circuit = circuits.kept[circuit_for(circuits, state, False)]
    if circuit.start == PAST_LIMIT:
        confidence[:] = math.nan
        return

    first, last = (first_correction, present) if correcting else (0, first_correction)
    _weigh_events(work, circuit, state, held, first, last)
    for event in range(first, last):
        _normalise(work, event, held, confidence, watched)
    _normalise(work, present, held, confidence, watched)
    if not correcting:
        for verification in range(model.verifications):
            passes, fails = result_event(verification, PASS), result_event(verification, FAIL)
            if result_of(state, verification) < 0 and may_verify(model, state, verification):
                before_result(model, state, verification, work.following)
                circuit = circuits.kept[circuit_for(circuits, work.following, False)]
                if circuit.start == PAST_LIMIT:
                    confidence[passes, 0] = math.nan
                    continue
                _weigh_events(work, circuit, work.following, held, passes, fails + 1)
                for event in (passes, fails):
                    _normalise(work, event, held, confidence, watched)
            chance[verification] = share(work.jobs[passes, 0], work.jobs[fails, 0])
        return

    for event in range(first, last):
        is_missing = one_by_one or acts_on_several(model, event - first)
        if is_missing and may_correct(model, state, event - first):
            advance(model, state, event, work.following)
            circuit = circuits.kept[circuit_for(circuits, work.following, False)]
            if circuit.start == PAST_LIMIT:
                confidence[event, 0] = math.nan
                continue
            _run(work, circuit, work.following, 0, 0)
            work.jobs[event, 0] = 1.0
            for position in range(held):
                work.jobs[event, 1 + position] = _confidence(work, work.held[position])
            _normalise(work, event, held, confidence, watched)


@inlined
def _weigh_events(
    work: Work, circuit: np.record, state: np.ndarray, held: int, first: int, last: int
) -> None:
    """Fill the jobs of the present, and of a range of results or of corrections."""
    model, batches = work.circuits.model, work.jobs.shape[1] // LANES
    present, first_correction = no_correction(model), correction_event(model, 0)
    for batch in range(held // LANES + 1):
        _run(work, circuit, state, held, batch)
        set_row(work.joints, present * batches + batch, row(work.slots, circuit.slots - 1))
        for event in range(first, last):
            if event >= first_correction:
                joint = row(work.derivatives, correction_slot(model, event - first_correction))
            else:
                joint = _joint(work, model.parameters + (event >> 1), event & 1)
            set_row(work.joints, event * batches + batch, joint)


@inlined
def _normalise(
    work: Work, event: int, held: int, confidence: np.ndarray, watched: np.ndarray
) -> None:
    jobs, targets = work.jobs[event], confidence.shape[1]
    inverse = 1 / jobs[0] if jobs[0] > 0 else 0.0
    for target in range(targets):
        confidence[event, target] = jobs[1 + target] * inverse
    others, out = jobs[1 + targets :], watched[event]
    for position in range(held - targets):
        out[position] = others[position] * inverse
