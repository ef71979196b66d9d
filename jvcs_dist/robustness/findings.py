"""A sensitivity study for a reader: its sentences, plots, page and tables."""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from jvcs_dist.problem.schema import Problem
from jvcs_dist.report import plots, words
from jvcs_dist.report.page import embed, render
from jvcs_dist.robustness.inputs import Options, has_threshold
from jvcs_dist.robustness.policy_study import LEFT_OUT
from jvcs_dist.robustness.study import COLUMNS, Sensitivity, swing
from jvcs_dist.support.printing import printable
from jvcs_dist.support.spreadsheet import tabulated, write_csv

_BARS = 16
_WORTH_SAYING = 1e-3  # of the revenue


def _shown(setting: Any) -> str:
    if isinstance(setting, list):
        return "/".join(f"{chance:.2g}" for chance in setting)
    if 0.999 < setting < 1:
        return words.confidence(setting)
    return f"{setting:,.6g}" if setting >= 100 else f"{setting:.3g}"


def _pairs(found: Sensitivity) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    return list(zip(found.inputs[::2], found.inputs[1::2], strict=True))


def sentences(found: Sensitivity, problem: Problem) -> Iterator[str]:
    return (_of_policy if found.campaigns else _of_strategy)(found, problem)


def _of_policy(found: Sensitivity, problem: Problem) -> Iterator[str]:
    money, value = partial(words.money, scale=problem.total_revenue), found.expected_value
    yield (
        f"The plan is a policy, so every figure is an estimate. In this study's campaigns it is "
        f"worth {money(value)} ± {money(found.interval)}."
    )
    leading = []
    for pair in _pairs(found)[:3]:
        if swing(pair, value) > 0:
            valued = [row for row in pair if row["held_value"] is not None]
            row = max(valued, key=lambda row: swing((row,), value))
            change = f"{money(abs(row['held_value'] - value))} ± {money(row['interval'])}"
            verb = "gains" if row["held_value"] > value else "loses"
            leading.append(f"{row['input']} (at {_shown(row['setting'])} it {verb} {change})")
    if leading:
        yield f"These move its value most: {', '.join(leading)}."
    else:
        yield "No input moved its value by more than the noise of the simulation."
    if left_out := sum(any(row["note"] == LEFT_OUT for row in pair) for pair in _pairs(found)):
        yield (
            f"{left_out:,} of the {len(found.inputs) // 2:,} inputs were {LEFT_OUT}, and "
            "inputs.csv marks them. Run the study again to go on, or pick some with --only."
        )
    yield (
        "Planning again, margins and errors in all probabilities together apply only to a written "
        "strategy, and were not studied."
    )


def _of_strategy(found: Sensitivity, problem: Problem) -> Iterator[str]:
    money = partial(words.money, scale=problem.total_revenue)
    least = _WORTH_SAYING * problem.total_revenue
    replanned = [
        row for row in found.inputs if None not in (row["replanned_value"], row["held_value"])
    ]
    gains: dict[str, float] = {}
    for row in replanned:
        gains[row["input"]] = max(
            gains.get(row["input"], 0), row["replanned_value"] - row["held_value"]
        )
    if worth := [
        path for path in sorted(gains, key=lambda path: -gains[path]) if gains[path] > least
    ]:
        listed = ", ".join(f"{path} ({money(gains[path])})" for path in worth[:3])
        yield f"Worth measuring better, with the most that a new plan would gain: {listed}."
    if steady := [path for path in gains if path not in worth]:
        yield f"These move the value, but hardly the best plan: {', '.join(steady[:3])}."
    if changing := dict.fromkeys(row["input"] for row in replanned if row["changes"]):
        yield f"The best first action changes with {', '.join(changing)}."
    elif replanned:
        yield f"The first action holds for the {len(gains)} inputs that were planned again."
    own, best = found.margins[0], max(found.margins, key=lambda row: row["mean_under_errors"])

    def under_errors(row: dict[str, Any]) -> str:
        mean, misses = money(row["mean_under_errors"]), words.chance(row["miss_probability"])
        if not has_threshold(problem):
            return f"averages {mean}."
        return f"averages {mean}, and {misses} of its deployments miss a threshold."

    value = money(found.expected_value)
    yield f"The plan is worth {value}. With errors in all probabilities it {under_errors(own)}"
    if best["mean_under_errors"] > own["mean_under_errors"] + least:
        margin, value = best["margin"], money(best["expected_value"])
        yield f"One made with margin={margin:g} is worth {value}, {under_errors(best)}"


