"""The part of a policy that is written out: its path when all goes well, and its likeliest ones."""

import heapq

import numpy as np

from jvcs_dist.plan.plan import Plan
from jvcs_dist.policy.rule import choose, new_rule, step_nanoseconds, survey
from jvcs_dist.process.encoding import DECLINE, deciding_correction
from jvcs_dist.process.rules import ending, needs_setup
from jvcs_dist.strategy.graph import NOWHERE
from jvcs_dist.strategy.unfold import STEP, Unfolding

_MOST_STEPS = 3000  # beyond the path on which all goes well
_DIGITS = 14  # of a chance, so that rounding errors open no impossible branch
_NANOSECONDS = 5e8  # of counted work for those steps, so that a report repeats exactly


def likeliest_paths(plan: Plan, most_steps: int = _MOST_STEPS) -> Unfolding:
    """A tree of a policy's steps, which have no values. A verification that leads nowhere is one
    whose outcomes were not followed."""
    walk = _Walk(plan)
    step = walk.last
    while walk.steps[step]["action"] != DECLINE:
        step = walk.open(step)[0]
    process = plan.planned.process
    affordable = int(_NANOSECONDS / step_nanoseconds(process.model, process.faults))
    most = len(walk.steps) + min(most_steps, affordable)
    while walk.waiting and len(walk.steps) < most:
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
        self._process = plan.planned.process
        self._opening, self._weights = plan.opening, plan.weights
        self._rule = new_rule(self._process.model, self._process.faults)
        self.states: list[np.ndarray] = []
        self.steps: list[np.void] = []
        self.confidence: list[np.ndarray] = []
        self.waiting: list[tuple[float, int]] = []  # a heap of verifications, likeliest first
        self._places: list[int] = []  # of each step in the opening, or NOWHERE after it
        self._extend(self._process.model.start, 0, 1.0)

    @property
    def last(self) -> int:
        return len(self.steps) - 1

    def open(self, position: int) -> list[int]:
        """Follow a verification's outcomes. Returns where each has got to, the pass first."""
        step, ends = self.steps[position], []
        for branch, chance in (("first", step["chance"]), ("second", 1 - step["chance"])):
            if chance > 0:
                step[branch] = len(self.steps)
                self._extend(*self._after(position, branch), step["reach"] * chance)
                ends.append(self.last)
        return ends

    def _after(self, position: int, branch: str) -> tuple[np.ndarray, int]:
        process, action = self._process, int(self.steps[position]["action"])
        name = None if action == DECLINE else process.activities[action]
        event = process.event(name, "fail" if branch == "second" else None)
        state = process.after(self.states[position], event)
        place = self._places[position]
        return state, NOWHERE if place == NOWHERE else int(self._opening.steps[place][branch])

    def _extend(self, state: np.ndarray, place: int, reach: float) -> None:
        model = self._process.model
        while True:
            step = self._add(state, place, reach)
            action = int(step["action"])
            if step["ends"] or (action == DECLINE and not deciding_correction(model, state)):
                return
            step["revenue"] = 0.0
            if 0 <= action < model.verifications:
                heapq.heappush(self.waiting, (-reach, self.last))
                return
            step["first"] = len(self.steps)
            state, place = self._after(self.last, "first")

    def _add(self, state: np.ndarray, place: int, reach: float) -> np.void:
        model, rule, opening = self._process.model, self._rule, self._opening
        step = np.zeros(1, STEP)[0]
        if place != NOWHERE and not opening.hands_over[place]:
            step, confidence = opening.steps[place].copy(), opening.confidence[place]
        else:
            survey(rule, state)
            place, confidence = NOWHERE, rule.outlook.confidence[-1].copy()
            step["revenue"], step["ends"], step["deploys"] = ending(model, state, confidence)
            action = DECLINE if step["ends"] else choose(rule, self._weights, state)
            step["action"], step["chance"] = action, 1.0
            if 0 <= action < model.verifications:
                step["chance"] = round(float(rule.outlook.chance[action]), _DIGITS)
                step["sets_up"] = needs_setup(model, state, action)
        step["first"] = step["second"] = NOWHERE
        step["value"], step["reach"] = np.nan, reach
        self.states.append(state)
        self.steps.append(step)
        self.confidence.append(confidence)
        self._places.append(place)
        return step
