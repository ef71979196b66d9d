"""What to do now, in a campaign that is under way."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.plans.remarks import remarks_at, remarks_on
from jvcs_dist.plans.simulation.known import STOP
from jvcs_dist.plans.strategy.graph import NOWHERE
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.encoding import DECLINE, deciding_correction
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import NOTHING, ending, obstacle

NOT_EXACT = "the history is too long for exact inference, so its oldest erased results are left out"


class Choice(NamedTuple):
    action: int  # an activity or STOP
    chance: float  # of a pass; 1 for any but a verification
    confidence: np.ndarray  # (targets,) float64
    step: int  # of `Plan.written`, if that made the choice; otherwise NOWHERE
    is_exact: bool
    seconds: float  # of counted work


@dataclass(frozen=True)
class Advice:
    do: str  # verify, correct, deploy or stop
    activity: str | None
    confidence: dict[str, float]  # in each target, now
    source: str  # "strategy" or "policy"; "rules" if they end a campaign that is off the strategy
    description: str = ""  # of the activity
    cost: float | None = None  # with any set-up, and without the cost of a failure
    pass_probability: float | None = None  # of a verification
    open_items: tuple[str, ...] = ()
    value: float | None = None  # exact from here, leaving out what is spent; a policy has none
    notes: tuple[str, ...] = ()  # such as "retest" or "no correction first"
    duration: float | None = None  # with any set-up


def cost_and_duration(process: Process, state: np.ndarray, activity: str) -> tuple[float, float]:
    """With the set-up, if the activity pays for one here."""
    own = process.problem.activities[activity]
    if (name := process.setup_paid(state, process.action_of[activity])) is None:
        return own.cost, own.duration
    setup = process.problem.setups[name]
    return own.cost + setup.cost, own.duration + setup.duration


def advice_at(
    process: Process,
    state: np.ndarray,
    chosen: tuple[int, float, np.ndarray],
    source: str,
    value: float | None,
    notes: Sequence[str],
) -> Advice:
    """`chosen` is an action, its chance of a pass, and the confidence in the targets."""
    problem, (action, chance, confidence) = process.problem, chosen
    about: dict[str, Any] = {}
    do, activity = "deploy" if ending(process.model, state, confidence)[2] else "stop", None
    if action != DECLINE:
        activity = process.activities[action]
        cost, duration = cost_and_duration(process, state, activity)
        description = problem.activities[activity].description
        do, about = "correct", {"description": description, "cost": cost, "duration": duration}
        if activity in problem.verifications:
            do, about["pass_probability"] = "verify", chance
    return Advice(
        do,
        activity,
        dict(zip(problem.targets, confidence.tolist(), strict=True)),
        source,
        open_items=tuple(compress(problem.verifications, process.open_items(state[None])[0])),
        value=value,
        notes=tuple(notes),
        **about,
    )


def advice_of_rule(
    process: Process, state: np.ndarray, chosen: Choice, is_off_plan: bool
) -> Advice:
    model, action, notes = process.model, chosen.action, []
    revenue, ends, deploys = ending(model, state, chosen.confidence)
    if deciding_correction(model, state) and action < model.verifications and not ends:
        notes.append("no correction first")
    if why := remarks_at(process, state, action, chosen.confidence):
        notes.append(", ".join(why))
    if not chosen.is_exact:
        notes.append(NOT_EXACT)
    if action != STOP:
        return advice_at(process, state, chosen[:3], "policy", None, notes)
    obstacles = (obstacle(model, state, other) for other in range(len(model.cost)))
    if not (ends or deploys) and NOTHING in obstacles:
        notes.append("the policy finds nothing better; stopping is not known to be best")
    source = "rules" if ends and is_off_plan else "policy"
    return advice_at(process, state, chosen[:3], source, revenue, notes)


def advice_of_strategy(
    written: Unfolding, planned: Process, chosen: Choice, has_value: bool
) -> Advice:
    """`planned` has the thresholds that the strategy was made for."""
    step, notes = chosen.step, []
    state, now = written.states[step], written.steps[step]
    if now["action"] == DECLINE and now["first"] != NOWHERE:
        step = now["first"]
        notes.append("no correction first")
    if why := remarks_on(written, np.array([step]))[0].why:
        notes.append(why)
    if ending(written.process.model, state, chosen.confidence)[2] and not now["deploys"]:
        notes.append(f"thresholds are met, but not by the margin of {written.strategy.margin:g}")
    # Behind an opening, the rule earns more than the strategy would.
    value = float(now["value"]) if has_value or chosen.action == STOP else None
    return advice_at(planned, state, chosen[:3], "strategy", value, notes)
