"""The exact likelihood of histories under lasting faults, with its derivatives.

A history's polynomial is its likelihood, and is linear in each node's family. So the backward
pass says what the polynomial would be if one figure were nudged: only the families that the
figure enters are worked out again, and their entries are weighed by the derivatives.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.beliefs import Beliefs, infer
from jvcs_dist.process.inference.circuit import weight_slot
from jvcs_dist.process.lasting.builder import build_system
from jvcs_dist.process.lasting.courses import NO_FIX, choose_next, find_paths, set_stages
from jvcs_dist.process.lasting.faults import LastingFaults, Work, beliefs_in
from jvcs_dist.process.lasting.system import NO_DRAW, NO_NODE, System
from jvcs_dist.process.process import Process
from jvcs_dist.studies.fitting.unknowns import Unknown, with_values
from jvcs_dist.support.compiled.kernels import inlined, kernel

NUDGE = 1e-5  # of a position


class _Probes(NamedTuple):
    """A probe is one node of the system, with one unknown nudged."""

    system: System  # its cuts and fixes are those of every nudged system, one after another
    node: np.ndarray  # (probes,) int64
    unknown: np.ndarray  # (probes,) int64
    entries: np.ndarray  # (probes,) NODE: with the places of the probe's own cuts and fixes


class Likelihood:
    """Call `move_to`, and then `at`."""

    def __init__(self, problem: Problem, process: Process, unknowns: list[Unknown]) -> None:
        assert isinstance(process.faults, LastingFaults)
        self._problem, self._process, self._unknowns = problem, process, unknowns
        system = System(*map(np.copy, process.system))
        self._work = replace(process.faults, system=system).work(process.model)
        self._beliefs = beliefs_in(self._work)
        self._owners = list(map(str, build_system(problem, process.model)[1]))
        # Unknowns of different nodes are nudged together, so that few systems need be built.
        self._rounds: list[dict[str, int]] = []
        taken = Counter[str]()
        for number, unknown in enumerate(unknowns):
            turn = max(taken[node] for node in unknown.nodes)
            if turn == len(self._rounds):
                self._rounds.append({})
            for node in unknown.nodes:
                self._rounds[turn][node], taken[node] = number, turn + 1

    def move_to(self, positions: np.ndarray) -> None:
        def nudged(*numbers: int) -> System:
            return self._system_at(positions + NUDGE * np.isin(range(len(positions)), numbers))

        base = self._base = nudged()
        systems = [base, *(nudged(*owners.values()) for owners in self._rounds)]
        probes = [
            (turn, node, owners[self._owners[node]])
            for turn, owners in enumerate(self._rounds, 1)
            for node in _changed_nodes(base, systems[turn])
        ]
        # A link without a draw hands its chances on to the next, and so is not linear.
        whole = {number for _, node, number in probes if base.nodes["draw"][node] == NO_DRAW}
        self._rebuilt = {number: nudged(number) for number in whole}
        local = [probe for probe in probes if probe[2] not in whole]
        turns, nodes, numbers = np.array(local, np.int64).reshape(-1, 3).T.copy()
        entries = base.nodes[nodes]
        entries["table"] += turns * len(base.cuts)
        entries["fixes_from"] += turns * len(base.fixes)
        entries["fixes_to"] += turns * len(base.fixes)
        joined = base._replace(
            nodes=base.nodes.copy(),
            cuts=np.concatenate([system.cuts for system in systems]),
            fixes=np.concatenate([system.fixes for system in systems], dtype=base.fixes.dtype),
        )
        self._probes = _Probes(joined, nodes, numbers, entries)

    def at(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood of each state's history, and its slope along each position.

        Past the limit of inference, the first is NaN and the second 0.
        """
        slopes = np.zeros((len(states), len(self._unknowns)))

        def logs_under(system: System, probes: _Probes) -> np.ndarray:
            for own, wanted in zip(self._work.circuits.system, system, strict=True):
                own[:] = wanted
            logs = np.empty(len(states))
            _score(self._work, self._beliefs, probes, states, np.empty((1, 1)), logs, slopes)
            return logs

        logs = logs_under(self._base, self._probes)
        none = self._probes._replace(node=self._probes.node[:0])
        for number, system in self._rebuilt.items():
            slopes[:, number] = np.nan_to_num(logs_under(system, none) - logs) / NUDGE
        return logs, slopes

    def _system_at(self, positions: np.ndarray) -> System:
        pairs = zip(self._unknowns, positions, strict=True)
        problem = with_values(self._problem, {x.place: x.value(at) for x, at in pairs})
        system = build_system(problem, self._process.model)[0]
        stated = np.array([fix.success for fix in problem.corrections.values()], float)
        own = stated[system.fixes["correction"]]
        system.fixes["success"] = np.where(
            np.isnan(own), self._process.system.fixes["success"], own
        )
        return system


def _changed_nodes(base: System, other: System) -> list[int]:
    cuts = np.flatnonzero(base.cuts != other.cuts)
    fixes = np.flatnonzero(base.fixes["success"] != other.fixes["success"])
    by_table = np.searchsorted(base.nodes["table"], cuts, "right") - 1
    return np.union1d(by_table, np.searchsorted(base.nodes["fixes_to"], fixes, "right")).tolist()


@kernel
def _score(
    work: Work,
    beliefs: Beliefs,
    probes: _Probes,
    states: np.ndarray,
    confidence: np.ndarray,
    logs: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """`beliefs` are those in `work`, so that inference leaves its courses and derivatives there."""
    progress = work.circuits.progress[0]
    for position in range(len(states)):
        progress.operations = 0
        for circuit in work.circuits.kept:  # one that was kept would come without its courses
            circuit.key = 0
        infer(beliefs, states[position : position + 1], confidence)
        if math.isnan(confidence[0, 0]):
            logs[position] = math.nan
            continue
        polynomial = work.slots[progress.slots - 1, 0]
        logs[position] = math.log(polynomial) + work.scale[0]
        for probe in range(len(probes.node) if polynomial > 0 else 0):
            node = probes.node[probe]
            probes.system.nodes[node] = probes.entries[probe]
            change = _with_family(work, probes.system, node) / polynomial - 1
            slopes[position, probes.unknown[probe]] += change / NUDGE


@inlined
def _with_family(work: Work, system: System, node: int) -> float:
    """The polynomial, if a node's family were that of another system."""
    circuits, entry = work.circuits, system.nodes[node]
    instances, courses, rows, total = circuits.instances, circuits.courses, 1, 0.0
    for parent in range(entry.parents_to - entry.parents_from):
        courses.chosen[parent] = 0
        rows *= courses.number[system.parents[entry.parents_from + parent].node]
    codes = courses.codes[courses.first[node] : courses.first[node + 1]]
    set_stages(circuits.model, system, instances, courses, node, NO_FIX)
    for row in range(rows):
        for path in courses.paths[: find_paths(system, instances, courses, node)]:
            fails = int(path.code >> entry.bits * (instances.number[node] - 1) >= entry.passing)
            chance, course = path.weight * (path.high - path.low), 0
            if entry.shown_as != NO_NODE:
                chance *= work.slots[weight_slot(entry.shown_as, fails), 0]
            while not entry.is_leaf and course < len(codes) and codes[course] != path.code:
                course += 1
            if course < len(codes):
                total += (
                    chance * work.derivatives[circuits.factor_from[node] + row + rows * course, 0]
                )
        choose_next(system, courses, node)
    return total
