"""The actions that link a set of states, listed once so that many passes need no inference."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import Beliefs, Faults, Outlook, chance_of, look_ahead, new_outlook
from jvcs_dist.process.encoding import Model, correcting_mask, events_of, no_correction
from jvcs_dist.process.index import ABSENT, StateIndex, find, hash_state, index_of, rows_of
from jvcs_dist.process.ordering import backward_order, depths
from jvcs_dist.process.rules import ending, is_stop
from jvcs_dist.process.successors import Successors, list_successors, new_successors
from jvcs_dist.support.compiled.kernels import inlined, kernel

END, NO_BRANCH = ABSENT, -2
CHOICE = np.dtype(
    [
        ("chance", "f8"),  # of the first branch
        ("revenue", "f8", 2),  # of ending after each
        ("following", "i4", 2),  # the states; END for one outside the set; or NO_BRANCH
        ("action", "i4"),
        ("deploys", "u1", 2),
    ],
    align=True,
)


class Choices(NamedTuple):
    states: np.ndarray  # (states, words) int64: the start first, and each before its successors
    rows: np.ndarray  # (given,) int32: where each of the given states went
    revenue: np.ndarray  # (states,) float64: of ending there
    deploys: np.ndarray  # (states,) bool
    starts: np.ndarray  # (states + 1,) int64: where a state's choices begin
    choices: np.ndarray  # (choices,) CHOICE


def list_choices(model: Model, faults: Faults, given: np.ndarray) -> Choices:
    """`given` must begin with the start. A choice is left out if every branch ends unpaid."""
    # With the states that follow no correction, ending is the same with or without one.
    declined = given & ~correcting_mask(model)
    index = index_of(np.concatenate([given, declined]))
    states = index.states[: index.size[0]]
    depth = depths(model, states)
    order = (
        backward_order(model, states)[::-1]
        if len(model.history)
        else np.argsort(depth, kind="stable")
    )
    states = states[order[depth[order] >= depth[0]]]
    index, count = index_of(states), len(states)
    most = count * (1 + max(model.verifications, model.corrections))
    listed = Choices(
        states,
        rows_of(index, given),
        np.zeros(count),
        np.zeros(count, bool),
        np.zeros(count + 1, np.int64),
        np.zeros(most, CHOICE),
    )
    _list(
        model,
        index,
        listed,
        faults.beliefs(model),
        new_outlook(model, faults),
        new_successors(model),
    )
    return listed


@kernel
def _list(
    model: Model,
    index: StateIndex,
    listed: Choices,
    beliefs: Beliefs,
    outlook: Outlook,
    successors: Successors,
) -> None:
    count = 0
    for number in range(len(listed.states)):
        state = listed.states[number]
        look_ahead(beliefs, state, False, outlook)
        present = outlook.confidence[no_correction(model)]
        listed.revenue[number], ends, listed.deploys[number] = ending(model, state, present)
        if not ends:
            actions = list_successors(model, state, outlook, successors)[0]
            for action in successors.actions[:actions]:
                if not is_stop(model, state, action):
                    count += _fill(model, index, action, outlook, successors, listed.choices[count])
        listed.starts[number + 1] = count


@inlined
def _fill(
    model: Model,
    index: StateIndex,
    action: int,
    outlook: Outlook,
    successors: Successors,
    choice: np.record,
) -> bool:
    """Describe an action, and return whether it leads anywhere."""
    choice.action, choice.chance, leads = action, chance_of(model, outlook, action), False
    for branch, event in enumerate(events_of(model, action)):
        choice.following[branch] = NO_BRANCH
        if (1 - choice.chance if branch else choice.chance) > 0:
            following, arrival = successors.states[event], successors.arrivals[event]
            choice.following[branch] = find(index, following, hash_state(following))
            choice.revenue[branch], choice.deploys[branch] = arrival.revenue, arrival.deploys
            leads |= choice.following[branch] != END or arrival.revenue > 0
    return leads
