"""Smaller strategies over a given set of states.

Put a price on each node, and the best strategy trades size against value; sweeping the price
traces the frontier. A node that is reached with probability r costs price / r for each campaign
that gets there, so one backward pass finds the best *tree* from every state at every such
local price. Paths that meet share their nodes, so the strategy in hand is then improved by a few
passes in which its own states split their price among all the paths that reach them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jvcs_dist.plans.strategy.simplify.choices import END, NO_BRANCH, Choices
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.encoding import DECLINE, Model
from jvcs_dist.process.index import hash_state
from jvcs_dist.process.rules import action_value
from jvcs_dist.support.compiled.kernels import inlined, kernel

_LEVELS = 24  # of local price, each twice the last; at the highest no node pays
_PASSES = 3  # at each price
_STOPS, _DEPLOYS = 1, 2  # shapes


class _Plan(NamedTuple):
    """A strategy over the states of some Choices."""

    tree_worth: np.ndarray  # (states, _LEVELS) float32: the best tree's value, less its price
    reach: np.ndarray  # (states,) float64: 0 outside the strategy
    worth: np.ndarray  # (states,) float64: of its own states, with their nodes' price shared
    chosen: np.ndarray  # (states,) int64: the number of a choice, or END
    shape: np.ndarray  # (states,) int64: a hash of all that is done from a state on
    lowest_price: float


class Compact(NamedTuple):
    nodes: int  # once those from which the same things are done are written as one
    value: float
    states: np.ndarray
    actions: np.ndarray


def sweep_prices(given: Unfolding, choices: Choices, price_step: float) -> Iterator[Compact]:
    """Strategies over choices that were listed for the given one's states and then others, at
    prices that differ by this factor."""
    model = given.process.model
    count, highest = len(choices.states), float(model.revenue.sum()) or 1.0
    plan = _Plan(
        np.zeros((count, _LEVELS), np.float32),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        highest / 2 ** (_LEVELS - 1),
    )
    _price_trees(model, choices, plan)
    np.add.at(plan.reach, choices.rows[: len(given.states)], given.steps["reach"])

    prices = highest / price_step ** np.arange(math.log(1e7, price_step))
    arriving = np.zeros(count)
    for price in np.repeat([*prices[::-1], *prices], _PASSES):  # prune it, then grow one afresh
        _share_prices(model, choices, plan, price)
        value = _choose(model, choices, plan, price, arriving)
        own = np.flatnonzero(plan.reach > 0)
        ends = _find_shapes(choices, plan, own, np.zeros(3, np.int64))
        nodes = len(np.unique(plan.shape[own][plan.shape[own] >> 2 != 0])) + ends.bit_count()
        chosen = plan.chosen[own]
        actions = np.where(chosen == END, DECLINE, choices.choices["action"][chosen])
        yield Compact(nodes, value, choices.states[own], actions)


def value_without(model: Model, choices: Choices, activity: int) -> float:
    """Of the best strategy over these choices that never takes an activity, whatever its size."""
    cost, count = model.cost.copy(), len(choices.states)
    cost[activity] = np.inf
    unused = np.zeros(0, np.int64)
    plan = _Plan(np.zeros((0, 0), np.float32), np.ones(count), np.zeros(count), unused, unused, 1.0)
    _share_prices(model._replace(cost=cost), choices, plan, 0.0)
    return float(plan.worth[0])


@inlined
def _tree_worth(plan: _Plan, state: int, price: float) -> float:
    """Between levels, the worth is taken to be linear in the price."""
    mantissa, exponent = math.frexp(max(price / plan.lowest_price, 1.0))
    if exponent >= _LEVELS:
        return plan.tree_worth[state, -1]
    low, high = plan.tree_worth[state, exponent - 1], plan.tree_worth[state, exponent]
    return low + (2 * mantissa - 1) * (high - low)


@inlined
def _best_choice(
    model: Model, choices: Choices, plan: _Plan, state: int, price: float, reach: float
) -> tuple[float, int]:
    """The worth and the number of a state's best choice, at the local price price / reach."""
    best, chosen = choices.revenue[state], END
    for number in range(choices.starts[state], choices.starts[state + 1]):
        choice, first, second = choices.choices[number], 0.0, 0.0
        for branch in range(2):
            following = choice.following[branch]
            flow = reach * (1 - choice.chance if branch else choice.chance)
            if following == NO_BRANCH or flow == 0:
                worth = 0.0
            elif following == END:
                worth = choice.revenue[branch]
            elif plan.reach[following] >= 0.99 * flow:
                worth = plan.worth[following]
            else:
                worth = _tree_worth(plan, following, price / flow)
            first, second = (first, worth) if branch else (worth, second)
        worth = action_value(
            model, choices.states[state], choice.action, choice.chance, first, second
        )
        worth -= 0.0 if choice.action == DECLINE else price / reach
        if worth > best:
            best, chosen = worth, number
    return best, chosen


@kernel
def _price_trees(model: Model, choices: Choices, plan: _Plan) -> None:
    for state in range(len(choices.states) - 1, -1, -1):
        for level in range(_LEVELS):
            price = plan.lowest_price * (1 << level)
            plan.tree_worth[state, level] = _best_choice(model, choices, plan, state, price, 1.0)[0]


@kernel
def _share_prices(model: Model, choices: Choices, plan: _Plan, price: float) -> None:
    for state in range(len(choices.states) - 1, -1, -1):
        if plan.reach[state] > 0:
            reach = plan.reach[state]
            plan.worth[state] = _best_choice(model, choices, plan, state, price, reach)[0]


@kernel
def _choose(
    model: Model, choices: Choices, plan: _Plan, price: float, arriving: np.ndarray
) -> float:
    """Make the next strategy, and return its value."""
    value, arriving[0] = 0.0, 1.0
    for state in range(len(choices.states)):
        reach = plan.reach[state] = arriving[state]
        if reach == 0:
            continue
        arriving[state] = 0.0
        plan.chosen[state] = _best_choice(model, choices, plan, state, price, reach)[1]
        if plan.chosen[state] == END:
            value += reach * choices.revenue[state]
            continue
        choice = choices.choices[plan.chosen[state]]
        value += reach * action_value(
            model, choices.states[state], choice.action, choice.chance, 0.0, 0.0
        )
        for branch in range(2):
            flow = reach * (1 - choice.chance if branch else choice.chance)
            if choice.following[branch] == END:
                value += flow * choice.revenue[branch]
            elif choice.following[branch] != NO_BRANCH:
                arriving[choice.following[branch]] += flow
    return value


@kernel
def _find_shapes(choices: Choices, plan: _Plan, own: np.ndarray, parts: np.ndarray) -> int:
    """Hash what is done from each of the strategy's states. Returns the ends' shapes, as bits."""
    ends = 0
    for state in own[::-1]:
        if plan.chosen[state] == END:
            plan.shape[state] = _DEPLOYS if choices.deploys[state] else _STOPS
            ends |= plan.shape[state]
            continue
        choice = choices.choices[plan.chosen[state]]
        for branch in range(2):
            following, parts[branch] = choice.following[branch], 0
            if following == END:
                parts[branch] = _DEPLOYS if choice.deploys[branch] else _STOPS
                ends |= parts[branch]
            elif following != NO_BRANCH:
                parts[branch] = plan.shape[following]
        parts[2] = choice.action
        plan.shape[state] = parts[0] if choice.action == DECLINE else hash_state(parts)
    return ends
