"""Improves a policy's weights from twin campaigns, by an evolution strategy.

Twins meet the same system, with weights that are nudged in opposite ways. The weights then move
towards the nudges of the twins that earned more.
"""

import numpy as np

from jvcs_dist.plans.policy.policy import Policy
from jvcs_dist.plans.simulation.estimates import without_luck

# The standard deviation of a nudge, for each row of the weights.
_NUDGES = {"progress": np.array([[0.25], [0.4]]), "suspicion": np.array([[0.6]])}
_RATE = 0.6  # in nudges
_PRIOR_TWINS = 2000  # the first weights count for as much as these
_MOST_DEVIATIONS = 12.0  # so that one ruinous campaign does not decide a step


def new_nudges(policy: Policy, count: int, random: np.random.Generator) -> np.ndarray:
    nudges = random.standard_normal((count, *policy.weights.shape)) * _NUDGES[policy.kind]
    return nudges.astype(np.float32)


def nudged(weights: np.ndarray, nudges: np.ndarray) -> np.ndarray:
    """The weights of each campaign, with twins side by side."""
    return np.stack([weights + nudges, weights - nudges], axis=1).reshape(-1, *weights.shape)


def improved(weights: np.ndarray, twins: np.ndarray, nudges: np.ndarray, before: int) -> np.ndarray:
    """`twins` has the two campaigns of each nudge, and `before` counts the earlier pairs.

    Steps shrink as evidence grows, so that noise moves the weights only by a bounded amount.
    """
    worth, luck = twins["worth"] - twins["fortune"], twins["luck"]
    leads = without_luck(worth[:, 0] - worth[:, 1], luck[:, 0] - luck[:, 1])
    deviation = np.sqrt(np.mean(leads**2))
    if deviation == 0:
        return weights
    leads = np.clip(leads / deviation, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    direction = np.tensordot(leads, nudges, 1).reshape(weights.shape)
    return weights + _RATE * direction / np.sqrt(_PRIOR_TWINS + before + len(leads))
