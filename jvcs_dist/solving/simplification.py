"""Simplifies a strategy, with the states of a short search as further building blocks."""

from jvcs_dist.cluster.pool import LocalPool
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.outcome import Controls
from jvcs_dist.solving.solve import solve
from jvcs_dist.strategy.simplify.frontier import Frontier, Goal
from jvcs_dist.strategy.unfold import Unfolding

_SEARCH = {"method": "ucbrb1", "cluster.workers": 0, "budget.trees": 10_000, "search.prove": False}


def search_smaller(given: Unfolding, goal: Goal) -> Frontier:
    blocks = solve(given.process, make_settings(_SEARCH), LocalPool(), Controls()).much_visited
    return Frontier.thorough(given, blocks, goal)
