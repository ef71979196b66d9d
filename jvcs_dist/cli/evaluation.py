"""`jvcs evaluate` and `jvcs replay`."""

import json
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from jvcs_dist.report import terminal, words
from jvcs_dist.runs.stored import open_strategy
from jvcs_dist.storage import formats
from jvcs_dist.strategy import replay as replaying
from jvcs_dist.strategy.evaluate import assess


def _print_json(content: dict[str, Any]) -> None:
    print(json.dumps({"format": formats.RESULT.version, **content}, indent=2))


def evaluate(options: Namespace) -> None:
    unfolding = open_strategy(options.problem, options.strategy)
    evaluation, scale = assess(unfolding), unfolding.process.problem.total_revenue
    if options.json:
        _print_json(asdict(evaluation))
        return
    console = terminal.new_console()
    terminal.print_worth(console, evaluation, scale)
    terminal.print_costs(console, evaluation, scale)


def replay(options: Namespace) -> None:
    plan = open_strategy(options.problem, options.strategy)
    found = asdict(replaying.replay(plan, options.campaigns, options.seed))
    if options.json:
        _print_json(found | {"expected_value": plan.value})
        return
    console, problem = terminal.new_console(), plan.process.problem
    details = {"replay": found, "faults_model": problem.rules.faults}
    claimed = words.precise(plan.value, problem.total_revenue)
    console.print(f"Expected value       {claimed}  {words.faults_model(details)}")
    terminal.print_replay(console, details, problem.total_revenue)
