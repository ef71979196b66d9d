"""What more generators, shards and time give: in speed, and in the value of the plan."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from jvcs_dist.report import plots, words
from jvcs_dist.studies.sweep.curves import histories, spread_out
from jvcs_dist.studies.sweep.findings import Findings
from jvcs_dist.studies.sweep.jobs import SweepJob
from jvcs_dist.studies.sweep.summary import TextTable, configurations, tidy_rows

_SHARES = ("search", "exchange", "waiting")
_PLACES = ("scaling", "cluster.workers", "cluster.shards")
_TARGET_SHARE = 0.99  # of the lowest final value, so that every run reaches it
_DASHES = {"checklist": ":", "ceiling": "--"}

Mean = dict[str, Any]  # of the jobs that differ only in their seed


def strong_and_weak(entries: Sequence[SweepJob]) -> list[SweepJob]:
    """Each job with its trees as the total, and then with as many for each generator. A job that
    has only a budget in seconds runs once."""
    both = []
    for scaling in ("strong", "weak"):
        for entry in entries:
            job, kind = entry.job, scaling
            if job and not job.settings.tree_budget:
                if scaling == "weak":
                    continue
                kind = "timed"
            elif job and scaling == "weak":
                trees = (job.settings.tree_budget or 0) * max(1, job.settings.cluster.workers or 1)
                budget = job.settings.budget.model_copy(update={"trees": trees})
                job = replace(job, settings=job.settings.model_copy(update={"budget": budget}))
            both.append(
                SweepJob(
                    {"scaling": kind} | entry.labels, job, error=entry.error, place=entry.place
                )
            )
    return both


def scaling_findings(entries: Sequence[SweepJob], target: float | None) -> Findings:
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
            numeric = [
                k
                for k in measured[0]
                if all(isinstance(row.get(k), int | float) for row in measured)
            ]
            mean = {key: float(np.mean([row[key] for row in measured])) for key in numeric}
            labels = group.labels.items()
            rest = [f"{k}={v}" for k, v in labels if k not in _PLACES]
            mean["is_estimated"], mean["interval"] = (
                group.is_estimated,
                np.nan_to_num(group.interval),
            )
            kind = " ".join([group.labels["scaling"], *rest])
            means.append(mean | {"kind": kind, "fingerprint": group.fingerprint})
        findings.shown.append(_table(problem, means, goal, groups[0].scale))
        findings.figures[f"value{number or ''}"] = problem, _value_figure(means)
        findings.figures[f"scaling{number or ''}"] = problem, _speed_figure(means)
    return findings


def _measure(entry: SweepJob, history: Any, goal: float) -> dict[str, Any]:
    assert entry.result
    result, reached = entry.result, np.flatnonzero(history["value"].to_numpy() >= goal)
    return {
        "trees_per_second": result["trees"]
        / max(result["search_seconds"] - result.get("policy_seconds", 0), 1e-9),
        "campaigns_per_second": result.get("campaigns", 0)
        / (result.get("policy_seconds") or np.inf),
        "target_value": goal,
        "seconds_to_target": history["seconds"][reached[0]].as_py() if len(reached) else np.nan,
        "exchanged_bytes": result["exchanged_bytes"],
        **{f"{share}_share": result["time_shares"][share] for share in _SHARES},
    }


def _table(problem: str, means: list[Mean], goal: float, scale: float) -> TextTable:
    """A policy's value does not rise with the strategy's, so it has no time to the target."""
    has_policy = any(mean["is_estimated"] for mean in means)

    def cells(mean: Mean) -> dict[str, str]:
        seconds = mean["seconds_to_target"]
        own = {"To target (s)": "never" if np.isnan(seconds) else f"{seconds:.2f}"}
        if has_policy:
            own = {"Campaigns/s": f"{mean['campaigns_per_second']:,.0f}"}
        return {
            "Scaling": mean["kind"],
            "Generators": f"{mean['workers']:,.0f}",
            "Shards": f"{mean['shards']:,.0f}",
            "Trees/s": f"{mean['trees_per_second']:,.0f}",
            **own,
            "Value": words.estimate(mean["plan_value"], mean["interval"], scale),
            "Exchanged (MB)": f"{mean['exchanged_bytes'] / 1e6:,.1f}",
            **{share.title(): f"{mean[f'{share}_share']:.0%}" for share in _SHARES},
        }

    note = "Means over seeds. Shares are of the generators' time."
    if not has_policy:
        note += f" The target is a strategy worth {words.money(goal, scale)}."
    for name, value in _yardsticks(means).items():
        note += f" The {name} is at {words.money(value, scale)}."
    return TextTable(problem, note, list(cells(means[0])), [list(cells(m).values()) for m in means])


def _yardsticks(means: list[Mean]) -> dict[str, float]:
    """The runs of one problem estimate one checklist, and the lowest of their ceilings holds."""
    found: dict[str, float] = {}
    if len({mean["fingerprint"] for mean in means}) > 1:
        return found
    for name, key, join in (
        ("checklist", "checklist_value", np.mean),
        ("ceiling", "ceiling", np.min),
    ):
        if values := [mean[key] for mean in means if key in mean]:
            found[name] = float(join(values))
    return found


def _lines(means: list[Mean], name: Callable[[Mean], str], key: str) -> dict[str, list[Mean]]:
    lines: dict[str, list[Mean]] = {}
    for mean in sorted(means, key=lambda mean: mean[key]):
        lines.setdefault(name(mean), []).append(mean)
    return lines


def _by_generators(axes: Any, means: list[Mean]) -> None:
    counts = sorted({mean["workers"] for mean in means})
    if counts[0] > 0:
        plots.logarithmic(axes, base=2)
    axes.set(xlabel="Generators", xticks=counts)


def _of_kind(mean: Mean) -> str:
    return f"{mean['kind']}, shards={mean['shards']:.0f}"


def _of_size(mean: Mean) -> str:
    return f"{words.counted(int(mean['workers']), 'generator')}, shards={mean['shards']:.0f}"


def _value_figure(means: list[Mean]) -> Figure:
    figure, [row] = plots.new_figure(1, 2, (5.2, 4.2))
    for axes, key, name in zip(
        row, ("workers", "search_seconds"), (_of_kind, _of_size), strict=True
    ):
        for label, line in _lines(means, name, key).items():
            x, y, errors = ([m[own] for m in line] for own in (key, "plan_value", "interval"))
            axes.errorbar(x, y, errors, marker="o", capsize=3, label=label)
        for label, value in _yardsticks(means).items():
            axes.axhline(value, color="black", linestyle=_DASHES[label], label=label)
        axes.set(ylabel="The plan's value, with 95% intervals")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
    _by_generators(row[0], means)
    row[1].set(xlabel="Seconds")
    spread_out(row[1])
    return figure


def _speed_figure(means: list[Mean]) -> Figure:
    figure, grid = plots.new_figure(2, 2, (5.2, 3.2))
    *panels, bars = grid.flat
    measures = {
        "trees_per_second": ("Trees a second", 1),
        "seconds_to_target": ("Seconds to the target value", 1),
        "exchanged_bytes": ("Exchanged (MB)", 1e6),
    }
    if any(mean["is_estimated"] for mean in means):
        del measures["seconds_to_target"]
        measures["campaigns_per_second"] = "Simulated campaigns a second", 1
    for axes, (key, (label, unit)) in zip(panels, measures.items(), strict=True):
        for name, line in _lines(means, _of_kind, "workers").items():
            axes.plot([m["workers"] for m in line], [m[key] / unit for m in line], "o-", label=name)
        _by_generators(axes, means)
        axes.set(ylabel=label, ylim=(0, None))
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
