"""How each tree is grown: the same for all, or drawn afresh and following what has been learnt."""

import math

import numpy as np

from jvcs_dist.solvers.prior.guide import average_into, examples, learn
from jvcs_dist.solvers.search.recipe import STEADY
from jvcs_dist.solvers.search.workspace import Workspace
from jvcs_dist.support.compiled.chance import uniform
from jvcs_dist.support.compiled.kernels import inlined

_MOST_PATHS = 32
_MOST_CAUTION = 0.3  # of a state's estimate
_MEMORY = 20_000  # examples over which the steering follows the root


@inlined
def steer(work: Workspace) -> int:
    """An adaptive tree either finishes the best strategy or explores. Returns its paths."""
    recipe, steering = work.recipe, work.steering[0]
    if recipe.uses.steering == STEADY:
        return 1
    if uniform(work.stream) < recipe.completing:
        steering.exploration = steering.curiosity = 0.0
        steering.caution = 2 * uniform(work.stream) * recipe.caution * work.guide.scale
    else:
        steering.exploration = recipe.exploration / recipe.exploration_range ** uniform(work.stream)
        steering.curiosity, steering.caution = recipe.curiosity, 0.0
    steering.least_reach = recipe.cut / (work.log.tally[0].trees + 1000)
    return int(steering.paths + uniform(work.stream))


@inlined
def adapt(work: Workspace, nodes: int, new_examples: int) -> None:
    """After a tree of this many nodes."""
    recipe, steering = work.recipe, work.steering[0]
    if recipe.uses.steering == STEADY:
        return
    for _ in range(new_examples * recipe.replays):
        learn(work.guide, int(uniform(work.stream) * examples(work.guide)), recipe.learning_rate)
    average_into(work.steady, work.guide, new_examples)
    memory = _MEMORY * math.sqrt(steering.high - steering.low)  # other generators see the rest
    root, weight = work.table.rows[work.tree.nodes[0].row], min(1.0, new_examples / memory)
    unsecured = max(root.estimate - root.value, 0.0)
    steering.breadth_cost += weight * (recipe.breadth_cost * unsecured - steering.breadth_cost)
    steering.paths = min(
        max(steering.paths * (1.01 - 0.01 * min(nodes / recipe.tree_nodes, 10)), 1), _MOST_PATHS
    )


@inlined
def open_and_charge(
    work: Workspace, chance: float, first: np.record, second: np.record
) -> tuple[float, float]:
    """An action's open probability, from that of its branches, and the price of their breadth.

    A strategy can only hold so many paths, so while much is open, a verification with a likely
    outcome is better than an even one.
    """
    still_open, price = (
        chance * first.open + (1 - chance) * second.open,
        work.steering[0].breadth_cost,
    )
    return still_open, price * still_open * 2 * math.sqrt(chance * (1 - chance)) if price else 0.0


@inlined
def caution_at(work: Workspace, reach: float, estimate: float) -> float:
    """An unlikely state that is open will get few of the trees that are still to come."""
    caution, power = work.steering[0].caution, work.recipe.caution_power
    if caution == 0 or power == 0:
        return caution
    return min(caution * reach**-power, _MOST_CAUTION * estimate)
