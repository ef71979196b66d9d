"""The verification matrix: what a plan does about each target and parameter."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.problem.graph import reach, reversed_links
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.ordering import by_history
from jvcs_dist.process.process import Process
from jvcs_dist.report.words import digits
from jvcs_dist.strategy.evaluate import chance_of_any
from jvcs_dist.strategy.unfold import Unfolding
from jvcs_dist.support.spreadsheet import Percent, tabulated, write_workbook

DIRECT, ABOVE, BELOW = "directly", "through what depends on it", "through its parts"
_CHUNK = 8192  # states
_MOST_COLUMNS = 200  # with more verifications, the workbook lists them and has no column for each
# A policy's deployments each need a circuit of their own, so only so many nodes are inferred.
_MOST_INFERRED, _LEAST_DEPLOYMENTS = 60_000, 30


@dataclass(frozen=True)
class Line:
    name: str
    description: str
    threshold: float | None
    at_start: float | None  # confidence; None for a node that has none
    at_deployment: float | None  # its mean; None also if the plan never deploys
    least_at_deployment: float | None
    corrections: list[str]
    corrected: float  # the chance of any of those
    waived: float  # the chance of waiving any verification of it, or of what depends on it
    verifications: dict[str, str]  # those that bear on it and how, the likeliest to run first


@dataclass(frozen=True)
class Matrix:
    lines: list[Line]  # targets first
    run: dict[str, float]  # the chance that each verification is run at least once
    waived: dict[str, float]
    basis: str = ""  # a sentence on what it was estimated from; empty where it is exact


def build_matrix(unfolding: Unfolding) -> Matrix:
    steps, states, waives = unfolding.steps, unfolding.states, unfolding.waives
    at = unfolding.is_end & steps["deploys"] & (steps["reach"] > 0)
    return _matrix(
        unfolding.process,
        partial(chance_of_any, unfolding),
        (states[waives], steps["reach"][waives]),
        _at_deployment(unfolding.process, states[at], steps["reach"][at]),
    )


def estimate_matrix(process: Process, campaigns: Campaigns) -> Matrix:
    """Of a policy, from its simulated campaigns."""
    rows, counts, tests = campaigns.rows, campaigns.counts > 0, 2 * process.model.verifications
    done = np.hstack([counts[:, :tests:2] | counts[:, 1:tests:2], counts[:, tests:-1]]).T.copy()
    earning, deploys = campaigns.states[rows["revenue"] > 0], rows["deploys"] > 0
    most = max(_MOST_INFERRED // len(process.nodes), _LEAST_DEPLOYMENTS)
    sample = campaigns.states[deploys][:most]
    mean, least = _at_deployment(process, sample, np.ones(len(sample)))
    basis = f"These are estimates from {len(rows):,} simulated campaigns of the policy."
    if len(sample) < deploys.sum():
        targets, confidence = process.problem.targets, campaigns.confidence[deploys]
        mean |= zip(targets, confidence.mean(axis=0).tolist(), strict=True)
        least |= zip(targets, confidence.min(axis=0).tolist(), strict=True)
        basis += f" Except for targets, the confidence at deployment is from {most:,} of them."
    return _matrix(
        process,
        lambda actions: float(done[actions].any(axis=0).mean()),
        (earning, np.full(len(earning), 1 / len(rows))),
        (mean, least),
        basis,
    )


def _matrix(
    process: Process,
    chance_of: Callable[[list[int]], float],
    waiving: tuple[np.ndarray, np.ndarray],
    at_deployment: tuple[dict[str, float], dict[str, float]],
    basis: str = "",
) -> Matrix:
    """`chance_of` is that of doing any of some activities. `waiving` has the ends that pay for
    their open items, and the chance of each."""
    problem, tests = process.problem, process.problem.verifications
    items = process.open_items(waiving[0])
    items, shares = items[items.any(axis=1)], waiving[1][items.any(axis=1)]
    start, (mean, least) = process.confidence(process.model.start), at_deployment
    fixes: dict[str, list[str]] = {name: [] for name in problem.parameters}
    for fix, own in problem.corrections.items():
        for name in own.parameters:
            fixes[name].append(fix)
    run = {test: chance_of([process.action_of[test]]) for test in tests}
    lines, bearing = [], _bearing(problem)
    for name in dict.fromkeys([*problem.targets, *problem.parameters]):
        ways = dict(sorted(bearing[name].items(), key=lambda pair: -run[pair[0]]))
        own_tests = [process.action_of[test] for test, way in ways.items() if way != BELOW]
        if name in problem.targets or ways or fixes[name]:
            lines.append(
                Line(
                    name,
                    problem.parameters[name].description,
                    problem.targets[name].threshold if name in problem.targets else None,
                    start.get(name),
                    mean.get(name),
                    least.get(name),
                    fixes[name],
                    chance_of([process.action_of[fix] for fix in fixes[name]]),
                    float(shares @ items[:, own_tests].any(axis=1)),
                    ways,
                )
            )
    return Matrix(lines, run, dict(zip(tests, (shares @ items).tolist(), strict=True)), basis)


def _bearing(problem: Problem) -> dict[str, dict[str, str]]:
    """For each node, the verifications that bear on it, each with its most direct way."""
    parents = {name: node.parents for name, node in problem.nodes.items()}
    children = reversed_links(parents)
    below = cache(lambda name: reach(children[name], children))
    ways: dict[str, dict[str, str]] = {name: {} for name in parents}
    for way, nodes_of in (
        (DIRECT, lambda test: parents[test]),
        (ABOVE, lambda test: reach(parents[test], parents)),
        (BELOW, lambda test: set().union(*map(below, parents[test]))),
    ):
        for test in problem.verifications:
            for name in nodes_of(test):
                ways[name].setdefault(test, way)
    return ways


def _at_deployment(
    process: Process, states: np.ndarray, weights: np.ndarray
) -> tuple[dict[str, float], dict[str, float]]:
    """Each node's mean confidence over these states, and its least."""
    if not len(states):
        return {}, {}
    order = np.argsort(by_history(process.model, states))
    total, least = np.zeros(len(process.nodes)), np.ones(len(process.nodes))
    for chunk in np.array_split(order, 1 + len(order) // _CHUNK):
        confidences = process.confidences(states[chunk])
        total += weights[chunk] @ confidences
        least = np.minimum(least, confidences.min(axis=0))
    mean, lowest = (
        {name: x for name, x in zip(process.nodes, column.tolist(), strict=True) if not np.isnan(x)}
        for column in (total / weights.sum(), least)
    )
    return mean, lowest


def write_matrix(path: Path, problem: Problem, matrix: Matrix) -> None:
    tests, grid = problem.verifications, []
    direct: dict[str, list[str]] = {test: [] for test in tests}
    indirect: dict[str, list[str]] = {test: [] for test in tests}
    for line in matrix.lines:
        row: dict[str, Any] = {"Parameter": line.name, "Description": line.description}
        for title, share in (
            ("Threshold", line.threshold),
            ("Confidence at the start", line.at_start),
            ("Confidence at deployment", line.at_deployment),
            ("Lowest at deployment", line.least_at_deployment),
        ):
            row[title] = share and Percent(share, digits(share, line.threshold) - 2)
        row["Corrections"] = ", ".join(line.corrections)
        row["Chance of a correction"] = line.corrected if line.corrections else None
        row["Chance of a waiver"] = line.waived
        if len(tests) > _MOST_COLUMNS:
            row["Verified directly by"] = ", ".join(
                test for test, way in line.verifications.items() if way == DIRECT
            )
        else:
            for test, chance in matrix.run.items():
                row[f"Chance of running {test}"] = chance if test in line.verifications else None
        for test, way in line.verifications.items():
            (direct if way == DIRECT else indirect)[test].append(line.name)
        grid.append(row)

    header = ["Verification", "Description", "Required", "After", "Chance of running"]
    header += ["Chance of a waiver", "Bears directly on", "Bears indirectly on"]
    listed: list[list[Any]] = [header]
    for name, own in tests.items():
        bears = ", ".join(direct[name]), ", ".join(indirect[name])
        rules = "yes" if own.required else "", ", ".join(own.after)
        listed.append(
            [name, own.description, *rules, matrix.run[name], matrix.waived[name], *bears]
        )
    sheets = {"Matrix": tabulated(grid), "Verifications": listed}
    if matrix.basis:
        sheets["Basis"] = [["Basis"], [matrix.basis]]
    write_workbook(path, sheets, "0.0%")
