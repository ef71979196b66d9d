"""The legal actions in a state, and the states that they lead to."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import Outlook, is_withheld
from jvcs_dist.process.encoding import (
    Model,
    copy_state,
    deciding_correction,
    event_count,
    events_of,
    has_result,
    no_correction,
    result_event,
)
from jvcs_dist.process.rules import advance, after_result, ending, legal_actions
from jvcs_dist.support.compiled.kernels import inlined

ARRIVAL = np.dtype(
    [
        ("revenue", "f8"),  # of ending there
        ("ends", "?"),  # by the rules, or because the event stands for stopping
        ("deploys", "?"),  # whether ending there is a deployment
    ],
    align=True,
)


class Successors(NamedTuple):
    """Stopping has the event of no correction, whose confidence is the present one."""

    actions: np.ndarray  # (2 + V + C,) int64: a list of the legal ones, DECLINE first
    going_on: np.ndarray  # (events,) int64: a list of their events that do not end the process
    states: np.ndarray  # (events, words) int64
    arrivals: np.ndarray  # (events,) ARRIVAL


def new_successors(model: Model) -> Successors:
    events = event_count(model)
    return Successors(
        np.zeros(2 + len(model.cost), np.int64),
        np.zeros(events, np.int64),
        np.zeros((events, len(model.start)), np.int64),
        np.zeros(events, ARRIVAL),
    )


@inlined
def list_successors(
    model: Model, state: np.ndarray, outlook: Outlook, out: Successors
) -> tuple[int, int]:
    """For a state that does not end the process. Returns the lengths of the two lists."""
    legal, going_on = legal_actions(model, state, out.actions), 0
    if not deciding_correction(model, state):
        copy_state(state, out.states[no_correction(model)])
        _arrive(model, outlook, no_correction(model), out, going_on)
        out.arrivals[no_correction(model)].ends = True
        actions = 1
        for verification in out.actions[1:legal]:
            if has_result(state, verification) and is_withheld(
                outlook, result_event(verification, 0)
            ):
                continue
            out.actions[actions] = verification
            actions += 1
            for event in (result_event(verification, 0), result_event(verification, 1)):
                after_result(model, state, event, out.states[event])
                going_on += _arrive(model, outlook, event, out, going_on)
        return actions, going_on
    actions = 0
    for position in range(legal):
        event = events_of(model, out.actions[position])[0]
        if position == 0 or not is_withheld(outlook, event):
            out.actions[actions] = out.actions[position]
            actions += 1
            advance(model, state, event, out.states[event])
            going_on += _arrive(model, outlook, event, out, going_on)
    return actions, going_on


@inlined
def _arrive(model: Model, outlook: Outlook, event: int, out: Successors, going_on: int) -> bool:
    """Returns whether the process goes on, in which case the event is listed."""
    revenue, ends, deploys = ending(model, out.states[event], outlook.confidence[event])
    arrival, out.going_on[going_on] = out.arrivals[event], event
    arrival.revenue, arrival.ends, arrival.deploys = revenue, ends, deploys
    return not ends
