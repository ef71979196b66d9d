"""Carries a grown tree's values from its leaves to its root, and into the table.

With OWN_TREE a node is worth what this tree does from it, and the best single tree is kept. With
BELLMAN it is worth its best action under the table's values. WITH_ESTIMATES does that, and also
carries up the guide's estimates and what is still open.
"""

import math

import numpy as np

from jvcs_dist.process.beliefs import Outlook, chance_of
from jvcs_dist.process.encoding import copy_state, events_of
from jvcs_dist.process.rules import action_value, is_stop
from jvcs_dist.solvers.prior.guide import remember
from jvcs_dist.solvers.search.recipe import OWN_TREE, WITH_ESTIMATES
from jvcs_dist.solvers.search.steering import open_and_charge
from jvcs_dist.solvers.search.workspace import NO_PARENT, Workspace
from jvcs_dist.solvers.table.table import count_visit, improve
from jvcs_dist.support.compiled.kernels import inlined


@inlined
def note_other_actions(work: Workspace, index: int, outlook: Outlook, actions: int) -> None:
    """While a node is grown, keep the best of the actions not taken, for its Bellman backup."""
    model, known, node = work.model, work.known, work.tree.nodes[index]
    node.other_value = node.rival_score = own_score = -math.inf
    if work.recipe.uses.backup == OWN_TREE:
        node.greedy = True
        return
    for action in work.successors.actions[:actions]:
        (first, second), chance = events_of(model, action), chance_of(model, outlook, action)
        value, estimate, still_open, score = _appraise(
            work, index, action, chance, known[first], known[second]
        )
        if index == 0:
            work.log.root_values[1 + action] = max(work.log.root_values[1 + action], value)
        if action == node.action:
            own_score = score
            continue
        if value > node.other_value:
            node.other_value, node.other_action = value, action
        if score > node.rival_score:
            node.rival_score, node.rival_estimate, node.rival_open = score, estimate, still_open
    node.greedy = own_score >= node.rival_score


@inlined
def back_up(work: Workspace, count: int) -> None:
    model, tree, table, kind = work.model, work.tree, work.table, work.recipe.uses.backup
    for index in range(count - 1, -1, -1):
        node, first, second = tree.nodes[index], tree.branches[index, 0], tree.branches[index, 1]
        entry, state = table.rows[node.row], tree.states[index]
        node.value = action_value(model, state, node.action, node.chance, first.value, second.value)
        improve(table, node.row, node.value, node.action)  # Eq. 10
        if node.parent == NO_PARENT:
            found = work.log.root_values
            found[1 + node.action] = max(found[1 + node.action], node.value)
        if kind != OWN_TREE:
            improve(table, node.row, node.other_value, node.other_action)
            node.value = entry.value
        if kind == WITH_ESTIMATES:
            label = _back_up_estimates(work, index)
        else:
            label = entry.estimate = entry.value
        count_visit(table, node.row, node.reach, node.value)
        if not is_stop(model, state, node.action):
            _keep_sample(work, index)
        if node.parent != NO_PARENT:
            known = tree.branches[node.parent, node.branch]
            known.value, known.open, known.label = node.value, entry.open, label
            known.estimate = max(entry.estimate, node.value)
    if kind == OWN_TREE and tree.nodes[0].value > work.log.tally[0].best_value:
        _keep_best_tree(work, count)


@inlined
def _appraise(
    work: Workspace,
    index: int,
    action: int,
    chance: float,
    first: np.record,
    second: np.record,
) -> tuple[float, float, float, float]:
    """An action's value, estimate, open probability and cautious estimate, from its branches'."""
    model, node, state = work.model, work.tree.nodes[index], work.tree.states[index]
    value = action_value(model, state, action, chance, first.value, second.value)
    still_open, charge = open_and_charge(work, chance, first, second)
    estimate = action_value(model, state, action, chance, first.estimate, second.estimate) - charge
    return value, estimate, still_open, max(value, estimate - node.caution * still_open)


@inlined
def _back_up_estimates(work: Workspace, index: int) -> float:
    """Update a node's estimate and open probability, teach the guide, and return its label."""
    model, tree, node = work.model, work.tree, work.tree.nodes[index]
    first, second = tree.branches[index, 0], tree.branches[index, 1]
    entry, state = work.table.rows[node.row], tree.states[index]
    _, estimate, still_open, score = _appraise(work, index, node.action, node.chance, first, second)
    label = action_value(model, state, node.action, node.chance, first.label, second.label)
    label -= open_and_charge(work, node.chance, first, second)[1]
    if not node.greedy:
        # What exploring costs says nothing of the state. What it finds does.
        label = (
            max(label, node.rival_estimate) if score >= node.rival_score else node.rival_estimate
        )
    if node.rival_score > score:
        estimate, still_open = node.rival_estimate, node.rival_open
    entry.estimate, entry.open = max(estimate, entry.value), still_open
    label = max(label, entry.value)
    remember(model, work.guide, state, tree.signals[index], label)
    return label


@inlined
def _keep_sample(work: Workspace, index: int) -> None:
    tally, samples = work.log.tally[0], work.log.samples
    copy_state(work.tree.states[index], samples[tally.samples % len(samples)])
    tally.samples += 1


@inlined
def _keep_best_tree(work: Workspace, count: int) -> None:
    log, tree = work.log, work.tree
    log.tally[0].best_value, log.tally[0].best_size = tree.nodes[0].value, count
    for index in range(count):
        log.best_nodes[index] = tree.nodes[index]
        copy_state(tree.states[index], log.best_states[index])
