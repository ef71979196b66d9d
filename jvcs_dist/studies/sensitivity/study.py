"""A sensitivity study of any plan, from its options to its rows."""

from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from jvcs_dist.plans.margin import most_margin
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import evaluation_of, half_width, value_of
from jvcs_dist.plans.strategy.evaluate import Evaluation, assess
from jvcs_dist.problem.schema import Problem
from jvcs_dist.studies.sensitivity.analyst import (
    Subject,
    draws_for,
    exact_seconds,
    is_gain,
    least_seconds,
)
from jvcs_dist.studies.sensitivity.answers import Answers, Progress
from jvcs_dist.studies.sensitivity.inputs import Input, Options, has_threshold, limit_on

MARGINS = (0.01, 0.02, 0.03, 0.05)
LEFT_OUT = "left out for lack of time"
COLUMNS = (
    *("input", "side", "given", "setting", "held_value", "replanned_value", "first_action"),
    *("changes", "optimal", "note", "interval", "gain", "gain_interval"),
)
# Shares of the seconds: for the figures as they stand, all short searches, and all long ones.
_IMPROVING, _SHORT, _LONG = 0.1, 0.45, 0.45
_ONE_ESTIMATE, _ALL_HELD = 0.01, 0.5  # likewise, where values are simulated
_CAMPAIGNS = 100, 5_000  # the fewest and the most for one estimate
_HINT = 0.1  # of a gain worth saying, or of a cost never paid: enough to deserve a look
_GIVEN_TIMES = 3  # the given problem gets more campaigns, since every figure rests on them

Row = dict[str, Any]
Pair = tuple[Row, Row]


@dataclass(frozen=True)
class Sensitivity:
    """docs/sensitivity.md describes the rows."""

    expected_value: float
    inputs: list[Row]  # as in inputs.csv: low then high, the widest swing first
    margins: list[Row]  # as in margins.csv: the plan as it is comes first
    draws: list[float]  # its value under each draw of all probabilities
    interval: float = 0.0  # of a simulated value. Such a plan has no margins and no draws.
    campaigns: int = 0  # that it was simulated on, for each setting
    _improved: Row = field(default_factory=dict)  # what a search found as the figures stand


def run_study(
    plan: Plan,
    inputs: list[Input],
    options: Options,
    journal: Path | None,
    stop: Event,
    progress: Progress,
) -> Sensitivity:
    problem, count = plan.process.problem, 0
    if plan.is_exact:
        (value, interval), evaluation = plan.value_after(()), assess(plan.valued)
    else:
        progress("Simulating the plan", 0, 1)
        count = len(plan.sample(_ONE_ESTIMATE * options.seconds, *_CAMPAIGNS).rows)
        given = plan.simulate(seeds_of(options.seed, _GIVEN_TIMES * count))
        (value, interval), evaluation = value_of(given.rows), evaluation_of(plan.process, given)
    subject = Subject(
        problem,
        plan.strategy,
        None if plan.is_exact else plan.policy,
        value,
        options.margin,
        options.seed,
        count,
        _IMPROVING * options.seconds,
    )
    with Answers(subject, options, journal, stop, progress) as answers:
        study = _Study(plan, value, options, answers)
        pairs = study.hold(inputs, _times_paid(problem, evaluation), _GIVEN_TIMES * count)
        pairs.sort(key=lambda pair: -swing(pair, value))
        improved = study.plan_again([pair for pair in pairs if is_valued(pair)])
        margins, draws = study.shake() if plan.is_exact else ([], [])
    rows = [row for pair in pairs for row in pair]
    return Sensitivity(value, rows, margins, draws, interval, count, improved)


