"""What a planner could earn who knew every fault, and the luck of every repair, beforehand.

On each simulated system it works out, from the parts upwards, what it costs at least to bring each
node into each state. A node's cost is charged to just one of its children, and the others get it
free, so that nothing is paid for twice.
"""

import math
from itertools import pairwise, product

import numpy as np

from jvcs_dist.problem.graph import reach
from jvcs_dist.process.lasting.system import NO_DRAW, System
from jvcs_dist.process.process import Process

_BATCH, _MOST_BATCHES = 4096, 48  # of simulated systems
_MOST_ENTRIES = 512  # of a node's table; a wider node takes any state for nothing
_ENTRY_SECONDS = 4e-9  # of counted work, for a system and an entry of a table
_ENTRIES_OF_A_NODE = 8  # that take as long as its draws
_RISK = 1e-4  # that the simulated systems make the bound too low


def owed(process: Process) -> float:
    """What any plan that earns something must still pay for the open items, or for waiving them."""
    tests, start = process.problem.verifications, process.model.start
    is_open, results = process.open_items(start[None])[0], process.results(start[None])[0]
    waivers = {
        name: math.inf if test.waiver_cost is None else test.waiver_cost
        for (name, test), own in zip(tests.items(), is_open, strict=True)
        if own
    }
    untried = {name for name, result in zip(tests, results, strict=True) if not result}
    awaited = {name: untried.intersection(test.after) for name, test in tests.items()}
    certain = [name for name, waiver in waivers.items() if waiver == math.inf]
    waivers |= dict.fromkeys(reach(certain, awaited), math.inf)
    total = 0.0
    for setup in dict.fromkeys(tests[name].setup for name in waivers):
        own = [name for name in tests if name in waivers and tests[name].setup == setup]
        is_paid = setup and process.setup_paid(start, process.action_of[own[0]])
        if_run = sum(min(tests[name].cost, waivers[name]) for name in own)
        if_run += process.problem.setups[setup].cost if setup and is_paid else 0.0
        total += min(if_run, sum(waivers[name] for name in own))
    return total


def by_foresight(process: Process, seconds: float) -> float:
    """For lasting faults and a start with nothing done: the upper end of the estimate that so many
    seconds of counted work give. It is infinite if they are too few."""
    problem, system = process.problem, process.system
    targets = system.node_of[process.model.targets].tolist()
    parents = {node: _parents(system, node)["node"].tolist() for node in range(len(system.nodes))}
    nodes = sorted(reach(targets, parents))
    sizes = np.diff([*system.nodes["table"], len(system.cuts)])
    free = {
        node
        for node in nodes
        if sizes[node] > _MOST_ENTRIES or NO_DRAW in system.nodes["draw"][[node, *parents[node]]]
    }
    entries = sum(sizes[node] + _ENTRIES_OF_A_NODE for node in nodes if node not in free)
    batch_seconds = _BATCH * _ENTRY_SECONDS * (entries + _ENTRIES_OF_A_NODE * len(targets))
    batches = min(int(seconds / batch_seconds), _MOST_BATCHES)
    if not batches:
        return math.inf

    links = [
        (_strength(system, node, stride), node, parent)
        for node in set(nodes) - free
        for parent, stride in _parents(system, node).tolist()
    ]
    payer = {parent: node for _, node, parent in sorted(links) if parent not in targets}
    random, worth = np.random.default_rng(0), np.full((batches, _BATCH), -owed(process))
    for batch in worth:
        costs = {node: np.zeros((system.nodes["states"][node], 1)) for node in free}
        for node in sorted(set(nodes) - free):
            inputs = [
                costs[p] if payer.get(p) == node else np.where(costs[p] < np.inf, 0.0, np.inf)
                for p in parents[node]
            ]
            costs[node] = _state_costs(process, node, inputs, random)
        for node, target in zip(targets, problem.targets.values(), strict=True):
            can_be_left = problem.rules.delivery == "partial" and target.threshold is not None
            earned = target.revenue - costs[node][: system.nodes["passing"][node]].min(axis=0)
            batch += np.maximum(earned, 0.0 if can_be_left else -target.loss)
    # Maurer and Pontil's empirical Bernstein bound, which also allows for what no system showed.
    worth, share = np.maximum(worth, 0.0), math.log(2 / _RISK) / (worth.size - 1)
    margin = math.sqrt(2 * worth.var() * share) + 7 / 3 * problem.total_revenue * share
    return float(worth.mean() + margin)


def _parents(system: System, node: int) -> np.ndarray:
    return system.parents[system.nodes["parents_from"][node] : system.nodes["parents_to"][node]]


def _strength(system: System, node: int, stride: int) -> float:
    """How much one parent's second state changes a node's first row."""
    row = system.nodes["table"][node]
    return float(abs(system.cuts[row] - system.cuts[row + stride]))


def _state_costs(
    process: Process, node: int, inputs: list[np.ndarray], random: np.random.Generator
) -> np.ndarray:
    """(states, systems), from the same for each parent. It is infinite where there is no way."""
    system, entry = process.system, process.system.nodes[node]
    fixes = system.fixes[entry["fixes_from"] : entry["fixes_to"]]
    corrections = list(process.problem.corrections.values())
    # Each way to a row of the table is a cost and a step, and may take the redesign's draw.
    ways = [
        [(cost, state * stride, False) for state, cost in enumerate(own)]
        for own, stride in zip(inputs, _parents(system, node)["stride"], strict=True)
    ]
    for fix in fixes[fixes["stride"] > 0]:
        ways.append(
            [(corrections[fix["correction"]].cost, 0, fix["renews"]), (0, fix["stride"], False)]
        )
    draws = random.random((1 + fixes["renews"].any(), _BATCH))
    costs = np.full((entry["states"], _BATCH), np.inf)
    for way in product(*ways):
        cost, step, draw = (sum(own[part] for own in way) for part in range(3))
        cuts = [0.0, *system.cuts[entry["table"] + step :][: entry["states"]]]
        for own, (low, high) in zip(costs, pairwise(cuts), strict=True):
            if low < high:
                is_drawn = (low <= draws[draw]) & (draws[draw] < high)
                np.minimum(own, np.where(is_drawn, cost, np.inf), out=own)

    failing = costs[entry["passing"] :].min(axis=0, initial=np.inf)
    for correction, success in dict(fixes[["correction", "success"]].tolist()).items():
        if success > 0:
            repair, attempts = corrections[correction], random.geometric(success, _BATCH)
            cost = failing + attempts * (repair.cost / len(repair.parameters))
            np.minimum(costs[0], np.where(attempts <= repair.attempts, cost, np.inf), out=costs[0])
    return costs
