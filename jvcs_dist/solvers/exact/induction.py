"""The optimal value of every state."""

from collections.abc import Callable

import numpy as np

from jvcs_dist.plans.strategy.unfold import Unfolding, extract
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.forgotten import ForgottenFaults
from jvcs_dist.process.process import Process
from jvcs_dist.process.rules import NOTHING, is_memoryless, obstacle
from jvcs_dist.solvers.exact.cost import MOST_LISTED, demand, fits
from jvcs_dist.solvers.exact.dense import DenseSolution
from jvcs_dist.solvers.exact.listed import ListedSolution, list_states

_LISTED_IN_A_SECOND = 10**6


class Optimum:
    """Solves a problem that fits on construction, calling `step` now and then."""

    def __init__(self, process: Process, step: Callable[[], None] = lambda: None) -> None:
        self._process, model, faults = process, process.model, process.faults
        if is_memoryless(model) and isinstance(faults, ForgottenFaults):
            self.look_up = DenseSolution(model, faults, step).look_up
        else:
            index = list_states(model, MOST_LISTED)
            assert index is not None
            self.look_up = ListedSolution(model, faults, index, step).look_up

    def first_values(self) -> np.ndarray:
        """The optimal value of each of `Process.first_actions`."""
        process = self._process
        values = [
            process.action_value(
                process.model.start, action, lambda state: self.look_up(state[None])[0][0]
            )
            for action in process.first_actions()
        ]
        return np.array(values)

    def unfold(self) -> Unfolding:
        return extract(self._process, lambda states: self.look_up(states)[1])


def step_values(problem: Problem, seconds: float) -> dict[str | None, float] | None:
    """The optimal value after each activity that can come first, and under None that of ending.
    There are none if solving would take longer than this."""
    most = min(int(seconds * _LISTED_IN_A_SECOND), MOST_LISTED)
    if not fits(problem, None, most) or demand(problem, most).seconds > seconds:
        return None
    process = Process(problem)
    start, look_up = process.model.start, Optimum(process).look_up
    declined = process.after(start, process.event(None))
    values: dict[str | None, float] = {None: process.ending(start)[0]}
    for name, action in process.action_of.items():
        if obstacle(process.model, start, action) == NOTHING:
            state = declined if name in problem.verifications else start
            if not process.is_past_limit(process.after(state, process.event(name))):
                values[name] = process.action_value(state, action, lambda s: look_up(s[None])[0][0])
    return values
