"""A policy: the weights of its rule, and how far it first follows a strategy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jvcs_dist.compiled.kernels import kernel
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.strategy.graph import NOWHERE
from jvcs_dist.strategy.unfold import Unfolding

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Policy:
    weights: np.ndarray  # (2, shared weights + activities) float64: see `weights`
    # The strategy is followed until its chance of giving up is at least this. At 0 it never is.
    hand_over: float = 0.0


class Opening(NamedTuple):
    """A strategy's steps, and where the rule takes over from them."""

    steps: np.ndarray  # (steps,) STEP
    confidence: np.ndarray  # (steps, targets) float64
    hands_over: np.ndarray  # (steps,) bool


def opening_of(strategy: Unfolding, hand_over: float) -> Opening:
    if hand_over == 0:
        return Opening(strategy.steps[:1].copy(), strategy.confidence[:1].copy(), np.ones(1, bool))
    return Opening(
        strategy.steps, strategy.confidence, giving_up(strategy) >= hand_over - _ROUNDING
    )


def giving_up(strategy: Unfolding) -> np.ndarray:
    """From each step, the chance of ending without a deployment. A search leaves its least likely
    paths unplanned, and they end so."""
    chances = np.zeros(len(strategy.steps))
    _write_giving_up(strategy.steps, strategy.order, chances)
    return chances


@kernel
def _write_giving_up(steps: np.ndarray, order: np.ndarray, out: np.ndarray) -> None:
    for position in order[::-1]:
        step = steps[position]
        if step.action == DECLINE and step.first == NOWHERE:
            out[position] = not (step.deploys or step.ends)
        if step.first != NOWHERE:
            out[position] += step.chance * out[step.first]
        if step.second != NOWHERE:
            out[position] += (1 - step.chance) * out[step.second]
