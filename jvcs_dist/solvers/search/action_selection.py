"""Chooses a node's action: by the bounds of the states that it leads to, or at random."""

import math

from jvcs_dist.process.beliefs import Outlook, chance_of
from jvcs_dist.process.encoding import DECLINE, events_of
from jvcs_dist.process.index import ABSENT
from jvcs_dist.process.rules import action_value
from jvcs_dist.solvers.search.bounds import RANDOM, upper_bound
from jvcs_dist.solvers.search.steering import open_and_charge
from jvcs_dist.solvers.search.workspace import Workspace
from jvcs_dist.support.compiled.chance import uniform, uniform_of
from jvcs_dist.support.compiled.kernels import inlined


@inlined
def choose_action(
    work: Workspace, index: int, outlook: Outlook, actions: int, going_on: int
) -> int:
    """Among the first `actions` that are listed."""
    if work.recipe.rule.kind == RANDOM:
        return work.successors.actions[int(uniform(work.stream) * actions)]
    _set_bounds(work, index, going_on)
    return _largest_bound(work, index, outlook, actions)


@inlined
def _set_bounds(work: Workspace, index: int, going_on: int) -> None:
    recipe, table, steering = work.recipe, work.table, work.steering[0]
    parent_visits = table.rows[work.tree.nodes[index].row].visits
    log_parent = math.log(parent_visits + 1)
    penalty = recipe.rule.scale * recipe.size_penalty * (index // recipe.size_step)
    for event in work.successors.going_on[:going_on]:
        known, visits, total, squares = work.known[event], 0, 0.0, 0.0
        if known.row != ABSENT:
            visits = table.rows[known.row].visits
            if len(table.sums):
                total, squares = table.sums[known.row].total, table.sums[known.row].squares
        exploration = steering.exploration
        if recipe.jitter:
            exploration *= 1 + recipe.jitter * (2 * uniform_of(known.hash ^ steering.salt) - 1)
        bound = upper_bound(
            recipe.rule, exploration, parent_visits, log_parent, visits, known.hope, total, squares
        )
        known.bound = bound - penalty


@inlined
def _largest_bound(work: Workspace, index: int, outlook: Outlook, actions: int) -> int:
    """Eq. 9. DECLINE wins its ties; chance breaks others."""
    model, state = work.model, work.tree.states[index]
    best, chosen, ties = -math.inf, DECLINE, 0
    for action in work.successors.actions[:actions]:
        events, chance = events_of(model, action), chance_of(model, outlook, action)
        first, second = work.known[events[0]], work.known[events[1]]
        bound = action_value(model, state, action, chance, first.bound, second.bound)
        bound -= open_and_charge(work, chance, first, second)[1]
        if index == 0:
            work.log.root_bounds[1 + action] = bound / work.recipe.rule.scale
        if bound > best:
            best, chosen, ties = bound, action, 1
        elif bound == best and chosen != DECLINE:
            ties += 1
            if uniform(work.stream) * ties < 1:
                chosen = action
    return chosen
