"""The risk that a plan leaves in what it delivers."""

import math
from dataclasses import dataclass

import numpy as np

from jvcs_dist.plan.tally import Tally
from jvcs_dist.policy.estimates import Estimate, Z


@dataclass(frozen=True)
class Risk:
    target: str
    delivered: float  # the chance, in a deployment or in a partial delivery
    left_out: float  # the chance of a partial delivery without it
    failing: Estimate  # the chance that it fails, where it is delivered
    money: Estimate  # the revenue that such failures forfeit and their loss, for each campaign


def remaining_risks(tally: Tally) -> list[Risk]:
    """For each target, the dearest first."""
    model, ends = tally.process.model, tally.ends
    doubts, stakes = ends.doubts, model.revenue + model.loss
    delivered, failing = ends.chances @ ends.delivered, ends.chances @ doubts
    left_out = (ends.chances * ends.delivered.any(axis=1)) @ ~ends.delivered
    deviation = np.sqrt(ends.chances @ (doubts - failing) ** 2)
    noise = Z * deviation / math.sqrt(tally.simulated or math.inf)
    estimates = np.column_stack([failing, noise])
    risks = [
        Risk(
            name,
            float(delivered[target]),
            float(left_out[target]),
            Estimate(*(estimates[target] / (delivered[target] or 1)).tolist()),
            Estimate(*(estimates[target] * stakes[target]).tolist()),
        )
        for target, name in enumerate(tally.process.problem.targets)
    ]
    return sorted(risks, key=lambda risk: -risk.money.value)
