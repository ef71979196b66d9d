"""What a run recommends, in the form in which it is read and followed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from threading import Lock

import numpy as np

from jvcs_dist.plan.advice import Advice, advice_at
from jvcs_dist.plan.events import numbered, state_after
from jvcs_dist.plan.margin import with_margin
from jvcs_dist.plan.remarks import remarks_at, remarks_on
from jvcs_dist.policy.campaigns import Campaigns, Simulator
from jvcs_dist.policy.estimates import Estimate, estimate
from jvcs_dist.policy.policy import Opening, Policy, opening_of
from jvcs_dist.policy.rule import choose, survey
from jvcs_dist.policy.weights import first_weights
from jvcs_dist.process.encoding import DECLINE, deciding_correction, event_of
from jvcs_dist.process.index import index_of, rows_of
from jvcs_dist.process.rules import NOTHING, obstacle
from jvcs_dist.strategy.application import follow
from jvcs_dist.strategy.graph import NOWHERE
from jvcs_dist.strategy.unfold import Unfolding

_FEWEST_CAMPAIGNS, _MOST_CAMPAIGNS = 40, 4000  # for an estimate of the value from a state
_ESTIMATE_WORK = 2_000_000  # steps of the rule, times the nodes of the network


class Plan:
    """Only `advise` is public. The three unfoldings are one, unless the strategy has a margin."""

    def __init__(
        self, valued: Unfolding, policy: Policy | None = None, recommended: str = "strategy"
    ) -> None:
        self.valued = valued  # it ends wherever the problem's own thresholds are met
        self.process, self.strategy = valued.process, valued.strategy
        self.policy, self._recommends_policy = policy, recommended == "policy"
        self._lock = Lock()  # the rule's scratch space serves one thread

    def __repr__(self) -> str:
        return "<Plan: a policy>" if self.follows_policy else f"<Plan: {self.strategy!r}>"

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

    @property
    def follows_policy(self) -> bool:
        return self.policy is not None and self._recommends_policy

    @cached_property
    def opening(self) -> Opening:
        """Of the policy."""
        return opening_of(self.planned, self.policy.hand_over if self.policy else 0.0)

    @cached_property
    def weights(self) -> np.ndarray:
        """A run that trained no policy has an untrained one, for where its strategy is silent."""
        if self.policy:
            return self.policy.weights
        return first_weights(self.process.model, self.process.is_lasting)

    @cached_property
    def _simulator(self) -> Simulator:
        process = self.planned.process
        return Simulator(process.model, process.faults, process.system)

    def simulate(self, campaigns: int, seed: int, on_systems: bool) -> Campaigns:
        """Campaigns that follow the policy. See `Simulator.run`."""
        seeds = np.random.default_rng(seed).integers(2**62, size=campaigns)
        with self._lock:
            return self._simulator.run(self.weights[None].copy(), self.opening, seeds, on_systems)

    def advise(self, events: Sequence[str] = ()) -> Advice:
        """What to do after events such as ["t3=fail", "fix2"], in the order in which they came."""
        state = state_after(self.process, events)
        step = self._step_of_opening(events) if self.follows_policy else self._step_at(state)
        return self.by_rule(state) if step is None else self._from_strategy(step)

    def value_after(self, events: Sequence[str]) -> Estimate:
        """The value from here. Where it is not exact, it is that of simulated campaigns, whose
        number depends on their length and not on the clock, so that the answer repeats."""
        if (exact := self.advise(events).value) is not None:
            return Estimate(exact, 0.0)
        process, opening = self.planned.process, opening_of(self.planned, 0.0)
        if self.follows_policy and (step := self._step_of_opening(events)) is not None:
            opening = Opening(*(part.copy() for part in self.opening))
            for part in opening:
                part[0] = part[step]  # campaigns begin at the first step, and none returns to it
        model = process.model._replace(start=state_after(self.process, events))
        simulator, weights = Simulator(model, process.faults, process.system), self.weights[None]
        seeds = np.random.default_rng(0).integers(2**62, size=_MOST_CAMPAIGNS)
        first = simulator.run(weights.copy(), opening, seeds[:_FEWEST_CAMPAIGNS], False).rows
        count = int(_ESTIMATE_WORK / len(process.nodes) / (1 + first["surveys"].mean()))
        rest = simulator.run(weights.copy(), opening, seeds[_FEWEST_CAMPAIGNS:count], False).rows
        rows = np.concatenate([first, rest])
        return estimate(rows["worth"], rows["luck"])

    def _step_at(self, state: np.ndarray) -> int | None:
        """The strategy's step for a state, however it was reached."""
        matches = np.flatnonzero((self.written.states == state).all(axis=1))
        return (
            int(matches[np.argmax(self.written.steps["reach"][matches])]) if len(matches) else None
        )

    def _step_of_opening(self, events: Sequence[str]) -> int | None:
        """A campaign that has left the opening never comes back to it."""
        steps, hands_over = self.opening.steps, self.opening.hands_over
        model, step = self.process.model, 0
        for event in numbered(self.process, events).tolist():
            if steps[step]["action"] == DECLINE and not hands_over[step]:
                step = steps[step]["first"]
            if step == NOWHERE or hands_over[step] or steps[step]["action"] == DECLINE:
                return None
            branch = event - event_of(model.verifications, steps[step]["action"])
            if branch not in (0, 1):
                return None
            step = steps[step]["second" if branch else "first"]
            if step == NOWHERE:
                return None
        return None if hands_over[step] else int(step)

    def by_rule(self, state: np.ndarray) -> Advice:
        """What the policy's rule does in a state."""
        planned = self.planned.process
        revenue, ends, deploys = planned.ending(state)
        action, notes = DECLINE, []
        if not ends:
            with self._lock:
                survey(rule := self._simulator.rule, state)
                action = choose(rule, self.weights, state)
                if action == DECLINE and deciding_correction(planned.model, state):
                    action = choose(rule, self.weights, planned.after(state, planned.event(None)))
                    notes.append("no correction first")
        if why := remarks_at(planned, state, action):
            notes.append(", ".join(why))
        if action == DECLINE:
            source = "rules" if ends and not self.follows_policy else "policy"
            obstacles = (obstacle(planned.model, state, a) for a in planned.action_of.values())
            if not (ends or deploys) and NOTHING in obstacles:
                notes.append("the policy finds nothing better; stopping is not known to be best")
            do = "deploy" if deploys else "stop"
            return advice_at(self.process, state, do, None, source, revenue, tuple(notes))
        activity = planned.activities[action]
        do = "verify" if activity in planned.problem.verifications else "correct"
        return advice_at(self.process, state, do, activity, "policy", None, tuple(notes))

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
        # Behind an opening, the rule earns more than the strategy would.
        value = None if self.follows_policy and then["action"] != DECLINE else float(now["value"])
        return advice_at(process, state, do, activity, "strategy", value, tuple(notes))
