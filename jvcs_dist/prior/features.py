"""What the forest sees of a state."""

import numpy as np

from jvcs_dist.compiled.kernels import kernel
from jvcs_dist.process.beliefs import Beliefs, infer
from jvcs_dist.process.encoding import Model, attempts_made, deciding_correction, result_of
from jvcs_dist.process.rules import is_set_up, open_items, share_left, waivers


def feature_count(model: Model) -> int:
    of_items = model.verifications + 1 if len(model.required) else 0
    of_campaign = len(model.limits) + len(model.setups)
    return model.parameters + len(model.cost) + 3 + of_items + of_campaign


@kernel
def describe(
    model: Model, beliefs: Beliefs, states: np.ndarray, confidences: np.ndarray, out: np.ndarray
) -> None:
    """Write one float32 row of features for each state. `confidences` is scratch space.

    They are each parameter's confidence; each verification's status (1 pass, -1 fail, 0 none);
    each correction's attempts so far; the counts of results and of attempts; and 1 if a correction
    is decided next. Where items can be open, their count and 1 for each that is follow. Last come
    the share that is left of each limit, and 1 for each set-up that is in place.
    """
    infer(beliefs, states, confidences)
    for position in range(len(states)):
        for parameter in range(model.parameters):
            out[position, parameter] = confidences[position, parameter]
        state, status = states[position], out[position, model.parameters :]
        results = corrections = 0
        for verification in range(model.verifications):
            status[verification] = result_of(state, verification)
            results += status[verification] != 0
        for correction in range(model.corrections):
            made = attempts_made(model, state, correction)
            status[model.verifications + correction] = made
            corrections += made
        counts = status[len(model.cost) :]
        counts[0], counts[1], counts[2] = results, corrections, deciding_correction(model, state)
        if len(model.required):
            counts[3] = waivers(model, state)[0]
            for verification in range(model.verifications):
                items = open_items(model, state, verification // 32)
                counts[4 + verification] = items >> 2 * (verification % 32) & 1
        first = out.shape[1] - len(model.limits) - len(model.setups)
        for limit in range(len(model.limits)):
            out[position, first + limit] = share_left(model, state, limit)
        for setup in range(len(model.setups)):
            out[position, first + len(model.limits) + setup] = is_set_up(model, state, setup)
