"""Plans with room for error: made for higher thresholds, and valued under the true ones."""

from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.support.errors import InputError


def most_margin(problem: Problem) -> float:
    return round(1 - max(target.threshold or 0 for target in problem.targets.values()), 12)


def with_margin(process: Process, margin: float) -> Process:
    problem = process.problem
    if not margin:
        return process
    if margin >= most_margin(problem):
        raise InputError(
            f"setting: margin: {margin:g} takes a threshold to 1, which no confidence exceeds; "
            f"give less than {most_margin(problem):g}"
        )
    targets = {
        name: target.model_copy(update={"threshold": round(target.threshold + margin, 12)})
        for name, target in problem.targets.items()
        if target.threshold is not None
    }
    return Process(problem.model_copy(update={"targets": problem.targets | targets}))
