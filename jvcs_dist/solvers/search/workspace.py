"""The arrays that one generator's kernels work on."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import Model
from jvcs_dist.process.successors import Successors
from jvcs_dist.solvers.prior.forest import Forest
from jvcs_dist.solvers.prior.guide import Guide
from jvcs_dist.solvers.search.inference_cache import InferenceCache
from jvcs_dist.solvers.search.recipe import MAX_TREE_NODES, Recipe
from jvcs_dist.solvers.table.table import Table

NO_PARENT = -1

# What is known of the state after an event. Only `value` is ever reported.
KNOWN = np.dtype(
    [
        ("value", "f8"),  # achievable
        ("estimate", "f8"),  # of the value once all that is open has been planned
        ("open", "f8"),  # the probability of leaving the table before the process ends
        ("label", "f8"),  # the estimate along the paths that this tree took: what the guide learns
        ("hope", "f8"),  # what its bound starts from
        ("bound", "f8"),
        ("hash", "i8"),
        ("row", "i8"),  # in the table, or ABSENT
    ]
)

NODE = np.dtype(
    [
        ("parent", "i4"),  # or NO_PARENT
        ("branch", "i4"),  # 1 after a fail, otherwise 0
        ("paths", "i4"),  # how many of a guided tree's paths come this way
        ("row", "i4"),
        ("action", "i4"),
        ("other_action", "i4"),  # the best by value, of those not taken
        ("stop_revenue", "f8"),
        ("reach", "f8"),
        ("caution", "f8"),  # the money that an open state loses, for each unit of probability
        ("low", "f8"),  # this and the next: the generator's slice, of the campaigns that get here
        ("high", "f8"),
        ("chance", "f8"),  # of the first branch
        ("value", "f8"),  # in this tree
        ("other_value", "f8"),
        ("rival_estimate", "f8"),  # of the best action by cautious estimate, of those not taken
        ("rival_open", "f8"),
        ("rival_score", "f8"),
        ("greedy", "?"),  # whether the action taken was better than that rival
    ],
    align=True,
)

STEERING = np.dtype(
    [
        ("exploration", "f8"),
        ("caution", "f8"),  # the money that an open state loses, for each unit of probability
        ("breadth_cost", "f8"),  # the price of an even branch into open states
        ("curiosity", "f8"),  # how open a finished state seems when paths choose an outcome
        ("least_reach", "f8"),  # paths end where they become less likely than this
        ("paths", "f8"),  # in a guided tree, so that it has about the nodes that are wanted
        ("low", "f8"),  # this and the next: the generator's slice of all campaigns
        ("high", "f8"),
        ("salt", "i8"),  # of the jitter
    ]
)

TALLY = np.dtype(
    [
        ("trees", "i8"),  # by all generators, as far as this one knows
        ("nodes", "i8"),
        ("samples", "i8"),  # nodes that neither end nor stop the process
        ("best_value", "f8"),  # of a single tree
        ("best_size", "i8"),
    ]
)


class Tree(NamedTuple):
    """A sample tree. Parents come before their children."""

    nodes: np.ndarray  # (MAX_TREE_NODES,) NODE
    states: np.ndarray  # (MAX_TREE_NODES, words) int64
    branches: np.ndarray  # (MAX_TREE_NODES, 2) KNOWN: after each outcome
    signals: np.ndarray  # (MAX_TREE_NODES, the guide's signals) float32


class Log(NamedTuple):
    """What the trees leave behind, beside the table."""

    tally: np.ndarray  # (1,) TALLY
    root_trees: np.ndarray  # (1 + V + C,) int64: for DECLINE, then for each action
    root_bounds: np.ndarray  # (1 + V + C,) float64: the latest, in units of the money scale
    root_values: np.ndarray  # (1 + V + C,) float64: the best found
    samples: np.ndarray  # (prior.samples, words) int64: a ring of the latest
    best_nodes: np.ndarray  # (MAX_TREE_NODES,) NODE: of the best single tree
    best_states: np.ndarray  # (MAX_TREE_NODES, words) int64


class Workspace(NamedTuple):
    """All that the search loop reads and writes. One generator owns it."""

    model: Model
    recipe: Recipe
    table: Table
    cache: InferenceCache
    guide: Guide  # which learns
    steady: Guide  # which is asked
    forest: Forest
    tree: Tree
    successors: Successors  # of the node being grown; none of them enters the table
    known: np.ndarray  # (events,) KNOWN: of each of those
    guesses: np.ndarray  # (events,) float64: the guide's
    log: Log
    steering: np.ndarray  # (1,) STEERING: how the present tree is grown
    stream: np.ndarray  # (1,) int64: of random numbers


def new_tree(model: Model, guide: Guide) -> Tree:
    return Tree(
        np.zeros(MAX_TREE_NODES, NODE),
        np.zeros((MAX_TREE_NODES, len(model.start)), np.int64),
        np.zeros((MAX_TREE_NODES, 2), KNOWN),
        np.zeros((MAX_TREE_NODES, guide.signals.shape[1]), np.float32),
    )


def new_log(model: Model, samples: int) -> Log:
    tally = np.zeros(1, TALLY)
    tally["best_value"] = -np.inf
    return Log(
        tally,
        np.zeros(1 + len(model.cost), np.int64),
        np.full(1 + len(model.cost), np.nan),
        np.full(1 + len(model.cost), -np.inf),
        np.zeros((samples, len(model.start)), np.int64),
        np.zeros(MAX_TREE_NODES, NODE),
        np.zeros((MAX_TREE_NODES, len(model.start)), np.int64),
    )
