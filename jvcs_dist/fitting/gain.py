"""What a plan earns on systems that are not as it believes, and what a new plan would gain."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.plan.comparison import affordable
from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.policy.estimates import Estimate, estimate, simulated_ends
from jvcs_dist.process.process import Process
from jvcs_dist.strategy.evaluate import delivered_targets


class Gain(NamedTuple):
    old: Estimate
    new: Estimate
    gain: Estimate
    misses: float  # the share of the old plan's campaigns that deliver below a true threshold


def gain_on(truth: Process, old: Plan, new: Plan, campaigns: int | None = None) -> Gain:
    """Both plans keep their own beliefs, and meet the same systems. The three problems may differ
    only in their figures."""
    campaigns = campaigns or affordable([old, new])

    def judged(plan: Plan) -> np.ndarray:
        batches = plan.meeting(truth).batches(campaigns, 0, on_systems=True)
        return np.hstack([_judge(plan.process, truth, batch) for batch in batches])

    (before, misses), (after, _) = judged(old), judged(new)
    return Gain(estimate(before), estimate(after), estimate(after - before), float(misses.mean()))


def _judge(believed: Process, truth: Process, campaigns: Campaigns) -> np.ndarray:
    """What each campaign earns under the true figures, and whether it misses a threshold."""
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
    above = delivered_targets(model, confidence, delivered.any(axis=1))
    misses = (delivered & is_known & ~above).any(axis=1)
    return np.array([campaigns.rows["revenue"] + error - spending, misses])
