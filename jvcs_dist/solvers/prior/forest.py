"""A fitted forest as flat arrays: what it sees of a state, and its compiled prediction."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.beliefs import Beliefs, infer
from jvcs_dist.process.encoding import Model, attempts_made, deciding_correction, result_of
from jvcs_dist.process.rules import is_set_up, open_items, share_left, waivers
from jvcs_dist.support.compiled.kernels import inlined, kernel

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


def feature_count(model: Model) -> int:
    of_items = model.verifications + 1 if len(model.required) else 0
    of_campaign = len(model.limits) + len(model.setups)
    return model.parameters + len(model.cost) + 3 + of_items + of_campaign


@kernel
def describe(
    model: Model, beliefs: Beliefs, states: np.ndarray, confidences: np.ndarray, out: np.ndarray
) -> None:
    """Write one float32 row of features for each state. `confidences` is scratch space.

    They are each parameter's confidence; each verification's status (1 pass, -1 fail, 0 none);
    each correction's attempts so far; the counts of results and of attempts; and 1 if a correction
    is decided next. Where items can be open, their count and 1 for each that is follow. Last come
    the share that is left of each limit, and 1 for each set-up that is in place.
    """
    infer(beliefs, states, confidences)
    for position in range(len(states)):
        for parameter in range(model.parameters):
            out[position, parameter] = confidences[position, parameter]
        state, status = states[position], out[position, model.parameters :]
        results = corrections = 0
        for verification in range(model.verifications):
            status[verification] = result_of(state, verification)
            results += status[verification] != 0
        for correction in range(model.corrections):
            made = attempts_made(model, state, correction)
            status[model.verifications + correction] = made
            corrections += made
        counts = status[len(model.cost) :]
        counts[0], counts[1], counts[2] = results, corrections, deciding_correction(model, state)
        if len(model.required):
            counts[3] = waivers(model, state)[0]
            for verification in range(model.verifications):
                items = open_items(model, state, verification // 32)
                counts[4 + verification] = items >> 2 * (verification % 32) & 1
        first = out.shape[1] - len(model.limits) - len(model.setups)
        for limit in range(len(model.limits)):
            out[position, first + limit] = share_left(model, state, limit)
        for setup in range(len(model.setups)):
            out[position, first + len(model.limits) + setup] = is_set_up(model, state, setup)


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
