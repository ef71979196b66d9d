"""The part of a policy that is written out: its path when all goes well, and its likeliest ones."""

import heapq

import numpy as np

from jvcs_dist.plans.plan import Plan
from jvcs_dist.plans.strategy.graph import NOWHERE
from jvcs_dist.plans.strategy.unfold import STEP, Unfolding
from jvcs_dist.process.encoding import DECLINE, event_of
from jvcs_dist.process.rules import ending, needs_setup

_MOST_STEPS = 3000  # beyond the path on which all goes well
_DIGITS = 14  # of a chance, so that rounding errors open no impossible branch
_SECONDS = 0.5  # of counted work for those steps, so that a report repeats exactly


def likeliest_paths(plan: Plan, most_steps: int = _MOST_STEPS) -> Unfolding:
    """A tree of a policy's steps, which have no values. A verification that leads nowhere is one
    whose outcomes were not followed."""
    walk = _Walk(plan)
    step = walk.last
    while walk.steps[step]["action"] != DECLINE:
        step = walk.open(step)[0]
    most, until = len(walk.steps) + most_steps, walk.seconds + _SECONDS
    while walk.waiting and len(walk.steps) < most and walk.seconds < until:
        step = heapq.heappop(walk.waiting)[1]
        if walk.steps[step]["first"] == walk.steps[step]["second"] == NOWHERE:
            walk.open(step)
    steps, numbers = np.array(walk.steps, STEP), np.arange(len(walk.steps))
    return Unfolding(
        plan.process, np.array(walk.states), steps, numbers, numbers, np.array(walk.confidence)
    )


class _Walk:
    """Each path is carried as far as its next verification, or its end."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._process = plan, plan.planned.process
        self.states: list[np.ndarray] = []
        self.steps: list[np.void] = []
        self.confidence: list[np.ndarray] = []
        self.waiting: list[tuple[float, int]] = []  # a heap of verifications, likeliest first
        self.seconds = 0.0  # of counted work
        self._events: list[np.ndarray] = []  # that lead to each step
        self._extend(self._process.model.start, np.zeros(0, np.int64), 1.0)

    @property
    def last(self) -> int:
        return len(self.steps) - 1

    def open(self, position: int) -> list[int]:
        """Follow a verification's outcomes. Returns where each has got to, the pass first."""
        step, ends = self.steps[position], []
        for failed, chance in enumerate((step["chance"], 1 - step["chance"])):
            if chance > 0:
                step["second" if failed else "first"] = len(self.steps)
                self._extend(*self._after(position, failed), step["reach"] * chance)
                ends.append(self.last)
        return ends

    def _after(self, position: int, failed: int) -> tuple[np.ndarray, np.ndarray]:
        process = self._process
        event = event_of(process.model.verifications, int(self.steps[position]["action"])) + failed
        return process.after(self.states[position], event), np.append(self._events[position], event)

    def _extend(self, state: np.ndarray, events: np.ndarray, reach: float) -> None:
        while (step := self._add(state, events, reach))["action"] != DECLINE:
            if step["action"] < self._process.model.verifications:
                heapq.heappush(self.waiting, (-reach, self.last))
                return
            step["first"] = len(self.steps)
            state, events = self._after(self.last, 0)

    def _add(self, state: np.ndarray, events: np.ndarray, reach: float) -> np.void:
        model, chosen, step = (
            self._process.model,
            self._plan.choose(state, events),
            np.zeros(1, STEP)[0],
        )
        step["revenue"], step["ends"], step["deploys"] = ending(model, state, chosen.confidence)
        step["action"], step["chance"] = chosen.action, round(chosen.chance, _DIGITS)
        if chosen.action != DECLINE:
            step["revenue"], step["sets_up"] = 0.0, needs_setup(model, state, chosen.action)
        step["first"] = step["second"] = NOWHERE
        step["value"], step["reach"] = np.nan, reach
        self.states.append(state)
        self.steps.append(step)
        self.confidence.append(chosen.confidence)
        self._events.append(events)
        self.seconds += chosen.seconds
        return step
