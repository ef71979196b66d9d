"""The files of a run that are for people, and that can be written again from the others."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from jvcs_dist.plans.paths import likeliest_paths
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.risk import remaining_risks, slipping_faults
from jvcs_dist.plans.simulation.campaigns import Campaigns, counted_seconds
from jvcs_dist.plans.strategy.evaluate import outcomes_of
from jvcs_dist.plans.strategy.simplify.frontier import Frontier
from jvcs_dist.plans.tally import tally_of_campaigns, tally_of_strategy
from jvcs_dist.plans.worth import replanned_losses, simulated_losses, worth_of_tests
from jvcs_dist.report.export import write_dot, write_steps
from jvcs_dist.report.matrix import build_matrix, write_matrix
from jvcs_dist.report.order_of_work import order_of_work, write_order_of_work
from jvcs_dist.report.summary import Summary
from jvcs_dist.storage.folder import MATRIX, ORDER_OF_WORK, REPORT

_SAMPLE_SECONDS, _MOST_CAMPAIGNS = 1.0, 20_000  # of a plan that is not written out
_VALUING_SECONDS, _LEAST_EFFORT = 2.5, 0.2  # a run that valued its plan for so long gets it all
_MOST_NODES = 20_000_000  # in all of those campaigns, for the sake of memory


def write_readable(
    folder: Path,
    plan: Plan,
    details: Mapping[str, Any],
    history: pa.Table | None = None,
    frontier: Callable[[], Frontier] | None = None,
    simulated: Campaigns | None = None,
    effort: float = 1.0,
) -> None:
    """A plan that is written out comes with its `frontier`. Any other may come with the `simulated`
    campaigns that valued it. `effort` multiplies the counted work. A short run gets less."""
    from jvcs_dist.report.page import write_run_page  # slow to import: see `warm_up`

    process, summary = plan.process, Summary(details, plan.process)
    write_dot(plan.written, folder / "strategy.dot", summary.strategy_note)
    write_steps(plan.written, folder / "strategy.csv", summary.strategy_note)
    if frontier:
        paths, tally, sample = plan.written, tally_of_strategy(plan.written), None
        measure = partial(replanned_losses, plan, frontier := cache(frontier), effort)
    else:
        if simulated:
            effort *= min(max(counted_seconds(simulated) / _VALUING_SECONDS, _LEAST_EFFORT), 1.0)
        most = min(int(effort * _MOST_CAMPAIGNS), _MOST_NODES // len(process.nodes))
        paths, sample = likeliest_paths(plan), plan.sample(effort * _SAMPLE_SECONDS, 2, most)
        larger = max(sample, simulated or sample, key=lambda campaigns: len(campaigns.rows))
        tally = tally_of_campaigns(process, larger)
        measure = partial(simulated_losses, plan, sample, effort)
    if not summary.plan.get("outcomes"):  # an earlier release stored none
        summary.plan["outcomes"] = asdict(outcomes_of(tally.ends, tally.real, tally.is_faulty))
    tasks, matrix = order_of_work(paths, summary.stop_note), build_matrix(tally)
    write_order_of_work(folder / ORDER_OF_WORK, tasks, list(process.problem.targets))
    write_matrix(folder / MATRIX, process.problem, matrix)
    risks, slips = remaining_risks(tally), slipping_faults(plan, sample, effort)
    worths = partial(worth_of_tests, tally, paths, risks, measure)
    content = {"tasks": tasks, "matrix": matrix, "risks": risks, "slips": slips}
    write_run_page(
        folder / REPORT, plan, summary, paths, tally, history, frontier, worths, **content
    )
