"""Values the successors of the node being grown: by the table, the guide and the forest."""

import numpy as np

from jvcs_dist.process.beliefs import Outlook
from jvcs_dist.process.encoding import events_of, is_verification, no_correction
from jvcs_dist.process.index import ABSENT, expect, expect_row, find, hash_state
from jvcs_dist.solvers.prior.estimates import estimate_next
from jvcs_dist.solvers.prior.guide import write_signals
from jvcs_dist.solvers.search.inference_cache import outlook_of, refresh_priors
from jvcs_dist.solvers.search.recipe import WITH_GUIDE
from jvcs_dist.solvers.search.workspace import Workspace
from jvcs_dist.support.compiled.kernels import inlined, prefetch


@inlined
def outlook_at(work: Workspace, index: int) -> Outlook:
    in_depth = work.recipe.uses.leaves == WITH_GUIDE
    return outlook_of(work.cache, work.tree.nodes[index].row, work.tree.states[index], in_depth)


@inlined
def value_leaves(
    work: Workspace, index: int, outlook: Outlook, actions: int, going_on: int
) -> None:
    """Fill `work.known` for the listed successors."""
    events = work.successors.going_on[:going_on]
    for event in events:
        work.known[event].hash = hash_state(work.successors.states[event])
        expect(work.table.keys, work.known[event].hash)
    _value_ends(work, actions, going_on)
    if work.recipe.uses.leaves == WITH_GUIDE:
        _ask_guide(work, index, outlook, going_on)  # while the table's slots are fetched
        _look_up(work, events)
        _blend_guesses(work, events, work.tree.nodes[index].caution)
    else:
        _look_up(work, events)
    _raise_to_priors(work, index, events)


@inlined
def _value_ends(work: Workspace, actions: int, going_on: int) -> None:
    """Mostly no event but stopping ends the process, and only DECLINE needs a look."""
    listed = work.successors.actions[:actions]
    only_stopping = is_verification(work.model, listed[-1]) and going_on == 2 * (actions - 1)
    for action in listed:
        for event in events_of(work.model, action):
            known, revenue = work.known[event], work.successors.arrivals[event].revenue
            known.value = known.estimate = known.bound = revenue
            known.open = 0.0
        if only_stopping:
            break


@inlined
def _look_up(work: Workspace, events: np.ndarray) -> None:
    """A state that was never visited is worth its revenue on stopping."""
    for event in events:  # so that the rows' loads wait for memory together
        prefetch(work.table.rows, expect_row(work.table.keys, work.known[event].hash))
    for event in events:
        known = work.known[event]
        known.row, known.open = (
            find(work.table.keys, work.successors.states[event], known.hash),
            1.0,
        )
        if known.row == ABSENT:
            known.value = work.successors.arrivals[event].revenue
        else:
            entry = work.table.rows[known.row]
            known.value, known.open = entry.value, entry.open
        known.estimate = known.hope = known.value


@inlined
def _ask_guide(work: Workspace, index: int, outlook: Outlook, going_on: int) -> None:
    model, state = work.model, work.tree.states[index]
    estimate_next(model, work.steady, state, outlook, work.successors, going_on, work.guesses)
    write_signals(model, work.guide, state, outlook, no_correction(model), work.tree.signals[index])


@inlined
def _blend_guesses(work: Workspace, events: np.ndarray, caution: float) -> None:
    """The table's estimate may be from an older guide, so far as the state is open."""
    for event in events:
        known, estimate = work.known[event], work.guesses[event]
        if known.row != ABSENT:
            trust = 1 - known.open * (1 - work.recipe.trust)
            estimate = trust * work.table.rows[known.row].estimate + (1 - trust) * estimate
        known.estimate = max(known.value, estimate)
        known.hope = max(known.value, known.estimate - caution * known.open)


@inlined
def _raise_to_priors(work: Workspace, index: int, events: np.ndarray) -> None:
    """Eq. 13. Trees that finish the best strategy are cautious, and a prior could only embolden."""
    row = work.tree.nodes[index].row
    is_known = work.table.rows[row].visits >= work.recipe.prior_visits
    if work.forest.version > 0 and is_known and work.steering[0].caution == 0:
        entry = refresh_priors(
            work.model, work.cache, work.forest, row, work.successors.states, events
        )
        for event in events:
            work.known[event].hope = max(work.known[event].hope, work.cache.prior[entry, event])
