"""Every choice that a small problem offers, as a graph that can be solved for many payoffs.

Listing the states and inferring their confidences is most of the work of backward induction.
The graph keeps both, so that each further payoff costs little: see `payoffs`.
"""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import Model, events_of, has_result, is_verification
from jvcs_dist.process.index import StateIndex, add, add_all, new_index, room, with_room
from jvcs_dist.process.ordering import backward_order
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import NOTHING, advance, before_result, ending, obstacle, waivers
from jvcs_dist.support.compiled.kernels import kernel

_RERUN = -1.0  # in place of a chance
# An activity, with the states after its pass and its fail. A correction gives its state twice.
EDGE = np.dtype([("action", "i4"), ("first", "i4"), ("second", "i4")])
ENDING = np.dtype([("revenue", "f8"), ("waivers", "f8"), ("deploys", "?")], align=True)


class Skeleton(NamedTuple):
    """What the rules alone decide. Successors come first, so the last state is the start."""

    states: np.ndarray  # (n, words) int64
    edges: np.ndarray  # EDGE
    edges_from: np.ndarray  # (n + 1,) int64
    is_whole: bool  # otherwise the states furthest from the start have no edges


class Choices(NamedTuple):
    edges: np.ndarray  # EDGE
    edges_from: np.ndarray  # (n + 1,) int64
    chance: np.ndarray  # (edges,) float64: of the first branch
    costs: np.ndarray  # (activities, 2) float64: on the first branch, and on the second


def list_shape(model: Model, most: int) -> Skeleton:
    """Of about `most` states at most. A test that follows on declining a correction is one edge."""
    spare = 2 * len(model.cost) + 1
    index = with_room(new_index(most + spare, len(model.start)), most + spare)
    add_all(index, model.start[None], np.empty(1, np.int32))
    edges = np.empty(len(index.states) * len(model.cost), EDGE)
    counts = np.zeros(len(index.states), np.int64)
    done = _link(model, index, model.start.copy(), edges, counts)
    size = int(index.size[0])
    order = backward_order(model, index.states[:size])
    place = np.empty(size, np.int32)
    place[order] = np.arange(size)
    edges_from = np.concatenate([[0], np.cumsum(counts[order])])
    shift = (np.cumsum(counts) - counts)[order] - edges_from[:-1]
    edges = edges.take(np.arange(edges_from[-1]) + np.repeat(shift, counts[order]))
    edges["first"], edges["second"] = place[edges["first"]], place[edges["second"]]
    return Skeleton(index.states.take(order, axis=0), edges, edges_from, done == size)


@kernel
def _link(
    model: Model, index: StateIndex, following: np.ndarray, edges: np.ndarray, counts: np.ndarray
) -> int:
    done, listed = 0, 0
    while done < index.size[0] and room(index) >= 2 * len(model.cost):
        for action in range(len(model.cost)):
            if obstacle(model, index.states[done], action) == NOTHING:
                (first, last), edge = events_of(model, action), edges[listed]
                for event in range(first, last + 1):
                    advance(model, index.states[done], event, following)
                    edge.second = add(index, following)[0]
                    if event == first:
                        edge.action, edge.first = action, edge.second
                counts[done] += 1
                listed += 1
        done += 1
    return done


def weigh(process: Process, shape: Skeleton) -> tuple[Choices, np.ndarray]:
    """The choices of a problem without set-ups, and its targets' confidence in each state.

    That is NaN past the limit of inference.
    """
    model, confidence = process.model, process.confidences(shape.states)
    chance = np.empty(len(shape.edges))
    before = np.empty((len(chance), len(model.start)), np.int64)
    reruns = _read_chances(model, shape, confidence, chance, before)
    if reruns:
        is_rerun = chance == _RERUN
        nodes = model.parameters + shape.edges["action"][is_rerun]
        chance[is_rerun] = process.confidences(before[:reruns])[np.arange(reruns), nodes]
    failing = model.cost + np.pad(model.failure_cost, (0, model.corrections))
    choices = Choices(shape.edges, shape.edges_from, chance, np.stack([model.cost, failing], 1))
    return choices, confidence.take(model.targets, axis=1)


@kernel
def _read_chances(
    model: Model, shape: Skeleton, confidence: np.ndarray, out: np.ndarray, before: np.ndarray
) -> int:
    """A rerun's chance is in another state, which is listed in `before`. Returns how many."""
    reruns = 0
    for row, state in enumerate(shape.states):
        for edge in range(shape.edges_from[row], shape.edges_from[row + 1]):
            action = shape.edges[edge].action + 0  # widened to 64 bits, as other callers give it
            if not is_verification(model, action):
                out[edge] = 1.0
            elif has_result(state, action):
                before_result(model, state, action, before[reruns])
                out[edge] = _RERUN
                reruns += 1
            else:
                out[edge] = confidence[row, model.parameters + action]
    return reruns


def endings(model: Model, states: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """The ENDING of stopping in each state."""
    out = np.empty(len(states), ENDING)
    _end_all(model, states, confidence, out)
    return out


@kernel
def _end_all(model: Model, states: np.ndarray, confidence: np.ndarray, out: np.ndarray) -> None:
    for state in range(len(states)):
        own = out[state]
        own.revenue, _, own.deploys = ending(model, states[state], confidence[state])
        own.waivers = waivers(model, states[state])[1]


def narrowed(choices: Choices, kept: np.ndarray) -> tuple[Choices, np.ndarray]:
    """Only these edges, given in rising order, and the states that they touch with the start."""
    edges, start = choices.edges[kept], len(choices.edges_from) - 2
    sources = np.searchsorted(choices.edges_from, kept, "right") - 1
    states = np.unique(np.concatenate([sources, edges["first"], edges["second"], [start]]))
    for branch in ("first", "second"):
        edges[branch] = np.searchsorted(states, edges[branch])
    edges_from = np.searchsorted(sources, np.append(states, start + 1))
    return Choices(edges, edges_from, choices.chance[kept], choices.costs), states
