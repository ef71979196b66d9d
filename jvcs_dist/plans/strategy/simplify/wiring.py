"""One strategy of shapes, laid out: what leads where, and the states that reach each node."""

from collections import Counter

import numpy as np

from jvcs_dist.plans.strategy.simplify.appraiser import ACTION, LINKS, Appraiser, Flows, chance_of
from jvcs_dist.plans.strategy.simplify.shapes import FIRST_ACTING, IMPOSSIBLE
from jvcs_dist.process.encoding import copy_state, deciding_correction, events_of, no_correction
from jvcs_dist.process.index import StateIndex, add, room
from jvcs_dist.process.rules import advance
from jvcs_dist.support.compiled.kernels import kernel, subroutine

_ARRIVAL = np.dtype([("reach", "f8"), ("node", "i4"), ("earlier", "i4")])
_NONE = -1


class Wiring:
    """Its nodes are places in `shapes`, and the root is the last."""

    def __init__(self, shapes: np.ndarray, parts: np.ndarray, nodes: np.ndarray, flows: Flows):
        """`nodes` says where each of the flows arrives."""
        self.shapes = shapes
        self.place = {shape: node for node, shape in enumerate(shapes.tolist())}
        self._links = [
            [self.place[link] for link in links if link != IMPOSSIBLE]
            for links in parts[shapes, LINKS:].tolist()
        ]
        self._sources = Counter(link for links in self._links for link in links)
        self.below = np.eye(len(shapes), dtype=bool)  # [a, b]: whether a path goes from b to a
        for node in range(len(shapes) - 1, -1, -1):
            for link in self._links[node]:
                self.below[link] |= self.below[node]
        order = np.lexsort((-flows.reach, nodes))
        order = order[flows.reach[order] > 0]
        self._flows = Flows(flows.states[order], flows.reach[order])
        self._starts = np.searchsorted(nodes[order], range(len(shapes) + 1)).tolist()
        # A likely node has more to gain, and an unlikely one less to lose.
        reach = np.bincount(nodes, flows.reach, len(shapes))
        self._odds = np.cumsum((shapes >= FIRST_ACTING) * reach**0.25)

    def draw(self, uniform: float) -> int:
        """A node that acts."""
        return int(self._odds.searchsorted((1 - uniform) * self._odds[-1]))

    def flows(self, node: int) -> Flows:
        """The likeliest first."""
        own = slice(self._starts[node], self._starts[node + 1])
        return Flows(self._flows.states[own], self._flows.reach[own])

    def freed(self, node: int, all_links: bool) -> np.ndarray:
        """The nodes that nothing leads to once this one loses a link, or all of them."""
        freed, lost = [node] if all_links or self._sources[node] == 1 else [], dict[int, int]()
        for gone in freed:
            for link in self._links[gone]:
                lost[link] = lost.get(link, 0) + 1
                if lost[link] == self._sources[link]:
                    freed.append(link)
        return np.array(freed, np.int64)


def lay_out(appraiser: Appraiser, shapes: np.ndarray, index: StateIndex) -> Wiring | None:
    """Of a strategy that fits. None if it has more states than the index, which is scratch, or
    if paths that meet in one state do not share its node, as the file format demands."""
    index.slots[:], index.size[0] = 0, 0
    arrivals = np.empty(len(index.states), _ARRIVAL)
    links = np.searchsorted(shapes, appraiser.parts[shapes, LINKS:])
    if not _spread(appraiser, shapes, links, index, arrivals, np.full(len(shapes), _NONE)):
        return None
    arrivals = arrivals[: index.size[0]]
    flows = Flows(index.states[: len(arrivals)], arrivals["reach"])
    return Wiring(shapes, appraiser.parts, arrivals["node"], flows)


@kernel
def _spread(
    appraiser: Appraiser,
    shapes: np.ndarray,
    links: np.ndarray,
    index: StateIndex,
    arrivals: np.ndarray,
    latest: np.ndarray,
) -> bool:
    """Give each state an arrival, in a list that begins at its node's `latest`."""
    model, state = appraiser.model, appraiser.spare[1]
    copy_state(model.start, state)
    _arrive(appraiser, shapes, len(shapes) - 1, 1.0, index, arrivals, latest)
    for node in range(len(shapes) - 1, -1, -1):
        parts = appraiser.parts[shapes[node]]
        for branch in range(2):
            row = latest[node]
            while row != _NONE and parts[LINKS + branch] != IMPOSSIBLE:
                appraiser.work[0].visits += 1
                chance = chance_of(appraiser, index.states[row], parts[ACTION])
                reach = arrivals[row].reach * (1 - chance if branch else chance)
                advance(model, index.states[row], events_of(model, parts[ACTION])[branch], state)
                if not _arrive(
                    appraiser, shapes, links[node, branch], reach, index, arrivals, latest
                ):
                    return False
                row = arrivals[row].earlier
    return True


@subroutine
def _arrive(
    appraiser: Appraiser,
    shapes: np.ndarray,
    node: int,
    reach: float,
    index: StateIndex,
    arrivals: np.ndarray,
    latest: np.ndarray,
) -> bool:
    """Bring the spare state to a node, and after it the one that follows no correction."""
    model, state = appraiser.model, appraiser.spare[1]
    corrects = appraiser.parts[shapes[node], ACTION] >= model.verifications
    while room(index) > 0:
        row, is_new = add(index, state)
        arrival = arrivals[row]
        if is_new:
            arrival.reach, arrival.node = 0.0, node
        if arrival.node != node:
            break
        if corrects or not deciding_correction(model, state):
            arrival.reach += reach
            if is_new:
                arrival.earlier, latest[node] = latest[node], row
            return True
        advance(model, state, no_correction(model), state)
    return False
