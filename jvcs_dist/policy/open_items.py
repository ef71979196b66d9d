"""What the tests that must pass add to the scores of actions."""

import numpy as np

from jvcs_dist.compiled.kernels import inlined
from jvcs_dist.policy.workspace import LEAST_CONFIDENCE, Rule
from jvcs_dist.process.encoding import (
    DECLINE,
    deciding_correction,
    has,
    result_event,
)
from jvcs_dist.process.rules import (
    is_open,
    offers_correction,
)

_LEAST_CURE = 0.05  # the chance that a retest passes after a correction that mends nothing


@inlined
def score_open_items(rule: Rule, state: np.ndarray, prize: float, is_ready: bool) -> None:
    """Closing an item saves its waiver, or the whole revenue if it has none."""
    model, actions, best_cure = rule.model, rule.actions, 0.0
    for verification in range(model.verifications):
        if not is_open(model, state, verification):
            continue
        own, saving = actions[verification], min(model.waiver_cost[verification], prize)
        if has(state, result_event(verification, 1)):
            best_cure = max(best_cure, _score_cures(rule, state, verification, saving))
        elif is_ready and own.first != DECLINE:
            own.score += rule.outlook.chance[verification] * saving / own.cost
    if best_cure > 1 and not deciding_correction(model, state):  # another result must allow it
        for verification in range(model.verifications):
            own, chance = actions[verification], 1 - rule.outlook.chance[verification]
            if offers_correction(model, result_event(verification, 0)):
                chance = 1.0
            if own.first == verification:
                own.score += chance * min(best_cure * rule.typical_cost, prize) / own.cost


@inlined
def _score_cures(rule: Rule, state: np.ndarray, verification: int, saving: float) -> float:
    """Credit the corrections that would let a failed item be run again. Returns the best score."""
    model, actions, largest, best = rule.model, rule.actions, LEAST_CONFIDENCE, 0.0
    erasers = rule.erasers[verification, : rule.eraser_count[verification]]
    for correction in erasers:
        if actions[model.verifications + correction].first != DECLINE:
            largest = max(largest, actions[model.verifications + correction].gain)
    for correction in erasers:
        own = actions[model.verifications + correction]
        if own.first != DECLINE:
            cure = max(own.gain / largest, _LEAST_CURE)
            score = rule.weights[0].closing * cure * saving / (own.cost + model.cost[verification])
            own.score, best = own.score + score, max(best, score)
    return best
