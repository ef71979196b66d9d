"""`jvcs evaluate` and `jvcs replay`."""

import json
from argparse import Namespace
from dataclasses import asdict

from jvcs_dist.report import terminal, words
from jvcs_dist.runs.stored import open_strategy
from jvcs_dist.storage import formats
from jvcs_dist.strategy import replay as replaying
from jvcs_dist.strategy.evaluate import assess


def evaluate(options: Namespace) -> None:
    unfolding = open_strategy(options.problem, options.strategy)
    evaluation, scale = assess(unfolding), unfolding.process.problem.total_revenue
    if options.json:
        print(json.dumps({"format": formats.RESULT.version, **asdict(evaluation)}, indent=2))
        return
    console = terminal.new_console()
    terminal.print_worth(console, evaluation, scale)
    terminal.print_costs(console, evaluation, scale)


def replay(options: Namespace) -> None:
    plan = open_strategy(options.problem, options.strategy)
    found, problem = (
        asdict(replaying.replay(plan, options.campaigns, options.seed)),
        plan.process.problem,
    )
    if options.json:
        print(
            json.dumps(
                {"format": formats.RESULT.version, **found, "expected_value": plan.value}, indent=2
            )
        )
        return
    console, details = (
        terminal.new_console(),
        {"replay": found, "faults_model": problem.rules.faults},
    )
    claimed = words.precise(plan.value, problem.total_revenue)
    console.print(f"Expected value       {claimed}  {words.faults_model(details)}")
    terminal.print_replay(console, details, problem.total_revenue)
