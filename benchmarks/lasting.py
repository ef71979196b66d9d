"""Strategies under lasting faults: their values, their replays, and those of the paper's model."""

from benchmarks.common import LASTING, named, row, search, span
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.replay import replay
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings

SECONDS = {
    "five_by_five": 2,
    "scenario1": 2,
    "scenario2": 2,
    "breakdown_6_10": 2,
    "breakdown_10_22": 5,
}
ALONE = {"policy.enabled": False}


def replayed(plan: Unfolding) -> str:
    found = replay(Plan(plan))
    passing = min(share or 0 for share in found.confidence.values())
    return f"{found.value:,.0f} ± {found.interval:,.0f}, {passing:.1%}"


if __name__ == "__main__":
    with pool_for(make_settings({})) as pool:
        for name, seconds in SECONDS.items():
            budget, process = ALONE | {"budget.seconds": seconds}, named(name, LASTING)
            papers = search(named(name), budget, pool).best
            plans = [search(process, budget | {"seed": seed}, pool).best for seed in range(3)]
            plans.sort(key=lambda plan: plan.value)
            found = span([plan.value for plan in plans])
            row(name, seconds, found, replayed(plans[1]), f"{papers.value:,.0f}", replayed(papers))
