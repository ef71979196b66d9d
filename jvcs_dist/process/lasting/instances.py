"""The instances that a state's history gives each node.

The sets of corrections under which a node was seen are nested, so an instance is known by its
*level*: how many of the attempts that reach the node had been made.
"""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import Model, correction_event
from jvcs_dist.process.history import MOST_ERASED, came_before, erased_count, erased_outcome
from jvcs_dist.process.lasting.system import FRESH_DRAW, System
from jvcs_dist.support.compiled.kernels import bit_count, inlined, lowest_bit, subroutine

CODE_BITS = 63  # for a node's course
UNSEEN = -1
ALL = MOST_ERASED + 1
NOW, NEXT = 0, 1  # moments; NEXT is after one more correction, and the others are erased results'
INSTANCE = np.dtype([("level", "i2"), ("seen", "i2"), ("moment", "i4")])  # seen: 1 for a fail


class Instances(NamedTuple):
    number: np.ndarray  # (N,) int64: of each node
    listed: np.ndarray  # (N, CODE_BITS + 1) INSTANCE: oldest first
    moments: np.ndarray  # (moments, words of System.causes) int64: the corrections done by then
    recall: np.ndarray  # (1,) int64: ALL, or how many of each test's latest erased results count


def new_instances(model: Model, system: System) -> Instances:
    nodes, words = system.causes.shape
    return Instances(
        np.zeros(nodes, np.int64),
        np.zeros((nodes, CODE_BITS + 1), INSTANCE),
        np.zeros((NEXT + 1 + MOST_ERASED * model.verifications, words), np.int64),
        np.full(1, ALL),
    )


@inlined
def level_at(system: System, instances: Instances, node: int, moment: int) -> int:
    level = 0
    for word in range(system.causes.shape[1]):
        level += bit_count(system.causes[node, word] & instances.moments[moment, word])
    return level


@inlined
def can_change(system: System, instances: Instances, node: int) -> bool:
    """Whether a correction that is not yet done reaches the node."""
    undone = 0
    for word in range(system.causes.shape[1]):
        undone |= system.causes[node, word] & ~instances.moments[NOW, word]
    return undone != 0


@inlined
def instance_at(system: System, instances: Instances, node: int, moment: int) -> int:
    if moment == NEXT:
        return instances.number[node] - 1
    level, position = level_at(system, instances, node, moment), 0
    while instances.listed[node, position].level < level:
        position += 1
    return position


@inlined
def _insert(instances: Instances, node: int, level: int, moment: int) -> int:
    count, position = instances.number[node], 0
    while position < count and instances.listed[node, position].level < level:
        position += 1
    if position == count or instances.listed[node, position].level != level:
        for later in range(count, position, -1):
            instances.listed[node, later] = instances.listed[node, later - 1]
        new = instances.listed[node, position]
        new.level, new.seen, new.moment = level, UNSEEN, moment
        instances.number[node] += 1
    return position


@subroutine
def find_instances(
    model: Model, system: System, instances: Instances, state: np.ndarray, with_next: bool
) -> bool:
    """Returns whether the codes of courses have room for them all.

    `with_next` gives each parameter that can change one more, and asks for room for any next.
    """
    moments, words = instances.moments, system.causes.shape[1]
    for word in range(words):
        moments[NOW, word] = moments[NEXT, word] = state[word]
    for node in range(len(system.nodes)):
        instances.number[node] = 0
        level = level_at(system, instances, node, NOW)
        _insert(instances, node, level, NOW)
        if (
            with_next
            and system.nodes[node].draw != FRESH_DRAW
            and can_change(system, instances, node)
        ):
            _insert(instances, node, level + 1, NEXT)

    moment = NEXT
    for verification in range(model.verifications):
        shown, runs = model.parameters + verification, erased_count(model, state, verification)
        if runs + with_next > MOST_ERASED and instances.recall[0] == ALL:
            return False
        runs = min(runs, MOST_ERASED)
        for run in range(max(runs - instances.recall[0], 0), runs):
            moment += 1
            for word in range(words):
                done, moments[moment, word] = (
                    state[word] & system.causes[system.node_of[shown], word],
                    0,
                )
                while done:
                    attempt = 64 * word + lowest_bit(done) - correction_event(model, 0)
                    if came_before(model, state, attempt, verification, run):
                        moments[moment, word] |= done & -done
                    done &= done - 1
            position = 0
            for node in system.lineage[system.lineage_from[shown] : system.lineage_from[shown + 1]]:
                position = _insert(
                    instances, node, level_at(system, instances, node, moment), moment
                )
                if (instances.number[node] + with_next) * system.nodes[node].bits > CODE_BITS:
                    return False
            seen = erased_outcome(model, state, verification, run)
            instances.listed[system.node_of[shown], position].seen = seen
    return True
