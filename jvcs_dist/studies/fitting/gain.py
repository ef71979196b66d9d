"""What a plan earns on systems that are not as it believes, and what a new plan would gain."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.plans.comparison import affordable
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.simulation.campaigns import Campaigns
from jvcs_dist.plans.simulation.estimates import Estimate, estimate, simulated_ends
from jvcs_dist.plans.strategy.evaluate import targets_above
from jvcs_dist.process.process import Process


class Gain(NamedTuple):
    """As in `jvcs evaluate`, a target earns nothing below its threshold under the true figures."""

    old: Estimate
    new: Estimate
    gain: Estimate
    misses: float  # the share of the old plan's campaigns that deliver below a true threshold
    gain_if_paid: Estimate  # if such deliveries earn what any other does


def gain_on(truth: Process, old: Plan, new: Plan, campaigns: int | None = None) -> Gain:
    """Both plans keep their own beliefs, and meet the same systems. The three problems may differ
    only in their figures."""
    campaigns = campaigns or affordable([old, new])

    def judged(plan: Plan) -> np.ndarray:
        batches = plan.meeting(truth).batches(campaigns, 0, on_systems=True)
        return np.hstack([_judge(plan.process, truth, batch) for batch in batches])

    (before, paid_before, misses), (after, paid_after, _) = judged(old), judged(new)
    gain, if_paid = estimate(after - before), estimate(paid_after - paid_before)
    return Gain(estimate(before), estimate(after), gain, float(misses.mean()), if_paid)


def _judge(believed: Process, truth: Process, campaigns: Campaigns) -> np.ndarray:
    """What each campaign earns, what it would if no miss were held against it, and its misses."""
    model, delivered = truth.model, simulated_ends(believed, campaigns).delivered
    confidence = truth.confidences(campaigns.states)[:, model.targets]
    is_known = ~np.isnan(confidence)
    # A confidence has less noise than the outcome, and is its mean where faults last.
    passes = np.where(is_known & truth.is_lasting, confidence, campaigns.passes)
    error = (delivered * (passes - campaigns.confidence)) @ (model.revenue + model.loss)
    counts, tests = campaigns.counts.astype(float), model.verifications
    failures = counts[:, 1 : 2 * tests : 2]
    runs = np.hstack([counts[:, : 2 * tests : 2] + failures, counts[:, 2 * tests : -1]])
    spending = runs @ model.cost + failures @ model.failure_cost
    spending += campaigns.setups @ model.terms["setup_cost"]
    above = targets_above(model, confidence)
    misses = (delivered & is_known & ~above).any(axis=1)
    paid = campaigns.rows["revenue"] + error
    earned = paid.copy()
    for missed in np.flatnonzero(misses):
        earned[missed] = truth.ending(campaigns.states[missed])[0]
    return np.array([earned - spending, paid - spending, misses])
