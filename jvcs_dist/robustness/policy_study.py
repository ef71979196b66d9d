"""A sensitivity study of a policy, which spends its seconds on the inputs that matter most."""

from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any

import numpy as np

from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.policy.estimates import estimate
from jvcs_dist.policy.rule import step_nanoseconds
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import ending
from jvcs_dist.robustness.inputs import Input, Options, limit_on
from jvcs_dist.robustness.policy_analyst import PolicyAnalyst, simulated
from jvcs_dist.robustness.study import Sensitivity, blank_rows, widest_first
from jvcs_dist.robustness.tasks import Progress, Tasks

LEFT_OUT = "left out for lack of time"
_PILOT = 10  # campaigns, which show how long one is
_LEAST_CAMPAIGNS, _MOST_CAMPAIGNS = 100, 5_000  # for one setting
_ONE_SETTING, _RANKING = 0.015, 0.3  # shares of the seconds
_GIVEN_TIMES = 3  # the given problem gets more campaigns, since every figure rests on them


def study_policy(
    plan: Plan,
    inputs: list[Input],
    options: Options,
    journal: Path | None,
    stop: Event,
    progress: Progress,
) -> Sensitivity:
    process, problem, seed = plan.planned.process, plan.process.problem, options.seed
    progress("Simulating the policy", 0, 1)
    count, began = _campaigns_for(plan, options), monotonic()
    given = simulated(plan, _GIVEN_TIMES * count, seed)
    value, interval = estimate(given.rows["worth"], given.rows["luck"])
    times, rows = _times_paid(process, given), blank_rows(inputs)

    def fill(row: dict[str, Any], change: float, interval: float) -> None:
        row.update(held_value=value + change, interval=interval)

    waiting = []
    for own, *pair in zip(inputs, rows[::2], rows[1::2], strict=True):
        is_earned = own.path.startswith("targets.") and not own.path.endswith(".threshold")
        if is_earned or (own.path in times and not limit_on(problem, own.path)):
            for row in pair:
                if is_earned:
                    changes = _earned(process, given, own.path, row["setting"])
                else:
                    changes = (own.given - row["setting"]) * times[own.path]
                fill(row, *estimate(changes, given.rows["luck"]))
        else:
            waiting.append((own, pair))

    analyst = PolicyAnalyst, problem, plan.strategy, plan.policy, given.rows, given.states
    seconds = (1 - _ONE_SETTING) * options.seconds - (monotonic() - began)
    with Tasks(plan, analyst, options, journal, stop, progress) as tasks:
        promise = {own.path: _promise(problem, own, times, options) for own, _ in waiting}
        unknown = [own for own, _ in waiting if promise[own.path] is None]
        unknown.sort(key=lambda own: -_usage(own.path, times))
        shifts = tasks.run(
            "Ranking the probabilities",
            [("shift", own.path, own.low, seed) for own in unknown],
            _RANKING * seconds,
        )
        for own, answer in zip(unknown, shifts, strict=True):
            promise[own.path] = answer.get("shift", 0.0)
        waiting.sort(key=lambda item: -(promise[item[0].path] or 0.0))
        chosen = [row for _, pair in waiting for row in pair]
        answers = tasks.run(
            "Simulating the leading inputs while time lasts",
            [("change", row["input"], row["setting"], count, seed) for row in chosen],
            seconds - tasks.seconds,
        )
    for row, answer in zip(chosen, answers, strict=True):
        if "change" in answer:
            fill(row, **answer)
        else:
            row["note"] = answer.get("note", LEFT_OUT)
    return Sensitivity(value, widest_first(rows, value), [], [], interval, count)


def _campaigns_for(plan: Plan, options: Options) -> int:
    """From counted work and not from the clock, so that a later study can use the answers."""
    process = plan.process
    steps = max(1.0, simulated(plan, _PILOT, options.seed).rows["steps"].mean())
    each = 1e-9 * steps * step_nanoseconds(process.model, process.faults)
    return int(np.clip(_ONE_SETTING * options.seconds / each, _LEAST_CAMPAIGNS, _MOST_CAMPAIGNS))


def _times_paid(process: Process, given: Campaigns) -> dict[str, np.ndarray]:
    """For the path of each cost, and of each duration under a deadline, each campaign's count."""
    problem, times = process.problem, {}
    waived = process.open_items(given.states) & (given.rows["revenue"] > 0)[:, None]
    runs = {f"setups.{name}": np.zeros(len(given.rows)) for name in problem.setups}
    for name in problem.corrections:
        runs[f"corrections.{name}"] = given.counts[:, process.event(name)].astype(float)
    for action, (name, test) in enumerate(problem.verifications.items()):
        fails = given.counts[:, process.event(name, "fail")].astype(float)
        runs[f"verifications.{name}"] = given.counts[:, process.event(name, "pass")] + fails
        times[f"verifications.{name}.failure_cost"] = fails
        times[f"verifications.{name}.waiver_cost"] = waived[:, action].astype(float)
        if test.setup is not None:
            runs[f"setups.{test.setup}"] += given.setups[:, action]
    keys = ("cost",) if problem.limits.duration is None else ("cost", "duration")
    return times | {f"{owner}.{key}": runs[owner] for owner in runs for key in keys}


def _earned(process: Process, given: Campaigns, path: str, setting: float) -> np.ndarray:
    """What each campaign's end gains from another revenue or loss."""
    name, _, key = path.removeprefix("targets.").rpartition(".")
    amounts = getattr(process.model, key).copy()
    amounts[list(process.problem.targets).index(name)] = setting
    model = process.model._replace(**{key: amounts})
    ends = zip(given.states, given.confidence, strict=True)
    return np.array([ending(model, *end)[0] for end in ends]) - given.rows["revenue"]


def _promise(
    problem: Problem, own: Input, times: dict[str, np.ndarray], options: Options
) -> float | None:
    """A rough guess at an input's swing, in money. It is None for one of the network's."""
    is_named = own.path in (path.removeprefix("edit.") for path in options.ranges)
    if is_named or own.path.startswith(("limits.", "targets.")):
        return np.inf
    if own.path not in times:
        return None
    taken = (own.high - own.low) / 2 * times[own.path].mean()
    limit = problem.limits.given[limit_on(problem, own.path) or ""]
    return taken / limit * problem.total_revenue if limit else 0.0


def _usage(path: str, times: dict[str, np.ndarray]) -> float:
    """How often a campaign does the activity that an input belongs to. A parameter counts as 1."""
    while path and f"{path}.cost" not in times:
        path = path.rpartition(".")[0]
    return float(times[f"{path}.cost"].mean()) if path else 1.0
