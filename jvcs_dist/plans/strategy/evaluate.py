"""What a strategy is worth on a problem, where its money goes, and how its outcomes spread."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jvcs_dist.plans.strategy.graph import NOWHERE
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.encoding import DECLINE, Model
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import action_value, is_above, time_taken
from jvcs_dist.support.compiled.kernels import kernel

PERCENTILES = (5, 25, 50, 75, 95)
CAMPAIGNS = 100_000  # evenly spaced in probability; they give the percentiles
# Columns of what a step adds to a sum: on each branch, or as an end.
_FIRST, _SECOND, _END = range(3)
_NO_DOUBT = 1e-14  # a smaller one is a rounding error


@dataclass(frozen=True)
class ActivityCost:
    """Expectations over a whole campaign. An erased verification can run more than once."""

    name: str
    runs: float
    cost: float
    failure_cost: float
    waived: float = 0.0  # the chance that it is an open item which is paid for at the end
    waiver_cost: float = 0.0
    setup_cost: float = 0.0  # of its set-up, where this is the verification that pays for it

    @property
    def total(self) -> float:
        return self.cost + self.failure_cost + self.waiver_cost + self.setup_cost


@dataclass(frozen=True)
class Spread:
    """Revenue less costs, with each delivery at its expected worth. For a strategy, the deviation
    and the extremes are exact."""

    deviation: float
    worst: float
    best: float
    loss_probability: float
    percentiles: dict[int, float]


@dataclass(frozen=True)
class Outcomes(Spread):
    """Revenue less costs as they really come out: a faulty delivery is charged in full."""

    faulty_probability: float  # that a delivery has a target which fails


@dataclass(frozen=True)
class Usage:
    """What a whole campaign takes of money or of time. All but the percentiles are exact."""

    mean: float
    deviation: float
    least: float
    most: float  # on any path, however unlikely
    percentiles: dict[int, float]


@dataclass(frozen=True)
class Evaluation:
    expected_value: float
    deploy_probability: float
    expected_revenue: float  # before waivers and losses
    activities: tuple[ActivityCost, ...]  # those that can occur, dearest first
    spread: Spread
    expected_loss: float  # from deploying targets that do not really pass
    spending: Usage  # on activities, set-ups and failures, and not on waivers
    duration: Usage
    outcomes: Outcomes


class Ends(NamedTuple):
    """The ways in which a plan's campaigns end."""

    states: np.ndarray  # (ends, words) int64
    chances: np.ndarray  # (ends,) float64
    deploys: np.ndarray  # (ends,) bool
    confidence: np.ndarray  # (ends, targets) float64
    delivered: np.ndarray  # (ends, targets) bool

    @property
    def doubts(self) -> np.ndarray:
        """At each end, the chance that each target is delivered and fails."""
        return self.delivered * np.maximum(1 - self.confidence, 0.0)


def assess(unfolding: Unfolding) -> Evaluation:
    process, steps = unfolding.process, unfolding.steps
    model = process.model
    acting = steps[steps["action"] != DECLINE]
    count = len(process.activities)
    runs = np.bincount(acting["action"], acting["reach"], count)
    failures = np.bincount(acting["action"], acting["reach"] * (1 - acting["chance"]), count)
    ends, waives = steps[unfolding.is_end], unfolding.waives
    waived = steps["reach"][waives] @ process.open_items(unfolding.states[waives])
    setups = np.bincount(acting["action"], acting["reach"] * acting["sets_up"], count)
    activities = activity_costs(process, runs, failures[: model.verifications], waived, setups)
    waivers = sum(spent.waiver_cost for spent in activities)

    gains, spending, durations = _amounts(unfolding)
    _, deviation, worst, best = _moments(unfolding, gains)
    (results, ended_at), endings = _sums(unfolding, gains), ends_of(unfolding)
    loss = float(endings.chances @ endings.doubts @ model.loss)
    return Evaluation(
        expected_value=unfolding.value,
        deploy_probability=min(1.0, float(ends["reach"] @ ends["deploys"])),
        expected_revenue=float(ends["reach"] @ ends["revenue"] + waivers + loss),
        activities=activities,
        spread=Spread(deviation, worst, best, float(np.mean(results < 0)), percentiles_of(results)),
        expected_loss=loss,
        spending=_usage(unfolding, spending),
        duration=_usage(unfolding, durations),
        outcomes=outcomes_of(
            endings,
            *real_results(model, endings, results, ended_at),
            _real_extremes(unfolding, endings, gains),
        ),
    )


