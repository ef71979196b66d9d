"""Why an activity cannot come next, in words."""

from typing import TYPE_CHECKING

import numpy as np

from jvcs_dist.problem.schema import times
from jvcs_dist.process.rules import NOTHING, OUT_OF_ORDER, OVER_LIMIT, REPEATED, UNRELATED, obstacle

if TYPE_CHECKING:
    from jvcs_dist.process.process import Process


def why_illegal(process: "Process", state: np.ndarray, action: int) -> str | None:
    problem, name = process.problem, process.activities[action]
    reason = obstacle(process.model, state, action)
    if reason == NOTHING:
        return None
    if reason == OVER_LIMIT:
        limit = process.barred_by_limits(state)[name]
        return (
            f"it could pass the {limit} limit of {problem.limits.given[limit]:,.10g}, of which "
            f"{process.left(state)[limit]:,.10g} is left"
        )
    if reason == OUT_OF_ORDER:
        first = ", ".join(problem.verifications[name].after)
        return f"it cannot be run before there is a valid result of each of {first}"
    if reason == REPEATED and name in problem.verifications:
        reruns = problem.verifications[name].reruns
        rule = f", and only a fail can be run again, {times(reruns)}" if reruns else ""
        return f"it has a valid result{rule}"
    if reason == REPEATED:
        return f"it is already done, and can be done {times(problem.corrections[name].attempts)}"
    rule = f"(rules.correction is {problem.rules.correction})"
    if reason == UNRELATED:
        return f"it erases no fail {rule}"
    return f"this problem offers none at this point {rule}"
