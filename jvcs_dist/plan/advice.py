"""What to do now, in a campaign that is under way."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from jvcs_dist.process.process import Process


@dataclass(frozen=True)
class Advice:
    do: str  # verify, correct, deploy or stop
    activity: str | None
    confidence: dict[str, float]  # in each target, now
    source: str  # "strategy" or "policy"; "rules" if they end a campaign that is off the strategy
    description: str = ""  # of the activity
    cost: float | None = None
    pass_probability: float | None = None  # of a verification
    open_items: tuple[str, ...] = ()
    value: float | None = None  # exact from here, leaving out what is spent; a policy has none
    notes: tuple[str, ...] = ()  # such as "retest" or "no correction first"


def advice_at(
    process: Process,
    state: np.ndarray,
    do: str,
    activity: str | None,
    source: str,
    value: float | None = None,
    notes: tuple[str, ...] = (),
) -> Advice:
    """A choice, with what the problem says about it in this state."""
    problem, confidence = process.problem, process.confidence(state)
    about: dict[str, Any] = {}
    if activity is not None:
        chosen = problem.activities[activity]
        about = {"description": chosen.description, "cost": chosen.cost}
        if activity in problem.verifications:
            about["pass_probability"] = confidence[activity]
    return Advice(
        do,
        activity,
        {name: confidence[name] for name in problem.targets},
        source,
        open_items=tuple(compress(problem.verifications, process.open_items(state[None])[0])),
        value=value,
        notes=notes,
        **about,
    )
