"""What simulated campaigns say of a policy."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jvcs_dist.plans.simulation.campaigns import Campaigns
from jvcs_dist.plans.strategy.evaluate import (
    Ends,
    Evaluation,
    Spread,
    Usage,
    activity_costs,
    delivered_targets,
    outcomes_of,
    percentiles_of,
    real_results,
)

if TYPE_CHECKING:
    from jvcs_dist.process.process import Process

Z = 1.96  # standard errors in a 95% interval
_CAMPAIGNS_PER_TERM = 10  # that luck needs, before it is fitted


class Estimate(NamedTuple):
    value: float
    interval: float  # the half-width at 95%


def without_luck(amounts: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """Take out what luck explains. That keeps the expected mean, since luck averages 0.

    Each half is corrected by a fit to the other, so that no fit flatters its own campaigns.
    """
    if np.count_nonzero(luck.any(axis=1)) < 2 * _CAMPAIGNS_PER_TERM * luck.shape[1]:
        return amounts
    corrected = amounts.copy()
    for own, other in ((np.s_[::2], np.s_[1::2]), (np.s_[1::2], np.s_[::2])):
        fit = np.linalg.lstsq(luck[other], amounts[other] - amounts[other].mean())[0]
        corrected[own] -= luck[own] @ fit
    return corrected


def half_width(variance: float, count: int) -> float:
    """Of a mean's 95% interval. The factor is close to Student's, from a few campaigns up."""
    freedom = max(count - 1, 1)
    return (Z + 2.4 / freedom + 3 / freedom**2) * math.sqrt(variance / count)


def estimate(worth: np.ndarray, luck: np.ndarray | None = None) -> Estimate:
    worth = worth if luck is None else without_luck(worth, luck)
    return Estimate(float(worth.mean()), half_width(float(worth.var(ddof=1)), len(worth)))


def unseen(amount: float, count: int) -> float:
    """At 95%, the most that an outcome of this size adds to a mean if no campaign met it."""
    return 3 * amount / count


def value_of(rows: np.ndarray, revenue: float = 0.0) -> Estimate:
    """Of a plan's campaigns. Given the revenue, the interval allows for losing it in a way that is
    too rare to have been drawn."""
    value, interval = estimate(rows["worth"] - rows["fortune"], rows["luck"])
    return Estimate(value, math.hypot(interval, unseen(revenue, len(rows))))


def gain_of(rows: np.ndarray, others: np.ndarray) -> Estimate:
    """How much more one plan earns than another, from campaigns on the same systems."""
    return estimate(rows["worth"] - others["worth"], np.hstack([rows["luck"], others["luck"]]))


def real_variance(seen: float, expected: float) -> float:
    """Of real outcomes. Where large losses were too rare to show in it, it is the model's."""
    return max(float(expected if expected > 2 * seen else seen), 0.0)


def evaluation_of(process: "Process", campaigns: Campaigns) -> Evaluation:
    """As of a strategy, but estimated. The extremes are those that occurred."""
    model, rows, counts = process.model, campaigns.rows, campaigns.counts.mean(axis=0)
    first_correction = 2 * model.verifications
    failures = counts[1:first_correction:2]
    runs = np.concatenate([counts[:first_correction:2] + failures, counts[first_correction:-1]])
    waived = (process.open_items(campaigns.states) & (rows["revenue"] > 0)[:, None]).mean(axis=0)
    expected_failures = campaigns.failures.mean(axis=0, dtype=float)[: model.verifications]
    activities = activity_costs(
        process, runs, expected_failures, waived, campaigns.setups.mean(axis=0)
    )
    results, loss = rows["revenue"] - rows["spending"], float(rows["loss"].mean())
    waivers = sum(spent.waiver_cost for spent in activities)
    _, deviation, worst, best = _moments(results)
    ends = simulated_ends(process, campaigns)
    real = real_results(model, ends, results, np.arange(len(rows)), campaigns.passes)
    return Evaluation(
        expected_value=value_of(rows).value,
        deploy_probability=float(rows["deploys"].mean()),
        expected_revenue=float(rows["revenue"].mean() + waivers + loss),
        activities=activities,
        spread=Spread(deviation, worst, best, float(np.mean(results < 0)), percentiles_of(results)),
        expected_loss=loss,
        spending=Usage(*_moments(rows["spending"]), percentiles_of(rows["spending"])),
        duration=Usage(*_moments(rows["duration"]), percentiles_of(rows["duration"])),
        outcomes=outcomes_of(ends, *real),
    )


def simulated_ends(process: "Process", campaigns: Campaigns) -> Ends:
    rows, confidence = campaigns.rows, campaigns.confidence
    deploys = rows["deploys"] > 0
    delivered = delivered_targets(process.model, confidence, deploys | (rows["revenue"] > 0))
    return Ends(campaigns.states, np.full(len(rows), 1 / len(rows)), deploys, confidence, delivered)


def _moments(amounts: np.ndarray) -> tuple[float, float, float, float]:
    return float(amounts.mean()), float(amounts.std()), float(amounts.min()), float(amounts.max())


def passing_shares(process: "Process", campaigns: Campaigns) -> dict[str, float | None]:
    """Of the deployed systems, for each target."""
    deployed = campaigns.passes[campaigns.rows["deploys"] > 0]
    return {
        name: float(deployed[:, target].mean()) if len(deployed) else None
        for target, name in enumerate(process.problem.targets)
    }
