"""The files of a run that are for people, and that can be written again from the others."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from jvcs_dist.plan.plan import Plan
from jvcs_dist.report.export import write_dot, write_steps
from jvcs_dist.report.matrix import build_matrix, write_matrix
from jvcs_dist.storage.folder import MATRIX, REPORT
from jvcs_dist.strategy.simplify.frontier import Frontier


def write_readable(
    folder: Path,
    plan: Plan,
    details: Mapping[str, Any],
    history: pa.Table | None,
    frontier: Callable[[], Frontier],
) -> None:
    """`frontier` is called as late as possible, since it may still be at work."""
    from jvcs_dist.report.page import write_run_page  # slow to import: see `warm_up`

    write_dot(plan.written, folder / "strategy.dot")
    write_steps(plan.written, folder / "strategy.csv")
    matrix = build_matrix(plan.written)
    write_matrix(folder / MATRIX, plan.written, matrix)
    write_run_page(folder / REPORT, plan, details, history, frontier, matrix)
