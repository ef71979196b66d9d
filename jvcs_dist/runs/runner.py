"""Solves a job, and records it in a run folder."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.strategy.simplify.frontier import Frontier
from jvcs_dist.report.readable import write_readable
from jvcs_dist.report.words import recommended
from jvcs_dist.runs.cluster.pool import Pool
from jvcs_dist.runs.job import Job
from jvcs_dist.runs.outcome import CUT_SHORT, Controls
from jvcs_dist.runs.result import Result, make_result
from jvcs_dist.runs.solve import solve
from jvcs_dist.runs.stored import load_plan
from jvcs_dist.solvers.exact.induction import step_values
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.policy_file import save_policy
from jvcs_dist.storage.strategy_file import save_strategy
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.threads import beside

_ROUNDING = 1e-9  # of the revenue
# The keys of a result that describe the work, and not the plan.
_EFFORT = {
    *("workers", "shards", "ended_by", "trees", "tree_nodes", "states", "priors_fitted", "rounds"),
    *("campaigns", "search_seconds", "wall_seconds", "policy_seconds", "time_shares", "evictions"),
    *("exchanged_bytes", "exchanged_rows", "trees_by_node", "lost_trees", "faults"),
}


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
    with files.claimed(folder) if folder else nullcontext():
        if folder:
            config = job.source | job.settings.model_dump()
            resumed = controls.resume.folder if controls.resume else None
            work = files.prepare(folder, job.process.problem, config, resumed)
            controls = replace(controls, checkpoint_folder=work)
        outcome = solve(job.planned, job.settings, pool, controls)
        outcome = outcome.under_own_rules(job.process, job.settings.margin)
        policy = outcome.policy.policy if outcome.policy else None
        result = make_result(outcome, job.settings, monotonic() - began)
        solver = step_values if result.optimal else None
        plan = Plan(outcome.best, policy, result.details["recommended"], solver=solver)
        if not folder:
            return result, plan
        if earlier := _better_plan(folder, job, result.details, is_resumed=work == folder):
            controls.warn(f"this run found no better plan than the one in {folder}, which stands")
            if not (folder / files.REPORT).exists():
                controls.warn(f"that plan has no report yet; `jvcs report {folder}` writes one")
            plan, details = earlier
            if work == folder:
                details |= {key: result.details[key] for key in _EFFORT & result.details.keys()}
                files.write_table(folder / files.HISTORY, outcome.history)
                files.write_result(folder, details)
                result = replace(result, details=details)
            else:  # its checkpoint waits for `resume`
                result = replace(result, details=details | {"ended_by": outcome.ended_by})
            saved(result, plan)
            return result, plan
        with files.new_plan(folder) as new:
            save_strategy(outcome.best.strategy, new / files.STRATEGY)
            if policy:
                save_policy(policy, job.process.problem, new / files.POLICY)
            files.write_table(new / files.HISTORY, outcome.history)
            files.write_result(new, result.details)
        if outcome.policy and plan.follows_policy:
            saved(result, plan)
            write_readable(folder, plan, result.details, simulated=outcome.policy.valued)
        else:
            frontier = beside(Frontier.quick, plan.planned, outcome.much_visited)
            saved(result, plan)
            write_readable(folder, plan, result.details, outcome.history, frontier.result)
    return result, plan


def _better_plan(
    folder: Path, job: Job, found: dict[str, Any], is_resumed: bool
) -> tuple[Plan, dict[str, Any]] | None:
    """The folder's plan and result, if they are for the same problem and better than this run's.

    A run that was told to overwrite them does so, unless it was cut short.
    """
    if found["optimal"] or not (is_resumed or found["ended_by"] in CUT_SHORT):
        return None
    with suppress(InputError, KeyError, TypeError):  # a damaged plan is no better than none
        earlier = files.read_result(folder)
        values = [recommended(details)["expected_value"] for details in (earlier, found)]
        if values[0] > values[1] + _ROUNDING * job.process.problem.total_revenue:
            plan = load_plan(folder)
            is_same = plan.process.problem.fingerprint() == job.process.problem.fingerprint()
            if is_same and plan.strategy.margin == job.settings.margin:
                return plan, earlier
    return None
