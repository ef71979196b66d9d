"""The verification matrix: what a plan does about each target and parameter."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from jvcs_dist.plans.tally import Tally
from jvcs_dist.problem.graph import reach, reversed_links
from jvcs_dist.problem.schema import Problem
from jvcs_dist.report.words import digits
from jvcs_dist.support.spreadsheet import Percent, tabulated, write_workbook

DIRECT, ABOVE, BELOW = "directly", "through what depends on it", "through its parts"
_MOST_COLUMNS = 200  # with more verifications, the workbook lists them and has no column for each


@dataclass(frozen=True)
class MatrixRow:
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
    lines: list[MatrixRow]  # targets first
    run: dict[str, float]  # the chance that each verification is run at least once
    waived: dict[str, float]
    basis: str = ""  # a sentence on what it was estimated from; empty where it is exact


def build_matrix(tally: Tally) -> Matrix:
    process, ends, run = tally.process, tally.ends, tally.runs
    problem, delivers = process.problem, ends.delivered.any(axis=1)
    items = process.open_items(ends.states[delivers])
    items, shares = items[items.any(axis=1)], ends.chances[delivers][items.any(axis=1)]
    start = process.confidence(process.model.start)
    mean, least = tally.confidence_at(ends.deploys)
    fixes: dict[str, list[str]] = {name: [] for name in problem.parameters}
    for fix, own in problem.corrections.items():
        for name in own.parameters:
            fixes[name].append(fix)
    lines, bearing = [], bearing_of(problem)
    for name in dict.fromkeys([*problem.targets, *problem.parameters]):
        ways = dict(sorted(bearing[name].items(), key=lambda pair: -run[pair[0]]))
        own_tests = [process.action_of[test] for test, way in ways.items() if way != BELOW]
        if name in problem.targets or ways or fixes[name]:
            lines.append(
                MatrixRow(
                    name,
                    problem.parameters[name].description,
                    problem.targets[name].threshold if name in problem.targets else None,
                    start.get(name),
                    mean.get(name),
                    least.get(name),
                    fixes[name],
                    tally.chance_of([process.action_of[fix] for fix in fixes[name]]),
                    float(shares @ items[:, own_tests].any(axis=1)),
                    ways,
                )
            )
    basis = (
        f"These are estimates from {tally.simulated:,} simulated campaigns."
        if tally.simulated
        else ""
    )
    if most := tally.most_inferred:
        basis += (
            f" Except for targets, the confidence at deployment is from up to {most:,} of them."
        )
    return Matrix(lines, run, dict(zip(run, (shares @ items).tolist(), strict=True)), basis)


def bearing_of(problem: Problem) -> dict[str, dict[str, str]]:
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
