"""`jvcs simplify`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from jvcs_dist.cli.evaluation import recommended_policy
from jvcs_dist.plans.drafting import draft_procedure
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.plans.simulation.estimates import gain_of, value_of
from jvcs_dist.plans.strategy.evaluate import assess
from jvcs_dist.plans.strategy.simplify.frontier import Goal
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.problem.yaml_file import save_problem
from jvcs_dist.report import terminal, words
from jvcs_dist.report.readable import write_readable
from jvcs_dist.report.summary import Summary
from jvcs_dist.runs.outcome import FoundPolicy
from jvcs_dist.runs.practice import own_practice
from jvcs_dist.runs.result import describe_policy, describe_strategy
from jvcs_dist.runs.simplification import search_smaller
from jvcs_dist.runs.stored import open_plan, open_strategy
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.policy_file import save_policy
from jvcs_dist.storage.procedure_file import save_procedure
from jvcs_dist.storage.strategy_file import save_strategy
from jvcs_dist.support.files import make_room_for

_VALUING_SECONDS = 3.0  # of counted work


def simplify(options: Namespace) -> None:
    goal, source = Goal(options.loss, options.max_nodes), options.strategy or options.problem
    given = open_strategy(options.problem, options.strategy)
    out = options.out or Path(options.problem if options.strategy is None else ".") / "simplified"
    if out.suffix == ".json":
        make_room_for(out, options.overwrite)
    elif not options.overwrite:
        files.require_free(out, "choose another --out, or add --overwrite")
    has_policy = recommended_policy(source) is not None
    if has_policy and out.suffix == ".json":
        terminal.warn(
            f"{source} recommends its policy, and this simplifies only its written strategy; to "
            "get the policy as a procedure, give --out a folder"
        )
    plan, frontier = search_smaller(Plan(given), goal)
    small, found = plan.valued, None
    problem = small.process.problem
    origin: dict[str, Any] = {"nodes": len(given.strategy), "expected_value": given.value}
    details = describe_strategy(small, assess(small)) | {
        "optimal": False,
        "simplified_from": origin,
    }
    if has_policy and out.suffix != ".json":
        found, origin["policy"] = _as_procedure(
            open_plan(given.process, source, terminal.warn), small
        )
        plan = Plan(small, found.policy, "policy")
        details |= describe_policy(small, found, 0, is_chosen=True)
    if out.suffix == ".json":
        save_strategy(small.strategy, out)
    else:
        with files.claimed(out):
            with files.new_plan(out) as new:
                save_problem(problem, new / files.PROBLEM)
                save_strategy(small.strategy, new / files.STRATEGY)
                if found and found.policy.procedure:
                    save_policy(found.policy, problem, new / files.POLICY)
                    save_procedure(found.policy.procedure, new / files.PROCEDURE)
                files.write_result(new, details)
            if found:
                write_readable(out, plan, details, simulated=found.valued)
            else:
                write_readable(out, plan, details, None, lambda: frontier)

    console, summary = terminal.new_console(), Summary(details, small.process)
    change = f" ({(small.value - given.value) / abs(given.value):+.2%})" if given.value else ""
    was = f"from {words.precise(given.value, problem.total_revenue)}{change}"
    nodes = f"Nodes                {len(small.strategy):,}, from {len(given.strategy):,}"
    console.print(
        f"Procedure            {out / files.PROCEDURE}. {summary.origin}" if found else nodes
    )
    terminal.print_summary(console, summary, None if found else was)
    terminal.print_plan(console, plan, summary)
    console.print(f"\nWrote {out}", soft_wrap=True)


def _as_procedure(plan: Plan, strategy: Unfolding) -> tuple[FoundPolicy, dict[str, float]]:
    """With what the plan is worth, and how much more than the procedure."""
    fixed = Plan.of_procedure(plan.process, draft_procedure(plan))
    found = own_practice(strategy, 0).value(fixed.rule, _VALUING_SECONDS)
    assert found
    rows = plan.sample(2 * _VALUING_SECONDS, 20, 50_000).rows
    gain = gain_of(rows, fixed.simulate(seeds_of(0, len(rows))).rows)
    worth = value_of(rows, plan.process.problem.total_revenue)
    return found, worth._asdict() | {"gain": gain.value, "gain_interval": gain.interval}
