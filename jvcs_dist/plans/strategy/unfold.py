"""Follows a choice of actions through every state that it reaches, and values it exactly."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from jvcs_dist.plans.strategy.graph import CORRECT, DEPLOY, NOWHERE, STOP, VERIFY, Strategy
from jvcs_dist.process.beliefs import PAST_THE_LIMIT
from jvcs_dist.process.encoding import (
    DECLINE,
    Model,
    deciding_correction,
    events_of,
    is_verification,
)
from jvcs_dist.process.index import StateIndex, add, index_of, rows_of, with_room
from jvcs_dist.process.ordering import by_history, depths
from jvcs_dist.process.rules import (
    NOTHING,
    OVER_LIMIT,
    action_value,
    advance,
    ending,
    is_stop,
    needs_setup,
    obstacle,
)
from jvcs_dist.support.compiled.kernels import kernel
from jvcs_dist.support.errors import InputError

if TYPE_CHECKING:
    from jvcs_dist.process.process import Process

MAX_STEPS = 10_000_000
_CHUNK = 16_384  # states decided at once

STEP = np.dtype(
    [
        ("value", "f8"),  # expected from here on
        ("reach", "f8"),  # the probability of getting here
        ("chance", "f8"),  # of going to `first`
        ("revenue", "f8"),  # of ending here, after waivers
        ("action", "i4"),
        ("first", "i4"),  # the step after a pass, a correction or no correction; or NOWHERE
        ("second", "i4"),  # the step after a fail, or NOWHERE
        ("ends", "?"),  # by the rules
        ("deploys", "?"),  # whether ending here is a deployment
        ("sets_up", "?"),  # whether its action pays for a set-up
        ("is_cut_off", "?"),  # whether it is an end because a limit bars what was chosen
    ],
    align=True,
)

# (states, tags) -> (n, 3): each action, and the tags of the first and second next steps.
# A tag is the chooser's memory: steps that differ in their tag stay apart.
Chooser = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Unfolding:
    """A strategy laid out over one problem's states. Step 0 is the start."""

    process: "Process"
    states: np.ndarray  # (steps, words) int64
    steps: np.ndarray  # (steps,) STEP
    order: np.ndarray  # (steps,) int64: each step comes before those that it leads to
    tags: np.ndarray  # (steps,) int64
    confidence: np.ndarray  # (steps, targets) float64
    source: Strategy | None = None  # if it was followed: then the tags are its nodes

    @property
    def value(self) -> float:
        return float(self.steps["value"][0])

    @cached_property
    def is_end(self) -> np.ndarray:
        return (self.steps["first"] == NOWHERE) & (self.steps["second"] == NOWHERE)

    @cached_property
    def waives(self) -> np.ndarray:
        """Whether a step is an end that pays for the items that are open there."""
        return self.is_end & (self.steps["revenue"] > 0) & ~self.steps["ends"]

    @cached_property
    def shown(self) -> np.ndarray:
        """The steps that are nodes of `by_state`, in its order: all but 'no correction'."""
        return np.flatnonzero((self.steps["action"] != DECLINE) | (self.steps["first"] == NOWHERE))

    @property
    def strategy(self) -> Strategy:
        return self.by_state if self.source is None else self.source

    @property
    def nodes(self) -> np.ndarray:
        """The node of `strategy` at each step that is shown."""
        return np.arange(len(self.shown)) if self.source is None else self.tags[self.shown]

    @cached_property
    def by_state(self) -> Strategy:
        """The graph with one node for each step that is shown."""
        node_of = np.full(len(self.steps) + 1, NOWHERE, np.int32)  # the extra one maps NOWHERE
        node_of[self.shown] = np.arange(len(self.shown))
        hidden = np.flatnonzero(node_of[:-1] == NOWHERE)
        node_of[hidden] = node_of[self.steps["first"][hidden]]
        steps = self.steps[self.shown]
        action = steps["action"]
        kind = np.select(
            [action >= self.process.model.verifications, action != DECLINE, steps["deploys"]],
            [CORRECT, VERIFY, DEPLOY],
            STOP,
        )
        return Strategy(
            tuple(self.process.activities),
            kind.astype(np.int8),
            action.copy(),
            node_of[steps["first"]],
            node_of[steps["second"]],
            int(node_of[0]),
        )


def extract(process: "Process", actions_of: Callable[[np.ndarray], np.ndarray]) -> Unfolding:
    """Unfold a choice that depends on the state alone."""

    def choose(states: np.ndarray, _tags: np.ndarray) -> np.ndarray:
        moves = np.zeros((len(states), 3), np.int64)
        moves[:, 0] = actions_of(states)
        return moves

    return unfold(process, choose, 0)


def extract_listed(process: "Process", states: np.ndarray, actions: np.ndarray) -> Unfolding:
    """Unfold the actions given for some distinct states, declining in all others."""
    index, padded = index_of(states), np.append(actions, DECLINE)
    return extract(process, lambda asked: padded[rows_of(index, asked)])


