"""A sweep as one tidy table, and its summary by configuration."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import stats

from jvcs_dist.report import words
from jvcs_dist.runs.outcome import incident_kinds
from jvcs_dist.storage.folder import write_table
from jvcs_dist.studies.config.command import PROBLEM_KEYS
from jvcs_dist.studies.config.overrides import shown
from jvcs_dist.studies.sweep.jobs import SweepJob
from jvcs_dist.support.spreadsheet import tabulated, write_csv

TABLE_FORMAT = 1
TROUBLED = " (incidents)"
_MEASURES = (
    *("method", "variant", "seed", "workers", "shards", "expected_value", "optimal"),
    *("deploy_probability", "first_action", "strategy_nodes", "ended_by", "trees", "states"),
    *("priors_fitted", "search_seconds", "wall_seconds", "faults_model", "withheld_probability"),
)


@dataclass(frozen=True)
class TextTable:
    """A table for a reader. Its first `left` columns hold text."""

    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    left: int = 1


@dataclass
class Configuration:
    """The finished jobs that differ only in their seed."""

    problem: str
    labels: dict[str, Any]  # without the seed and the problem
    scale: float  # the problem's total revenue
    fingerprint: str  # of the problem, as edited
    entries: list[SweepJob] = field(default_factory=list)  # those that its figures are from
    left_out: list[SweepJob] = field(default_factory=list)  # they failed, or had incidents

    @property
    def is_troubled(self) -> bool:
        """Whether its figures are from jobs that had incidents, for want of any other."""
        return any(entry.incidents for entry in self.entries)

    @property
    def is_estimated(self) -> bool:
        return any(entry.is_estimated for entry in self.entries)

    @property
    def first_action(self) -> str:
        """The commonest over the seeds."""
        return Counter(self.by_seed("first_action").values()).most_common(1)[0][0]

    @property
    def name(self) -> str:
        return (named(self.labels) or "all") + (TROUBLED if self.is_troubled else "")

    def by_seed(self, measure: str) -> dict[int, Any]:
        """Of each job's recommended plan."""
        return {entry.plan["seed"]: entry.plan[measure] for entry in self.entries}

    def values(self, measure: str) -> np.ndarray:
        return np.array(list(self.by_seed(measure).values()), float)

    def strategy_values(self) -> np.ndarray:
        return np.array([entry.result["expected_value"] for entry in self.entries if entry.result])

    def mean(self, figure: str) -> float | None:
        """Of one of `SweepJob.yardsticks`, if every job has it."""
        values: list[Any] = [entry.yardsticks[figure] for entry in self.entries]
        return None if None in values else float(np.mean(values))

    @property
    def interval(self) -> float:
        """Of the mean value: over the seeds, or else that of a lone policy's estimate, or NaN."""
        if len(self.entries) == 1 and self.is_estimated:
            return self.entries[0].plan["interval"]
        return float(half_width(self.values("expected_value")))

    def marked(self, figure: str) -> str:
        return f"about {figure}" if self.is_estimated else figure


def named(labels: dict[str, Any]) -> str:
    if list(labels) == ["method"]:
        return str(labels["method"])
    return " ".join(f"{key}={shown(value)}" for key, value in labels.items())


def configurations(entries: Sequence[SweepJob]) -> dict[str, list[Configuration]]:
    """By the name of their problem."""
    groups: dict[tuple[str, str], Configuration] = {}
    for entry in entries:
        if entry.job and (entry.result or entry.error):
            source, solved = entry.job.source, entry.job.process.problem
            problem = f"Scenario {source['scenario']}" if source["scenario"] else source["problem"]
            problem = str(problem or solved.name)
            labels = {k: v for k, v in entry.labels.items() if k not in ("seed", *PROBLEM_KEYS)}
            if (key := (problem, repr(labels))) not in groups:
                scale, fingerprint = solved.total_revenue, solved.fingerprint()
                groups[key] = Configuration(problem, labels, scale, fingerprint)
            is_whole = entry.result and not entry.incidents
            (groups[key].entries if is_whole else groups[key].left_out).append(entry)
    for group in groups.values():
        if not group.entries:
            group.entries = [entry for entry in group.left_out if entry.result]
            group.left_out = [entry for entry in group.left_out if not entry.result]
    groups = {key: group for key, group in groups.items() if group.entries}
    problems = dict.fromkeys(problem for problem, _ in groups)
    stems = [Path(p).stem if p.endswith((".yaml", ".yml")) else p for p in problems]
    names = stems if len(set(stems)) == len(stems) else list(problems)
    return {
        name: [group for group in groups.values() if group.problem == problem]
        for name, problem in zip(names, problems, strict=True)
    }


