"""The ceiling by prices, for one target whose confidence is a product over independent groups.

A campaign earns at most max(W - X, 0), where X sums each group's costs and the price of the doubt
that it leaves. For any aversion t that is at most exp(t (W - X) - 1) / t, which is a product over
the groups, so that each can be solved alone. Every aversion and price gives a true bound.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jvcs_dist.problem.schema import Target
from jvcs_dist.solvers.exact.choices import Choices
from jvcs_dist.solvers.exact.groups import least_confidence
from jvcs_dist.solvers.exact.payoffs import Payoffs, best_values

LEAST_STEPS, _MOST_STEPS = 12, 48  # of the search for the lowest bound
_LEVELS = 2**15  # of doubt
_TINY = 1e-250  # so that nothing is lost to underflow
# The search moves in one plane at a time, to the eight points around it.
_AROUND = np.array([(x, y, 0) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y])
_LOWEST = [-5.0, 0.0, 0.0]


class Factor(NamedTuple):
    choices: Choices
    share: np.ndarray  # (n,) float64: its factor in each state, or 0 where nothing can be delivered
    # (activities, 2): how many offers of a correction each branch uses up; a new one counts as -1.
    offers: np.ndarray


def step_seconds(states: int) -> float:
    """Of counted work, for one group in one step of the search."""
    return 1e-4 + 2e-8 * states


def by_prices(
    target: Target, if_sound: float, groups: Iterable[Factor], offered: bool, steps: int
) -> float:
    """The target passes with chance `if_sound` times the groups' factors. Any group that is
    missing counts as sound for nothing. `offered` says that the start offers a correction."""
    groups, least = list(groups), least_confidence(target)
    highest = if_sound * math.prod(float(group.share.max()) for group in groups)
    if highest <= least or not target.revenue:
        return 0.0
    best, worst = ((target.revenue + target.loss) * c - target.loss for c in (highest, least))
    levels = []  # for each group, the shares of the allowance that it can use, and each state's
    for group in groups:
        used = -np.log(group.share / group.share.max() + _TINY) / math.log(highest / least)
        level = np.minimum(used * _LEVELS, _LEVELS + 1).astype(np.int64)
        occurs = np.bincount(level) > 0
        levels.append((np.flatnonzero(occurs)[:, None] / _LEVELS, np.cumsum(occurs)[level] - 1))
    dearest = max((group.choices.costs.max(initial=0) for group in groups), default=0)

    def bounds(points: np.ndarray) -> np.ndarray:
        """Their logarithms. No campaign uses more offers than it gets, so it can be charged a
        toll for each that it uses, and be paid the same for each that it gets."""
        aversion, price = np.exp(points[:, 0]) / best, np.exp(points[:, 1]) * (best - worst)
        toll = np.minimum(points[:, 2] * dearest / 20, 1 / aversion)
        found = aversion * (worst + price + toll * offered) - 1 - np.log(aversion)
        for (choices, _, offers), (used, level) in zip(groups, levels, strict=True):
            factors = np.exp(-aversion * (choices.costs[..., None] + offers[..., None] * toll))
            by_level = (np.exp(-used * aversion * price) + _TINY) * (used <= 1)
            payoffs = Payoffs.of(np.zeros(len(level)), level, by_level)
            found += np.log(best_values(choices, payoffs, factors) + _TINY)
        return found

    centre = np.log([2.0, max(best / (best - worst) / 2, 1.0), 1.0])
    lowest, strides = math.inf, [1.0, 1.0, 1.0]
    for step in range(min(steps, _MOST_STEPS)):
        plane = 0 if step < LEAST_STEPS - 3 else step % 3
        points = np.maximum(centre + strides[plane] * np.roll(_AROUND, plane, 1), _LOWEST)
        if (found := bounds(points)).min() < lowest:
            centre, lowest = points[found.argmin()], found.min()
        else:
            strides[plane] /= 2.5
    return math.exp(min(lowest, math.log(best)))
