"""A plan that is made for a spending limit, against the unlimited plan when it is cut off there.

The limit is the 90th percentile of the unlimited plan's spending. All meet the same systems.
"""

import numpy as np
from numba import njit

from benchmarks.common import LASTING, named, row, search
from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.rule import choose, new_rule, survey
from jvcs_dist.process.encoding import DECLINE, copy_state, events_of, is_verification
from jvcs_dist.process.lasting.rig import ANY_OUTCOME, correct, look, new_rig, reset
from jvcs_dist.process.rules import advance, ending, is_stop
from jvcs_dist.settings import make_settings
from jvcs_dist.solving.solve import pool_for

CAMPAIGNS = 6000


@njit(_nrt=False)
def cut_off(rule, rig, weights, state, seed, limit):
    """What a campaign earns if it stops at the first activity that the limit does not allow."""
    model, spent = rule.model, 0.0
    reset(rig, seed)
    copy_state(model.start, state)
    while True:
        survey(rule, state)
        revenue, ends, _ = ending(model, state, rule.outlook.confidence[-1])
        action = DECLINE if ends else choose(rule, weights, state)
        if ends or is_stop(model, state, action):
            return revenue - spent
        event = events_of(model, action)[0]
        if action != DECLINE:
            at_risk = model.failure_cost[action] if is_verification(model, action) else 0.0
            if spent + model.cost[action] + at_risk > limit:
                return revenue - spent
            spent += model.cost[action]
            if not is_verification(model, action):
                correct(rig, action - model.verifications)
            elif not look(rig, model.parameters + action, ANY_OUTCOME)[0]:
                event, spent = event + 1, spent + at_risk
        advance(model, state, event, state)


def planned(edits: dict, seed: int, pool) -> Plan:
    outcome = search(named("large_80_120", edits), {"seed": seed, "budget.seconds": 30}, pool)
    assert outcome.policy.policy.hand_over == 0  # as `cut_off` follows no opening
    return Plan(outcome.best, outcome.policy.policy, "policy")


def compare(seed: int, pool) -> None:
    free = planned(LASTING, seed, pool)
    rows, process = free.simulate(CAMPAIGNS, seed, True).rows, free.process
    limit = round(float(np.percentile(rows["spending"], 90)))
    model, seeds = process.model, np.random.default_rng(seed).integers(2**62, size=CAMPAIGNS)
    given = new_rule(model, process.faults), new_rig(model, process.system), free.weights
    within = np.array([cut_off(*given, model.start.copy(), own, limit) for own in seeds])
    # This one breaks the limit: it risks failure costs that do not fit, and is let off the excess.
    excused = np.where(rows["spending"] > limit, -limit, rows["revenue"] - rows["spending"])
    assert np.mean(np.isclose(within, excused)) > 0.75  # they part only near the limit

    limited = planned(LASTING | {"edit.limits.spending": limit}, seed, pool)
    rows = limited.simulate(CAMPAIGNS, seed, True).rows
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
