"""Chooses which outcomes of a node's action are grown.

The paper's tree is a whole strategy: it follows both outcomes of each verification. A guided
tree has a number of paths, and shares them between the outcomes by their probability and by how
much is still open behind each. Where no path goes, it counts on the table and the guide.

Lay all campaigns from 0 to 1, passes before fails. Each of several generators has a *slice* of
that line, which its paths favour. So they plan different parts of one strategy, and need little
news of each other's.
"""

import numpy as np

from jvcs_dist.process.encoding import events_of
from jvcs_dist.solvers.search.recipe import EVERY_OUTCOME
from jvcs_dist.solvers.search.workspace import Workspace
from jvcs_dist.support.compiled.chance import uniform
from jvcs_dist.support.compiled.kernels import inlined

_CLOSED = 1e-6  # an open probability that is not worth a path
_SPILL = 0.02  # the weight of other generators' campaigns


@inlined
def choose_outcomes(work: Workspace, index: int) -> tuple[int, int]:
    """The paths that go down each branch."""
    node = work.tree.nodes[index]
    if work.recipe.uses.outcomes == EVERY_OUTCOME:
        # Adding 0 widens the field to 64 bits, since numba needs every return to have one type.
        return node.paths + 0, node.paths + 0
    events = events_of(work.model, node.action)
    first = _weight(node, 0) * _appeal(work, events[0])
    both = first + _weight(node, 1) * _appeal(work, events[1])
    if both <= _CLOSED:
        return 0, 0
    share = int(node.paths * first / both + uniform(work.stream))
    return share, node.paths - share


@inlined
def _appeal(work: Workspace, event: int) -> float:
    if work.successors.arrivals[event].ends:
        return 0.0
    return work.known[event].open + work.steering[0].curiosity


@inlined
def _span(node: np.record, branch: int) -> tuple[float, float]:
    """Where a branch's campaigns begin among its node's, and their share."""
    return (node.chance, 1 - node.chance) if branch else (0.0, node.chance)


@inlined
def slice_after(node: np.record, branch: int) -> tuple[float, float]:
    """Of a branch that is taken. Outside its slice, a generator favours nothing."""
    start, chance = _span(node, branch)
    low, high = max((node.low - start) / chance, 0.0), min((node.high - start) / chance, 1.0)
    return (low, high) if high > low else (0.0, 1.0)


@inlined
def _weight(node: np.record, branch: int) -> float:
    """A branch's chance within the slice, and a little of its own for when the slice is done."""
    start, chance = _span(node, branch)
    if node.high - node.low == 1:
        return chance
    overlap = max(min(node.high, start + chance) - max(node.low, start), 0.0)
    return overlap / (node.high - node.low) + _SPILL * chance
