"""Strategies that share their parts. A *shape* is all that is done from some node on."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from jvcs_dist.plans.strategy.graph import CORRECT, DEPLOY, NOWHERE, STOP, VERIFY, Strategy
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.encoding import DECLINE

if TYPE_CHECKING:
    from jvcs_dist.process.process import Process

IMPOSSIBLE, STOPS, DEPLOYS, FIRST_ACTING = range(4)  # the shapes that end, and the first other


class Shapes:
    """Numbers each distinct shape once, after those that it leads to. None ever changes."""

    def __init__(self, process: "Process") -> None:
        self.process = process
        # An action, then the shapes after a pass or a correction, and after a fail.
        self.parts = [(DECLINE, IMPOSSIBLE, IMPOSSIBLE)] * FIRST_ACTING
        self._numbers: dict[tuple[int, int, int], int] = {}

    def join(self, action: int, first: int, second: int) -> int:
        parts = action, first, second
        shape = self._numbers.setdefault(parts, len(self.parts))
        if shape == len(self.parts):
            self.parts.append(parts)
        return shape

    def of(self, unfolding: Unfolding) -> int:
        graph = unfolding.by_state
        columns = np.column_stack([graph.kind, graph.activity, graph.first, graph.second]).tolist()
        shape_of = {NOWHERE: IMPOSSIBLE}
        for node in np.argsort(-np.argsort(unfolding.order)[unfolding.shown]).tolist():
            kind, action, first, second = columns[node]
            if kind >= DEPLOY:
                shape_of[node] = DEPLOYS if kind == DEPLOY else STOPS
            else:
                shape_of[node] = self.join(action, shape_of[first], shape_of[second])
        return shape_of[graph.root]

    def within(self, root: int) -> list[int]:
        """The nodes of a strategy, in rising order."""
        found, waiting = {root, IMPOSSIBLE}, [root]
        while waiting:
            for link in self.parts[waiting.pop()][1:]:
                if link not in found:
                    found.add(link)
                    waiting.append(link)
        return sorted(found)[1:]

    def replace(self, above: Sequence[int], new: int) -> int:
        """The root that has `new` for the first of `above`, which are the nodes that lead to it."""
        renamed = {above[0]: new}
        for shape in above[1:]:
            action, first, second = self.parts[shape]
            new = self.join(action, renamed.get(first, first), renamed.get(second, second))
            renamed[shape] = new
        return new

    def strategy(self, root: int) -> Strategy:
        shapes = np.array(self.within(root)[::-1])
        node_of = np.full(root + 1, NOWHERE, np.int32)
        node_of[shapes] = np.arange(len(shapes))
        action, first, second = np.array([self.parts[shape] for shape in shapes], np.int32).T.copy()
        kind = np.select(
            [shapes == STOPS, shapes == DEPLOYS, action < self.process.model.verifications],
            [STOP, DEPLOY, VERIFY],
            CORRECT,
        )
        names = tuple(self.process.activities)
        return Strategy(names, kind.astype(np.int8), action, node_of[first], node_of[second])
