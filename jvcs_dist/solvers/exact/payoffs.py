"""Backward induction over a graph of choices, for a vector of payoffs at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jvcs_dist.solvers.exact.choices import Choices
from jvcs_dist.support.compiled.kernels import inlined, kernel
from jvcs_dist.support.compiled.simd import (
    DOUBLES,
    aligned_zeros,
    row,
    set_row,
    total,
    where_positive,
)

STAYS = -1  # in place of an edge
_LEAST = 1e-300  # chance, so that a table has both branches of each test
_TIE = 1e-9  # an activity must gain more money than this
# A state that the best table for one payoff reaches, and what it does there.
VISIT = np.dtype(
    [
        ("chance", "f8"),
        ("lead", "f4"),  # how much more its edge's first branch is worth than its second
        ("payoff", "i4"),
        ("state", "i4"),
        ("edge", "i4"),
    ]
)


class Payoffs(NamedTuple):
    """Under payoff k, stopping in a state earns `gain[state] + by_level[level[state], k]`."""

    gain: np.ndarray  # (n,) float64
    level: np.ndarray  # (n,) int64
    by_level: np.ndarray  # (levels, k) float64
    goes_on: np.ndarray  # (levels, k): 0 where the process ends by itself, or else 1

    @staticmethod
    def of(gain: np.ndarray, *by_levels: np.ndarray) -> "Payoffs":
        """Of a process that never ends by itself. Without levels there is one payoff."""
        level, by_level = by_levels or (np.zeros(len(gain), np.int64), np.zeros((1, 1)))
        return Payoffs(gain, level, by_level, np.broadcast_to(1.0, by_level.shape))


def best_values(
    choices: Choices, payoffs: Payoffs, factors: np.ndarray | None = None
) -> np.ndarray:
    """Of the start.

    With `factors`, (activities, 2, DOUBLES), no cost is subtracted. Instead each branch of an
    activity multiplies all that follows it.
    """
    if factors is None:
        factors = np.ones((*choices.costs.shape, DOUBLES))
    else:
        choices = choices._replace(costs=np.zeros_like(choices.costs))
    factors = factors.reshape(-1, DOUBLES)
    found = [values[-1, :count].copy() for _, count, values in _solve(choices, payoffs, factors)]
    return np.concatenate(found)


def best_tables(choices: Choices, payoffs: Payoffs, rare: float) -> tuple[np.ndarray, np.ndarray]:
    """The start's best values, and each VISIT, before those that it leads to.

    A table ends in any state whose chance is not above `rare`.
    """
    reach = aligned_zeros(len(payoffs.gain), np.float64)
    out = np.empty(reach.size, VISIT)
    found, visits = list[np.ndarray](), list[np.ndarray]()
    for batch, count, values in _solve(choices, payoffs, np.ones((choices.costs.size, DOUBLES))):
        reach[-1, :count] = 1.0
        visits.append(out[: _follow(choices, batch, values, rare, reach, out)].copy())
        visits[-1]["payoff"] += DOUBLES * len(found)
        found.append(values[-1, :count].copy())
    return np.concatenate(found), np.concatenate(visits)


def _solve(
    choices: Choices, payoffs: Payoffs, factors: np.ndarray
) -> Iterator[tuple[Payoffs, int, np.ndarray]]:
    """Each batch of payoffs, how many of its lanes are used, and the values of all states."""
    values = aligned_zeros(len(payoffs.gain), np.float64)
    by_level, goes_on = (aligned_zeros(len(payoffs.by_level), np.float64) for _ in range(2))
    batch = payoffs._replace(by_level=by_level, goes_on=goes_on)
    for first in range(0, payoffs.by_level.shape[1], DOUBLES):
        own = payoffs.by_level[:, first : first + DOUBLES]
        by_level[:, : own.shape[1]] = own
        goes_on[:, : own.shape[1]] = payoffs.goes_on[:, first : first + DOUBLES]
        _induce(choices, batch, factors, values)
        yield batch, own.shape[1], values


@inlined
def _cost(choices: Choices, number: int) -> float:
    action, chance = choices.edges[number].action, choices.chance[number]
    return chance * choices.costs[action, 0] + (1 - chance) * choices.costs[action, 1]


@kernel
def _induce(choices: Choices, payoffs: Payoffs, factors: np.ndarray, values: np.ndarray) -> None:
    for state in range(len(values)):
        best = row(payoffs.by_level, payoffs.level[state]) + payoffs.gain[state]
        for number in range(choices.edges_from[state], choices.edges_from[state + 1]):
            edge, chance = choices.edges[number], choices.chance[number]
            first = row(values, edge.first) * row(factors, 2 * edge.action) * chance
            second = row(values, edge.second) * row(factors, 2 * edge.action + 1) * (1 - chance)
            gain = first + second - _cost(choices, number) - best
            best = best + where_positive(gain, gain) * row(payoffs.goes_on, payoffs.level[state])
        set_row(values, state, best)


@kernel
def _follow(
    choices: Choices,
    payoffs: Payoffs,
    values: np.ndarray,
    rare: float,
    reach: np.ndarray,
    out: np.ndarray,
) -> int:
    """List the visits, and return how many. It leaves `reach` at 0."""
    count = 0
    for state in range(len(values) - 1, -1, -1):
        for lane in range(DOUBLES if total(row(reach, state)) > 0 else 0):
            if reach[state, lane] == 0:
                continue
            visit = out[count]
            visit.chance, visit.payoff, visit.state = reach[state, lane], lane, state
            visit.edge, reach[state, lane] = STAYS, 0.0
            count += 1
            best = payoffs.by_level[payoffs.level[state], lane] + payoffs.gain[state]
            acts = visit.chance > rare and payoffs.goes_on[payoffs.level[state], lane] > 0
            for number in range(choices.edges_from[state], choices.edges_from[state + 1]):
                edge, chance = choices.edges[number], choices.chance[number]
                worth = chance * values[edge.first, lane] + (1 - chance) * values[edge.second, lane]
                if acts and worth - _cost(choices, number) > best + _TIE:
                    best, visit.edge = worth - _cost(choices, number), number
            if visit.edge != STAYS:
                edge, chance = choices.edges[visit.edge], choices.chance[visit.edge]
                visit.lead = values[edge.first, lane] - values[edge.second, lane]
                reach[edge.first, lane] += visit.chance * chance + _LEAST
                reach[edge.second, lane] += visit.chance * (1 - chance) + _LEAST
    return count
