"""Improves a policy's weights from twin campaigns, by an evolution strategy.

Twins meet the same system, with weights that are nudged in opposite ways. The weights then move
towards the nudges of the twins that earned more.
"""

import numpy as np

from jvcs_dist.policy.estimates import without_luck

_NUDGE = np.array([[0.25], [0.4]])  # the standard deviation, for each row of the weights
_RATE = 0.6  # in nudges
_PRIOR_TWINS = 2000  # the first weights count for as much as these
_MOST_DEVIATIONS = 4.0  # so that one ruinous campaign does not decide a step


def nudged(weights: np.ndarray, nudges: np.ndarray) -> np.ndarray:
    """The weights of each campaign, with twins side by side."""
    step = _NUDGE[: len(weights)] * nudges
    both = np.stack([weights + step, weights - step], axis=1)
    return both.reshape(-1, *weights.shape)


def improved(
    weights: np.ndarray, twins: np.ndarray, nudges: np.ndarray, twins_before: int
) -> np.ndarray:
    """Steps shrink as evidence grows, so that noise moves the weights only by a bounded amount."""
    worth, luck = twins["worth"] - twins["fortune"], twins["luck"]
    leads = without_luck(worth[:, 0] - worth[:, 1], luck[:, 0] - luck[:, 1])
    deviation = np.sqrt(np.mean(leads**2))
    if deviation == 0:
        return weights
    leads = np.clip(leads / deviation, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    direction = (leads @ nudges).reshape(weights.shape)
    return weights + _RATE * _NUDGE[: len(weights)] * direction / np.sqrt(
        _PRIOR_TWINS + twins_before + len(leads)
    )
