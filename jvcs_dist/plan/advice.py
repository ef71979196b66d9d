"""What to do now, in a campaign that is under way."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import ending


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
