"""Plans again from the middle of a campaign, in this process."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.simulation.estimates import Estimate
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.yaml_file import save_problem
from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.pool import LocalPool
from jvcs_dist.runs.job import Job
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.runner import run_job
from jvcs_dist.settings import make_settings
from jvcs_dist.storage import folder as files
from jvcs_dist.storage.policy_file import save_policy
from jvcs_dist.storage.strategy_file import save_strategy
from jvcs_dist.support.machine import GB


class NewPlan(NamedTuple):
    plan: Plan  # its events count from where the search began
    worth: Estimate
    details: dict[str, Any]  # as in result.json

    def save(self, folder: Path) -> None:
        """Only the files that it takes to follow it."""
        problem = self.plan.process.problem
        folder.mkdir()
        save_problem(problem, folder / files.PROBLEM)
        save_strategy(self.plan.strategy, folder / files.STRATEGY)
        if self.plan.policy:
            save_policy(self.plan.policy, problem, folder / files.POLICY)
        files.write_result(folder, self.details)


class _ModestPool(LocalPool):
    """A server searches for months, on a machine that has other work."""

    def memory_share(self, generators: int, shards: int) -> int:
        return min(super().memory_share(generators, shards), int(0.7 * GB))


def plan_again(
    problem: Problem,
    last: Plan,
    seconds: float | None,
    controls: Controls,
    out: Path | None = None,
) -> NewPlan:
    """It keeps the last plan's margin, and starts from what that had learnt."""
    settings = {"cluster.workers": 0, "budget.seconds": seconds, "margin": last.strategy.margin}
    job = Job(Process(problem), make_settings(settings))
    controls = replace(controls, policy=last.on(job.process).policy if last.policy else None)
    result, plan = run_job(job, _ModestPool(), controls, out)
    return NewPlan(plan, plan.value_after([]), result.details)
