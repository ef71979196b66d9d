"""`jvcs evaluate` and `jvcs replay`."""

import json
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from jvcs_dist.plan.replay import replay_policy
from jvcs_dist.policy.estimates import Estimate
from jvcs_dist.report import terminal, words
from jvcs_dist.report.summary import Summary
from jvcs_dist.runs.stored import load_plan, open_strategy, result_in
from jvcs_dist.storage import formats
from jvcs_dist.strategy import replay as replaying
from jvcs_dist.strategy.evaluate import assess
from jvcs_dist.support.errors import InputError


def _print_json(content: dict[str, Any]) -> None:
    print(json.dumps({"format": formats.RESULT.version, **content}, indent=2))


def _recommended_policy(source: str) -> dict[str, Any] | None:
    """Its figures, if this names a run that recommends one. A strategy needs no result.json."""
    with suppress(InputError, OSError):
        if words.is_policy(details := result_in(Path(source))):
            return details.get("policy")
    return None


def warn_of_policy(options: Namespace, doing: str) -> None:
    """For a command that applies only to a written strategy."""
    source = options.strategy or options.problem
    if _recommended_policy(source):
        terminal.warn(
            f"{source} recommends its policy, which is not a graph. This {doing} only the run's "
            "written strategy, which is worth less; the run's report has the policy's figures"
        )


def evaluate(options: Namespace) -> None:
    unfolding = open_strategy(options.problem, options.strategy)
    warn_of_policy(options, "evaluates")
    evaluation, process = assess(unfolding), unfolding.process
    if options.json:
        _print_json(asdict(evaluation))
        return
    console = terminal.new_console()
    terminal.print_summary(console, Summary(asdict(evaluation), process), note="")
    terminal.print_costs(console, evaluation, process.problem.total_revenue)


def replay(options: Namespace) -> None:
    policy = _recommended_policy(options.problem) if options.strategy is None else None
    if policy:
        plan, claim = load_plan(options.problem), Estimate(policy["value"], policy["interval"])
        process = plan.process
        count = policy["campaigns"] if options.campaigns is None else options.campaigns
        found = asdict(replay_policy(plan, claim, count, options.seed))
        claimed: dict[str, Any] = {"expected_value": claim.value, "recommended": "policy"}
        claimed["expected_value_interval"] = claim.interval
    else:
        unfolding = open_strategy(options.problem, options.strategy)
        warn_of_policy(options, "replays")
        count = replaying.CAMPAIGNS if options.campaigns is None else options.campaigns
        found = asdict(replaying.replay(unfolding, count, options.seed))
        process, claimed = unfolding.process, {"expected_value": unfolding.value}
    if options.json:
        _print_json(found | claimed)
        return
    console, problem = terminal.new_console(), process.problem
    details = claimed | {"replay": found, "faults_model": problem.rules.faults}
    details["policy"] = policy and policy | {"replay": found, "deploy_probability": None}
    terminal.print_summary(console, Summary(details, process))
