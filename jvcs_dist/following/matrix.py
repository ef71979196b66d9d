"""The verification matrix of a campaign as it was really run."""

from pathlib import Path
from typing import Any, NamedTuple

from jvcs_dist.following.campaign import Campaign
from jvcs_dist.plan.tally import tally_of_strategy
from jvcs_dist.report.matrix import DIRECT, build_matrix
from jvcs_dist.report.words import digits
from jvcs_dist.support.spreadsheet import Percent, tabulated, write_workbook


class Verdict(NamedTuple):
    results: list[str]  # of one verification in this record, oldest first
    standing: str


def verdicts_of(campaign: Campaign) -> dict[str, Verdict]:
    tests, verdicts = campaign.problem.verifications, {}
    valid = campaign.process.results(campaign.state[None])[0].tolist()
    for name, result in zip(tests, valid, strict=True):
        results = [entry.result for entry in campaign.entries if entry.activity == name]
        standing = {1: "passed", -1: "failed", 0: "not run"}[result]
        if results and not result:
            standing = "erased by a correction"
        if name in campaign.open_items:
            standing += ", waived" if name in campaign.waived else ", open"
        verdicts[name] = Verdict(results, standing)
    return verdicts


def write_as_run(path: Path, campaign: Campaign) -> None:
    verdicts = verdicts_of(campaign)
    sheets = {
        "Matrix": tabulated(_parameters(campaign, verdicts)),
        "Verifications": tabulated(_verifications(campaign, verdicts)),
        "Steps": tabulated(_steps(campaign)),
        "Summary": _summary(campaign),
    }
    write_workbook(path, sheets, "General")


def _parameters(campaign: Campaign, verdicts: dict[str, Verdict]) -> list[dict[str, Any]]:
    rows = []
    for line in build_matrix(tally_of_strategy(campaign.plan.written)).lines:
        row: dict[str, Any] = {"Parameter": line.name, "Description": line.description}
        for title, share in (
            ("Threshold", line.threshold),
            ("Confidence at the start", line.at_start),
            ("Confidence at the last step", campaign.confidence.get(line.name)),
        ):
            row[title] = share and Percent(share, int(digits(share, line.threshold)) - 2)
        direct = [test for test, way in line.verifications.items() if way == DIRECT]
        row["Verified directly by"] = ", ".join(f"{x} ({verdicts[x].standing})" for x in direct)
        done = [entry.activity for entry in campaign.entries if entry.activity in line.corrections]
        row["Corrections made"] = ", ".join(done)
        row["Waived"] = ", ".join(test for test in campaign.waived if test in line.verifications)
        for test, verdict in verdicts.items():
            results = ", ".join(verdict.results) if test in line.verifications else ""
            if verdict.results:
                row[f"Results of {test}"] = results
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
            "Note": step.entry.note,
        }
        for number, step in enumerate(campaign.steps, 1)
    ]


def _summary(campaign: Campaign) -> list[list[Any]]:
    end = campaign.end
    return [
        ["Problem", campaign.problem.name],
        ["Unit", campaign.record.path.stem],
        ["End", end.do if end else "still under way"],
        ["Time of the end", end.time if end else ""],
        ["Note on the end", end.note if end else ""],
        ["Spending", campaign.used["spending"]],
        ["Duration", campaign.used["duration"]],
        ["Waived", ", ".join(campaign.waived)],
    ]
