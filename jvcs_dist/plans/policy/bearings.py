"""How each activity bears on the targets, measured once before anything is done or seen."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import erasing_matrix
from jvcs_dist.process.lasting.rig import new_rig, own_chances
from jvcs_dist.process.lasting.system import NO_NODE
from jvcs_dist.process.process import Process

_NEGLIGIBLE = 1e-4
LINK = np.dtype([("to", "i8"), ("size", "f8")])


class Bearings(NamedTuple):
    """Three sparse matrices. Each is kept as where every activity's row begins in `links`."""

    alarm: np.ndarray  # (V,) float64: the chance of a false alarm
    miss: np.ndarray  # (V,) float64: about the chance of a pass although a parent fails
    links: np.ndarray  # LINK
    # From activities to targets. For a test it is the share of the confidence that a true fail
    # takes away, and for a correction the share that is gained when it cures a fault.
    effects: np.ndarray
    # From activities to nodes. A test has its parents, and a correction each of its parameters
    # with the chance that it cures a fault there.
    nodes: np.ndarray
    partners: np.ndarray  # from tests to the corrections that erase them, and back, as actions


def bearings_of(process: Process) -> Bearings:
    model, tests = process.model, process.model.verifications
    events = [2 * test + 1 for test in range(tests)] + [
        2 * tests + c for c in range(model.corrections)
    ]
    nothing = np.zeros_like(model.start)
    states = np.array([nothing, *(process.after(nothing, event) for event in events)])
    found = np.nan_to_num(process.confidences(states))
    before, after = found[0], found[1:]
    alarm = own_chances(new_rig(model, process.system))[model.parameters :]

    nodes, number = np.zeros(after.shape), {name: n for n, name in enumerate(process.nodes)}
    for action, fix in enumerate(process.problem.corrections.values(), tests):
        own = [number[name] for name in fix.parameters]
        nodes[action, own] = _ratio(after[action, own] - before[own], 1 - before[own]).clip(0)
    for test in range(tests):
        nodes[test, _parents(process, model.parameters + test)] = 1.0

    fails = 1 - before[model.parameters :]
    per_fault = np.append(-_ratio(fails, fails - alarm), _ratio(1.0, nodes[tests:] @ (1 - before)))
    change = _ratio(after[:, model.targets] - before[model.targets], before[model.targets])
    erasing = erasing_matrix(model)
    partners = np.block(
        [[np.zeros((tests, tests)), erasing.T], [erasing, np.zeros((len(erasing),) * 2)]]
    )
    effects = (change * per_fault[:, None]).clip(0, 2)
    doubted = 1 - np.prod(np.where(nodes[:tests] > 0, before, 1.0), axis=1)
    miss = (1 - _ratio(fails - alarm, doubted * (1 - alarm))).clip(0, 1)
    return Bearings(alarm, miss, *_sparse(effects, nodes, partners))


def _ratio(above: np.ndarray | float, below: np.ndarray) -> np.ndarray:
    return np.where(below > 1e-12, above / np.maximum(below, 1e-12), 0.0)


def _parents(process: Process, shown: int) -> list[int]:
    """The nearest ancestors that have a confidence."""
    system, found, seen = process.system, [], set[int]()
    waiting = [int(system.node_of[shown])]
    while waiting:
        entry = system.nodes[waiting.pop()]
        for node in set(system.parents["node"][entry["parents_from"] : entry["parents_to"]]) - seen:
            seen.add(node)
            if (own := system.nodes["shown_as"][node]) == NO_NODE:
                waiting.append(node)
            else:
                found.append(own)
    return found


def _sparse(*matrices: np.ndarray) -> list[np.ndarray]:
    parts, starts = list[np.ndarray](), []
    for matrix in matrices:
        rows, columns = np.nonzero(matrix > _NEGLIGIBLE)
        starts.append(sum(map(len, parts)) + np.searchsorted(rows, range(len(matrix) + 1)))
        parts.append(np.zeros(len(rows), LINK))
        parts[-1]["to"], parts[-1]["size"] = columns, matrix[rows, columns]
    return [np.concatenate(parts), *starts]
