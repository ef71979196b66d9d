"""The search loop that every method shares: grow a tree, back it up, learn from it."""

from jvcs_dist.process.beliefs import chance_of
from jvcs_dist.process.encoding import DECLINE, Model, copy_state, events_of, is_verification
from jvcs_dist.process.index import room
from jvcs_dist.process.successors import list_successors
from jvcs_dist.solvers.search.action_selection import choose_action
from jvcs_dist.solvers.search.backup import back_up, note_other_actions
from jvcs_dist.solvers.search.leaf_values import outlook_at, value_leaves
from jvcs_dist.solvers.search.outcome_selection import choose_outcomes, slice_after
from jvcs_dist.solvers.search.steering import adapt, caution_at, steer
from jvcs_dist.solvers.search.workspace import NO_PARENT, Workspace
from jvcs_dist.solvers.table.table import enter
from jvcs_dist.support.compiled.kernels import inlined, kernel


@kernel
def search(work: Workspace, trees: int, stop_revenue: float) -> int:
    """Grow up to `trees` trees, while the table has room for one. Returns how many."""
    tally, done = work.log.tally[0], 0
    while done < trees and room(work.table.keys) >= len(work.tree.nodes):
        seen = work.guide.seen[0]
        count = _grow(work, steer(work), stop_revenue)
        back_up(work, count)
        adapt(work, count, work.guide.seen[0] - seen)
        work.log.root_trees[1 + work.tree.nodes[0].action] += 1
        tally.trees += 1
        tally.nodes += count
        done += 1
    return done


@inlined
def _grow(work: Workspace, paths: int, stop_revenue: float) -> int:
    """Grow `work.tree` breadth first, and return its number of nodes."""
    model, tree = work.model, work.tree
    root = tree.nodes[0]
    root.parent, root.paths, root.reach, root.stop_revenue = NO_PARENT, paths, 1.0, stop_revenue
    steering = work.steering[0]
    root.caution, root.low, root.high = steering.caution, steering.low, steering.high
    copy_state(model.start, tree.states[0])
    index, count, written = 0, 1, 1  # `written` counts the nodes that its strategy would have
    while index < count:
        node, state = tree.nodes[index], tree.states[index]
        node.row = enter(work.table, state, node.stop_revenue)
        outlook = outlook_at(work, index)
        actions, going_on = list_successors(model, state, outlook, work.successors)
        value_leaves(work, index, outlook, actions, going_on)
        growth = _new_nodes(model, work.successors.actions[actions - 1])
        has_room = written + growth < work.recipe.max_nodes
        node.action = choose_action(work, index, outlook, actions if has_room else 1, going_on)
        node.chance = chance_of(model, outlook, node.action)
        written += _new_nodes(model, node.action)
        note_other_actions(work, index, outlook, actions)
        count = _branch(work, index, choose_outcomes(work, index), count)
        index += 1
    return count


@inlined
def _new_nodes(model: Model, action: int) -> int:
    return 2 if is_verification(model, action) else 0 if action == DECLINE else 1


@inlined
def _branch(work: Workspace, index: int, paths: tuple[int, int], count: int) -> int:
    """Append the children of a node whose action is chosen. Returns the new number of nodes."""
    tree, node = work.tree, work.tree.nodes[index]
    for branch, event in enumerate(events_of(work.model, node.action)):
        reach = node.reach * (1 - node.chance if branch else node.chance)
        arrival = work.successors.arrivals[event]
        tree.branches[index, branch] = work.known[event]
        tree.branches[index, branch].label = work.known[event].estimate
        if paths[branch] > 0 and reach > work.steering[0].least_reach and not arrival.ends:
            child = tree.nodes[count]
            child.parent, child.branch, child.paths = index, branch, paths[branch]
            child.reach, child.stop_revenue = reach, arrival.revenue
            child.low, child.high = slice_after(node, branch)
            child.caution = caution_at(work, reach, work.known[event].estimate)
            copy_state(work.successors.states[event], tree.states[count])
            count += 1
    return count
