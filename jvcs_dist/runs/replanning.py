"""Plans again from the middle of a campaign, in this process."""

from collections.abc import Sequence
from pathlib import Path

from jvcs_dist.cluster.pool import LocalPool
from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.estimates import Estimate
from jvcs_dist.process.process import Process
from jvcs_dist.runs.runner import run_job
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.job import Job
from jvcs_dist.solving.outcome import Controls


def plan_again(
    plan: Plan,
    happened: Sequence[str],
    seconds: float | None,
    controls: Controls,
    out: Path | None = None,
) -> tuple[Plan, Estimate]:
    """A plan whose events count from here, and its value."""
    settings = {"cluster.workers": 0, "budget.seconds": seconds, "margin": plan.strategy.margin}
    job = Job(Process(plan.process.problem_after(happened)), make_settings(settings))
    result, fresh = run_job(job, LocalPool(), controls, out)
    if fresh.follows_policy:
        claim = result.details["policy"]
        return fresh, Estimate(claim["value"], claim["interval"])
    return fresh, Estimate(result.expected_value, 0.0)
