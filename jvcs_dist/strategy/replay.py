"""Follows a strategy on simulated systems, each of which keeps its faults until they are corrected.

Nothing here is inferred: it checks what a model of faults claims.
"""

import math
from dataclasses import dataclass

import numpy as np

from jvcs_dist.compiled.chance import new_stream
from jvcs_dist.compiled.kernels import kernel
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.encoding import (
    DECLINE,
    Model,
    action_of,
    has_result,
    is_result,
    is_verification,
)
from jvcs_dist.process.lasting.rig import ANY_OUTCOME, Rig, attempt, look, new_rig, reset
from jvcs_dist.process.rules import action_value, is_above
from jvcs_dist.strategy.graph import NOWHERE
from jvcs_dist.strategy.unfold import Unfolding
from jvcs_dist.support.errors import InputError

CAMPAIGNS = 100_000
MOST_CAMPAIGNS = 10**8
_BATCH = 20_000
Z = 1.96  # standard errors in a 95% interval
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


def replay(unfolding: Unfolding, campaigns: int = CAMPAIGNS, seed: int = 0) -> Replay:
    if not 2 <= campaigns <= MOST_CAMPAIGNS or seed < 0:
        raise InputError(f"give from 2 to {MOST_CAMPAIGNS:,} campaigns, and a seed from 0")
    process, steps = unfolding.process, unfolding.steps
    problem, rig = process.problem, new_rig(process.model, process.system)
    history = [process.event(*problem.parse_event(text)) for text in problem.start.history]
    events = np.array(history, np.int64)
    # Campaigns are weighted by their history's likelihood. Each row sums weights or their squares.
    sums = np.zeros((2, 4 + len(problem.targets)))
    for first in range(0, campaigns, _BATCH):
        out = np.zeros((min(_BATCH, campaigns - first), sums.shape[1]))
        _simulate(
            process.model,
            rig,
            new_stream(seed)[0] + first,
            events,
            steps,
            unfolding.states,
            unfolding.confidence,
            out,
        )
        weight, surprise = out[:, 0].copy(), out[:, 1] - unfolding.value
        out[:, 0], out[:, 1], out[:, 2] = 1.0, surprise, surprise**2
        sums += [weight @ out, weight**2 @ out]
    if sums[0, 0] == 0:
        raise InputError("start: no simulated system with lasting faults gave these results")
    reach = steps["reach"] * (steps["deploys"] & unfolding.is_end)
    claimed = reach @ unfolding.confidence / reach.sum() if reach.any() else None
    return summarise(problem, sums[0], sums[1], unfolding.value, 0.0, claimed, campaigns)


def summarise(
    problem: Problem,
    sums: np.ndarray,
    squared: np.ndarray,
    value: float,
    interval: float,
    confidence: np.ndarray | None,
    campaigns: int,
) -> Replay:
    """Compare campaigns with a claimed value, its interval, and the confidence at deployment.

    `sums` are by the campaigns' weights, and `squared` by their squares. Each is of 1, the result's
    surprise, its square, whether a system was deployed, and then whether each target passed too.
    """
    weight, surprise, _, deployed, *passing = sums
    surprise /= weight
    variance = squared[2] - 2 * surprise * squared[1] + surprise**2 * squared[0]
    error = math.sqrt(max(0.0, variance)) / weight
    noise = _NOISE * math.hypot(error, interval / Z)
    is_short = surprise < -noise - 1e-9 * problem.total_revenue

    shares, intervals, claims = (dict.fromkeys(problem.targets) for _ in range(3))
    for target, name in enumerate(problem.targets):
        if confidence is None:
            break
        claim = claims[name] = min(1.0, float(confidence[target]))
        if deployed > 0:
            share, count = min(1.0, passing[target] / deployed), deployed**2 / squared[3]
            shares[name] = float(share)
            intervals[name] = Z * math.sqrt(share * (1 - share) / count)
            is_short |= share < claim - _NOISE * math.sqrt(claim * (1 - claim) / count) - 1 / count
    return Replay(
        float(value + surprise),
        float(Z * error),
        shares,
        intervals,
        claims,
        float(deployed / weight),
        campaigns,
        bool(is_short),
    )


@kernel
def _simulate(
    model: Model,
    rig: Rig,
    first_seed: int,
    history: np.ndarray,
    steps: np.ndarray,
    states: np.ndarray,
    confidence: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each row gets a weight, the net result, nothing, whether it deployed, and if so whether each
    target passes. An outcome that the strategy thought impossible ends with no revenue."""
    for campaign in range(len(out)):
        reset(rig, first_seed + campaign)
        weight, money, position = 1.0, 0.0, 0
        for event in history:
            if is_result(model, event):
                passes, chance = look(rig, model.parameters + action_of(model, event), event & 1)
                weight *= chance * (passes != (event & 1))
            else:
                attempt(rig, action_of(model, event))
        while position != NOWHERE and (
            steps[position].first != NOWHERE or steps[position].second != NOWHERE
        ):
            step, passes = steps[position], True
            if is_verification(model, step.action):
                if has_result(states[position], step.action):
                    attempt(rig, step.action)
                passes = look(rig, model.parameters + step.action, ANY_OUTCOME)[0]
            elif step.action != DECLINE:
                attempt(rig, step.action)
            money += action_value(model, states[position], step.action, 1.0 * passes, 0.0, 0.0)
            position = step.first if passes else step.second
        if position != NOWHERE and (steps[position].revenue > 0 or steps[position].deploys):
            money += steps[position].revenue  # as claimed, after waivers
            out[campaign, 3] = steps[position].deploys
            for target in range(len(model.targets)):
                if is_above(model, confidence[position], target):
                    passes = look(rig, model.targets[target], ANY_OUTCOME)[0]
                    stake = model.revenue[target] + model.loss[target]
                    money += stake * (passes - confidence[position, target])
                    out[campaign, 4 + target] = passes and steps[position].deploys
        out[campaign, 0], out[campaign, 1] = weight, money
