"""Makes a table that has lost rows honest again."""

import numpy as np

from jvcs_dist.process.beliefs import Beliefs, Outlook, chance_of, look_ahead
from jvcs_dist.process.encoding import DECLINE, Model, events_of, no_correction
from jvcs_dist.process.index import ABSENT, find, hash_state
from jvcs_dist.process.ordering import backward_order
from jvcs_dist.process.rules import action_value, advance, ending, is_stop
from jvcs_dist.solvers.table.table import Table, improve, size
from jvcs_dist.support.compiled.kernels import inlined, kernel


def revalue(model: Model, beliefs: Beliefs, outlook: Outlook, table: Table) -> None:
    """Set each value to what its action achieves with the rows that are in this table."""
    order = backward_order(model, table.keys.states[: size(table)])
    _revalue(model, table, order, beliefs, outlook, model.start.copy())


@kernel
def _revalue(
    model: Model,
    table: Table,
    order: np.ndarray,
    beliefs: Beliefs,
    outlook: Outlook,
    following: np.ndarray,
) -> None:
    for row in order:
        state, entry = table.keys.states[row], table.rows[row]
        look_ahead(beliefs, state, False, outlook)
        action, claimed = entry.action, entry.value
        entry.value, ends, _ = ending(model, state, outlook.confidence[no_correction(model)])
        entry.action = DECLINE
        if not (ends or is_stop(model, state, action)):
            events, chance = events_of(model, action), chance_of(model, outlook, action)
            first = _value_after(model, table, state, events[0], outlook, following)
            second = _value_after(model, table, state, events[1], outlook, following)
            improve(table, row, action_value(model, state, action, chance, first, second), action)
        if entry.value < claimed and entry.estimate > 0:
            entry.open = max(entry.open, min(1.0, 1 - entry.value / entry.estimate))


@inlined
def _value_after(
    model: Model,
    table: Table,
    state: np.ndarray,
    event: int,
    outlook: Outlook,
    following: np.ndarray,
) -> float:
    advance(model, state, event, following)
    row = find(table.keys, following, hash_state(following))
    return (
        ending(model, following, outlook.confidence[event])[0]
        if row == ABSENT
        else table.rows[row].value
    )
