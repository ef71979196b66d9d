"""Where a recorded campaign stands: its steps, what they took, and what may come next."""

from decimal import Decimal
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from jvcs_dist.cli.following.shelf import KeptProblem
from jvcs_dist.plans.advice import cost_and_duration
from jvcs_dist.problem.schema import Limits, Problem
from jvcs_dist.process.model import to_units
from jvcs_dist.process.rules import ending
from jvcs_dist.storage.record import ENDS, Entry, Record
from jvcs_dist.support.errors import InputError


class Step(NamedTuple):
    entry: Entry
    cost: float  # the real one if it was entered, and otherwise as planned at the time
    duration: float


class Campaign:
    def __init__(self, kept: KeptProblem, record: Record) -> None:
        record.match(kept.problem)
        self.kept, self.problem, self.record = kept, kept.problem, record
        self.entries, self.end = [x for x in record.standing if x.activity], record.end
        if any(entry.do in ENDS for entry in record.standing[:-1]):
            raise InputError(f"{record.path}: a step follows the end; delete one of the two")
        self.events = tuple(entry.event for entry in self.entries)
        try:
            self.process, self._state = kept.process.after_history(self.events)
        except InputError as error:
            raise InputError(f"{record.path}: {error}") from None

    def price_steps(self) -> None:
        """Give the problem's cost and duration to each step that has none yet."""
        for number, entry in enumerate(self.entries):
            if entry.planned_cost is None or entry.planned_duration is None:
                before = self.process.after_history(self.events[:number])
                cost, duration = cost_and_duration(*before, entry.activity)
                if entry.result == "fail":
                    cost += self.problem.verifications[entry.activity].failure_cost
                entry.planned_cost = _first(entry.planned_cost, cost)
                entry.planned_duration = _first(entry.planned_duration, duration)

    @cached_property
    def steps(self) -> list[Step]:
        self.price_steps()
        return [
            Step(
                entry,
                _first(entry.real_cost, entry.planned_cost),
                _first(entry.real_duration, entry.planned_duration),
            )
            for entry in self.entries
        ]

    @cached_property
    def used(self) -> dict[str, float]:
        """By the names of the limits."""
        return {
            "spending": _sum([step.cost for step in self.steps]),
            "duration": _sum([step.duration for step in self.steps]),
        }

    @cached_property
    def left(self) -> dict[str, float]:
        """Of each limit that the problem has."""
        limits = self.problem.limits.given.items()
        return {kind: max(_sum([limit, -self.used[kind]]), 0.0) for kind, limit in limits}

    @cached_property
    def state(self) -> np.ndarray:
        """With the totals of the record, which may not be those of the problem."""
        state, first = self._state.copy(), self.process.model.limit_word
        for word, (kind, limit) in enumerate(self.problem.limits.given.items(), first):
            state[word] = to_units(self.used[kind], limit)
        return state

    @cached_property
    def rest(self) -> Problem:
        """The problem that starts here, with the money and time that are left."""
        problem = self.kept.process.problem_after(self.events)
        return problem.model_copy(update={"limits": Limits(**self.left)})

    @cached_property
    def is_past_limit(self) -> bool:
        """Of exact inference. No search can begin there."""
        return self.process.is_past_limit(self._state)

    @property
    def confidence(self) -> dict[str, float]:
        return self.confidence_at(len(self.events))

    def confidence_at(self, step: int) -> dict[str, float]:
        return self.kept.confidence_after(self.events[:step])

    @cached_property
    def open_items(self) -> list[str]:
        flags = self.process.open_items(self._state[None])[0]
        return list(compress(self.problem.verifications, flags))

    @property
    def in_targets(self) -> np.ndarray:
        return np.array([self.confidence[name] for name in self.problem.targets])

    @cached_property
    def _ending(self) -> tuple[float, bool, bool]:
        return ending(self.process.model, self._state, self.in_targets)

    @property
    def must_end(self) -> bool:
        return self._ending[1]

    @property
    def can_deploy(self) -> bool:
        return self._ending[2]

    def earnings(self, do: str) -> float:
        """The expected revenue of ending here in this way, after its waivers."""
        return 0.0 if do == "stop" and self.can_deploy else self._ending[0]

    def waived_by(self, do: str) -> list[str]:
        return self.open_items if self.earnings(do) > 0 else []

    @property
    def waived(self) -> list[str]:
        return self.waived_by(self.end.do) if self.end else []

    def results_of(self, test: str) -> list[str]:
        return [entry.result for entry in self.entries if entry.activity == test]

    def most_in_doubt(self, count: int) -> list[str]:
        """Of the parts that can be corrected, or that have no parts of their own."""
        problem, confidence = self.problem, self.confidence
        corrected = {name for fix in problem.corrections.values() for name in fix.parameters}
        corrected -= problem.targets.keys()  # a whole is shown in its chart
        parts = [
            name
            for name, own in problem.parameters.items()
            if name in confidence and (name in corrected or not own.parents)
        ]
        return sorted(parts, key=confidence.__getitem__)[:count]

    @cached_property
    def over_limits(self) -> dict[str, str]:
        """Each activity that could come next but for a limit, with that limit."""
        return self.process.barred_by_limits(self.state)

    def why_not(self, activity: str) -> str | None:
        """Why the rules bar an activity here, if they do."""
        if kind := self.over_limits.get(activity):
            return f"it could pass the {kind} limit, of which {self.left[kind]:,.10g} is left"
        return self.process.why_illegal(self.state, self.process.action_of[activity])

    def price_of(self, activity: str) -> float:
        return cost_and_duration(self.process, self._state, activity)[0]

    def chance_of(self, test: str) -> float:
        """That it passes if it is run next. For a rerun past the limit of inference it is NaN."""
        if self.process.results(self._state[None])[0, action := self.process.action_of[test]]:
            return self.process.chance(self._state, action)
        return self.confidence[test]


def _first(*amounts: float | None) -> float:
    return next(amount for amount in amounts if amount is not None)


def _sum(amounts: list[float]) -> float:
    """Of the decimals that people wrote, so that 0.1 and 0.2 fit a limit of 0.3."""
    return float(sum(Decimal(f"{amount:.15g}") for amount in amounts))
