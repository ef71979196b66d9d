"""The chooser that follows a strategy: all of it, or as the opening of a policy."""

from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.plans.simulation.known import CHOOSE, STOP, Known
from jvcs_dist.plans.strategy.graph import NOWHERE
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.encoding import DECLINE, copy_state, events_of, is_verification
from jvcs_dist.process.index import ABSENT, StateIndex, find, hash_state, index_of
from jvcs_dist.support.compiled.kernels import inlined, kernel
from jvcs_dist.support.compiled.methods import opened

WHOLE = 2.0  # in place of a chance of giving up: the strategy never hands over
_ROUNDING = 1e-9
CURSOR = np.dtype(
    [
        ("campaign", "i8"),
        ("begun", "i8"),  # the events of the problem's start, which come before the first step
        ("read", "i8"),  # the events that have been followed
        ("step", "i8"),  # or NOWHERE
        ("hand_over", "f8"),
    ]
)


class Opening(NamedTuple):
    """What a chooser needs of a strategy. It can be sent to other processes."""

    steps: np.ndarray  # (steps,) STEP
    confidence: np.ndarray  # (steps, targets) float64
    giving_up: np.ndarray  # (steps,) float64


class _Reader(NamedTuple):
    known: Known
    opening: Opening
    cursor: np.ndarray  # (1,) CURSOR
    states: StateIndex  # the states in which a campaign that has left the strategy finds it again
    step_of: np.ndarray  # int64: for each of those


def opening_of(strategy: Unfolding) -> Opening:
    return Opening(strategy.steps, strategy.confidence, giving_up(strategy))


def giving_up(strategy: Unfolding) -> np.ndarray:
    """From each step, the chance of ending without a deployment. A search leaves its least likely
    paths unplanned, and they end so."""
    chances = np.zeros(len(strategy.steps))
    _write_giving_up(strategy.steps, strategy.order, chances)
    return chances


@kernel
def _write_giving_up(steps: np.ndarray, order: np.ndarray, out: np.ndarray) -> None:
    for position in order[::-1]:
        step = steps[position]
        if step.action == DECLINE and step.first == NOWHERE:
            out[position] = not (step.deploys or step.ends)
        if step.first != NOWHERE:
            out[position] += step.chance * out[step.first]
        if step.second != NOWHERE:
            out[position] += (1 - step.chance) * out[step.second]


def bind_opening(
    known: Known, opening: Opening, cursor: np.ndarray, states: np.ndarray | None = None
) -> np.ndarray:
    """Given the steps' states, it takes up the strategy wherever it knows the state."""
    states = known.asked[:0] if states is None else states
    likeliest = np.argsort(-opening.steps["reach"][: len(states)], kind="stable")
    rows = np.ascontiguousarray(states[likeliest]).view(f"V{8 * states.shape[1]}")
    step_of = likeliest[np.unique(rows, return_index=True)[1]]
    return CHOOSE.bind(_choose, _Reader(known, opening, cursor, index_of(states[step_of]), step_of))


@kernel
def _choose(stowed: Any, campaign: int) -> None:
    reader = opened(stowed)
    known, cursor, steps = reader.known, reader.cursor[0], reader.opening.steps
    now = known.now[0]
    if cursor.campaign != campaign:
        cursor.campaign, cursor.read, cursor.step = campaign, cursor.begun, 0
    for event in known.log[cursor.read : now.length]:
        cursor.step = _step_after(reader, _acting(reader, cursor.step), event)
    cursor.read = now.length
    if cursor.step == NOWHERE and len(reader.step_of):
        row = find(reader.states, known.state, hash_state(known.state))
        cursor.step = NOWHERE if row == ABSENT else reader.step_of[row]
    position = _acting(reader, cursor.step)
    if position == NOWHERE:
        return
    step = steps[position]
    if step.action != DECLINE and known.is_barred[step.action]:
        return
    now.action, now.has_targets = STOP if step.action == DECLINE else step.action, True
    now.step = cursor.step
    copy_state(reader.opening.confidence[position], known.targets)
    if is_verification(known.model, step.action):
        now.chance = step.chance
        if step.first != NOWHERE and step.second != NOWHERE:
            now.lead = steps[step.first].value - steps[step.second].value


@inlined
def _acting(reader: _Reader, position: int) -> int:
    """The step that acts next, past any 'no correction'; or NOWHERE if the strategy hands over."""
    opening = reader.opening
    if position == NOWHERE or opening.giving_up[position] >= reader.cursor[0].hand_over - _ROUNDING:
        return NOWHERE
    step = opening.steps[position]
    return step.first if step.action == DECLINE and step.first != NOWHERE else position


@inlined
def _step_after(reader: _Reader, position: int, event: int) -> int:
    if position == NOWHERE:
        return NOWHERE
    step = reader.opening.steps[position]
    first, second = events_of(reader.known.model, step.action)
    return step.first if event == first else step.second if event == second else NOWHERE