def half_width(samples: np.ndarray) -> Any:
    """Of the 95% Student interval for the mean over the first axis; NaN for one sample."""
    if len(samples) < 2:
        return np.full(samples.shape[1:], np.nan)
    return stats.t.ppf(0.975, len(samples) - 1) * samples.std(axis=0, ddof=1) / len(samples) ** 0.5


def summarise(problem: str, groups: list[Configuration]) -> TextTable:
    """A column that has nothing to say is left out."""
    scale = max(group.scale for group in groups) / 10

    def money(amount: float | None) -> str:
        return "" if amount is None else words.money(amount, scale)

    def interval(samples: np.ndarray) -> str:
        return f"± {money(float(half_width(samples)))}" if len(samples) > 1 else ""

    ranked = sorted(groups, key=lambda g: (g.is_troubled, -g.values("expected_value").mean()))
    leaders = {group.fingerprint: group for group in reversed(ranked)}
    is_edited, rows = len(leaders) > 1, []
    is_estimated = any(group.is_estimated for group in groups)
    is_limited = any(map(is_limit, groups[0].labels))
    for group in groups:
        values, own = group.values("expected_value"), group.by_seed("expected_value")
        leading = leaders[group.fingerprint].by_seed("expected_value")
        gaps = np.array([own[seed] - leading[seed] for seed in own if seed in leading])
        is_behind = len(gaps) and group is not leaders[group.fingerprint]
        deploys = group.marked(words.chance(group.values("deploy_probability").mean()))
        rows.append(
            {
                "Configuration": group.name,
                "First action": group.first_action if is_edited else "",
                "Plan": _kinds(group) if is_estimated else "",
                "Seeds": str(len(values)),
                "Mean": group.marked(money(values.mean())),
                "95% interval": "" if np.isnan(group.interval) else f"± {money(group.interval)}",
                "Best": money(values.max()) if len(values) > 1 else "",
                "Against the leader": f"{money(gaps.mean())} {interval(gaps)}".strip()
                if is_behind
                else "",
                "Deploys": deploys if is_limited else "",
                "Replayed": money(group.mean("plan_replay_value")),
                "Strategy alone": money(group.strategy_values().mean()) if is_estimated else "",
                "Checklist": money(group.mean("checklist_value")),
                "Ceiling": money(group.mean("ceiling")),
                "Gap": money(group.mean("ceiling_gap")),
                "Time (s)": f"{group.values('search_seconds').mean():.2f}",
                "Left out": _left_out(group),
            }
        )
    header = [title for title in rows[0] if any(row[title] for row in rows)]
    rival = ", and from the leader on the same problem" if is_edited else ""
    notes = {
        "Mean": "Expected values; time is the mean time of the search.",
        "Plan": "Each job counts with its recommended plan. A policy's figures are estimates.",
        "Against the leader": f"Differences are paired by seed{rival}.",
        "Replayed": "Replayed is what the plans earn on simulated systems that keep their faults.",
        "Strategy alone": "To compare searches, read Strategy alone, or add policy.enabled=false.",
        "Checklist": "Checklist is what the plain checklist earns.",
        "Ceiling": "No plan can beat the ceiling, and Gap is how far the mean is below it.",
    }
    note = " ".join(text for title, text in notes.items() if title in header)
    results = [entry.plan for group in groups for entry in group.entries]
    if any(plan["first_action"] == "stop" and not plan["optimal"] for plan in results):
        note += " Where a plan is to stop, nothing better was found; that is not proved best."
    if any(group.is_troubled for group in groups):
        note += f" Every job in a row marked{TROUBLED} had incidents, and may have lost work."
    cells = [[row[title] for title in header] for row in rows]
    return TextTable(problem, note, header, cells, header.index("Seeds"))


