"""A plan that is made for a spending limit, against the unlimited plan when it is cut off there.

The limit is the 90th percentile of the unlimited plan's spending. All meet the same systems.
"""

import numpy as np

from benchmarks.common import LASTING, named, row, search
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.simulation.campaigns import seeds_of
from jvcs_dist.runs.solve import pool_for
from jvcs_dist.settings import make_settings

CAMPAIGNS = 6000


def cut_off(plan: Plan, limit: float, seed: int) -> np.ndarray:
    """What its campaigns earn if they stop at the first activity that the limit does not allow."""
    process, earned = plan.process, []
    for story in plan.stories(seeds_of(seed, CAMPAIGNS)):
        spent, revenue = 0.0, story.outcome.rows["revenue"][0]
        for name, result in map(process.problem.parse_event, story.events):
            activity = process.problem.activities[name]
            at_risk = activity.failure_cost if result else 0.0
            if spent + activity.cost + at_risk > limit:
                revenue = 0.0  # it would have ended if it were above its threshold
                break
            spent += activity.cost + at_risk * (result == "fail")
        earned.append(revenue - spent)
    return np.array(earned)


def planned(edits: dict, seed: int, pool) -> Plan:
    outcome = search(named("large_80_120", edits), {"seed": seed, "budget.seconds": 30}, pool)
    return Plan(outcome.best, outcome.policy.policy, "policy")


def compare(seed: int, pool) -> None:
    free = planned(LASTING, seed, pool)
    rows = free.simulate(seeds_of(seed, CAMPAIGNS)).rows
    within = cut_off(free, limit := round(float(np.percentile(rows["spending"], 90))), seed)
    # This one breaks the limit: it risks failure costs that do not fit, and is let off the excess.
    excused = np.where(rows["spending"] > limit, -limit, rows["revenue"] - rows["spending"])
    assert np.mean(np.isclose(within, excused)) > 0.75  # they part only near the limit

    limited = planned(LASTING | {"edit.limits.spending": limit}, seed, pool)
    rows = limited.simulate(seeds_of(seed, CAMPAIGNS)).rows
    assert rows["spending"].max() <= limit
    worth = rows["revenue"] - rows["spending"]
    gains = (
        f"{np.mean(worth - other):,.0f} ± {1.96 * np.std(worth - other) / CAMPAIGNS**0.5:.0f}"
        for other in (within, excused)
    )
    row(seed, f"{limit:,}", f"{worth.mean():,.0f}", *gains)


if __name__ == "__main__":
    row("Seed", "Limit", "Planned", "Gain over the plan cut off", "Over the one that is excused")
    with pool_for(make_settings({})) as shared:
        for number in range(5):
            compare(number, shared)
