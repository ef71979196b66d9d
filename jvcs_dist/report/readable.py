"""The files of a run that are for people, and that can be written again from the others."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from jvcs_dist.plan.paths import likeliest_paths
from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.report.export import write_dot, write_steps
from jvcs_dist.report.matrix import build_matrix, estimate_matrix, write_matrix
from jvcs_dist.report.order_of_work import order_of_work, write_order_of_work
from jvcs_dist.storage.folder import MATRIX, ORDER_OF_WORK, REPORT
from jvcs_dist.strategy.simplify.frontier import Frontier

_NOT_RECOMMENDED = (
    f"The run recommends its policy, and not this strategy. See {REPORT} and {ORDER_OF_WORK}."
)


def write_readable(
    folder: Path,
    plan: Plan,
    details: Mapping[str, Any],
    history: pa.Table | None,
    frontier: Callable[[], Frontier],
) -> None:
    """For a strategy. `frontier` is called as late as possible, since it may still be at work."""
    from jvcs_dist.report.page import write_run_page  # slow to import: see `warm_up`

    _write_strategy(folder, plan)
    matrix = build_matrix(plan.written)
    write_matrix(folder / MATRIX, plan.process.problem, matrix)
    write_run_page(folder / REPORT, plan, details, history, frontier, matrix)


def write_readable_policy(
    folder: Path, plan: Plan, details: Mapping[str, Any], simulated: Campaigns
) -> None:
    from jvcs_dist.report.page import write_policy_page

    _write_strategy(folder, plan, _NOT_RECOMMENDED)
    problem, paths = plan.process.problem, likeliest_paths(plan)
    write_order_of_work(folder / ORDER_OF_WORK, order_of_work(paths), list(problem.targets))
    matrix = estimate_matrix(plan.process, simulated)
    write_matrix(folder / MATRIX, problem, matrix)
    write_policy_page(folder / REPORT, plan, details, simulated, paths, matrix)


def _write_strategy(folder: Path, plan: Plan, note: str = "") -> None:
    write_dot(plan.written, folder / "strategy.dot", note)
    write_steps(plan.written, folder / "strategy.csv", note)
