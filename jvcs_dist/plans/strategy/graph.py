"""A strategy: a graph of activities, by name, that belongs to no one problem."""

from dataclasses import dataclass

import numpy as np

VERIFY, CORRECT, DEPLOY, STOP = range(4)
KINDS = ("verify", "correct", "deploy", "stop")
NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Strategy:
    """What to do next in every state that can be reached. `len` gives its number of nodes."""

    names: tuple[str, ...]
    kind: np.ndarray  # (nodes,) int8: VERIFY, CORRECT, DEPLOY or STOP
    activity: np.ndarray  # (nodes,) int32: an index into `names`, or NOWHERE
    first: np.ndarray  # (nodes,) int32: the node after a pass or a correction, or NOWHERE
    second: np.ndarray  # (nodes,) int32: the node after a fail, or NOWHERE
    root: int = 0
    margin: float = 0.0  # it was made for thresholds that are this much higher

    def __len__(self) -> int:
        return len(self.kind)

    def __repr__(self) -> str:
        return f"<Strategy of {len(self):,} nodes: first {self.describe(self.root)}>"

    def describe(self, node: int) -> str:
        """A node's action in words, such as 'verify mu19' or 'deploy'."""
        kind = KINDS[self.kind[node]]
        return kind if self.kind[node] >= DEPLOY else f"{kind} {self.names[self.activity[node]]}"
