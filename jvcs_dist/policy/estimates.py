"""What simulated campaigns say of a policy."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.strategy.evaluate import (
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
from jvcs_dist.strategy.replay import Replay, Z, summarise

if TYPE_CHECKING:
    from jvcs_dist.process.process import Process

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


def estimate(worth: np.ndarray, luck: np.ndarray) -> Estimate:
    worth = without_luck(worth, luck)
    return Estimate(float(worth.mean()), float(Z * worth.std(ddof=1) / math.sqrt(len(worth))))


def evaluation_of(process: "Process", campaigns: Campaigns) -> Evaluation:
    """As of a strategy, but estimated. The extremes are those that occurred."""
    model, rows, counts = process.model, campaigns.rows, campaigns.counts.mean(axis=0)
    first_correction = 2 * model.verifications
    failures = counts[1:first_correction:2]
    runs = np.concatenate([counts[:first_correction:2] + failures, counts[first_correction:-1]])
    waived = (process.open_items(campaigns.states) & (rows["revenue"] > 0)[:, None]).mean(axis=0)
    activities = activity_costs(process, runs, failures, waived, campaigns.setups.mean(axis=0))
    results, loss = rows["revenue"] - rows["spending"], float(rows["loss"].mean())
    waivers = sum(spent.waiver_cost for spent in activities)
    _, deviation, worst, best = _moments(results)
    ends = simulated_ends(process, campaigns)
    real = real_results(model, ends, results, np.arange(len(rows)), campaigns.passes)
    return Evaluation(
        expected_value=estimate(rows["worth"], rows["luck"]).value,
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


def replay_of(process: "Process", campaigns: Campaigns, claim: Estimate) -> Replay:
    """From campaigns on simulated systems, by what really passed."""
    rows, deploys = campaigns.rows, campaigns.rows["deploys"]
    surprise = rows["real"] - claim.value
    columns = [np.ones(len(rows)), surprise, surprise**2, deploys, *(campaigns.passes.T * deploys)]
    sums = np.sum(columns, axis=1)
    claimed = campaigns.confidence[deploys > 0].mean(axis=0) if deploys.any() else None
    return summarise(process.problem, sums, sums, claim.value, claim.interval, claimed, len(rows))
