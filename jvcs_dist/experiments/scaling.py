"""Strong and weak scaling over generators and shards."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.ticker import PercentFormatter

from jvcs_dist.report import plots, words
from jvcs_dist.support.errors import InputError
from jvcs_dist.sweep.curves import histories
from jvcs_dist.sweep.findings import Findings
from jvcs_dist.sweep.jobs import Entry
from jvcs_dist.sweep.summary import Shown, configurations, tidy_rows

_SHARES = ("search", "exchange", "waiting")
_TARGET_SHARE = 0.99  # of the lowest final value, so that every run reaches it


def strong_and_weak(entries: Sequence[Entry]) -> list[Entry]:
    """Each job with its trees as the total, and then with as many for each generator."""
    both = []
    for kind in ("strong", "weak"):
        for entry in entries:
            job = entry.job
            if job and kind == "weak":
                if not (trees := job.settings.tree_budget):
                    raise InputError("the scaling experiment needs budget.trees")
                trees *= max(1, job.settings.cluster.workers or 1)
                budget = job.settings.budget.model_copy(update={"trees": trees})
                job = replace(job, settings=job.settings.model_copy(update={"budget": budget}))
            both.append(
                Entry({"scaling": kind} | entry.labels, job, error=entry.error, place=entry.place)
            )
    return both


def scaling_findings(entries: Sequence[Entry], target: float | None) -> Findings:
    findings = Findings(tables={"results": tidy_rows(entries)})
    row_of = dict(zip(entries, findings.tables["results"], strict=True))
    for number, (problem, groups) in enumerate(configurations(entries).items()):
        lowest = min(group.strategy_values().min() for group in groups)
        goal = _TARGET_SHARE * lowest if target is None else target
        means = []
        for group in groups:
            for entry, history in zip(group.entries, histories(group), strict=True):
                row_of[entry] |= _measure(entry, history, goal)
            measured = [row_of[entry] for entry in group.entries]
            numeric = [k for k, v in measured[0].items() if isinstance(v, int | float)]
            mean = {key: float(np.mean([row[key] for row in measured])) for key in numeric}
            rest = [
                f"{k}={v}"
                for k, v in group.labels.items()
                if k not in ("scaling", "cluster.workers", "cluster.shards")
            ]
            mean["is_estimated"] = group.is_estimated
            means.append(mean | {"kind": " ".join([group.labels["scaling"], *rest])})
        findings.shown.append(_table(problem, means, goal, groups[0].scale))
        findings.figures[f"scaling{number or ''}"] = problem, _figure(means)
    return findings


def _measure(entry: Entry, history: Any, goal: float) -> dict[str, Any]:
    assert entry.result
    result, reached = entry.result, np.flatnonzero(history["value"].to_numpy() >= goal)
    return {
        "trees_per_second": result["trees"]
        / max(result["search_seconds"] - result.get("policy_seconds", 0), 1e-9),
        "target_value": goal,
        "seconds_to_target": history["seconds"][reached[0]].as_py() if len(reached) else np.nan,
        "exchanged_bytes": result["exchanged_bytes"],
        **{f"{share}_share": result["time_shares"][share] for share in _SHARES},
    }


def _table(problem: str, means: list[dict[str, Any]], goal: float, scale: float) -> Shown:
    rows = [
        [
            mean["kind"],
            *(f"{mean[key]:,.0f}" for key in ("workers", "shards", "trees_per_second")),
            "never" if np.isnan(mean["seconds_to_target"]) else f"{mean['seconds_to_target']:.2f}",
            ("about " if mean["is_estimated"] else "") + words.money(mean["plan_value"], scale),
            f"{mean['exchanged_bytes'] / 1e6:,.1f}",
            *(f"{mean[f'{share}_share']:.0%}" for share in _SHARES),
        ]
        for mean in means
    ]
    header = ["Scaling", "Generators", "Shards", "Trees/s", "To target (s)", "Value"]
    header += ["Exchanged (MB)", *map(str.title, _SHARES)]
    note = f"Means over seeds. The target is a strategy worth {words.money(goal, scale)}; "
    note += "shares are of the generators' time."
    return Shown(problem, note, header, rows)


def _figure(means: list[dict[str, Any]]) -> Any:
    figure, grid = plots.new_figure(2, 2, (5.2, 3.2))
    *panels, bars = grid.flat
    measures = {
        "trees_per_second": ("Trees a second", 1),
        "seconds_to_target": ("Seconds to the target value", 1),
        "exchanged_bytes": ("Exchanged (MB)", 1e6),
    }
    lines: dict[str, list[dict[str, Any]]] = {}
    for mean in means:
        lines.setdefault(f"{mean['kind']}, shards={mean['shards']:.0f}", []).append(mean)
    counts = sorted({mean["workers"] for mean in means})
    for axes, (key, (label, unit)) in zip(panels, measures.items(), strict=True):
        for name, line in lines.items():
            axes.plot([m["workers"] for m in line], [m[key] / unit for m in line], "o-", label=name)
        if counts[0] > 0:
            plots.logarithmic(axes, base=2)
        axes.set(xlabel="Generators", ylabel=label, xticks=counts, ylim=(0, None))
    panels[0].legend()
    left = np.zeros(len(means))
    for share in _SHARES:
        widths = [mean[f"{share}_share"] for mean in means]
        bars.barh(range(len(means)), widths, left=left, label=share)
        left += widths
    names = [f"{m['kind']}, {m['workers']:.0f} / {m['shards']:.0f}" for m in means]
    bars.set_yticks(range(len(means)), names)
    bars.set(xlabel="Share of the generators' time", ylabel="Generators / shards", xlim=(0, 1))
    bars.invert_yaxis()
    bars.xaxis.set_major_formatter(PercentFormatter(1))
    bars.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure
