"""Follows one campaign under lasting faults: the confidence in every node, and the hidden faults
drawn from what is known.

A step costs about as much as the part of the network that it touches, however many targets there
are. Where a history passes the limit of inference, its oldest erased results are left out.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types

from jvcs_dist.process.beliefs import INFER
from jvcs_dist.process.encoding import attempts_made
from jvcs_dist.process.inference.circuit import FAIL, PASS, share, weight_slot
from jvcs_dist.process.lasting.circuits import Circuits
from jvcs_dist.process.lasting.courses import (
    NO_FIX,
    Courses,
    find_paths,
    new_courses,
    set_rows,
    set_stages,
)
from jvcs_dist.process.lasting.instances import ALL, CODE_BITS
from jvcs_dist.process.lasting.rig import Rig, attempt
from jvcs_dist.process.lasting.survey import (
    Survey,
    has_moved,
    load_results,
    mend_circuit,
    new_survey,
    pass_back,
    pass_forward,
)
from jvcs_dist.process.lasting.system import NO_DRAW, NO_NODE
from jvcs_dist.support.compiled.chance import uniform
from jvcs_dist.support.compiled.kernels import inlined, kernel, subroutine
from jvcs_dist.support.compiled.methods import Method, opened

# Makes the system on a rig, just after its reset, into one that has had the tracker's history.
CONDITION = Method(types.int64)
_MOST_RECALLED = 4  # erased results of each test, once they do not all fit


class Tracker(NamedTuple):
    survey: Survey
    confidence: np.ndarray  # (nodes,) float64


def new_tracker(circuits: Circuits) -> Tracker:
    return Tracker(new_survey(circuits, False), np.zeros(len(circuits.system.node_of)))


def bind_tracker(tracker: Tracker) -> np.ndarray:
    """A handle for `Beliefs.infer`."""
    return INFER.bind(_track, tracker)


@kernel
def _track(stowed: Any, states: np.ndarray, out: np.ndarray) -> None:
    tracker = opened(stowed)
    for position in range(len(states)):
        _move_to(tracker, states[position])
        for node in range(out.shape[1]):
            out[position, node] = tracker.confidence[node]


@subroutine
def _move_to(tracker: Tracker, state: np.ndarray) -> None:
    work = tracker.survey
    ledger, recall, slots = work.ledger[0], work.circuits.instances.recall, work.slots[0]
    if has_moved(work, state):
        recall[0] = ALL
        ledger.fits = mend_circuit(work, state)
        while not ledger.fits and recall[0] > 0:
            recall[0] = min(recall[0] // 2, _MOST_RECALLED)
            ledger.fits = mend_circuit(work, state)
    load_results(work, state)
    root = pass_forward(work, slots)
    pass_back(work, slots, root)
    for node, entry in enumerate(work.circuits.system.nodes):
        if entry.shown_as != NO_NODE and work.factors[work.factors[node].part].is_stale:
            passes, fails = (
                slots[weight_slot(entry.shown_as, PASS)],
                slots[weight_slot(entry.shown_as, FAIL)],
            )
            tracker.confidence[entry.shown_as] = share(
                passes.free * passes.by_free, fails.free * fails.by_free
            )
    for factor in work.factors:
        factor.is_stale = False
    if slots[root].free == 0:  # an impossible history leaves every confidence at 0
        tracker.confidence[:] = 0.0
        ledger.used, ledger.fits = 0, False


class _Posterior(NamedTuple):
    survey: Survey  # at the history
    rig: Rig
    entries: np.ndarray  # (factors,) int64: the slot that is drawn of each
    drawn: Courses  # one for each node
    stream: np.ndarray  # (1,) int64


def bind_posterior(circuits: Circuits, rig: Rig, state: np.ndarray) -> np.ndarray:
    """A handle for CONDITION. The state must be one that can occur."""
    tracker = new_tracker(circuits)
    _prepare(tracker, state)
    drawn = new_courses(circuits.system, circuits.limit)
    drawn.first[:] = np.arange(len(drawn.first))
    entries = np.zeros(len(circuits.factor_from), np.int64)
    return CONDITION.bind(
        _condition, _Posterior(tracker.survey, rig, entries, drawn, np.zeros(1, np.int64))
    )


@kernel
def _prepare(tracker: Tracker, state: np.ndarray) -> None:
    _move_to(tracker, state)


@kernel
def _condition(stowed: Any, seed: int) -> None:
    posterior = opened(stowed)
    work, model = posterior.survey, posterior.survey.circuits.model
    posterior.stream[0] = seed * 0x2545F4914F6CDD1D
    for correction in range(model.corrections):
        for _ in range(attempts_made(model, work.state, correction)):
            attempt(posterior.rig, model.verifications + correction)
    _draw_entries(posterior)
    for node in range(len(work.circuits.system.nodes)):
        _draw_node(posterior, node)


@inlined
def _draw_entries(posterior: _Posterior) -> None:
    """From the polynomial down, choose one of the terms that each chosen entry adds up."""
    work, entries = posterior.survey, posterior.entries
    circuits, slots, first_step = work.circuits, work.slots[0], len(work.circuits.system.nodes) + 1
    entries[-1] = work.factors[-1].slots_to - 1
    for number in range(len(entries) - 1, first_step - 1, -1):
        factor, step = work.factors[number], circuits.elimination.steps[number - first_step]
        rest = uniform(posterior.stream) * slots[entries[number]].free / factor.scale
        for operation in circuits.operations[factor.start : factor.stop]:
            term = slots[operation.left].free * slots[operation.right].free
            if operation.result == entries[number] and term > 0 and rest >= 0:
                entries[step.left], entries[step.right] = operation.left, operation.right
                rest -= term


@inlined
def _draw_node(posterior: _Posterior, node: int) -> None:
    """Given its course and its parents', a node's draws depend on nothing else."""
    circuits, drawn = posterior.survey.circuits, posterior.drawn
    system, instances, courses = circuits.system, circuits.instances, circuits.courses
    entry, rows = system.nodes[node], 1
    set_stages(circuits.model, system, instances, drawn, node, NO_FIX)
    if entry.draw == NO_DRAW:  # its gate's draw is set against the true chances of being quiet
        set_rows(system, drawn, node, instances.number[node])
        drawn.codes[node] = first = node * (CODE_BITS + 1)
        for position in range(instances.number[node]):
            drawn.ratios[first + position] = drawn.stages[position].cut
        return
    for link in system.parents[entry.parents_from : entry.parents_to]:
        rows *= courses.number[link.node]
    course = (posterior.entries[node] - circuits.factor_from[node]) // rows
    drawn.codes[node] = courses.codes[courses.first[node] + course]
    own, total = posterior.rig.nodes[node], 0.0
    for path in drawn.paths[: find_paths(system, instances, drawn, node)]:
        chance = path.weight * (path.high - path.low)
        if chance > 0 and (entry.is_leaf or path.code == drawn.codes[node]):
            total += chance
            if uniform(posterior.stream) * total < chance:
                own.draw = path.low + uniform(posterior.stream) * (path.high - path.low)
                own.is_mended = path.mended
