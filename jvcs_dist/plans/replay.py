"""Checks what a plan claims, on simulated systems that keep each fault until it is corrected."""

import math
from dataclasses import dataclass

import numpy as np

from jvcs_dist.plans.comparison import affordable
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.simulation.campaigns import Campaigns
from jvcs_dist.plans.simulation.estimates import Estimate, Z, real_variance
from jvcs_dist.problem.schema import Problem

CAMPAIGNS = 100_000
_NOISE = 3.0  # standard errors, within which a shortfall is put down to chance


@dataclass(frozen=True)
class Replay:
    """What simulated campaigns gave. The intervals are half-widths at 95%."""

    value: float
    interval: float
    confidence: dict[str, float | None]  # the share of deployed systems that pass; None of none
    confidence_interval: dict[str, float | None]
    claimed_confidence: dict[str, float | None]  # the model's mean at deployment
    deploy_probability: float
    campaigns: int
    falls_short: bool  # of the claimed value or of a claimed confidence, by more than noise


def replay(
    plan: Plan, campaigns: int | None = None, seed: int = 0, claim: Estimate | None = None
) -> Replay:
    """Without a `claim`, the plan's own value is checked."""
    if campaigns is None:
        campaigns = CAMPAIGNS if plan.is_exact else affordable([plan])
    sums = _Sums()
    for found in plan.batches(campaigns, seed, on_systems=True):
        sums.add(found)
    return sums.against(
        plan.process.problem, claim or plan.value_after(()), plan.claimed_confidence
    )


def replay_of(problem: Problem, campaigns: Campaigns, claim: Estimate) -> Replay:
    """From campaigns on simulated systems."""
    sums = _Sums()
    sums.add(campaigns)
    return sums.against(problem, claim, None)


class _Sums:
    """So that memory does not grow with the number of campaigns."""

    def __init__(self) -> None:
        self._count = self._deployed = 0
        self._moments = {name: np.zeros(2) for name in ("real", "worth", "doubt")}
        self._passing = self._confidence = np.zeros(1)

    def add(self, campaigns: Campaigns) -> None:
        rows, deploys = campaigns.rows, campaigns.rows["deploys"] > 0
        if not self._count:
            self._origin = float(rows["worth"][0])  # so that rounding does not swamp a variance
        for name, sums in self._moments.items():
            amounts = rows[name] - self._origin * (name != "doubt")
            sums += amounts.sum(), amounts @ amounts
        self._count, self._deployed = self._count + len(rows), self._deployed + int(deploys.sum())
        self._passing = self._passing + campaigns.passes[deploys].sum(axis=0)
        self._confidence = self._confidence + campaigns.confidence[deploys].sum(axis=0)

    def against(self, problem: Problem, claim: Estimate, confidence: np.ndarray | None) -> Replay:
        real, worth, doubt = (sums / self._count for sums in self._moments.values())
        variance = real_variance(real[1] - real[0] ** 2, worth[1] - worth[0] ** 2 + doubt[0])
        value, error, count = (
            self._origin + real[0],
            math.sqrt(variance / self._count),
            self._deployed,
        )
        noise = _NOISE * math.hypot(error, claim.interval / Z)
        is_short = value - claim.value < -noise - 1e-9 * problem.total_revenue
        if confidence is None and count:
            confidence = self._confidence / count

        shares, intervals, claims = (dict.fromkeys(problem.targets) for _ in range(3))
        for target, name in enumerate(problem.targets):
            if confidence is None:
                break
            sure = claims[name] = min(1.0, float(confidence[target]))
            if count:
                share = shares[name] = float(self._passing[target] / count)
                intervals[name] = Z * math.sqrt(
                    real_variance(share * (1 - share), sure * (1 - sure)) / count
                )
                is_short |= share < sure - _NOISE * math.sqrt(sure * (1 - sure) / count) - 1 / count
        return Replay(
            float(value),
            Z * error,
            shares,
            intervals,
            claims,
            count / self._count,
            self._count,
            bool(is_short),
        )
