"""Solves a job, and records it in a run folder."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from time import monotonic

from jvcs_dist.cluster.pool import Pool
from jvcs_dist.plan.plan import Plan
from jvcs_dist.report.readable import write_readable
from jvcs_dist.solving.job import Job
from jvcs_dist.solving.outcome import Controls
from jvcs_dist.solving.result import Result, make_result
from jvcs_dist.solving.solve import solve
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.policy_file import save_policy
from jvcs_dist.storage.strategy_file import save_strategy
from jvcs_dist.strategy.simplify.frontier import Frontier
from jvcs_dist.support.threads import beside


def run_job(
    job: Job,
    pool: Pool,
    controls: Controls,
    folder: Path | None,
    began: float | None = None,
    saved: Callable[[Result, Plan], None] = lambda result, plan: None,
) -> tuple[Result, Plan]:
    """Solve, and fill the folder if there is one. The caller has made sure that it may.

    `saved` is called when only the files for people remain to be written, which need no pool.
    """
    began = monotonic() if began is None else began
    for warning in job.process.disagreements():
        controls.warn(warning)
    with ExitStack() as stack:
        if folder:
            stack.enter_context(files.claimed(folder))
            config = job.source | job.settings.model_dump()
            in_place = controls.resume is not None and controls.resume.folder.samefile(folder)
            files.begin(folder, job.process.problem, config, in_place)
            controls = replace(controls, checkpoint_folder=folder)
        outcome = solve(job.planned, job.settings, pool, controls)
        outcome = outcome.under_own_rules(job.process, job.settings.margin)
        if folder:  # what matters most comes first, in case the process is about to be ended
            save_strategy(outcome.best.strategy, folder / files.STRATEGY)
            for name in (files.POLICY, files.ORDER_OF_WORK):  # those of an earlier strategy
                (folder / name).unlink(missing_ok=True)
        policy = outcome.policy.policy if outcome.policy else None
        if folder and policy:
            save_policy(policy, job.process.problem, folder / files.POLICY)
        result = make_result(outcome, job.settings, monotonic() - began)
        plan = Plan(outcome.best, policy, result.details["recommended"])
        if folder:
            files.write_table(folder / files.HISTORY, outcome.history)
            files.write_result(folder, result.details)
        if folder and outcome.policy and plan.follows_policy:
            saved(result, plan)
            write_readable(folder, plan, result.details, simulated=outcome.policy.valued)
        elif folder:
            frontier = beside(Frontier.quick, plan.planned, outcome.much_visited)
            saved(result, plan)
            write_readable(folder, plan, result.details, outcome.history, frontier.result)
    return result, plan
