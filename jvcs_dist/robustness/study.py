"""A sensitivity study of one plan, from its options to its findings."""

from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from jvcs_dist.plan.margin import most_margin
from jvcs_dist.plan.plan import Plan
from jvcs_dist.robustness.analyst import Analyst, draws_for
from jvcs_dist.robustness.inputs import Input, Options, has_threshold
from jvcs_dist.robustness.tasks import Progress, Task, Tasks
from jvcs_dist.support.machine import usable_cpus

MARGINS = (0.01, 0.02, 0.03, 0.05)
COLUMNS = (
    "input",
    "side",
    "given",
    "setting",
    "held_value",
    "replanned_value",
    "first_action",
    "changes",
    "optimal",
    "note",
    "interval",
)


@dataclass(frozen=True)
class Sensitivity:
    """docs/sensitivity.md describes the rows."""

    expected_value: float
    inputs: list[dict[str, Any]]  # as in inputs.csv: low then high, the widest swing first
    margins: list[dict[str, Any]]  # as in margins.csv: the plan as it is comes first
    draws: list[float]  # its value under each draw of all probabilities
    interval: float = 0.0  # of a policy's value. A policy has no margins and no draws.
    campaigns: int = 0  # that a policy was simulated on, for each setting


def run_study(
    whole: Plan,
    inputs: list[Input],
    options: Options,
    journal: Path | None,
    stop: Event,
    progress: Progress,
) -> Sensitivity:
    plan, problem, seed = whole.valued, whole.process.problem, options.seed
    rows = blank_rows(inputs)
    with Tasks(whole, (Analyst, problem, plan.strategy), options, journal, stop, progress) as tasks:
        held = tasks.run(
            "Moving each input", [("held", row["input"], row["setting"]) for row in rows]
        )
        rows = [row | answer for row, answer in zip(rows, held, strict=True)]
        rows = widest_first(rows, plan.value)

        count = draws_for(len(plan.steps), options.draws)
        draws = tasks.run(
            "Drawing all probabilities", [("draw", options.error, seed, n) for n in range(count)]
        )
        chosen = rows[: 2 * options.replan]
        margins = [m for m in MARGINS if m < most_margin(problem) and m != options.margin]
        if not has_threshold(problem):
            margins = []
        cores = usable_cpus() if options.workers is None else max(1, options.workers)
        seconds = round(options.seconds * min(1, cores / max(1, len(chosen) + len(margins))), 3)
        work: list[Task] = [("margin", m, seconds, options.error, seed, count) for m in margins]
        work += [
            ("replanned", row["input"], row["setting"], options.margin, seconds, seed)
            for row in chosen
        ]
        answers = tasks.run("Planning again", work)
    for row, answer in zip(chosen, answers[len(margins) :], strict=True):
        row.update(answer)
    plans = zip(
        [options.margin, *margins], [{"value": plan.value, "draws": draws}, *answers], strict=False
    )
    table = [_summary(margin, found) for margin, found in plans if "value" in found]
    return Sensitivity(
        plan.value, rows, table, [draw["value"] for draw in draws if "value" in draw]
    )


def blank_rows(inputs: list[Input]) -> list[dict[str, Any]]:
    return [
        dict.fromkeys(COLUMNS)
        | {"input": own.path, "side": side, "given": own.given, "setting": getattr(own, side)}
        for own in inputs
        for side in ("low", "high")
    ]


def widest_first(rows: list[dict[str, Any]], value: float) -> list[dict[str, Any]]:
    pairs = sorted(zip(rows[::2], rows[1::2], strict=True), key=lambda pair: -swing(pair, value))
    return [row for pair in pairs for row in pair]


def swing(pair: tuple[dict[str, Any], ...], value: float) -> float:
    """Of an estimate, only the change beyond its interval counts, so that noise ranks low."""
    changes = [0.0]
    for row in pair:
        if row["held_value"] is not None:
            change = row["held_value"] - value
            changes.append(np.sign(change) * max(0.0, abs(change) - (row["interval"] or 0.0)))
    return max(changes) - min(changes)


def _summary(margin: float, found: dict[str, Any]) -> dict[str, Any]:
    draws = [draw for draw in found["draws"] if "value" in draw]
    values, deploys, misses = (
        np.array([d[key] for d in draws]) for key in ("value", "deploys", "misses")
    )
    low, high = np.percentile(values, [5, 95]).tolist()
    return {
        "margin": margin,
        "expected_value": found["value"],
        "mean_under_errors": float(values.mean()),
        "low_under_errors": low,
        "high_under_errors": high,
        "miss_probability": float(misses.sum() / ((misses + deploys).sum() or 1)),
        "draws": len(draws),
    }
