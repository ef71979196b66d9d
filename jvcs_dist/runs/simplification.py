"""Simplifies a strategy, with the states of a short search as further building blocks."""

from dataclasses import replace

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.simplify.frontier import Frontier, Goal
from jvcs_dist.runs.cluster.pool import LocalPool
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.solve import solve
from jvcs_dist.settings import make_settings

_SEARCH = {
    "method": "ucbrb1",
    "cluster.workers": 0,
    "budget.trees": 10_000,
    "search.prove": False,
    "policy.enabled": False,
}


def search_smaller(plan: Plan, goal: Goal) -> tuple[Plan, Frontier]:
    """A plan with a margin is simplified for the thresholds that it was made for."""
    given = plan.planned
    blocks = solve(given.process, make_settings(_SEARCH), LocalPool(), Controls()).much_visited
    frontier = Frontier.thorough(given, blocks, goal)
    small = replace(frontier.pick(goal).strategy, margin=plan.strategy.margin)
    return Plan(follow(plan.process, small)), frontier
