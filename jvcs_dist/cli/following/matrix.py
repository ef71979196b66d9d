"""The verification matrix of a campaign as it was really run."""

from pathlib import Path
from typing import Any, NamedTuple

from jvcs_dist.cli.following.campaign import Campaign
from jvcs_dist.cli.following.unit import Unit
from jvcs_dist.report.matrix import DIRECT, bearing_of
from jvcs_dist.report.words import digits
from jvcs_dist.support.spreadsheet import Percent, tabulated, write_workbook


class Verdict(NamedTuple):
    results: list[str]  # of one verification in this record, oldest first
    standing: str


def verdicts_of(campaign: Campaign) -> dict[str, Verdict]:
    tests, verdicts = campaign.problem.verifications, {}
    valid = campaign.process.results(campaign.state[None])[0].tolist()
    for name, result in zip(tests, valid, strict=True):
        results = campaign.results_of(name)
        standing = {1: "passed", -1: "failed", 0: "not run"}[result]
        if results and not result:
            standing = "erased by a correction"
        if name in campaign.open_items:
            standing += ", waived" if name in campaign.waived else ", open"
        verdicts[name] = Verdict(results, standing)
    return verdicts


def write_as_run(path: Path, unit: Unit) -> None:
    campaign = unit.campaign
    verdicts = verdicts_of(campaign)
    sheets = {
        "Matrix": tabulated(_parameters(campaign, verdicts)),
        "Verifications": tabulated(_verifications(campaign, verdicts)),
        "Steps": tabulated(_steps(campaign)),
        "Summary": _summary(unit),
    }
    write_workbook(path, sheets, "General")


def _parameters(campaign: Campaign, verdicts: dict[str, Verdict]) -> list[dict[str, Any]]:
    problem, rows = campaign.problem, []
    bearing = bearing_of(problem)
    for name in dict.fromkeys([*problem.targets, *problem.parameters]):
        tests, target = bearing[name], problem.targets.get(name)
        fixes = [fix for fix, own in problem.corrections.items() if name in own.parameters]
        if not (target or tests or fixes):
            continue
        threshold = target.threshold if target else None
        row: dict[str, Any] = {"Parameter": name}
        row["Description"] = problem.parameters[name].description
        for title, share in (
            ("Threshold", threshold),
            ("Confidence at the start", campaign.confidence_at(0).get(name)),
            ("Confidence at the last step", campaign.confidence.get(name)),
        ):
            row[title] = share and Percent(share, int(digits(share, threshold)) - 2)
        direct = [test for test, way in tests.items() if way == DIRECT]
        row["Verified directly by"] = ", ".join(f"{x} ({verdicts[x].standing})" for x in direct)
        done = [entry.activity for entry in campaign.entries if entry.activity in fixes]
        row["Corrections made"] = ", ".join(done)
        row["Waived"] = ", ".join(test for test in campaign.waived if test in tests)
        for test, verdict in verdicts.items():
            if verdict.results:
                row[f"Results of {test}"] = ", ".join(verdict.results) if test in tests else ""
        rows.append(row)
    return rows


def _verifications(campaign: Campaign, verdicts: dict[str, Verdict]) -> list[dict[str, Any]]:
    return [
        {
            "Verification": name,
            "Description": test.description,
            "Required": "yes" if test.required else "",
            "Results": ", ".join(verdicts[name].results),
            "Standing": verdicts[name].standing,
            "Cost of its waiver": test.waiver_cost if name in campaign.waived else None,
        }
        for name, test in campaign.problem.verifications.items()
    ]


def _steps(campaign: Campaign) -> list[dict[str, Any]]:
    return [
        {
            "Step": number,
            "Time": step.entry.time,
            "Action": step.entry.action,
            "Result": step.entry.result or "done",
            "Cost": step.cost,
            "Duration": step.duration,
            "Planned cost": step.entry.planned_cost,
            "Planned duration": step.entry.planned_duration,
            "Plan": step.entry.advised_by,
            "Warning": step.entry.jvcs_note,
            "Note": step.entry.note,
        }
        for number, step in enumerate(campaign.steps, 1)
    ]


def _summary(unit: Unit) -> list[list[Any]]:
    campaign, end, units = unit.campaign, unit.campaign.end, unit.problem.units
    return [
        ["Problem", campaign.problem.name],
        ["Unit", unit.name],
        ["End", end.do if end else "still under way"],
        ["Reason", unit.describe_end(end.do) if end else ""],
        ["Time of the end", end.time if end else ""],
        ["Note on the end", end.note if end else ""],
        ["Spending", campaign.used["spending"]],
        ["Duration", campaign.used["duration"]],
        ["Waived", ", ".join(campaign.waived)],
        *([["Currency", units.currency]] if units.currency else []),
        *([["Unit of time", units.time]] if units.time else []),
    ]
