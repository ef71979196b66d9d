"""`jvcs simplify`."""

from argparse import Namespace
from pathlib import Path

from jvcs_dist.cli.evaluation import warn_of_policy
from jvcs_dist.cli.output import make_room_for
from jvcs_dist.plan.plan import Plan
from jvcs_dist.report import terminal, words
from jvcs_dist.report.readable import write_readable
from jvcs_dist.report.summary import Summary
from jvcs_dist.runs.stored import open_strategy
from jvcs_dist.solving.result import describe_strategy
from jvcs_dist.solving.simplification import search_smaller
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.strategy_file import save_strategy
from jvcs_dist.strategy.evaluate import assess
from jvcs_dist.strategy.simplify.frontier import Goal


def simplify(options: Namespace) -> None:
    goal = Goal(options.loss, options.max_nodes)
    given = open_strategy(options.problem, options.strategy)
    out = options.out or Path(options.problem if options.strategy is None else ".") / "simplified"
    if out.suffix == ".json":
        make_room_for(out, options.overwrite)
    elif not options.overwrite:
        files.require_free(out, "choose another --out, or add --overwrite")
    warn_of_policy(options, "simplifies")
    plan, frontier = search_smaller(Plan(given), goal)
    small = plan.valued
    problem, evaluation = small.process.problem, assess(small)
    origin = {"nodes": len(given.strategy), "expected_value": given.value}
    details = describe_strategy(small, evaluation)
    details |= {"optimal": False, "simplified_from": origin}
    if out.suffix == ".json":
        save_strategy(small.strategy, out)
    else:
        with files.claimed(out):
            files.begin(out, problem, None, resumed=False)
            save_strategy(small.strategy, out / files.STRATEGY)
            files.write_result(out, details)
            write_readable(out, plan, details, None, lambda: frontier)

    console, scale = terminal.new_console(), problem.total_revenue
    change = f" ({(small.value - given.value) / abs(given.value):+.2%})" if given.value else ""
    console.print(f"Nodes                {len(small.strategy):,}, from {len(given.strategy):,}")
    summary = Summary(details, small.process)
    terminal.print_summary(console, summary, f"from {words.precise(given.value, scale)}{change}")
    terminal.print_plan(console, plan, summary)
    console.print(f"\nWrote {out}", soft_wrap=True)
