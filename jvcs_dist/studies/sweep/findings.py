"""What a sweep or an experiment shows, and writing that into its folder."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from jvcs_dist.report import plots
from jvcs_dist.report.page import embed, render
from jvcs_dist.runs.outcome import incident_kinds
from jvcs_dist.storage.folder import REPORT
from jvcs_dist.studies.sweep.curves import convergence_figure
from jvcs_dist.studies.sweep.inputs import changes_shown, inputs_figure, numeric_inputs
from jvcs_dist.studies.sweep.jobs import SweepJob
from jvcs_dist.studies.sweep.summary import (
    TextTable,
    configurations,
    incidents_shown,
    summarise,
    tidy_rows,
    write_tidy,
)


@dataclass
class Findings:
    shown: list[TextTable] = field(default_factory=list)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)  # by file name
    figures: dict[str, tuple[str, Figure]] = field(default_factory=dict)  # likewise, with a title


def sweep_findings(entries: Sequence[SweepJob]) -> Findings:
    by_problem = configurations(entries)
    findings = Findings(
        [summarise(*pair) for pair in by_problem.items()], {"results": tidy_rows(entries)}
    )
    for number, (problem, groups) in enumerate(by_problem.items()):
        if inputs := numeric_inputs(groups):
            findings.shown += changes_shown(problem, groups, inputs)
            findings.figures[f"inputs{number or ''}"] = inputs_figure(problem, groups, inputs)
    if not findings.figures and any(entry.result and entry.result["trees"] for entry in entries):
        title = "Convergence of the strategy: the mean over seeds, with its 95% band"
        if any(entry.is_estimated for entry in entries):
            title += " (policies are not shown)"
        findings.figures["convergence"] = title, convergence_figure(by_problem)
    return findings


def write_findings(
    folder: Path, title: str, entries: Sequence[SweepJob], findings: Findings
) -> None:
    findings.shown += incidents_shown(entries)
    for name, rows in findings.tables.items():
        write_tidy(folder, name, rows)
    for name, (_, figure) in findings.figures.items():
        plots.save_png(figure, folder / f"{name}.png")
    best, scales = [], []
    for groups in configurations(entries).values():
        scales.append(groups[0].scale)
        if len({group.fingerprint for group in groups}) == 1:  # else they are not rivals
            done = [entry for group in groups for entry in group.entries]
            best.append(max(done, key=lambda e: (e.plan["optimal"], e.plan["expected_value"])))
    render(
        "sweep.html",
        folder / REPORT,
        min(scales, default=1.0),
        title=title,
        best=best,
        troubled=sum(bool(entry.incidents or not entry.result) for entry in entries),
        tables=findings.shown,
        figures=[(caption, embed(figure)) for caption, figure in findings.figures.values()],
        jobs=[(entry, incident_kinds(entry.incidents)) for entry in entries],
    )