def _tornado(found: Sensitivity) -> Figure:
    pairs = [pair for pair in _pairs(found) if pair[0]["note"] != LEFT_OUT][:_BARS]
    value = found.expected_value
    figure, [[axes]] = plots.new_figure(size=(9.6, 1.1 + 0.36 * len(pairs)))
    labelled: dict[str, Any] = {}
    for place, pair in enumerate(pairs):
        for row, offset, colour in zip(pair, (-0.19, 0.19), plots.COLOURS, strict=False):
            if row["held_value"] is not None:
                bar = axes.barh(
                    place + offset,
                    row["held_value"] - value,
                    0.36,
                    value,
                    color=colour,
                    xerr=row["interval"],
                    error_kw={"elinewidth": 0.8},
                )
                labelled[f"plan held, input {row['side']}"] = bar[0]
            if row["replanned_value"] is not None:
                style = (
                    {"marker": "*", "markersize": 11, "markerfacecolor": "#f0e442"}
                    if row["changes"]
                    else {"marker": "o", "markersize": 5, "markerfacecolor": "white"}
                )
                [dot] = axes.plot(
                    row["replanned_value"], place + offset, linestyle="", color="black", **style
                )
                labelled["first action changes" if row["changes"] else "planned again"] = dot
    names = [
        printable(re.sub(r"^(?!limits)\w+\.", "", low["input"]))[-48:]
        + f"  ({_shown(low['setting'])} to {_shown(high['setting'])})"
        for low, high in pairs
    ]
    axes.set_yticks(range(len(pairs)), names)
    axes.use_sticky_edges = False
    label = "Estimated value, with 95% intervals" if found.campaigns else "Expected value"
    axes.set(xlabel=label, ylim=(len(pairs) - 0.4, -0.6))
    axes.axvline(value, color="black", linewidth=1)
    axes.grid(axis="y", visible=False)
    figure.legend(labelled.values(), labelled, loc="outside upper center", ncols=4)
    return figure


def _spread(found: Sensitivity) -> Figure:
    figure, [[left, right]] = plots.new_figure(1, 2)
    is_flat = np.ptp(found.draws) <= 1e-9 * abs(found.expected_value)
    span = (found.draws[0] - 1, found.draws[0] + 1) if is_flat else None
    left.hist(found.draws, 25, range=span, weights=np.full(len(found.draws), 1 / len(found.draws)))
    left.axvline(
        found.expected_value, color="black", linestyle="--", linewidth=1, label="with no error"
    )
    left.set(xlabel="The plan's expected value", ylabel="Share of draws")
    left.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    left.legend()
    rows = sorted(found.margins, key=lambda row: row["margin"])
    column = {key: [row[key] for row in rows] for key in rows[0]}
    margins, band = column["margin"], (column["low_under_errors"], column["high_under_errors"])
    right.plot(margins, column["expected_value"], "ko--", linewidth=1, label="with no error")
    right.plot(margins, column["mean_under_errors"], "o-", label="mean under errors")
    right.fill_between(margins, *band, alpha=0.15, label="nine draws in ten")
    right.set(xlabel="Margin above the thresholds", ylabel="Expected value")
    right.legend()
    return figure


def write_findings(folder: Path, found: Sensitivity, problem: Problem, options: Options) -> None:
    def cell(value: Any) -> Any:
        return json.dumps(value) if isinstance(value, list | bool) else value

    write_csv(
        folder / "inputs.csv",
        [COLUMNS, *([cell(row[key]) for key in COLUMNS] for row in found.inputs)],
    )
    if found.margins:
        write_csv(folder / "margins.csv", tabulated(found.margins))
    else:  # one that is there is of an earlier plan
        (folder / "margins.csv").unlink(missing_ok=True)
    with plots.styled():
        figures = {
            "tornado": any(row["note"] != LEFT_OUT for row in found.inputs[::2])
            and embed(_tornado(found)),
            "spread": found.draws and embed(_spread(found)),
        }
    render(
        "sensitivity.html",
        folder / "report.html",
        problem.total_revenue,
        problem=problem,
        found=found,
        options=options,
        figures=figures,
        sentences=list(sentences(found, problem)),
        shown=_shown,
        has_threshold=has_threshold(problem),
    )
