"""Backward induction over a list of the states that the rules can reach."""

from collections.abc import Callable

import numpy as np

from jvcs_dist.process.beliefs import Beliefs, Faults, Outlook, chance_of, look_ahead, new_outlook
from jvcs_dist.process.encoding import DECLINE, Model, events_of, no_correction
from jvcs_dist.process.index import (
    StateIndex,
    add,
    add_all,
    expect,
    find,
    hash_state,
    new_index,
    room,
    rows_of,
    with_room,
)
from jvcs_dist.process.ordering import backward_order
from jvcs_dist.process.rules import action_value, advance, ending, is_stop, legal_actions
from jvcs_dist.process.successors import Successors, list_successors, new_successors
from jvcs_dist.support.compiled.kernels import kernel

_CHUNK = 2**16  # states between calls of `step`


def list_states(model: Model, most: int) -> StateIndex | None:
    """Those that legal actions reach if the process never ends; None if there are too many."""
    successors = new_successors(model)
    spare = len(successors.states)
    index, done = with_room(new_index(most + spare, len(model.start)), _CHUNK), 0
    add_all(index, model.start[None], np.empty(1, np.int32))
    while done < index.size[0] <= most:
        index = with_room(index, spare + 3 * int(index.size[0]) if room(index) < spare else 0)
        done = _spread(model, index, done, successors)
    return index if index.size[0] <= most else None


@kernel
def _spread(model: Model, index: StateIndex, done: int, successors: Successors) -> int:
    while done < index.size[0] and room(index) >= len(successors.states):
        state, count = index.states[done], 0
        for action in successors.actions[: legal_actions(model, state, successors.actions)]:
            if is_stop(model, state, action):
                continue
            first, last = events_of(model, action)
            for event in range(first, last + 1):
                advance(model, state, event, successors.states[count])
                expect(index, hash_state(successors.states[count]))
                count += 1
        for position in range(count):
            add(index, successors.states[position])
        done += 1
    return done


class ListedSolution:
    """Solves a problem on construction, calling `step` now and then."""

    def __init__(
        self, model: Model, faults: Faults, index: StateIndex, step: Callable[[], None]
    ) -> None:
        count = int(index.size[0])
        self._index, self._values, self._actions = index, np.empty(count), np.empty(count, np.int32)
        order = backward_order(model, index.states[:count])
        scratch = faults.beliefs(model), new_outlook(model, faults), new_successors(model)
        for first in range(0, count, _CHUNK):
            _induce(
                model, index, order[first : first + _CHUNK], *scratch, self._values, self._actions
            )
            step()

    def look_up(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The optimal values and actions of these states."""
        rows = rows_of(self._index, states)
        return self._values[rows], self._actions[rows]


@kernel
def _induce(
    model: Model,
    index: StateIndex,
    order: np.ndarray,
    beliefs: Beliefs,
    outlook: Outlook,
    successors: Successors,
    values: np.ndarray,
    actions: np.ndarray,
) -> None:
    for row in order:
        state = index.states[row]
        look_ahead(beliefs, state, False, outlook)
        values[row], ends, _ = ending(model, state, outlook.confidence[no_correction(model)])
        actions[row] = DECLINE
        if ends:
            continue
        legal, going_on = list_successors(model, state, outlook, successors)
        for event in successors.going_on[:going_on]:
            expect(index, hash_state(successors.states[event]))
        for event in successors.going_on[:going_on]:
            following = successors.states[event]
            successors.arrivals[event].revenue = values[
                find(index, following, hash_state(following))
            ]
        for action in successors.actions[:legal]:
            events, chance = events_of(model, action), chance_of(model, outlook, action)
            first, second = successors.arrivals[events[0]], successors.arrivals[events[1]]
            worth = action_value(model, state, action, chance, first.revenue, second.revenue)
            if worth > values[row]:
                values[row], actions[row] = worth, action
