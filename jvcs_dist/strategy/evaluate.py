"""What a strategy is worth on a problem, where its money goes, and how its outcomes spread."""

from dataclasses import dataclass

import numpy as np

from jvcs_dist.compiled.kernels import kernel
from jvcs_dist.process.encoding import DECLINE, Model
from jvcs_dist.process.rules import action_value
from jvcs_dist.strategy.graph import NOWHERE
from jvcs_dist.strategy.unfold import Unfolding

PERCENTILES = (5, 25, 50, 75, 95)
CAMPAIGNS = 100_000  # evenly spaced in probability; they give the percentiles


@dataclass(frozen=True)
class ActivityCost:
    """Expectations over a whole campaign. An erased verification can run more than once."""

    name: str
    runs: float
    cost: float
    failure_cost: float
    waived: float = 0.0  # the chance that it is an open item which is paid for at the end
    waiver_cost: float = 0.0


@dataclass(frozen=True)
class Spread:
    """Revenue less costs. The deviation and the extremes are exact."""

    deviation: float
    worst: float
    best: float
    loss_probability: float
    percentiles: dict[int, float]


@dataclass(frozen=True)
class Evaluation:
    expected_value: float
    deploy_probability: float
    expected_revenue: float  # before waivers
    activities: tuple[ActivityCost, ...]  # those that can occur, dearest first
    spread: Spread


def assess(unfolding: Unfolding) -> Evaluation:
    process, steps = unfolding.process, unfolding.steps
    model = process.model
    acting = steps[steps["action"] != DECLINE]
    count = len(process.activities)
    runs = np.bincount(acting["action"], acting["reach"], count)
    failures = np.bincount(acting["action"], acting["reach"] * (1 - acting["chance"]), count)
    failure_costs = failures * np.pad(model.failure_cost, (0, model.corrections))
    ends, waives = steps[unfolding.is_end], unfolding.waives
    waived = steps["reach"][waives] @ process.open_items(unfolding.states[waives])
    waiver_costs = waived * np.where(waived > 0, model.waiver_cost, 0.0)
    columns: tuple[np.ndarray, ...] = runs, runs * model.cost, failure_costs
    columns += tuple(np.pad(column, (0, model.corrections)) for column in (waived, waiver_costs))
    listed = (
        ActivityCost(name, *row)
        for name, row in zip(process.activities, np.transpose(columns).tolist(), strict=True)
    )
    activities = [spent for spent in listed if spent.runs > 0 or spent.waived > 0]

    moments = np.zeros((len(steps), 3))
    _moments(model, steps, unfolding.order, moments)
    variance, worst, best = moments[0].tolist()
    results = campaigns(unfolding)
    percentiles = np.percentile(results, PERCENTILES, method="inverted_cdf").tolist()
    return Evaluation(
        expected_value=unfolding.value,
        deploy_probability=min(1.0, float(ends["reach"] @ ends["deploys"])),
        expected_revenue=float(ends["reach"] @ ends["revenue"] + waiver_costs.sum()),
        activities=tuple(
            sorted(
                activities, key=lambda spent: -spent.cost - spent.failure_cost - spent.waiver_cost
            )
        ),
        spread=Spread(
            deviation=variance**0.5,
            worst=worst,
            best=best,
            loss_probability=float(np.mean(results < 0)),
            percentiles=dict(zip(PERCENTILES, percentiles, strict=True)),
        ),
    )


def campaigns(unfolding: Unfolding) -> np.ndarray:
    """The net results of CAMPAIGNS equally likely runs through the strategy."""
    results = np.zeros(CAMPAIGNS)
    _run_campaigns(unfolding.process.model, unfolding.steps, results)
    return results


@kernel
def _moments(model: Model, steps: np.ndarray, order: np.ndarray, out: np.ndarray) -> None:
    """Write the variance, the least and the most of what remains to be made from each step."""
    for position in order[::-1]:
        step = steps[position]
        variance, worst, best = 0.0, np.inf, -np.inf
        for following, passed in ((step.first, 1.0), (step.second, 0.0)):
            if following != NOWHERE:
                paid = action_value(model, step.action, passed, 0.0, 0.0)
                surprise = steps[following].value + paid - step.value
                chance = step.chance if passed else 1 - step.chance
                variance += chance * (out[following, 0] + surprise**2)
                worst = min(worst, out[following, 1] + paid)
                best = max(best, out[following, 2] + paid)
        if worst > best:
            worst = best = step.revenue
        out[position, 0], out[position, 1], out[position, 2] = variance, worst, best


@kernel
def _run_campaigns(model: Model, steps: np.ndarray, results: np.ndarray) -> None:
    """Each campaign is a point in (0, 1), and each verification splits the interval around it."""
    for campaign in range(len(results)):
        point, step = (campaign + 0.5) / len(results), steps[0]
        while step.first != NOWHERE or step.second != NOWHERE:
            passed = step.second == NOWHERE or point < step.chance
            results[campaign] += action_value(model, step.action, 1.0 * passed, 0.0, 0.0)
            point = point / step.chance if passed else (point - step.chance) / (1 - step.chance)
            step = steps[step.first if passed else step.second]
        results[campaign] += step.revenue


def chance_of_any(unfolding: Unfolding, actions: list[int]) -> float:
    """That a campaign does at least one of these activities."""
    wanted = np.zeros(len(unfolding.process.activities) + 1, bool)  # the last is DECLINE's
    wanted[actions] = True
    at = wanted[unfolding.steps["action"]]
    return first_meeting(unfolding, at)


def first_meeting(unfolding: Unfolding, at: np.ndarray) -> float:
    """The chance that a campaign comes to any of the steps that are marked."""
    if not at.any():
        return 0.0
    return min(1.0, _first_meeting(unfolding.steps, unfolding.order, at, np.zeros(len(at))))


@kernel
def _first_meeting(
    steps: np.ndarray, order: np.ndarray, at: np.ndarray, reach: np.ndarray
) -> float:
    reach[0], met = 1.0, 0.0
    for position in order:
        step = steps[position]
        if at[position]:
            met += reach[position]
            continue
        if step.first != NOWHERE:
            reach[step.first] += reach[position] * step.chance
        if step.second != NOWHERE:
            reach[step.second] += reach[position] * (1 - step.chance)
    return met