def ends_of(unfolding: Unfolding) -> Ends:
    at = unfolding.is_end
    steps, confidence = unfolding.steps[at], unfolding.confidence[at]
    delivers = (steps["revenue"] > 0) | steps["deploys"]
    delivered = delivered_targets(unfolding.process.model, confidence, delivers)
    return Ends(unfolding.states[at], steps["reach"], steps["deploys"], confidence, delivered)


def targets_above(model: Model, confidence: np.ndarray) -> np.ndarray:
    """Which are above their thresholds. The last axis is of the targets."""
    rows = np.ascontiguousarray(np.atleast_2d(confidence))
    above = np.zeros(rows.shape, bool)
    _mark_above(model, rows, above)
    return above.reshape(confidence.shape)


def delivered_targets(model: Model, confidence: np.ndarray, delivers: np.ndarray) -> np.ndarray:
    """For each end, the targets that are above their thresholds, if it delivers anything."""
    return targets_above(model, confidence) & delivers[:, None]


def real_results(
    model: Model,
    ends: Ends,
    results: np.ndarray,
    ended_at: np.ndarray,
    passes: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Campaigns' results once their deliveries have passed or failed, and which had a failure.

    `passes` is 1 or 0 for each end and target where a simulated system has decided it. Any other
    target fails in its due share of the campaigns, independently of the rest.
    """
    doubts = ends.doubts
    failing = doubts if passes is None else ends.delivered * (1 - passes)
    real, is_faulty = results.copy(), np.zeros(len(results), bool)
    order, random = np.arange(len(results)), np.random.default_rng(0)
    for target, stake in enumerate(model.revenue + model.loss):
        due = np.round(np.cumsum(failing[ended_at[order], target]))
        failed = order[np.diff(due, prepend=0) > 0]
        real += stake * doubts[ended_at, target]
        real[failed] -= stake
        is_faulty[failed] = True
        random.shuffle(order)
    return real, is_faulty


def outcomes_of(
    ends: Ends, real: np.ndarray, is_faulty: np.ndarray, extremes: tuple[float, float] | None = None
) -> Outcomes:
    """The share of faulty deliveries lies between that of the weakest target and the sum of them
    all, so with one target it does not depend on the sample."""
    doubts, delivering = ends.doubts, ends.chances @ ends.delivered.any(axis=1)
    least, most = ends.chances @ doubts.max(axis=1), ends.chances @ doubts.sum(axis=1)
    faulty = min(1.0, np.clip(is_faulty.mean(), least, most) / delivering) if delivering else 0.0
    worst, best = extremes or (float(real.min()), float(real.max()))
    losing = float(np.mean(real < 0))
    return Outcomes(float(real.std()), worst, best, losing, percentiles_of(real), float(faulty))


def _real_extremes(unfolding: Unfolding, ends: Ends, gains: np.ndarray) -> tuple[float, float]:
    """On the worst path every delivered target fails that is in any doubt."""
    model, doubts, real = unfolding.process.model, ends.doubts, gains.copy()
    stakes, at = model.revenue + model.loss, unfolding.is_end
    real[at, _END] += (doubts - (doubts >= 1)) @ stakes
    best = _moments(unfolding, real)[3]
    real[at, _END] = gains[at, _END] + (doubts - (doubts > _NO_DOUBT)) @ stakes
    return _moments(unfolding, real)[2], best


def activity_costs(
    process: Process, runs: np.ndarray, failures: np.ndarray, waived: np.ndarray, setups: np.ndarray
) -> tuple[ActivityCost, ...]:
    """From how often each activity is done and set up, and each verification fails or is waived."""
    model = process.model
    waiver_costs = waived * np.where(waived > 0, model.waiver_cost, 0.0)
    of_tests = np.pad(
        [failures * model.failure_cost, waived, waiver_costs], [(0, 0), (0, model.corrections)]
    )
    columns = [runs, runs * model.cost, *of_tests, setups * model.terms["setup_cost"]]
    listed = (
        ActivityCost(name, *row)
        for name, row in zip(process.activities, np.transpose(columns).tolist(), strict=True)
    )
    occurring = [spent for spent in listed if spent.runs > 0 or spent.waived > 0]
    return tuple(sorted(occurring, key=lambda spent: -spent.total))


def campaigns(unfolding: Unfolding) -> tuple[np.ndarray, ...]:
    """For CAMPAIGNS equally likely runs through the strategy: the net result, the number of the
    end, the spending and the duration."""
    gains, *usages = _amounts(unfolding)
    return *_sums(unfolding, gains), *(_sums(unfolding, amounts)[0] for amounts in usages)


def _amounts(unfolding: Unfolding) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What each step adds to the net result, to spending and to duration: (steps, 3) each."""
    steps = unfolding.steps
    spending, durations = np.zeros((2, len(steps), 3))
    _write_amounts(unfolding.process.model, unfolding.states, steps, spending, durations)
    gains = -spending
    gains[:, _END] = steps["revenue"]
    return gains, spending, durations


def _usage(unfolding: Unfolding, amounts: np.ndarray) -> Usage:
    if not amounts.any():
        return Usage(0.0, 0.0, 0.0, 0.0, dict.fromkeys(PERCENTILES, 0.0))

    def tidy(total: float) -> float:
        """So that 0.1 and 0.2 do not seem to pass a limit of 0.3."""
        return float(f"{total:.13g}")

    mean, deviation, least, most = map(tidy, _moments(unfolding, amounts))
    percentiles = percentiles_of(_sums(unfolding, amounts)[0])
    return Usage(mean, deviation, least, most, {n: tidy(x) for n, x in percentiles.items()})


def percentiles_of(sums: np.ndarray) -> dict[int, float]:
    found = np.percentile(sums, PERCENTILES, method="inverted_cdf").tolist()
    return dict(zip(PERCENTILES, found, strict=True))


def _moments(unfolding: Unfolding, amounts: np.ndarray) -> tuple[float, float, float, float]:
    """The mean, the deviation, the least and the most of a campaign's sum."""
    out = np.zeros((len(amounts), 4))
    _write_moments(unfolding.steps, unfolding.order, amounts, out)
    mean, variance, least, most = out[0].tolist()
    return mean, variance**0.5, least, most


def _sums(unfolding: Unfolding, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each campaign's sum, and the number of its end among `ends_of`."""
    sums, last_steps = np.zeros(CAMPAIGNS), np.zeros(CAMPAIGNS, np.int64)
    _run_campaigns(unfolding.steps, amounts, sums, last_steps)
    return sums, np.cumsum(unfolding.is_end)[last_steps] - 1


@kernel
def _write_amounts(
    model: Model, states: np.ndarray, steps: np.ndarray, spending: np.ndarray, durations: np.ndarray
) -> None:
    for position in range(len(steps)):
        state, action = states[position], steps[position].action
        if action != DECLINE:
            for branch, chance in ((_FIRST, 1.0), (_SECOND, 0.0)):
                spending[position, branch] -= action_value(model, state, action, chance, 0.0, 0.0)
                durations[position, branch] = time_taken(model, state, action)


@kernel
def _mark_above(model: Model, confidence: np.ndarray, out: np.ndarray) -> None:
    for end in range(len(confidence)):
        for target in range(len(model.targets)):
            out[end, target] = is_above(model, confidence[end], target)


@kernel
def _write_moments(
    steps: np.ndarray, order: np.ndarray, amounts: np.ndarray, out: np.ndarray
) -> None:
    """Write the mean, the variance, the least and the most of what is added from each step on."""
    for position in order[::-1]:
        step = steps[position]
        branches = (step.first, _FIRST, step.chance), (step.second, _SECOND, 1 - step.chance)
        mean, variance, least, most = 0.0, 0.0, np.inf, -np.inf
        for following, branch, chance in branches:
            if following != NOWHERE:
                mean += chance * (amounts[position, branch] + out[following, 0])
        for following, branch, chance in branches:
            if following != NOWHERE:
                added = amounts[position, branch]
                variance += chance * (out[following, 1] + (added + out[following, 0] - mean) ** 2)
                least = min(least, added + out[following, 2])
                most = max(most, added + out[following, 3])
        if least > most:
            mean = least = most = amounts[position, _END]
        out[position, 0], out[position, 1] = mean, variance
        out[position, 2], out[position, 3] = least, most


@kernel
def _run_campaigns(
    steps: np.ndarray, amounts: np.ndarray, sums: np.ndarray, last_steps: np.ndarray
) -> None:
    """Each campaign is a point in (0, 1), and each verification splits the interval around it."""
    for campaign in range(len(sums)):
        point, position = (campaign + 0.5) / len(sums), 0
        while steps[position].first != NOWHERE or steps[position].second != NOWHERE:
            step = steps[position]
            passed = step.second == NOWHERE or point < step.chance
            sums[campaign] += amounts[position, _FIRST if passed else _SECOND]
            point = point / step.chance if passed else (point - step.chance) / (1 - step.chance)
            position = step.first if passed else step.second
        sums[campaign] += amounts[position, _END]
        last_steps[campaign] = position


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
