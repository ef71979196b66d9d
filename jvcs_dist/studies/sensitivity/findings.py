"""A sensitivity study for a reader: its sentences, plots, page and tables."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from jvcs_dist.plans.plan import Plan
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.validation import validate
from jvcs_dist.report import plots, words
from jvcs_dist.report.page import embed, render
from jvcs_dist.storage import folder as files
from jvcs_dist.studies.sensitivity.analyst import CLEAR, TOO_CLOSE, WORTH_SAYING, is_gain
from jvcs_dist.studies.sensitivity.answers import Progress
from jvcs_dist.studies.sensitivity.inputs import Options, has_threshold, list_inputs
from jvcs_dist.studies.sensitivity.study import (
    COLUMNS,
    LEFT_OUT,
    Pair,
    Sensitivity,
    is_valued,
    run_study,
    swing,
)
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.printing import printable
from jvcs_dist.support.spreadsheet import tabulated, write_csv

_BARS, _NAMED = 16, 3
_JOURNAL = "answers.jsonl"


def record_study(
    plan: Plan, asked: Mapping[str, Any], folder: Path | None, stop: Event, progress: Progress
) -> Sensitivity:
    """Run a study, and write its findings if a folder is given."""
    options = validate(Options, {"margin": plan.strategy.margin, **asked}, "option")
    inputs = list_inputs(plan.process.problem, options)
    if folder is None:
        return run_study(plan, inputs, options, None, stop, progress)
    for name in ("inputs.csv", "margins.csv", files.REPORT):
        if (folder / name).exists() and not (folder / _JOURNAL).exists():
            raise InputError(
                f"{folder / name} is not an earlier study's, and would be overwritten; move it away"
            )
    with files.claimed(folder):
        (folder / _JOURNAL).touch()
        found = run_study(plan, inputs, options, folder / _JOURNAL, stop, progress)
        _write_findings(folder, found, plan.process.problem, options)
    return found


def _shown(setting: Any) -> str:
    if isinstance(setting, list):
        return "/".join(f"{chance:.2g}" for chance in setting)
    if 0.999 < setting < 1:
        return words.confidence(setting)
    return f"{setting:,.6g}" if setting >= 100 else f"{setting:.3g}"


def _pairs(found: Sensitivity) -> list[Pair]:
    return list(zip(found.inputs[::2], found.inputs[1::2], strict=True))


def sentences(found: Sensitivity, problem: Problem) -> Iterator[str]:
    """They claim only what was proved, or found by more than noise."""
    yield from _of_value(found, problem)
    yield from _of_decisions(found, problem)
    yield from _of_gaps(found)
    if found.margins:
        yield from _of_errors(found, problem)


def _of_value(found: Sensitivity, problem: Problem) -> Iterator[str]:
    money, value, leading = partial(words.amount, problem), found.expected_value, []
    estimated = ", by simulated campaigns" if found.campaigns else ""
    yield f"The plan is worth {money(value, found.interval)}{estimated}."
    if (best := found._improved) and is_gain(best.get("gain", 0), best.get("interval", 0), problem):
        yield (
            f"As the figures stand, a further search found a plan that earns "
            f"{money(best['gain'], best['interval'])} more, and begins with {best['first']!r}. "
            "Plan with a larger budget; new plans are set against that one."
        )
    for pair in _pairs(found)[:_NAMED]:
        row = max(pair, key=lambda row: swing((row,), value))
        if swing((row,), value) > 0:
            change = money(abs(row["held_value"] - value), row["interval"] or 0.0)
            verb = "gains" if row["held_value"] > value else "loses"
            leading.append(f"{row['input']} (at {_shown(row['setting'])} it {verb} {change})")
    if leading:
        yield f"These move its value most: {', '.join(leading)}."


def _of_decisions(found: Sensitivity, problem: Problem) -> Iterator[str]:
    money = partial(words.amount, problem)
    tried = [row for row in found.inputs if row["gain"] is not None]
    worth: dict[str, str] = {}
    for row in sorted(tried, key=lambda row: -row["gain"]):
        if is_gain(gain := row["gain"], interval := row["gain_interval"] or 0.0, problem):
            text = f"{row['input']} ({money(gain, interval)} at {_shown(row['setting'])})"
            worth.setdefault(row["input"], text)
    if worth:
        listed = words.listed(list(worth.values()), 8)
        yield f"Worth measuring better, with what a new plan gains: {listed}."
    least = WORTH_SAYING * problem.total_revenue
    if rest := [row for row in tried if row["input"] not in worth]:
        inputs = _counted(rest, "other input" if worth else "input")
        if all(row["optimal"] for row in rest):
            yield f"For {inputs}, no plan gains more than {money(least)}."
        else:
            noise = money(max(least, *(CLEAR * (row["gain_interval"] or 0) for row in rest)))
            yield f"For {inputs}, no search found a gain above {noise}, though a longer one might."
    changing = dict.fromkeys(row["input"] for row in tried if row["changes"])
    close = dict.fromkeys(row["input"] for row in tried if row["note"] == TOO_CLOSE)
    is_proved = all(row["optimal"] for row in tried)
    if changing:
        action = "The best first action" if is_proved else "The best first action that was found"
        yield f"{action} changes with {words.listed(list(changing))}."
    if unsure := [path for path in close if path not in changing]:
        yield f"Whether the first action should change cannot be told for {words.listed(unsure)}."
    if tried and not (changing or close):
        holds = "The first action holds" if is_proved else "No search found a better first action"
        yield f"{holds} for the {_counted(tried, 'input')} examined."


def _counted(rows: list[dict[str, Any]], noun: str) -> str:
    return words.counted(len({row["input"] for row in rows}), noun)


def _of_gaps(found: Sensitivity) -> Iterator[str]:
    pairs = _pairs(found)
    if left_out := sum(any(row["note"] == LEFT_OUT for row in pair) for pair in pairs):
        yield (
            f"{left_out:,} of the {len(pairs):,} inputs were {LEFT_OUT}, and inputs.csv marks "
            "them. Run the study again to go on, or pick some with --only."
        )
    if untried := [low["input"] for low, high in pairs if low["gain"] is high["gain"] is None]:
        yield (
            f"No new plan was tried for {len(untried):,} of the {len(pairs):,} inputs, so they may "
            f"change a decision too: {words.listed(untried, _NAMED)}. Raise --seconds and "
            "--replan, or pick some with --only."
        )
    if not found.margins:
        yield "Margins and errors in all probabilities at once are studied only for a strategy."


def _of_errors(found: Sensitivity, problem: Problem) -> Iterator[str]:
    money = partial(words.amount, problem)
    own, best = found.margins[0], max(found.margins, key=lambda row: row["mean_under_errors"])

    def under_errors(row: dict[str, Any]) -> str:
        mean, misses = money(row["mean_under_errors"]), words.chance(row["miss_probability"])
        if not has_threshold(problem):
            return f"averages {mean}."
        return f"averages {mean}, and {misses} of its deployments miss a threshold."

    yield f"With errors in all probabilities the plan {under_errors(own)}"
    if is_gain(best["mean_under_errors"] - own["mean_under_errors"], 0.0, problem):
        margin, value = best["margin"], money(best["expected_value"])
        yield f"One made with margin={margin:g} is worth {value}, {under_errors(best)}"


def _tornado(found: Sensitivity) -> Figure:
    pairs = [
        pair
        for place, pair in enumerate(filter(is_valued, _pairs(found)))
        if place < _BARS or any(row["first_action"] for row in pair)
    ][: 2 * _BARS]
    value = found.expected_value
    figure, [[axes, gains]] = plots.new_figure(1, 2, (5.0, 1.1 + 0.36 * len(pairs)))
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
            if row["gain"] is not None:
                gains.barh(
                    place + offset, row["gain"], 0.36, color=colour, xerr=row["gain_interval"]
                )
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
    for own in (axes, gains):
        own.locator_params("x", nbins=4)
    label = "Estimated value, with 95% intervals" if found.campaigns else "Expected value"
    axes.set(xlabel=label, ylim=(len(pairs) - 0.4, -0.6))
    gains.set(xlabel="What a new plan gains", xlim=(0, None), ylim=axes.get_ylim(), yticks=[])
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


def _write_findings(folder: Path, found: Sensitivity, problem: Problem, options: Options) -> None:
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
            "tornado": any(map(is_valued, _pairs(found))) and embed(_tornado(found)),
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
