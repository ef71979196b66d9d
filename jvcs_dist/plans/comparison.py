"""Values plans side by side, on the same simulated systems."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jvcs_dist.plans.agents import Agent
from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.procedure import checklist
from jvcs_dist.plans.simulation.campaigns import CAMPAIGN, counted_seconds
from jvcs_dist.plans.simulation.estimates import (
    Estimate,
    estimate,
    half_width,
    real_variance,
    value_of,
)
from jvcs_dist.process.process import Process
from jvcs_dist.support.errors import InputError

CHECKLIST = "checklist"
MOST_CAMPAIGNS = 10**6
_SECONDS, _FEWEST, _USUAL = 8.0, 100, 20_000  # by default, as many as fit so much counted work
_USUAL_FOR_AGENTS = 1000
_MEASURES = {
    "deploy_probability": "deploys",
    "faulty_deliveries": "is_faulty",
    "spending": "spending",
    "duration": "duration",
}


@dataclass(frozen=True)
class Standing:
    """One plan's figures. The intervals are half-widths at 95%."""

    name: str
    value: float
    interval: float
    gain: float  # how much more the first plan earns
    gain_interval: float
    deploy_probability: float
    faulty_deliveries: float  # the chance that a campaign delivers a target that really fails
    spending: float
    duration: float
    # For each of those four: how much more the first plan has, and the interval of that.
    differences: dict[str, Estimate]


@dataclass(frozen=True)
class Comparison:
    campaigns: int
    plans: tuple[Standing, ...]


def checklist_plan(process: Process) -> Plan:
    return Plan.of_procedure(process, checklist(process))


def compare_with_checklist(
    process: Process, plans: Mapping[str, Plan | Agent], campaigns: int | None, seed: int
) -> Comparison:
    if CHECKLIST in plans:
        raise InputError(f"{CHECKLIST}: that is the name of the plain checklist; choose another")
    return compare_plans({**plans, CHECKLIST: checklist_plan(process)}, campaigns, seed)


def compare_plans(
    plans: Mapping[str, Plan | Agent], campaigns: int | None = None, seed: int = 0
) -> Comparison:
    """The plans are for one problem, and the others are set against the first."""
    if campaigns is None:
        campaigns = affordable(list(plans.values()))
    if not 2 <= campaigns <= MOST_CAMPAIGNS or seed < 0:
        raise InputError(f"give from 2 to {MOST_CAMPAIGNS:,} campaigns, and a seed from 0")
    process = next(iter(plans.values())).process
    found = {
        name: np.concatenate([b.rows for b in plan.batches(campaigns, seed, True)], dtype=CAMPAIGN)
        for name, plan in plans.items()
    }
    first, standings = next(iter(found.values())), []
    # The paper's model misjudges systems that keep their faults, so there only real results count.
    amount = "worth" if process.is_lasting else "real"
    for name, rows in found.items():
        standings.append(
            Standing(
                name,
                *(
                    value_of(rows, process.problem.total_revenue)
                    if process.is_lasting
                    else _real(rows)
                ),
                *estimate(first[amount] - rows[amount]),
                **{key: float(rows[field].mean()) for key, field in _MEASURES.items()},
                differences={
                    key: estimate(first[field].astype(float) - rows[field])
                    for key, field in _MEASURES.items()
                },
            )
        )
    return Comparison(campaigns, tuple(standings))


def _real(rows: np.ndarray) -> Estimate:
    variance = real_variance(rows["real"].var(), rows["worth"].var() + rows["doubt"].mean())
    return Estimate(float(rows["real"].mean()), half_width(variance, len(rows)))


def affordable(plans: Sequence[Plan | Agent]) -> int:
    """A round number of campaigns."""
    compiled = [plan for plan in plans if isinstance(plan, Plan)]
    tried = [plan.sample(0.05, 2, 200) for plan in compiled]
    seconds = sum(counted_seconds(each) / len(each.rows) for each in tried)
    most = _USUAL if len(compiled) == len(plans) else _USUAL_FOR_AGENTS
    count = max(_FEWEST, min(most, _SECONDS / max(seconds, 1e-9)))
    unit = 10 ** int(math.log10(count))
    return int(count // unit * unit)
