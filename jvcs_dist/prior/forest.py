"""A fitted forest as flat arrays, and its compiled prediction."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.compiled.kernels import inlined, kernel

LEAF = -1
MOST_TREES = 10_000
SUM = -1.0  # in place of a percentile: the trees are boosted, so their outputs add up
NODE = np.dtype(
    [
        ("number", "f8"),  # the threshold, or a leaf's output
        ("feature", "i4"),  # or LEAF
        ("right", "i4"),  # where larger values go; the others go to the next node
    ]
)


class Forest(NamedTuple):
    nodes: np.ndarray  # (nodes,) NODE
    roots: np.ndarray  # (trees,) int32
    percentile: float  # of the trees' outputs; or SUM
    version: int  # counts from 1; 0 is the forest without trees that a search starts with

    def copy(self) -> "Forest":
        return self._replace(nodes=self.nodes.copy(), roots=self.roots.copy())


NO_FOREST = Forest(np.zeros(0, NODE), np.zeros(0, np.int32), 0.0, 0)


def new_scratch() -> np.ndarray:
    """Room for the output of every tree, since a kernel cannot allocate."""
    return np.zeros(MOST_TREES)


@inlined
def _output(forest: Forest, node: int, features: np.ndarray) -> float:
    while forest.nodes[node].feature != LEAF:
        split = forest.nodes[node]
        node = node + 1 if features[split.feature] <= split.number else split.right
    return forest.nodes[node].number


@inlined
def _keep_if_low(lowest: np.ndarray, output: float) -> None:
    """Insert into a rising array, whose last entry drops out."""
    place = len(lowest) - 1
    if output < lowest[place]:
        while place > 0 and lowest[place - 1] > output:
            lowest[place] = lowest[place - 1]
            place -= 1
        lowest[place] = output


@kernel
def predict(forest: Forest, features: np.ndarray, scratch: np.ndarray) -> float:
    """The percentile of the trees' outputs, as numpy defines it, or their sum."""
    if forest.percentile == SUM:
        total = 0.0
        for root in forest.roots:
            total += _output(forest, root, features)
        return total
    rank = forest.percentile / 100 * (len(forest.roots) - 1)
    below = int(rank)
    lowest = scratch[: min(below + 2, len(forest.roots))]
    lowest[:] = np.inf
    for root in forest.roots:
        _keep_if_low(lowest, _output(forest, root, features))
    return lowest[below] + (rank - below) * (lowest[-1] - lowest[below])
