"""What is known in a campaign, and the one interface of whatever chooses an action.

A *chooser* is a kernel that is bound to a `Known`. It reads that, and writes its choice into
`now.action`: an activity, STOP, or SILENT to leave the choice to the plan's next chooser. Choosing
a verification or STOP declines any correction that is on offer.
"""

from typing import NamedTuple

import numpy as np
from numba import types

from jvcs_dist.process.beliefs import Beliefs, Faults, infer
from jvcs_dist.process.encoding import (
    DECLINE,
    Model,
    attempts_of,
    copy_state,
    erasing_matrix,
    event_count,
    has_result,
)
from jvcs_dist.process.lasting.faults import LastingFaults
from jvcs_dist.process.lasting.instances import ALL
from jvcs_dist.process.lasting.tracker import bind_tracker, new_tracker
from jvcs_dist.process.rules import NOTHING, advance, before_result, obstacle
from jvcs_dist.support.compiled.kernels import inlined, subroutine
from jvcs_dist.support.compiled.methods import Method

STOP, SILENT = DECLINE, -2
LUCK_TERMS = 5
MOST_REPEATS = 10_000  # events in a history, beyond those of the longest legal campaign
# Its argument differs from campaign to campaign, so that a chooser knows when to forget.
CHOOSE = Method(types.int64)
NO_CHOOSER = np.zeros(0, np.int64)

NOW = np.dtype(
    [
        ("campaign", "i8"),
        ("length", "i8"),  # of the log
        ("action", "i8"),
        ("step", "i8"),  # of the strategy, if that chose it; otherwise -1
        # A chooser that knows these writes them. They are of the verification that it chose.
        ("chance", "f8"),  # of a pass, or NaN
        ("lead", "f8"),  # exactly how much more a pass leaves the plan to earn than a fail; or 0
        ("leads", "f8", LUCK_TERMS),  # rough measures of the same
        ("work", "f8"),  # counted nanoseconds of this campaign, but for the tracker's
        ("has_targets", "?"),  # whether `Known.targets` is of the present state
        ("has_nodes", "?"),  # likewise `Known.confidence`
    ],
    align=True,
)


class Known(NamedTuple):
    """It serves one thread."""

    model: Model
    now: np.ndarray  # (1,) NOW
    state: np.ndarray  # (words,) int64
    log: np.ndarray  # int64: the events so far, with the start's; half of it holds any campaign
    counts: np.ndarray  # (events,) int64: how often each is in the log
    is_barred: np.ndarray  # (V + C,) bool: the plan must do without it
    confidence: np.ndarray  # (nodes,) float64: see `look`
    targets: np.ndarray  # (targets,) float64: their confidence
    beliefs: Beliefs
    asked: np.ndarray  # (1, words) int64: scratch
    answer: np.ndarray  # (1, nodes) float64: scratch
    recall: np.ndarray  # (1,) int64: the tracker's
    effort: np.ndarray  # (1,) float64: the tracker's counted nanoseconds
    infer_nanoseconds: float  # of a look that the tracker does not count


def new_known(model: Model, faults: Faults) -> Known:
    nodes, recall, effort = model.parameters + model.verifications, np.full(1, ALL), np.zeros(1)
    if isinstance(faults, LastingFaults):
        tracker = new_tracker(faults.circuits(model))
        beliefs, nanoseconds = Beliefs(NO_CHOOSER, bind_tracker(tracker)), 12.0 * nodes
        recall, effort = tracker.survey.circuits.instances.recall, tracker.survey.nanoseconds
    else:
        beliefs, nanoseconds = faults.beliefs(model), faults.infer_nanoseconds()
    attempts = np.array([len(attempts_of(model, c)) for c in range(model.corrections)], int)
    results = model.verifications + attempts @ erasing_matrix(model).sum(axis=1)
    return Known(
        model,
        np.zeros(1, NOW),
        model.start.copy(),
        np.zeros(2 * (results + 2 * model.attempts + MOST_REPEATS), np.int64),
        np.zeros(event_count(model), np.int64),
        np.zeros(len(model.cost), bool),
        np.zeros(nodes),
        np.zeros(len(model.targets)),
        beliefs,
        model.start[None].copy(),
        np.zeros((1, nodes)),
        recall,
        effort,
        float(nanoseconds),
    )


@inlined
def note(known: Known, event: int) -> None:
    """Move on past a result or a correction."""
    now = known.now[0]
    advance(known.model, known.state, event, known.state)
    known.log[now.length] = event
    known.counts[event] += 1
    now.length, now.has_targets, now.has_nodes = now.length + 1, False, False


@inlined
def may_take(known: Known, action: int) -> bool:
    return not known.is_barred[action] and obstacle(known.model, known.state, action) == NOTHING


@inlined
def _infer(known: Known) -> None:
    infer(known.beliefs, known.asked, known.answer)
    known.now[0].work += known.infer_nanoseconds


@subroutine
def look(known: Known) -> None:
    """Bring the confidence in every node, and in the targets, up to date."""
    now = known.now[0]
    if now.has_nodes:
        return
    copy_state(known.state, known.asked[0])
    _infer(known)
    copy_state(known.answer[0], known.confidence)
    for target, node in enumerate(known.model.targets):
        known.targets[target] = known.confidence[node]
    now.has_targets = now.has_nodes = True


@subroutine
def chance_of_pass(known: Known, verification: int) -> float:
    """If it is run next, also where that is a rerun."""
    node = known.model.parameters + verification
    if not has_result(known.state, verification):
        look(known)
        return known.confidence[node]
    before_result(known.model, known.state, verification, known.asked[0])
    _infer(known)
    return known.answer[0, node]


@inlined
def is_exact(known: Known) -> bool:
    """Whether the last look used the whole history."""
    return known.recall[0] == ALL