def is_limit(key: str) -> bool:
    return key.startswith("edit.limits.")


def _kinds(group: Configuration) -> str:
    counts = Counter(group.by_seed("recommended").values())
    if len(counts) == 1:
        return next(iter(counts))
    return f"policy in {counts['policy']} of {counts.total()}"


def _left_out(group: Configuration) -> str:
    counts = Counter("failed" if entry.error else "with incidents" for entry in group.left_out)
    return ", ".join(f"{count} {why}" for why, count in counts.items())


def incidents_shown(entries: Sequence[SweepJob]) -> list[TextTable]:
    rows = []
    for entry in entries:
        if entry.incidents:
            lost = entry.ending.get("lost_trees")
            counts = f"{entry.ending['trees']:,}", "not known" if lost is None else f"{lost:,}"
            rows.append([entry.name, entry.status, incident_kinds(entry.incidents), *counts])
    note = (
        "These jobs lost actors, and with them work or time. They count in no mean that has a "
        "whole job. Run the sweep again with rerun_faulted=true to run them anew."
    )
    header = ["Job", "Status", "Incidents", "Trees grown", "Trees lost"]
    return [TextTable("Incidents", note, header, rows, 3)] if rows else []


def tidy_rows(entries: Sequence[SweepJob]) -> list[dict[str, Any]]:
    rows = []
    for entry in entries:
        result, ending, plan = entry.result or {}, entry.ending, entry.plan
        replay = result.get("replay") or {}
        row: dict[str, Any] = {"job": entry.place if entry.folder else None, "status": entry.status}
        row |= {"problem_name": result.get("problem")} | {key: result.get(key) for key in _MEASURES}
        row |= {key: ending.get(key) for key in ("ended_by", "trees")}
        shares = (replay.get("confidence") or {}).values()
        row |= {
            "replay_value": replay.get("value"),
            "replay_interval": replay.get("interval"),
            "replay_confidence": min(shares, default=None, key=lambda share: share or 0),
            "faults": len(entry.incidents) if ending else None,
            "fault_kinds": incident_kinds(entry.incidents) or None,
            "lost_trees": ending.get("lost_trees"),
        }
        row |= {k: shown(v) if isinstance(v, list | dict) else v for k, v in entry.labels.items()}
        row |= {"error": str(entry.error) if entry.error else None}
        row |= {"recommended": plan.get("recommended"), "plan_value": plan.get("expected_value")}
        for key in ("interval", "first_action", "deploy_probability"):
            row[f"plan_{key}"] = plan.get(key)
        for key in ("spending", "duration"):  # the results of earlier releases have neither
            usage = plan.get(key) or {}
            row |= {f"plan_{key}": usage.get("mean"), f"plan_most_{key}": usage.get("most")}
        rows.append(row | entry.yardsticks)
    return rows


def write_tidy(folder: Path, name: str, rows: list[dict[str, Any]]) -> None:
    """As NAME.parquet and NAME.csv."""
    header, *cells = tabulated(rows)
    table = [[*header, "format"], *([*row, TABLE_FORMAT] for row in cells)]
    columns = {key: _column(values) for key, *values in zip(*table, strict=True)}
    write_table(folder / f"{name}.parquet", pa.table(columns))
    write_csv(folder / f"{name}.csv", table)


def _column(values: list[Any]) -> pa.Array:
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):  # a key that was swept over mixed kinds of value
        return pa.array([None if value is None else str(value) for value in values])
