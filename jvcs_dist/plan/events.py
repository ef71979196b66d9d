"""From what has happened in a campaign to the state that it is in."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from jvcs_dist.compiled.kernels import kernel
from jvcs_dist.process.encoding import Model, action_of, copy_state
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import REPEATED, advance, obstacle
from jvcs_dist.support.errors import InputError


def numbered(process: Process, happened: Sequence[str]) -> np.ndarray:
    """The events that texts such as 'mu19=fail' and 'phi5' name."""
    if not isinstance(happened, list | tuple) or not all(isinstance(e, str) for e in happened):
        raise InputError(f'expected a list of events, as in ["t3=fail", "fix2"]: {happened!r}')
    events = [process.event(*process.problem.parse_event(text)) for text in happened]
    return np.array(events, np.int64)


def state_after(process: Process, happened: Sequence[str]) -> np.ndarray:
    """A long history is checked as a whole, and step by step only to name what is wrong in it."""
    model, events = process.model, numbered(process, happened)
    states = np.empty((len(events) + 1, len(model.start)), np.int64)
    if _write_states(model, events, states):
        # Where faults are forgotten, a correction may erase a result that could not have occurred.
        is_checked = np.append(events >= 2 * model.verifications, True)
        checked = states[-1:] if process.is_lasting else states[is_checked]
        if (process.confidences(checked) > 0).any(axis=1).all():
            return states[-1]
    return reduce(process.after_happening, happened, model.start)


@kernel
def _write_states(model: Model, events: np.ndarray, out: np.ndarray) -> bool:
    """The start and the state after each event. Returns False if one is a repetition."""
    copy_state(model.start, out[0])
    for position, event in enumerate(events):
        if obstacle(model, out[position], action_of(model, event)) == REPEATED:
            return False
        advance(model, out[position], event, out[position + 1])
    return True
