"""The verification matrix: what a plan does about each target and parameter."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from jvcs_dist.problem.graph import reach
from jvcs_dist.process.ordering import by_history
from jvcs_dist.report.words import digits
from jvcs_dist.strategy.evaluate import chance_of_any
from jvcs_dist.strategy.unfold import Unfolding
from jvcs_dist.support.spreadsheet import Percent, tabulated, write_workbook

DIRECT, ABOVE, BELOW = "directly", "through what depends on it", "through its parts"
_CHUNK = 8192  # states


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
    verifications: dict[str, str]  # those that bear on it, and how


@dataclass(frozen=True)
class Matrix:
    lines: list[Line]  # targets first
    run: dict[str, float]  # the chance that each verification is run at least once
    waived: dict[str, float]


def build_matrix(unfolding: Unfolding) -> Matrix:
    process, steps = unfolding.process, unfolding.steps
    problem, tests = process.problem, process.problem.verifications
    parents = {name: node.parents for name, node in problem.nodes.items()}
    ancestors = cache(lambda name: reach(parents[name], parents))
    waiving, items = (
        steps["reach"][unfolding.waives],
        process.open_items(unfolding.states[unfolding.waives]),
    )
    start, (mean, least) = process.confidence(process.model.start), _at_deployment(unfolding)
    lines = []
    for name in dict.fromkeys([*problem.targets, *problem.parameters]):
        ways = {test: BELOW for test in tests if not ancestors(name).isdisjoint(parents[test])}
        ways |= {test: ABOVE for test in tests if name in ancestors(test)}
        ways |= {test: DIRECT for test in tests if name in parents[test]}
        ways = dict(sorted(ways.items(), key=lambda way: (DIRECT, ABOVE, BELOW).index(way[1])))
        fixes = [fix for fix, own in problem.corrections.items() if name in own.parameters]
        own_tests = [process.action_of[test] for test, way in ways.items() if way != BELOW]
        if name in problem.targets or ways or fixes:
            lines.append(
                Line(
                    name,
                    problem.parameters[name].description,
                    problem.targets[name].threshold if name in problem.targets else None,
                    start.get(name),
                    mean.get(name),
                    least.get(name),
                    fixes,
                    chance_of_any(unfolding, [process.action_of[fix] for fix in fixes]),
                    float(waiving @ items[:, own_tests].any(axis=1)),
                    ways,
                )
            )
    run = {test: chance_of_any(unfolding, [process.action_of[test]]) for test in tests}
    return Matrix(lines, run, dict(zip(tests, (waiving @ items).tolist(), strict=True)))


def _at_deployment(unfolding: Unfolding) -> tuple[dict[str, float], dict[str, float]]:
    """Each node's mean confidence, and its least."""
    process, steps = unfolding.process, unfolding.steps
    at = np.flatnonzero(unfolding.is_end & steps["deploys"] & (steps["reach"] > 0))
    if not len(at):
        return {}, {}
    at = at[np.argsort(by_history(process.model, unfolding.states[at]))]
    total, least = np.zeros(len(process.nodes)), np.ones(len(process.nodes))
    for chunk in np.array_split(at, 1 + len(at) // _CHUNK):
        confidences = process.confidences(unfolding.states[chunk])
        total += steps["reach"][chunk] @ confidences
        least = np.minimum(least, confidences.min(axis=0))
    mean, lowest = (
        {name: x for name, x in zip(process.nodes, column.tolist(), strict=True) if not np.isnan(x)}
        for column in (total / steps["reach"][at].sum(), least)
    )
    return mean, lowest


def write_matrix(path: Path, unfolding: Unfolding, matrix: Matrix) -> None:
    tests, grid = unfolding.process.problem.verifications, []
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
        for test, chance in matrix.run.items():
            row[f"Chance of running {test}"] = chance if test in line.verifications else None
        grid.append(row)

    header = ["Verification", "Description", "Required", "After", "Chance of running"]
    header += ["Chance of a waiver", "Bears directly on", "Bears indirectly on"]
    listed: list[list[Any]] = [header]
    for name, own in tests.items():
        bears = (
            ", ".join(x.name for x in matrix.lines if x.verifications.get(name) in ways)
            for ways in ((DIRECT,), (ABOVE, BELOW))
        )
        rules = "yes" if own.required else "", ", ".join(own.after)
        listed.append(
            [name, own.description, *rules, matrix.run[name], matrix.waived[name], *bears]
        )
    write_workbook(path, {"Matrix": tabulated(grid), "Verifications": listed}, "0.0%")
