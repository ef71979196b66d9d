"""The pieces of work of a policy's study. Each setting meets the same simulated systems."""

from typing import Any

import numpy as np

from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.campaigns import Campaigns, seeds_of
from jvcs_dist.policy.estimates import estimate
from jvcs_dist.policy.policy import Policy
from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.process import Process
from jvcs_dist.robustness.analyst import Worker
from jvcs_dist.strategy.application import follow
from jvcs_dist.strategy.graph import Strategy

_STATES = 64  # in which an input's effect on confidence is measured


def simulated(plan: Plan, campaigns: int, seed: int) -> Campaigns:
    """Under the problem's own model of faults. More campaigns begin with the same ones."""
    return plan.simulate(seeds_of(seed, campaigns))


class PolicyAnalyst(Worker):
    """`rows` and `ends` are of the campaigns on the problem as it is given."""

    def __init__(
        self,
        problem: Problem,
        strategy: Strategy,
        policy: Policy,
        rows: np.ndarray,
        ends: np.ndarray,
    ) -> None:
        super().__init__(problem, strategy)
        self._policy, self._rows = policy, rows
        process = Process(problem)
        self._states = np.vstack([process.model.start, ends[:_STATES]])
        self._confidence = process.confidences(self._states)[:, process.model.targets]

    def shift(self, path: str, setting: Any, _seed: int) -> dict[str, Any]:
        """How far the targets' confidence moves where campaigns start and end, in money."""
        process = self._edited(path, setting)
        model = process.model
        moved = process.confidences(self._states)[:, model.targets] - self._confidence
        return {
            "shift": float(np.mean(np.abs(np.nan_to_num(moved)) @ (model.revenue + model.loss)))
        }

    def change(self, path: str, setting: Any, campaigns: int, seed: int) -> dict[str, Any]:
        plan = Plan(follow(self._edited(path, setting), self._strategy), self._policy, "policy")
        own, given = simulated(plan, campaigns, seed).rows, self._rows[:campaigns]
        change, interval = estimate(own["worth"] - given["worth"], own["luck"] - given["luck"])
        return {"change": change, "interval": interval}
