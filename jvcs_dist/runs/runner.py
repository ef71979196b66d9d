"""Solves a job, and records it in a run folder."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from threading import Thread
from time import monotonic
from typing import Any

import pyarrow as pa

from jvcs_dist.cluster.pool import Pool
from jvcs_dist.report.export import write_dot, write_steps
from jvcs_dist.report.matrix import build_matrix, write_matrix
from jvcs_dist.solving.job import Job
from jvcs_dist.solving.margin import under_own_rules
from jvcs_dist.solving.outcome import Controls
from jvcs_dist.solving.result import Result, make_result
from jvcs_dist.solving.solve import solve
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.strategy_file import save_strategy
from jvcs_dist.strategy.simplify.frontier import Frontier, Point
from jvcs_dist.strategy.unfold import Unfolding

STRATEGY, MATRIX = "strategy.json", "matrix.xlsx"


def run_job(
    job: Job, pool: Pool, controls: Controls, folder: Path | None, began: float | None = None
) -> tuple[Result, Unfolding]:
    """Solve, and fill the folder if there is one. The caller has made sure that it may."""
    began = monotonic() if began is None else began
    with ExitStack() as stack:
        if folder:
            stack.enter_context(files.claimed(folder))
            config = job.source | job.settings.model_dump()
            in_place = controls.resume is not None and controls.resume.folder.samefile(folder)
            files.begin(folder, job.process.problem, config, in_place)
            controls = replace(controls, checkpoint_folder=folder)
        outcome = under_own_rules(solve(job.planned, job.settings, pool, controls), job.process)
        if folder:  # what matters most comes first, in case the process is about to be ended
            save_strategy(outcome.best.strategy, folder / STRATEGY)
        result = make_result(outcome, job.settings, monotonic() - began)
        if folder:
            files.write_table(folder / files.HISTORY, outcome.history)
            files.write_result(folder, result.details)
            points = _beside(lambda: Frontier.quick(outcome.best, outcome.much_visited).points)
            controls.searched()
            write_readable(folder, outcome.best, result.details, outcome.history, points)
    return result, outcome.best


def _beside(work: Callable[[], Sequence[Point]]) -> Callable[[], Sequence[Point]]:
    """Begin some work on another core. The function returned waits for its result."""
    result: Future[Sequence[Point]] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    Thread(target=run, daemon=True).start()
    return result.result


def write_readable(
    folder: Path,
    unfolding: Unfolding,
    details: Mapping[str, Any],
    history: pa.Table | None,
    points: Callable[[], Sequence[Point]],
) -> None:
    """The files that are for people, and that can be written again from the others."""
    from jvcs_dist.report.page import write_run_page  # slow to import: see `warm_up`

    write_dot(unfolding, folder / "strategy.dot")
    write_steps(unfolding, folder / "strategy.csv")
    matrix = build_matrix(unfolding)
    write_matrix(folder / MATRIX, unfolding, matrix)
    write_run_page(folder / files.REPORT, unfolding, details, history, points, matrix)
