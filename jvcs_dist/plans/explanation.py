"""Why a plan advises a step, and what the other steps would cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from jvcs_dist.plans.reason import reason_for
from jvcs_dist.plans.simulation.campaigns import CAMPAIGN, in_chunks, seeds_of
from jvcs_dist.plans.simulation.estimates import Estimate, gain_of
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import NOTHING, ending, obstacle

if TYPE_CHECKING:
    from jvcs_dist.plans.plan import Plan

_SHOWN, _MOST_TRIED = 5, 24  # alternatives
_EXACT_SECONDS = 60.0  # by the solver's own generous reckoning
_TRIAL_SECONDS, _FINAL_SECONDS = 0.8, 1.6  # of counted work
_FEWEST, _MOST_IN_TRIALS, _MOST = 10, 2000, 20_000  # campaigns for each step
_CLEAR = 1.5  # intervals: several steps are compared at once, and many are truly equal
_ROUNDING = 1e-9  # of the revenue

Step = str | None  # an activity, or None for ending the campaign


@dataclass(frozen=True)
class Alternative:
    do: str  # verify, correct, deploy or stop
    activity: str | None
    loss: float  # against the advice; negative if this step is better
    interval: float  # the half-width at 95%, or 0 where the loss is exact

    def __str__(self) -> str:
        return f"{self.do} {self.activity or ''}".rstrip()


@dataclass(frozen=True)
class Explanation:
    reason: str  # one sentence
    alternatives: tuple[Alternative, ...]  # the leading ones, best first
    verdict: str  # how they stand against the advice, and how that is known
    campaigns: int  # simulated for each step; 0 where none were


def explain(plan: "Plan", events: Sequence[str]) -> Explanation:
    advice = plan.advise(events)
    process, state = plan.planned.process.after_history(events)
    reason = reason_for(advice, process, state)
    revenue, ends, deploys = ending(process.model, state, np.array([*advice.confidence.values()]))
    legal = [
        x for x, a in process.action_of.items() if obstacle(process.model, state, a) == NOTHING
    ]
    others = [step for step in (None, *legal) if step != advice.activity]
    if ends or not others:
        return Explanation(reason, (), "The rules allow no other step.", 0)

    values = None
    if plan.solver:
        values = plan.solver(plan.planned.process.problem_after(events), _EXACT_SECONDS)
    if values:
        best, campaigns = values[advice.activity], 0
        losses = {step: Estimate(best - values[step], 0.0) for step in others if step in values}
        basis = "The losses are exact, with the best play after each step."
    else:
        losses, campaigns, tried = _simulated_losses(plan, events, others, revenue)
        basis = (
            f"The losses come from {campaigns:,} campaigns for each step, on the same simulated "
            "systems, with the plan taking over after it."
        )
        if plan.is_exact:
            basis += " Off the strategy a rough rule stands in, so the true losses may be smaller."
        if tried < len(others):
            basis += f" Of {len(others):,} other steps, only the likeliest {tried} were tried."
    rounding = _ROUNDING * process.problem.total_revenue
    alternatives = tuple(
        Alternative(_verb(process, step, deploys), step, loss * (abs(loss) > rounding) + 0.0, width)
        for step in _leading(process, losses)
        for loss, width in [losses[step]]
    )
    return Explanation(reason, alternatives, f"{_verdict(alternatives)} {basis}", campaigns)


def _verb(process: Process, step: Step, deploys: bool) -> str:
    if step is None:
        return "deploy" if deploys else "stop"
    return "verify" if step in process.problem.verifications else "correct"


def _leading(process: Process, losses: dict[Step, Estimate]) -> list[Step]:
    """The best first. Tests in another order often lose nothing, so that they would crowd out the
    best correction and ending if those had no place of their own."""
    ranked = sorted(losses, key=losses.__getitem__)
    of_each_kind = {_verb(process, step, False): step for step in reversed(ranked)}
    shown = list(dict.fromkeys([*of_each_kind.values(), *ranked]))[:_SHOWN]
    return [step for step in ranked if step in shown]


def _verdict(alternatives: Sequence[Alternative]) -> str:
    if better := [own for own in alternatives if own.loss < -_CLEAR * own.interval]:
        return f"It is clearly better to {better[0]} than to follow the advice."
    if close := [own for own in alternatives if own.loss <= own.interval]:
        named = " or ".join(filter(None, [", ".join(map(str, close[:-1])), str(close[-1])]))
        if any(own.interval for own in close):
            return f"The campaigns cannot tell whether it is better or worse to {named}."
        return f"It is just as good to {named}."
    return "The advice is better than each of these."


def _simulated_losses(
    plan: "Plan", events: Sequence[str], others: list[Step], revenue: float
) -> tuple[dict[Step, Estimate], int, int]:
    """Trials pick the leading steps, and fresh systems then value those, so that no step gains by
    the luck that got it picked. Also returns the campaigns for each, and the steps tried."""
    probe = plan.sample(_TRIAL_SECONDS / 16, 2, 200, events)
    affordable = _TRIAL_SECONDS / (1e-9 * probe.rows["work"].mean()) / (4 * _FEWEST)
    tried = _likeliest_first(plan, events, others)[: int(np.clip(affordable, 2, _MOST_TRIED))]
    leading = tried
    if len(tried) > _SHOWN:
        trials = _race(plan, events, tried, revenue, _TRIAL_SECONDS, _MOST_IN_TRIALS, seed=1)[0]
        leading = _leading(plan.process, trials)
    return *_race(plan, events, leading, revenue, _FINAL_SECONDS, _MOST, seed=2), len(tried)


def _likeliest_first(plan: "Plan", events: Sequence[str], others: list[Step]) -> list[Step]:
    """Ending costs nothing to try. Then come the corrections that erase a fail, and then what the
    plan itself does soonest."""
    if len(others) <= 2:
        return others
    process, state = plan.after(events)
    soonest: dict[Step, float] = {None: -2}
    for name in process.problem.corrections:
        if name in others:
            after = process.after(state, process.event(name))
            fails = np.sum(process.results(np.array([state, after])) < 0, axis=1)
            soonest[name] = -1 if fails[1] < fails[0] else math.inf
    for story in plan.stories(seeds_of(0, 2), events):
        for place, event in enumerate(story.events):
            name = process.problem.parse_event(event)[0]
            soonest[name] = min(soonest.get(name, math.inf), place)
    return sorted(others, key=lambda step: soonest.get(step, math.inf))


def _race(
    plan: "Plan",
    events: Sequence[str],
    steps: list[Step],
    revenue: float,
    seconds: float,
    most: int,
    seed: int,
) -> tuple[dict[Step, Estimate], int]:
    """What each step loses against the plan, and on how many systems. Ending earns `revenue`."""
    firsts = [None, *filter(None, steps)]  # the plan's own choice, and then each activity

    def run(first: int, count: int) -> np.ndarray:
        seeds = seeds_of(seed, count, first)
        return np.stack([plan.simulate(seeds, events, own).rows for own in firsts], dtype=CAMPAIGN)

    chunks = in_chunks(run, lambda rows: 1e-9 * rows["work"].sum(), seconds, most)
    if (count := sum(chunk.shape[1] for chunk in chunks)) < _FEWEST:
        chunks.append(run(count, _FEWEST - count))
    own, *others = np.concatenate(chunks, axis=1, dtype=CAMPAIGN)
    rows = dict(zip(firsts[1:], others, strict=True))
    ended = np.zeros_like(own)
    ended["worth"] = revenue
    losses = {}
    for step in steps:
        other = rows.get(step, ended)
        loss, interval = gain_of(own, other)
        # Allow for a difference that is as large as campaigns vary, and too rare to be drawn.
        unseen = 3 * max(own["worth"].std(), other["worth"].std()) / len(own)
        losses[step] = Estimate(loss, math.hypot(interval, unseen))
    return losses, len(own)
