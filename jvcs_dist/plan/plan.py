"""What a run recommends, in the form in which it is read and followed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from jvcs_dist.plan.advice import Advice, advice_at
from jvcs_dist.plan.margin import with_margin
from jvcs_dist.plan.remarks import remarks_on
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.index import index_of, rows_of
from jvcs_dist.strategy.application import follow
from jvcs_dist.strategy.graph import NOWHERE
from jvcs_dist.strategy.unfold import Unfolding
from jvcs_dist.support.errors import InputError


class Plan:
    """Only `advise` is public. The three unfoldings are one, unless the strategy has a margin."""

    def __init__(self, valued: Unfolding) -> None:
        self.valued = valued  # it ends wherever the problem's own thresholds are met
        self.process, self.strategy = valued.process, valued.strategy

    def __repr__(self) -> str:
        return f"<Plan: {self.strategy!r}>"

    @cached_property
    def planned(self) -> Unfolding:
        """The strategy under the thresholds that it was made for."""
        if not self.strategy.margin:
            return self.valued
        return follow(with_margin(self.process, self.strategy.margin), self.strategy)

    @cached_property
    def written(self) -> Unfolding:
        """Every step that the strategy takes. Those that it also takes under the problem's own
        thresholds have their value there, so that the first has the expected value."""
        valued, planned = self.valued, self.planned
        if planned is valued:
            return valued
        index = index_of(np.column_stack([valued.states, valued.tags]))
        rows = rows_of(index, np.column_stack([planned.states, planned.tags]))
        steps, own = planned.steps.copy(), valued.steps[rows]
        agree = (own["action"] == steps["action"]) & (own["ends"] == steps["ends"])
        steps["value"] = np.where((rows >= 0) & agree, own["value"], steps["value"])
        return replace(planned, process=self.process, steps=steps)

    def advise(self, events: Sequence[str] = ()) -> Advice:
        """What to do after events such as ["t3=fail", "fix2"], in the order in which they came."""
        state = self._state_after(events)
        matches = np.flatnonzero((self.written.states == state).all(axis=1))
        if len(matches):
            return self._from_strategy(matches[np.argmax(self.written.steps["reach"][matches])])
        revenue, ends, deploys = self.planned.process.ending(state)
        if ends:
            do = "deploy" if deploys else "stop"
            return advice_at(self.process, state, do, None, "rules", revenue)
        return advice_at(self.process, state, None, None, None)

    def _state_after(self, events: Sequence[str]) -> np.ndarray:
        if not isinstance(events, list | tuple) or not all(isinstance(e, str) for e in events):
            raise InputError(f'expected a list of events, as in ["t3=fail", "fix2"]: {events!r}')
        state = self.process.model.start
        for text in events:
            state = self.process.after_happening(state, text)
        return state

    def _from_strategy(self, step: int) -> Advice:
        process, written, notes = self.process, self.written, []
        state, now = written.states[step], written.steps[step]
        if now["action"] == DECLINE and now["first"] != NOWHERE:
            step = now["first"]
            notes.append("no correction first")
        if why := remarks_on(written, np.array([step]))[0].why:
            notes.append(why)
        if process.ending(state)[2] and not now["deploys"]:
            notes.append(f"thresholds are met, but not by the margin of {self.strategy.margin:g}")
        then = written.steps[step]
        do, activity = "deploy" if then["deploys"] else "stop", None
        if then["action"] != DECLINE:
            activity = process.activities[then["action"]]
            do = "verify" if activity in process.problem.verifications else "correct"
        value = float(now["value"])
        return advice_at(process, state, do, activity, "strategy", value, tuple(notes))
