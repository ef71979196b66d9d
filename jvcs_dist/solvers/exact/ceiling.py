"""A value that no plan can exceed, where faults last. docs/ceiling.md derives each bound."""

import math
from typing import NamedTuple

import numpy as np

from jvcs_dist.problem.schema import Target
from jvcs_dist.process.encoding import deciding_correction
from jvcs_dist.process.process import Process
from jvcs_dist.solvers.exact.choices import Choices, Skeleton, endings, list_shape, weigh
from jvcs_dist.solvers.exact.foresight import by_foresight, owed
from jvcs_dist.solvers.exact.groups import Splitter, least_confidence, seconds_to_weigh
from jvcs_dist.solvers.exact.payoffs import Payoffs, best_values
from jvcs_dist.solvers.exact.series_bound import LEAST_STEPS, Factor, by_prices, step_seconds
from jvcs_dist.support.errors import InputError

_SOURCES = {
    "revenue": "It is the whole revenue less the tests that must be run, and so is loose wherever "
    "faults cost anything to find or repair.",
    "foresight": "It is what a planner could earn who knew every fault beforehand, and so is loose "
    "where finding faults costs much beside the revenue.",
    "groups": "It adds up the best that each independent part can earn alone, and so is loose "
    "where the parts share limits, set-ups or a delivery, or one is too large to solve.",
    "prices": "It solves each subsystem in series alone at a price for doubt, and so is loose "
    "where campaigns often give up after spending much.",
}
# Another group's fail can offer a correction, so a group alone must be offered more.
_FREER_RULES = {
    "after_fail": "any_time",
    "after_any_result": "any_time",
    "after_related_fail": "while_failed",
}
# Where every correction needs an offer of its own: how many a pass and a fail make.
_OFFERS = {"after_fail": (0, 1), "after_related_fail": (0, 1), "after_any_result": (1, 1)}
_MOST_SECONDS, _MOST_STATES = 8.0, 2**21  # of counted work, and of one group: they bound the memory
_FORESIGHT_SHARE = 0.1  # of the work that it may take before the groups have had theirs


class Ceiling(NamedTuple):
    value: float
    source: str  # a sentence on where it comes from, and when it is loose


class _Weighed(NamedTuple):
    choices: Choices
    confidence: np.ndarray  # (n, targets) float64
    endings: np.ndarray  # (n,) ENDING
    tests: int


def find_ceiling(process: Process, seconds: float) -> Ceiling:
    """The lowest bound that so many seconds of counted work can find."""
    problem, seconds = process.problem, min(seconds, _MOST_SECONDS)
    bounds = {"revenue": max(problem.total_revenue - owed(process), 0.0)}
    parts = _Parts(process, (1 - _FORESIGHT_SHARE) * seconds)
    bounds[parts.source] = min(parts.bound, bounds.get(parts.source, math.inf))
    if not problem.start.history:
        bounds["foresight"] = by_foresight(process, parts.seconds + _FORESIGHT_SHARE * seconds)
    lowest = min(bounds, key=bounds.__getitem__)
    return Ceiling(bounds[lowest], _SOURCES[lowest])


class _Parts:
    """The sum of a bound for each independent part. `seconds` is the work that it left over."""

    def __init__(self, process: Process, seconds: float) -> None:
        self._process, problem = process, process.problem
        rule = _FREER_RULES.get(problem.rules.correction, problem.rules.correction)
        rules = problem.rules.model_copy(update={"correction": rule})
        self._splitter = Splitter(problem.model_copy(update={"rules": rules}))
        self._shapes: dict[str, Skeleton] = {}
        self.seconds, self.source, self.bound = seconds, "revenue", 0.0
        for activities, nodes in self._splitter.independent_parts(problem.nodes):
            targets = {
                name: problem.targets[name] for name in sorted(nodes & problem.targets.keys())
            }
            if not targets:
                continue
            if whole := self._weigh(activities, nodes, targets, 0):
                self.source = "prices" if self.source == "prices" else "groups"
                payoffs = Payoffs.of(whole.endings["revenue"].copy())
                self.bound += float(best_values(whole.choices, payoffs)[0])
            elif self._is_series(*targets):
                self.bound += self._of_series(nodes, targets)
            else:
                self.bound += sum(target.revenue for target in targets.values())

    def _is_series(self, name: str, *others: str) -> bool:
        """Whether nothing is known of a part's only target but through its parents."""
        problem = self._process.problem
        gate = problem.parameters[name].noisy_or
        is_corrected = any(name in fix.parameters for fix in problem.corrections.values())
        is_apart = not (others or is_corrected or self._splitter.children[name])
        return is_apart and bool(gate and gate.leak < 1 and least_confidence(problem.targets[name]))

    def _of_series(self, nodes: set[str], targets: dict[str, Target]) -> float:
        [(name, target)], model = targets.items(), self._process.model
        gate, groups = self._process.problem.parameters[name].noisy_or, []
        assert gate is not None
        for activities, inner in self._splitter.independent_parts(nodes - {name}):
            if group := self._weigh(activities, inner, targets, LEAST_STEPS):
                groups.append(group)
        if not groups:
            return target.revenue
        self.source = "prices"
        has_every_test = sum(group.tests for group in groups) == model.verifications
        offers = _OFFERS.get(self._process.problem.rules.correction) if has_every_test else None
        factors = []
        for choices, confidence, ends, tests in groups:
            used = np.full(choices.costs.shape, float(bool(offers)))
            used[:tests] = np.negative(offers or 0)
            share = confidence[:, 0] / (1 - gate.leak) * (ends["waivers"] < np.inf)
            factors.append(Factor(choices, share, used))
        self.seconds /= 2
        more = self.seconds / sum((step_seconds(len(own.share)) for own in factors), 3e-3)
        is_offered = bool(deciding_correction(model, model.start))
        return by_prices(target, 1 - gate.leak, factors, is_offered, LEAST_STEPS + int(more))

    def _weigh(
        self, activities: list[str], nodes: set[str], targets: dict[str, Target], steps: int
    ) -> _Weighed | None:
        """None if it does not fit, with so many steps of a search to follow."""
        if not self._splitter.fits(activities, _MOST_STATES):
            return None
        group = self._splitter.cut_out(activities, nodes, targets)
        seconds = seconds_to_weigh(group, group.shape in self._shapes)
        if (seconds := seconds + steps * step_seconds(group.states)) > self.seconds:
            return None
        self.seconds -= seconds
        try:
            process = Process(group.problem)
        except InputError:  # its history passes the limit of inference
            return None
        if group.shape not in self._shapes:
            self._shapes[group.shape] = list_shape(process.model, group.states)
        shape = self._shapes[group.shape]
        choices, confidence = weigh(process, shape)
        if not shape.is_whole or np.isnan(confidence).any():
            return None
        ends = endings(process.model, shape.states, confidence)
        return _Weighed(choices, confidence, ends, process.model.verifications)
