"""Finds an order in which to eliminate a network's nodes."""

import heapq
import math
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import combinations
from random import Random
from typing import NamedTuple

from jvcs_dist.support.errors import InputError

MAX_ENTRIES = 2**20  # summed over the tables that elimination builds
_GOOD_ENOUGH = 2**13  # beyond what the network's own tables hold
_MAX_NEIGHBOURS = MAX_ENTRIES.bit_length()
_EFFORT = 150_000  # scorings of a node, over all tries: a second or two
_MOST_TRIES = 200

Graph = dict[int, set[int]]


class _Attempt(NamedTuple):
    entries: float  # infinite if it was given up
    order: list[int]
    tangle: set[int]  # the nodes of its largest table
    effort: int


def elimination_order(
    scopes: Sequence[Sequence[int]],
    states: Sequence[int],
    kept: int | None,
    labels: Sequence[Hashable],
) -> tuple[list[int], int]:
    """All nodes but `kept`, and the entries of their tables. Refuses a dense network.

    Greedy least fill-in comes first. While its tables are large, seeded variations are tried.
    """
    graph: Graph = {}
    for scope in scopes:
        for node in scope:
            graph.setdefault(node, set()).update(set(scope) - {node})
    least = sum(math.prod(states[node] for node in scope) for scope in scopes)
    best = _greedy(graph, states, kept, None, MAX_ENTRIES)
    effort, tangles, random = 0, Counter(best.tangle), Random(0)
    for _ in range(_MOST_TRIES):
        if best.entries <= _GOOD_ENOUGH + 2 * least or effort > min(_EFFORT, best.entries):
            break
        attempt = _greedy(graph, states, kept, random, min(best.entries, MAX_ENTRIES))
        effort += attempt.effort
        tangles.update(attempt.tangle)
        best = min(best, attempt, key=lambda found: found.entries)
    if best.entries > MAX_ENTRIES:
        centre = list(dict.fromkeys(str(labels[node]) for node, _ in tangles.most_common()))[:8]
        raise InputError(
            "the network is too dense to compile: exact inference needs more than the limit of "
            f"{MAX_ENTRIES:,} table entries. At the centre are {', '.join(centre)}; remove weak "
            "links among these, merge their states, or leave out the tests that depend on them"
        )
    return best.order, int(best.entries)


def _greedy(
    graph: Graph, states: Sequence[int], kept: int | None, random: Random | None, limit: float
) -> _Attempt:
    """With `random`, fill-in is weighted by states and by chance, and is kept up to date."""
    neighbours = {node: set(around) for node, around in graph.items()}
    noise = random.choice((0.0, 0.2, 0.6)) if random else 0.0
    # Sweeping outward from one node suits grids and ladders, where local choices meet badly.
    distance = (
        _distances(graph, random.choice(list(graph))) if random and random.random() < 0.3 else {}
    )
    effort = 0

    def cost(node: int) -> tuple[float, float, int]:
        nonlocal effort
        effort += 1
        around = neighbours[node]
        if len(around) > _MAX_NEIGHBOURS:
            return math.inf, len(around), node
        missing = [(a, b) for a, b in combinations(around, 2) if b not in neighbours[a]]
        if random is None:
            return len(missing), len(around), node
        fill = sum(states[a] * states[b] for a, b in missing) * (1 + noise * random.random())
        return fill + 1e6 * distance.get(node, 0) * (len(missing) > 1), random.random(), node

    costs = {node: cost(node) for node in neighbours if node != kept}
    waiting = sorted(costs.values())
    order, entries, largest, tangle = list[int](), 0, 0, set[int]()
    while costs:
        node = (first := heapq.heappop(waiting))[-1]
        if costs.get(node) != first:
            continue
        around = neighbours.pop(node)
        size = states[node] * math.prod(states[other] for other in around)
        if size > largest:
            largest, tangle = size, around | {node}
        if (entries := entries + size) > limit or (random and effort > 2 * _EFFORT):
            return _Attempt(math.inf, order, tangle, effort)
        del costs[node]
        order.append(node)
        for other in around:
            neighbours[other] = (neighbours[other] | around) - {other, node}
        stale = set(around)
        if random and first[0]:
            near = Counter(far for other in around for far in neighbours[other])
            stale.update(far for far, links in near.items() if links > 1)
        for other in sorted(stale - {kept}):
            costs[other] = cost(other)
            heapq.heappush(waiting, costs[other])
    return _Attempt(entries, order, tangle, effort)


def _distances(graph: Graph, origin: int) -> dict[int, int]:
    """From the node that is farthest from `origin`."""
    for _ in range(2):
        distance, waiting = {origin: 0}, [origin]
        for node in waiting:
            for other in sorted(graph[node] - distance.keys()):
                distance[other] = distance[node] + 1
                waiting.append(other)
        origin = waiting[-1]
    return distance