def unfold(process: "Process", choose: Chooser, first_tag: int) -> Unfolding:
    model = process.model
    index = index_of(np.append(model.start, first_tag)[None])
    chunks, beliefs, done = [], [], 0
    while done < (count := int(index.size[0])):
        if count > MAX_STEPS:
            raise InputError(f"the strategy unfolds to more than the limit of {MAX_STEPS:,} states")
        keys = index.states[done : min(count, done + _CHUNK)]
        states, steps = keys[:, :-1].copy(), np.zeros(len(keys), STEP)
        moves = choose(states, keys[:, -1])
        if count + 2 * len(keys) > len(index.states):
            spare = np.zeros((count + 2 * len(keys), keys.shape[1]), np.int64)
            index = index._replace(states=np.concatenate([index.states[:count], spare]))
        index = with_room(index, 2 * len(keys))
        together = np.argsort(by_history(model, states), kind="stable")
        confidences = np.empty((len(states), len(process.nodes)))
        confidences[together] = process.confidences(states[together])
        beliefs.append(targets := np.ascontiguousarray(confidences[:, model.targets]))
        if np.isnan(targets).any():
            raise InputError(f"the strategy makes a correction after which {PAST_THE_LIMIT}")
        _weigh_reruns(process, states, moves[:, 0], confidences)
        key = np.zeros(keys.shape[1], np.int64)
        refused = _expand(model, index, states, moves, confidences, targets, key, steps)
        if refused != NOWHERE:
            raise InputError(_why_refused(process, states[refused], moves[refused, 0]))
        chunks.append(steps)
        done += len(steps)

    states, steps = index.states[:done, :-1].copy(), np.concatenate(chunks, dtype=STEP)
    order = np.argsort(depths(model, states), kind="stable")
    _add_up(model, states, steps, order)
    return Unfolding(
        process, states, steps, order, index.states[:done, -1].copy(), np.concatenate(beliefs)
    )


def _weigh_reruns(
    process: "Process", states: np.ndarray, actions: np.ndarray, confidences: np.ndarray
) -> None:
    """Where a failed verification is to be run again, put its chance in place of its result."""
    model = process.model
    for action, test in enumerate(process.problem.verifications.values()):
        for row in np.flatnonzero(actions == action) if test.reruns else ():
            node = model.parameters + action
            if confidences[row, node] == 0 and obstacle(model, states[row], action) == NOTHING:
                confidences[row, node] = process.chance(states[row], action)
                if np.isnan(confidences[row, node]):
                    raise InputError(f"the strategy has a rerun after which {PAST_THE_LIMIT}")


def _why_refused(process: "Process", state: np.ndarray, action: int) -> str:
    name = process.activities[action]
    doing = "runs" if action < process.model.verifications else "makes the correction"
    reason = process.why_illegal(state, action) or "a correction is to be decided first"
    return f"the strategy {doing} {name!r} where that is not allowed: {reason}"


@kernel
def _expand(
    model: Model,
    index: StateIndex,
    states: np.ndarray,
    moves: np.ndarray,
    confidences: np.ndarray,
    targets: np.ndarray,
    key: np.ndarray,
    steps: np.ndarray,
) -> int:
    """Fill each step and index those that follow. Returns the first illegal move, if any.

    A strategy that was made for other limits or costs ends wherever a limit bars its next step.
    """
    for position in range(len(states)):
        state, step, action = states[position], steps[position], moves[position, 0]
        step.revenue, step.ends, step.deploys = ending(model, state, targets[position])
        step.action, step.first, step.second, step.chance = DECLINE, NOWHERE, NOWHERE, 1.0
        if step.ends or is_stop(model, state, action):
            continue
        if action != DECLINE:
            found = obstacle(model, state, action)
            if found == OVER_LIMIT:
                step.is_cut_off = True
                continue
            is_early = is_verification(model, action) and deciding_correction(model, state)
            if is_early or found != NOTHING:
                return position
            step.sets_up = needs_setup(model, state, action)
        step.action = action
        if is_verification(model, action):
            step.chance = confidences[position, model.parameters + action]
        if step.chance > 0:
            advance(model, state, events_of(model, action)[0], key)
            key[-1] = moves[position, 1]
            step.first = add(index, key)[0]
        if step.chance < 1:
            advance(model, state, events_of(model, action)[1], key)
            key[-1] = moves[position, 2]
            step.second = add(index, key)[0]
    return NOWHERE


@kernel
def _add_up(model: Model, states: np.ndarray, steps: np.ndarray, order: np.ndarray) -> None:
    """Carry probabilities from the start to the ends, and values back."""
    steps[0].reach = 1.0
    for position in order:
        step = steps[position]
        if step.first != NOWHERE:
            steps[step.first].reach += step.reach * step.chance
        if step.second != NOWHERE:
            steps[step.second].reach += step.reach * (1 - step.chance)
    for position in order[::-1]:
        step = steps[position]
        first = steps[step.first].value if step.first != NOWHERE else step.revenue
        second = steps[step.second].value if step.second != NOWHERE else step.revenue
        step.value = action_value(model, states[position], step.action, step.chance, first, second)
