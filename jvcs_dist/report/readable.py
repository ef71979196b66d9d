"""The files of a run that are for people, and that can be written again from the others."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa

from jvcs_dist.plan.paths import likeliest_paths
from jvcs_dist.plan.plan import Plan
from jvcs_dist.plan.tally import tally_of_campaigns, tally_of_strategy
from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.report.export import write_dot, write_steps
from jvcs_dist.report.matrix import build_matrix, write_matrix
from jvcs_dist.report.order_of_work import order_of_work, write_order_of_work
from jvcs_dist.report.summary import Summary
from jvcs_dist.storage.folder import MATRIX, ORDER_OF_WORK, REPORT
from jvcs_dist.strategy.evaluate import outcomes_of
from jvcs_dist.strategy.simplify.frontier import Frontier


def write_readable(
    folder: Path,
    plan: Plan,
    details: Mapping[str, Any],
    history: pa.Table | None = None,
    frontier: Callable[[], Frontier] | None = None,
    simulated: Campaigns | None = None,
) -> None:
    """A plan that is written out comes with its `frontier`, which is called as late as possible
    since it may still be at work. Any other comes with `simulated` campaigns."""
    from jvcs_dist.report.page import write_run_page  # slow to import: see `warm_up`

    process, summary = plan.process, Summary(details, plan.process)
    write_dot(plan.written, folder / "strategy.dot", summary.strategy_note)
    write_steps(plan.written, folder / "strategy.csv", summary.strategy_note)
    if simulated is None:
        paths, tally = plan.written, tally_of_strategy(plan.written)
    else:
        paths, tally = likeliest_paths(plan), tally_of_campaigns(process, simulated)
    if not summary.plan.get("outcomes"):  # an earlier release stored none
        summary.plan["outcomes"] = asdict(outcomes_of(tally.ends, tally.real, tally.is_faulty))
    tasks, matrix = order_of_work(paths, summary.stop_note), build_matrix(tally)
    write_order_of_work(folder / ORDER_OF_WORK, tasks, list(process.problem.targets))
    write_matrix(folder / MATRIX, process.problem, matrix)
    content = {"tasks": tasks, "matrix": matrix}
    write_run_page(folder / REPORT, plan, summary, paths, tally, history, frontier, **content)
