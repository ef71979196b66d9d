"""`jvcs evaluate` and `jvcs replay`."""

import json
import sys
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from jvcs_dist.plans import replay as replaying
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import Estimate
from jvcs_dist.process.process import Process
from jvcs_dist.report import terminal, words
from jvcs_dist.report.summary import Summary
from jvcs_dist.runs.stored import load_plan, open_plan, open_problem, open_strategy, result_in
from jvcs_dist.storage import formats
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import make_room_for

_LOGGED = 1000  # campaigns, by default


def _print_json(content: dict[str, Any]) -> None:
    print(json.dumps({"format": formats.RESULT.version, **content}, indent=2))


def _named_plan(options: Namespace) -> Plan:
    """A run that is named as the plan stands for its strategy; its policy.json, for its policy."""
    source = options.strategy
    if source is None or Path(source).is_dir():
        return Plan(open_strategy(options.problem, source))
    return open_plan(open_problem(options.problem), source, terminal.warn)


def recommended_policy(source: str) -> dict[str, Any] | None:
    """Its figures, if this names a run that recommends one. A strategy needs no result.json."""
    with suppress(InputError, OSError):
        if words.is_policy(details := result_in(Path(source))):
            return details.get("policy")
    return None


def evaluate(options: Namespace) -> None:
    plan, source = _named_plan(options), options.strategy or options.problem
    found = [plan.evaluation()]
    if recommended_policy(source):
        found.append(open_plan(plan.process, source, terminal.warn).evaluation())
    figures = [asdict(evaluation) | noise for evaluation, noise in found]
    if options.json:
        _print_json(figures[0] | ({"policy": figures[1]} if figures[1:] else {}))
        return
    console, process = terminal.new_console(), plan.process
    for (evaluation, noise), details in reversed(list(zip(found, figures, strict=True))):
        if len(found) > 1:
            title = "The run's policy, which it recommends" if noise else "\nIts written strategy"
            console.print(title, style="bold")
        if noise:
            details = _as_policy(details | {"value": evaluation.expected_value}, process)
        terminal.print_summary(console, Summary(details, process), note=None if noise else "")
        terminal.print_costs(console, evaluation, process.problem.total_revenue)


def _as_policy(figures: dict[str, Any], process: Process) -> dict[str, Any]:
    """Estimated figures, in the form of a result."""
    model = process.problem.rules.faults
    return {"recommended": "policy", "policy": figures, "faults_model": model}


def replay(options: Namespace) -> None:
    policy = recommended_policy(options.strategy or options.problem)
    count = options.campaigns
    if options.log:
        make_room_for(options.log, options.overwrite)
        count = _LOGGED if count is None else count
    if policy and options.strategy is None:
        plan, value, noise = load_plan(options.problem), policy["value"], policy
        count = policy["campaigns"] if count is None else count
    else:
        plan = _named_plan(options)
        evaluation, noise = plan.evaluation()
        value = evaluation.expected_value
        if policy:
            terminal.warn(
                f"this replays the written strategy of {options.strategy}, which recommends its "
                f"policy; to replay that, name {Path(options.strategy, 'policy.json')}"
            )
    claim = Estimate(value, noise.get("interval", 0.0))
    found = asdict(replaying.replay(plan, count, options.seed, claim))
    if options.log:
        from jvcs_dist.studies.fitting.log import write_log  # slow to import

        stories = plan.stories(seeds_of(options.seed, count))
        write_log(options.log, plan.process.problem, (story.events for story in stories))
        print(f"Wrote the steps of {count:,} simulated units to {options.log}", file=sys.stderr)
    claimed: dict[str, Any] = {"expected_value": claim.value}
    if not plan.is_exact:
        claimed |= {"recommended": "policy", "expected_value_interval": claim.interval}
    if options.json:
        _print_json(found | claimed)
        return
    details = claimed | {"replay": found, "faults_model": plan.process.problem.rules.faults}
    if not plan.is_exact:
        details = _as_policy(
            claim._asdict() | {"replay": found, "campaigns": noise["campaigns"]}, plan.process
        )
    terminal.print_summary(terminal.new_console(), Summary(details, plan.process))
