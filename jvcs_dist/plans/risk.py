"""The risk that a plan leaves in what it delivers."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import numpy as np

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.simulation.campaigns import (
    Campaigns,
    counted_seconds,
    in_chunks,
    joined,
    seeds_of,
)
from jvcs_dist.plans.simulation.estimates import Estimate, Z
from jvcs_dist.plans.strategy.evaluate import delivered_targets
from jvcs_dist.plans.tally import Tally
from jvcs_dist.problem.graph import reach
from jvcs_dist.support.errors import InputError

_SECONDS, _MOST_CAMPAIGNS, _MOST_STORIES = 0.5, 20_000, 400  # for the faults that slip through


@dataclass(frozen=True)
class Risk:
    target: str
    delivered: float  # the chance, in a deployment or in a partial delivery
    left_out: float  # the chance of a partial delivery without it
    failing: Estimate  # the chance that it fails, where it is delivered
    money: Estimate  # the revenue that such failures forfeit and their loss, for each campaign


@dataclass(frozen=True)
class Slips:
    """The faults behind the failures of delivered targets, on simulated systems."""

    campaigns: int  # that were looked through
    failures: Counter[str]  # of each target
    faults: dict[str, Counter[str]]  # for each target, how often each was behind them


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


def slipping_faults(plan: Plan, sample: Campaigns | None, effort: float) -> Slips:
    """A fault is behind a failure if failing parts lead down to it, and none lies below it.

    `sample` is from `Plan.sample`, and saves simulating again where it was on systems.
    """
    problem, count = plan.process.problem, 0
    failures, faults = Counter[str](), {name: Counter[str]() for name in problem.targets}
    with suppress(InputError):  # no system that keeps its faults gave the start's results
        if sample is None or not plan.process.is_lasting:
            sample = _on_systems(plan, effort)
        delivers = sample.rows["delivers"] > 0
        failing = delivered_targets(plan.process.model, sample.confidence, delivers)
        failing &= sample.passes == 0
        numbers, count = np.flatnonzero(failing.any(axis=1)), len(failing)
        if len(numbers) > (most := int(effort * _MOST_STORIES)):
            numbers, count = numbers[:most], int(numbers[most])
        for number, story in zip(numbers, plan.stories(seeds_of(0, count)[numbers]), strict=True):
            faulty = {*story.faulty, *compress(problem.targets, failing[number])}
            below = {x: faulty.intersection(problem.parameters[x].parents) for x in faulty}
            for name in compress(problem.targets, failing[number]):
                failures[name] += 1
                faults[name].update(sorted(x for x in reach([name], below) if not below[x]))
    return Slips(count, failures, faults)


def _on_systems(plan: Plan, effort: float) -> Campaigns:
    def run(first: int, count: int) -> Campaigns:
        return plan.simulate(seeds_of(0, count, first), on_systems=True)

    most = min(int(effort * _MOST_CAMPAIGNS), 10**7 // len(plan.process.nodes))
    return joined(in_chunks(run, counted_seconds, effort * _SECONDS, most))
