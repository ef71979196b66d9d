"""The simulated system: its nodes, their draws and what corrections do to them."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.support.compiled.kernels import inlined

# How a node's state comes about.
KEPT_DRAW = 0  # one draw for the campaign, or until a redesign
FRESH_DRAW = 1  # a new one after each correction of an ancestor
NO_DRAW = 2  # a link that hands on its gate's chance of being quiet, for the gate's own draw

NO_NODE = -1
NODE = np.dtype(
    [
        ("key", "i8"),  # of its draws in a simulation
        ("draw", "i4"),
        ("states", "i4"),
        ("passing", "i4"),
        ("bits", "i4"),  # that a state takes in the code of a course
        ("table", "i4"),  # where its rows begin
        ("parents_from", "i4"),
        ("parents_to", "i4"),
        ("fixes_from", "i4"),
        ("fixes_to", "i4"),
        ("shown_as", "i4"),  # its number among the problem's nodes, or NO_NODE
        ("is_leaf", "?"),
        ("is_monotone", "?"),  # its state changes at most once, and in a known direction
    ],
    align=True,
)
PARENT = np.dtype([("node", "i4"), ("stride", "i4")])
FIX = np.dtype(
    [
        ("key", "i8"),  # of the draw that decides a repair's success in a simulation
        ("success", "f8"),  # of a repair; 0 for the others
        ("correction", "i4"),
        ("attempt", "i4"),
        ("stride", "i4"),  # to the rows that hold while it is not done; 0 for a repair
        ("renews", "?"),  # the draw
    ],
    align=True,
)


class System(NamedTuple):
    """Parents come before their children."""

    nodes: np.ndarray  # (N,) NODE
    parents: np.ndarray  # PARENT: each node's, in rising order
    fixes: np.ndarray  # FIX: each node's, one for each attempt
    cuts: np.ndarray  # float64: cumulative rows; a draw picks the first state whose cut is above
    causes: np.ndarray  # (N, event_words) int64: the attempts that reach it
    node_of: np.ndarray  # (parameters + V,) int64, or NO_NODE
    lineage: np.ndarray  # int32: for each of those, its ancestors and then itself
    lineage_from: np.ndarray  # (parameters + V + 1,) int64


@inlined
def blend(system: System, row: int, stride: int, quiet: float, cut: float) -> float:
    """A first cut, once a parent that has no draw is quiet with this chance."""
    tripped = system.cuts[row + stride]
    return cut if tripped == system.cuts[row] else quiet * cut + (1 - quiet) * tripped