class _Study:
    """The clock only decides how many inputs of a simulated plan are reached."""

    def __init__(self, plan: Plan, value: float, options: Options, answers: Answers) -> None:
        self._plan, self._value, self._options, self._answers = plan, value, options, answers
        self._problem = problem = plan.process.problem
        self._named = {path.removeprefix("edit.") for path in options.ranges}
        self._margins = [m for m in MARGINS if m < most_margin(problem) and m != options.margin]
        if not (plan.is_exact and has_threshold(problem)):
            self._margins = []
        searches = max(1, 2 * options.replan + len(self._margins))
        self._long_seconds = _LONG * options.seconds / searches

    def _time_left(self, share: float) -> float:
        return inf if self._plan.is_exact else share * self._options.seconds - self._answers.seconds

    def hold(self, inputs: list[Input], times: dict[str, float], campaigns: int) -> list[Pair]:
        """The unchanged plan's value at each setting. Unless a limit cuts it off, it does the
        same at any cost, so the effect of one is counted and needs no question."""
        pairs = {own.path: (_blank(own, "low"), _blank(own, "high")) for own in inputs}
        asked: list[Row] = []
        for own in sorted(inputs, key=lambda own: -self._reach(own, times)):
            if (paid := times.get(own.path)) is None or limit_on(self._problem, own.path):
                asked += pairs[own.path]
                continue
            # A count's variance is about its mean, or less.
            interval = half_width(paid, campaigns) if campaigns else None
            for row in pairs[own.path]:
                saved = own.given - row["setting"]
                row["held_value"] = self._value + saved * paid
                row["interval"] = interval and abs(saved) * interval
        questions = [("held", row["input"], row["setting"]) for row in asked]
        found = self._answers.ask("Moving each input", questions, self._time_left(_ALL_HELD))
        for row, answer in zip(asked, found, strict=True):
            row.update(answer or {"note": LEFT_OUT})
        return list(pairs.values())

    def _reach(self, own: Input, times: dict[str, float]) -> float:
        """A rough guess at an input's swing as a share of the revenue, for the order of work."""
        if own.path in self._named or own.path.startswith("limits.") or ".threshold" in own.path:
            return inf
        owner, moved = own.path, float(np.max(np.abs(np.subtract(own.high, own.low))))
        while owner and f"{owner}.cost" not in times:
            owner = owner.rpartition(".")[0]
        if limit := limit_on(self._problem, own.path):
            moved /= self._problem.limits.given[limit] or inf
        elif own.path.startswith("targets."):
            moved /= self._problem.total_revenue or inf
        elif own.path.endswith(".likelihood_ratio"):
            moved = 1 / (1 + own.low) - 1 / (1 + own.high)
        return moved * times.get(f"{owner}.cost", 1.0)

    def plan_again(self, pairs: list[Pair]) -> Row:
        """Short searches look at as many inputs as the budget allows, and long ones at those that
        gained most. Returns what a search finds as the figures stand."""
        options, ask = self._options, self._answers.ask
        if not (options.replan and pairs):
            return {}
        [improved] = ask("Improving the plan as it stands", [("improved",)], self._time_left(1))
        affordable = int(_SHORT * options.seconds / (2 * least_seconds(self._plan.process)))
        tried = sorted(pairs, key=lambda pair: -self._at_stake(pair))[:affordable]
        if len(tried) > options.replan and self._plan.is_exact:
            seconds = _SHORT * options.seconds / (2 * len(tried))
            self._replan("Looking for decisions that change", tried, seconds, is_final=False)
        chosen = sorted(pairs, key=self._promise, reverse=True)[: options.replan]
        self._replan("Planning again", chosen, self._long_seconds, is_final=True)
        return improved

    def _replan(self, title: str, pairs: list[Pair], seconds: float, is_final: bool) -> None:
        """A row keeps the best plan found for it, and of a fruitless short search only the gain."""
        rows = [row for pair in pairs for row in pair if row["held_value"] is not None]
        questions = [("replanned", row["input"], row["setting"], seconds, is_final) for row in rows]
        answers = self._answers.ask(title, questions, self._time_left(1))
        for row, answer in zip(rows, answers, strict=True):
            if "gain" not in answer:
                row.update(answer)
            elif not (is_final or answer["changes"] or is_gain(answer["gain"], 0, self._problem)):
                row.update(gain=answer["gain"], optimal=answer["optimal"])
            elif answer["replanned_value"] >= (row["replanned_value"] or -inf):
                row.update(answer)
                if not answer["optimal"]:  # two estimates of the held plan can differ
                    row["replanned_value"] = max(row["replanned_value"], row["held_value"])

    def _promise(self, pair: Pair) -> tuple[float, bool, float]:
        """Nothing is at stake where the short search was an exact solution."""
        gain = max(row["gain"] or 0.0 for row in pair)
        is_known = pair[0]["gain"] is not None and exact_seconds(self._problem, 0.0)
        return (
            gain if is_gain(gain / _HINT, 0.0, self._problem) else 0.0,
            any(row["changes"] for row in pair),
            0.0 if is_known else self._at_stake(pair),
        )

    def _at_stake(self, pair: Pair) -> float:
        """About the most that other decisions could gain. Of a revenue that is only the part that
        the plan does not earn, and a cost may matter though the plan never pays it."""
        path, stakes = pair[0]["input"], [0.0]
        for row in pair:
            moved = abs(row["setting"] - row["given"]) if path.endswith(("revenue", "cost")) else 0
            change = swing((row,), self._value)
            stakes.append(
                moved - change if path.endswith(".revenue") else max(_HINT * moved, change)
            )
        return max(stakes)

    def shake(self) -> tuple[list[Row], list[float]]:
        """Under errors in all probabilities: a row for each margin, and the plan's own values."""
        options, ask = self._options, self._answers.ask
        count = draws_for(self._plan, options.draws)
        draws = ask("Drawing all probabilities", [("draw", options.error, n) for n in range(count)])
        questions = [("margin", m, self._long_seconds, options.error, count) for m in self._margins]
        plans = [{"value": self._value, "draws": draws}, *ask("Planning with margins", questions)]
        margins = zip([options.margin, *self._margins], plans, strict=True)
        table = [_summary(margin, found) for margin, found in margins if "value" in found]
        return table, [draw["value"] for draw in draws if "value" in draw]


def _blank(own: Input, side: str) -> Row:
    named = {"input": own.path, "side": side, "given": own.given, "setting": getattr(own, side)}
    return dict.fromkeys(COLUMNS) | named


def is_valued(pair: Pair) -> bool:
    return any(row["held_value"] is not None for row in pair)


def swing(rows: tuple[Row, ...], value: float) -> float:
    """Of an estimate, only the change beyond its interval counts, so that noise ranks low."""
    changes = [0.0]
    for row in rows:
        if row["held_value"] is not None:
            change = row["held_value"] - value
            changes.append(np.sign(change) * max(0.0, abs(change) - (row["interval"] or 0.0)))
    return max(changes) - min(changes)


def _times_paid(problem: Problem, evaluation: Evaluation) -> dict[str, float]:
    """For the path of each activity's cost, how often a campaign is expected to pay it."""
    times, spent = {}, {own.name: own for own in evaluation.activities}
    for name, activity in problem.activities.items():
        section = "verifications" if name in problem.verifications else "corrections"
        for key in ("cost", "failure_cost", "waiver_cost"):
            if given := getattr(activity, key, 0):
                times[f"{section}.{name}.{key}"] = getattr(spent.get(name), key, 0) / given
    return times


def _summary(margin: float, found: Row) -> Row:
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
