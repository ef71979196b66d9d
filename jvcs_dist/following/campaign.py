"""Where a recorded campaign stands: its steps, what they cost, and what may come next."""

from functools import cached_property, lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from jvcs_dist.plan.advice import cost_and_duration
from jvcs_dist.plan.events import state_after
from jvcs_dist.plan.plan import Plan
from jvcs_dist.process.process import Process
from jvcs_dist.storage.record import ENDS, Entry, Record
from jvcs_dist.support.errors import InputError


class Step(NamedTuple):
    entry: Entry
    cost: float  # with its set-up, and the cost of its failure
    duration: float
    confidence: dict[str, float]  # in each target, after it


class Campaign:
    def __init__(self, plan: Plan, record: Record) -> None:
        self.plan, self.process, self.problem = plan, plan.process, plan.process.problem
        record.match(self.problem)
        self.record, self.entries = record, record.standing
        self.end = self.entries.pop() if self.entries and self.entries[-1].do in ENDS else None
        if any(entry.do in ENDS for entry in self.entries):
            raise InputError(f"{record.path}: a step follows the end; delete one of the two")
        self.events = tuple(entry.event for entry in self.entries)
        try:
            self.state = state_after(self.process, self.events)
        except InputError as error:
            raise InputError(f"{record.path}: {error}") from None

    @cached_property
    def steps(self) -> list[Step]:
        process, state, steps = self.process, self.process.model.start, []
        for entry in self.entries:
            cost, duration = cost_and_duration(process, state, entry.activity)
            if entry.result == "fail":
                cost += self.problem.verifications[entry.activity].failure_cost
            state = process.after(state, process.event(entry.activity, entry.result))
            known = _confidence(process, state.tobytes())
            steps.append(Step(entry, cost, duration, {x: known[x] for x in self.problem.targets}))
        return steps

    @property
    def used(self) -> dict[str, float]:
        """By the names of the limits."""
        return {
            "spending": sum(step.cost for step in self.steps),
            "duration": sum(step.duration for step in self.steps),
        }

    @property
    def confidence(self) -> dict[str, float]:
        return _confidence(self.process, self.state.tobytes())

    @property
    def first_confidence(self) -> dict[str, float]:
        return _confidence(self.process, self.process.model.start.tobytes())

    @cached_property
    def open_items(self) -> list[str]:
        flags = self.process.open_items(self.state[None])[0]
        return list(compress(self.problem.verifications, flags))

    @cached_property
    def can_deploy(self) -> bool:
        return self.process.ending(self.state)[2]

    @cached_property
    def earned(self) -> float:
        """The expected revenue of the recorded end, after its waivers."""
        if self.end is None or (self.end.do == "stop" and self.can_deploy):
            return 0.0
        return self.process.ending(self.state)[0]

    @property
    def waived(self) -> list[str]:
        return self.open_items if self.earned > 0 else []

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
    def is_ready(self) -> bool:
        """Whether the rules end it here. A plan with a margin goes on until that is met."""
        return self.plan.planned.process.ending(self.state)[1]

    @cached_property
    def _barred(self) -> dict[str, str]:
        return self.process.barred_by_limits(self.state)

    def why_not(self, activity: str, is_brief: bool = False) -> str | None:
        """Why an activity cannot come next. A brief reason is quick enough for a long list."""
        if self.is_ready:
            return "the thresholds are met and nothing is open, so the rules end the campaign"
        if is_brief and activity in self._barred:
            return f"it could pass the {self._barred[activity]} limit"
        return self.process.why_illegal(self.state, self.process.action_of[activity])

    def price_of(self, activity: str) -> float:
        return cost_and_duration(self.process, self.state, activity)[0]

    def with_entry(self, entry: Entry) -> "Campaign":
        """Adds to the record a step that can have happened, whether or not the rules allow it."""
        if self.end:
            raise InputError(f"this campaign has ended with '{self.end.do}'; undo that to go on")
        if entry.do == "deploy" and not self.can_deploy:
            raise InputError(
                "it cannot be deployed yet: a target is not above its threshold, or the waivers "
                "and the expected loss exceed the revenue"
            )
        if entry.activity:
            state_after(self.process, [*self.events, entry.event])
        self.record.add(entry)
        return Campaign(self.plan, self.record)


@lru_cache(maxsize=2048)
def _confidence(process: Process, state: bytes) -> dict[str, float]:
    """Each click shows the whole campaign again, and only its last state is new."""
    return process.confidence(np.frombuffer(state, np.int64).copy())
