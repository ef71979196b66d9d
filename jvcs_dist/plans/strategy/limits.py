"""Where a strategy meets the limit of inference under lasting faults."""

import numpy as np

from jvcs_dist.plans.strategy.evaluate import first_meeting
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.beliefs import Beliefs, Outlook, is_withheld, look_ahead, new_outlook
from jvcs_dist.process.encoding import Model, correcting_mask, correction_event
from jvcs_dist.process.ordering import by_history
from jvcs_dist.process.rules import may_correct
from jvcs_dist.support.compiled.kernels import kernel


def withheld_probability(unfolding: Unfolding) -> float:
    """The chance that a campaign comes to where that limit withholds a correction."""
    process, steps = unfolding.process, unfolding.steps
    if not process.is_lasting:
        return 0.0
    model = process.model
    asked = np.flatnonzero((unfolding.states & correcting_mask(model)).any(axis=1) & ~steps["ends"])
    asked = asked[np.argsort(by_history(model, unfolding.states[asked]))]
    at = np.zeros(len(steps), bool)
    _mark(
        model,
        unfolding.states,
        asked,
        process.new_beliefs(),
        new_outlook(model, process.faults),
        at,
    )
    return first_meeting(unfolding, at)


@kernel
def _mark(
    model: Model,
    states: np.ndarray,
    asked: np.ndarray,
    beliefs: Beliefs,
    outlook: Outlook,
    out: np.ndarray,
) -> None:
    for step in asked:
        look_ahead(beliefs, states[step], False, outlook)
        for correction in range(model.corrections):
            if may_correct(model, states[step], correction):
                out[step] |= is_withheld(outlook, correction_event(model, correction))
