"""What the paper's experiments show beyond a sweep's summary."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import PercentFormatter

from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.evaluate import assess
from jvcs_dist.problem.yaml_file import load_problem, load_scenario
from jvcs_dist.process.process import Process
from jvcs_dist.report import plots, words
from jvcs_dist.storage.strategy_file import load_strategy
from jvcs_dist.studies.sweep.curves import at, histories
from jvcs_dist.studies.sweep.findings import Findings
from jvcs_dist.studies.sweep.jobs import SweepJob
from jvcs_dist.studies.sweep.summary import TextTable, configurations, half_width

_ACTIONS_DRAWN = 6
_WINDOWS = 25


def add_sensitivity(findings: Findings, entries: Sequence[SweepJob]) -> None:
    """Value and time against the exploration constant."""
    figure, [row] = plots.new_figure(1, 2)
    for problem, groups in configurations(entries).items():
        lines: dict[str, list] = {}
        for group in groups:
            rest = [f"{k}={v}" for k, v in group.labels.items() if k != "search.exploration"]
            lines.setdefault(" ".join([problem, *rest]), []).append(group)
        for name, line in lines.items():
            constants = [group.entries[0].job.settings.search.exploration for group in line]
            for axes, measure in zip(row, ("expected_value", "search_seconds"), strict=True):
                samples = [group.values(measure) for group in line]
                means, errors = [s.mean() for s in samples], [half_width(s) for s in samples]
                axes.errorbar(constants, means, errors, marker="o", capsize=3, label=name)
    kind = "Estimated" if any(entry.is_estimated for entry in entries) else "Expected"
    row[0].set(xlabel="Exploration constant (D6)", ylabel=f"{kind} value")
    row[1].set(xlabel="Exploration constant (D6)", ylabel="Seconds of search", ylim=(0, None))
    row[0].legend()
    findings.figures["sensitivity"] = "Value and time against exploration", figure


def add_first_activities(findings: Findings, entries: Sequence[SweepJob]) -> None:
    """The share of trees that each first activity gets, and its UCB, as means over seeds."""
    panels = [
        (f"{problem}, {group.name}", group)
        for problem, groups in configurations(entries).items()
        for group in groups
        if group.values("trees").min() > 0
    ]
    if not panels:
        return
    figure, grid = plots.new_figure(len(panels), 2, (5.2, 2.8))
    tidy, shown = [], []
    for (title, group), (left, right) in zip(panels, grid, strict=True):
        runs = histories(group)
        names = runs[0]["root_actions"][0].as_py()
        recorded = [run["trees"].to_numpy() for run in runs]
        common = recorded[0][recorded[0] <= min(trees[-1] for trees in recorded)]
        edges = np.unique(common[np.linspace(0, len(common) - 1, _WINDOWS + 1).astype(int)])
        rows = [run.take(at(run, "trees", edges)) for run in runs]
        counts = np.array([row["root_trees"].to_pylist() for row in rows])
        bounds = np.array([row["root_ucb"].to_pylist() for row in rows], float)[:, 1:].mean(axis=0)
        gained = np.diff(counts, axis=1).sum(axis=0)
        shares = gained / np.maximum(gained.sum(axis=1, keepdims=True), 1)
        for (window, action), share in np.ndenumerate(shares):
            place = {"configuration": title, "trees": int(edges[window + 1])}
            ucb = float(bounds[window, action])
            tidy.append(place | {"action": names[action], "share": float(share), "ucb": ucb})

        drawn = np.argsort(-gained.sum(axis=0), kind="stable")[:_ACTIONS_DRAWN]
        layers = [*shares[:, drawn].T, 1 - shares[:, drawn].sum(axis=1)]
        colours = [*plots.COLOURS[: len(drawn)], "#cccccc"]
        left.stackplot(edges, [np.r_[s[0], s] for s in layers], step="pre", colors=colours)
        left.set(title=title, xlabel="Sample trees", ylabel="Share of new trees")
        left.set(xlim=(0, edges[-1]), ylim=(0, 1))
        left.yaxis.set_major_formatter(PercentFormatter(1))
        lines = right.plot(edges[1:], bounds[:, drawn])
        right.set(title=title, xlabel="Sample trees", ylabel="UCB of the first activity")
        right.legend(lines, [names[a] for a in drawn], loc="upper left", bbox_to_anchor=(1, 1))

        late = counts[:, -1] - counts[:, (len(edges) - 1) // 2]
        favourites = Counter(names[action] for action in late.argmax(axis=1))
        shown.append(
            [
                title,
                ", ".join(f"{name} ({seeds})" for name, seeds in favourites.most_common()),
                words.chance(float(np.mean(late.max(axis=1) / late.sum(axis=1)))),
                f"{np.mean((late >= 0.01 * late.sum(axis=1, keepdims=True)).sum(axis=1)):.1f}",
            ]
        )
    header = ["Configuration", "Favourite (seeds)", "Its share", "Activities with 1% or more"]
    findings.shown.append(
        TextTable("First activities", "In the second half of each run.", header, shown, 2)
    )
    findings.tables["first_activities"] = tidy
    findings.figures["first_activities"] = "First activities (grey: all others)", figure


def add_costs(findings: Findings, entries: Sequence[SweepJob]) -> None:
    """How much a plan verifies and corrects at each level of cost, as means over seeds."""
    tidy, cells = [], []
    for problem, groups in (by_problem := configurations(entries)).items():
        for group in groups:
            job = group.entries[0].job
            assert job
            totals = Counter[str]()
            for activities in group.by_seed("activities").values():
                for activity in activities:
                    is_test = activity["name"] in job.process.problem.verifications
                    totals["verifications" if is_test else "corrections"] += activity["runs"]
                    totals["spent"] += activity["cost"] + activity["failure_cost"]
                    totals["spent"] += activity.get("setup_cost", 0)
            seeds = len(group.values("seed"))
            means = {key: totals[key] / seeds for key in ("verifications", "corrections", "spent")}
            deploys = float(group.values("deploy_probability").mean())
            tidy.append(
                {"problem": problem, **group.labels, **means, "deploy_probability": deploys}
            )
            cells.append(
                [
                    f"{problem}, {group.name}" if len(by_problem) > 1 else group.name,
                    f"{means['verifications']:.2f}",
                    f"{means['corrections']:.2f}",
                    group.marked(words.money(means["spent"], group.scale)),
                    group.marked(words.chance(deploys)),
                ]
            )
    header = ["Configuration", "Verifications", "Corrections", "Spent", "Chance of deploying"]
    note = "What a campaign runs and spends, on average."
    findings.shown.append(TextTable("How the plan changes", note, header, cells))
    findings.tables["costs"] = tidy


def add_transfer(findings: Findings, entries: Sequence[SweepJob], other: int | str) -> None:
    """Each strategy's worth in its own problem and in another: a scenario, or a problem file."""
    there = Process(load_scenario(other) if isinstance(other, int) else load_problem(Path(other)))
    name = f"Scenario {other}" if isinstance(other, int) else Path(other).stem
    rows: list[dict[str, Any]] = []
    for problem, groups in configurations(entries).items():
        for entry in (entry for group in groups for entry in group.entries):
            assert entry.folder and entry.job
            strategy = load_strategy(entry.folder)
            for place, process in ((problem, entry.job.process), (name, there)):
                worth = assess(follow(process, strategy))
                rows.append(
                    {
                        "strategy_of": f"{problem}, {entry.name}" if entry.labels else problem,
                        "applied_in": place,
                        "expected_value": worth.expected_value,
                        "deploy_probability": worth.deploy_probability,
                    }
                )
    figure, [axes] = plots.new_figure(1, 2, (4.8, 1.0 + 0.45 * len(rows)))
    places = [f"in {row['applied_in']}" for row in rows]
    scale = there.problem.total_revenue / 10
    values = [words.money(row["expected_value"], scale) for row in rows]
    chances = [words.chance(row["deploy_probability"]) for row in rows]
    measures = (
        ("expected_value", values, "Expected value"),
        ("deploy_probability", chances, "Chance of deploying"),
    )
    for panel, (measure, texts, label) in zip(axes, measures, strict=True):
        bars = panel.barh(range(len(rows)), [row[measure] for row in rows], color=plots.COLOURS[:2])
        panel.bar_label(bars, texts, padding=3)
        panel.set_yticks(range(len(rows)), places)
        panel.set(xlabel=label, ylim=(len(rows) - 0.4, -0.6))
        panel.margins(x=0.2)
    axes[1].set_xticks(np.linspace(0, 1, 5))
    axes[1].xaxis.set_major_formatter(PercentFormatter(1))
    cells = [
        [r["strategy_of"], r["applied_in"], *pair]
        for r, *pair in zip(rows, values, chances, strict=True)
    ]
    header = ["Strategy of", "Applied in", "Expected value", "Chance of deploying"]
    note = "The same strategy in each network."
    if any(entry.is_estimated for entry in entries):
        note += " Only a written strategy is transferred, even where a policy is recommended."
    findings.shown.append(TextTable("Transfer", note, header, cells, 2))
    findings.tables["transfer"] = rows
    findings.figures["transfer"] = "How much of the value survives", figure
