"""What a run recommends, in the form in which it is read and followed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from threading import RLock
from typing import NamedTuple

import numpy as np

from jvcs_dist.plans.advice import Advice, Choice, advice_of_rule, advice_of_strategy
from jvcs_dist.plans.explanation import Explanation, explain
from jvcs_dist.plans.margin import with_margin
from jvcs_dist.plans.policy.policy import Policy, following, untrained
from jvcs_dist.plans.procedure import Procedure, check_procedure
from jvcs_dist.plans.simulation.campaigns import (
    Campaigns,
    Choosers,
    choice,
    counted_seconds,
    in_chunks,
    joined,
    look_around,
    seeds_of,
    simulate,
)
from jvcs_dist.plans.simulation.estimates import Estimate, evaluation_of, value_of
from jvcs_dist.plans.simulation.known import SILENT, STOP
from jvcs_dist.plans.simulation.opening import WHOLE, opening_of
from jvcs_dist.plans.simulation.simulator import Simulator
from jvcs_dist.plans.strategy.application import follow
from jvcs_dist.plans.strategy.evaluate import Evaluation, assess
from jvcs_dist.plans.strategy.graph import NOWHERE
from jvcs_dist.plans.strategy.unfold import Unfolding, extract_listed
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import suggest
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.index import index_of, rows_of
from jvcs_dist.process.lasting.instances import ALL
from jvcs_dist.process.process import Process
from jvcs_dist.support.errors import InputError

MOST_CAMPAIGNS = 10**8
_ESTIMATE_SECONDS, _ESTIMATE_CAMPAIGNS = 0.5, (20, 20_000)  # for the value from a state
_EVALUATION_SECONDS = 3.0
_BATCH_SECONDS, _BATCH_BYTES = 0.3, 2**25
# Given a problem and the seconds that it may take: the optimal value after each first step.
Solver = Callable[[Problem, float], dict[str | None, float] | None]


class Story(NamedTuple):
    """One simulated campaign."""

    events: list[str]
    faulty: list[str]  # the parameters that really fail at its end
    outcome: Campaigns  # of just this one


class Plan:
    """A strategy, a policy or a procedure. Only `advise` and `explain` are public.

    The three unfoldings are one, unless the strategy has a margin.
    """

    def __init__(
        self,
        valued: Unfolding,
        policy: Policy | None = None,
        recommended: str = "strategy",
        barred: tuple[str, ...] = (),
        solver: Solver | None = None,
    ) -> None:
        self.solver = solver  # if that has proved this plan optimal
        self.valued = valued  # it ends wherever the problem's own thresholds are met
        self.process, self.strategy = valued.process, valued.strategy
        self.policy, self._recommended, self._barred = policy, recommended, barred
        self.follows_policy = policy is not None and recommended == "policy"
        self._lock = RLock()  # the simulator serves one thread
        self._stand_in: Plan | None = None

    @classmethod
    def of(cls, process: Process, policy: Policy, barred: tuple[str, ...] = ()) -> "Plan":
        """A policy with no strategy before it."""
        stop = extract_listed(process, process.model.start[None], np.array([DECLINE]))
        return cls(stop, replace(policy, hand_over=0.0), "policy", barred)

    @classmethod
    def of_procedure(cls, process: Process, procedure: Procedure) -> "Plan":
        check_procedure(procedure, process.problem)
        return cls.of(process, following(process.model, procedure))

    def __repr__(self) -> str:
        return "<Plan: a policy>" if self.follows_policy else f"<Plan: {self.strategy!r}>"

    def on(self, process: Process) -> "Plan":
        """The same plan on another problem. It drops a strategy that cannot be followed there."""
        rule = self.rule.renamed(self.process.activities, process.activities)
        if rule.kind == "suspicion" and not process.is_lasting:
            rule = untrained(process.model)
        try:
            valued = follow(process, self.strategy)
        except InputError:
            return Plan.of(process, rule, self._barred)
        return Plan(valued, self.policy and rule, self._recommended, self._barred)

    def strictly_on(self, process: Process) -> "Plan":
        """As `on`, but it refuses a problem that lacks an activity which the plan counts on."""
        if not self.follows_policy or self.rule.hand_over:
            follow(process, self.strategy)
        for name in self.process.activities if self.follows_policy else ():
            if name not in process.action_of:
                advice = suggest(name, process.activities)
                raise InputError(f"the plan uses {name!r}, which this problem lacks; {advice}")
        return self.on(process)

    def meeting(self, truth: Process) -> "Plan":
        """It keeps its beliefs, but its simulated systems have the other figures of `truth`."""
        followed = self._followed(())
        plan = Plan(followed.valued, self.policy, self._recommended, self._barred)
        plan._simulator.truth = truth
        return plan

    def without(self, test: str) -> "Plan":
        """Where it would run this test, its rule chooses something else."""
        return Plan(self.valued, self.policy, self._recommended, (*self._barred, test))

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

    @cached_property
    def rule(self) -> Policy:
        """A run that trained no policy has an untrained one, for where its strategy is silent."""
        return self.policy or untrained(self.process.model)

    @property
    def is_exact(self) -> bool:
        """Whether it is written out whole from its start, so that `valued` has its figures."""
        return not (self.follows_policy or self._barred)

    @property
    def claimed_confidence(self) -> np.ndarray | None:
        """The mean at deployment, where that is known exactly."""
        reach = self.valued.steps["reach"] * (self.valued.steps["deploys"] & self.valued.is_end)
        return (
            reach @ self.valued.confidence / reach.sum() if self.is_exact and reach.any() else None
        )

    @cached_property
    def _simulator(self) -> Simulator:
        simulator = Simulator(self.planned.process)
        simulator.known.is_barred[:] = [name in self._barred for name in self.process.activities]
        return simulator

    @cached_property
    def _opening(self) -> np.ndarray:
        hand_over = self.rule.hand_over if self.follows_policy else WHOLE
        return self._simulator.opening(opening_of(self.written), hand_over)

    @cached_property
    def _choosers(self) -> Choosers:
        """A strategy is taken up again wherever it knows the state, but an opening is not."""
        opening = self._opening
        if not self.follows_policy:
            opening = self._simulator.opening(opening_of(self.written), WHOLE, self.written.states)
        return self._simulator.choosers(opening, self.rule)

    def after(self, events: Sequence[str]) -> tuple[Process, np.ndarray]:
        """See `Process.after_history`."""
        return self.process.after_history(events)

    def _able(self, events: Sequence[str]) -> tuple["Plan", np.ndarray]:
        """The state after a history, and a plan that can go on from there: this one, or its rule
        on a process that has room for the history."""
        process, state = self.planned.process.after_history(events)
        rule = self.rule
        if rule.kind == "progress" and events and process.is_past_limit(state):
            rule = untrained(process.model, "suspicion")
        if process is self.planned.process and rule is self.rule:
            return self, state
        known = self._stand_in
        if known is None or known.process is not process or known.rule.kind != rule.kind:
            known = self._stand_in = Plan.of(process, rule, self._barred)
        return known, state

    def simulate(
        self,
        seeds: np.ndarray,
        after: Sequence[str] = (),
        first: str | None = None,
        on_systems: bool | None = None,
    ) -> Campaigns:
        """One campaign for each seed, from a history, and with any activity as a first step.

        A seed means the same system to every plan. See `Simulator.course` for `on_systems`.
        """
        plan = self._followed(after)
        action = SILENT if first is None else plan.process.action_of[first]
        with plan._lock:
            is_whole = plan.is_exact and not after and first is None  # then no rule is compiled
            choosers = Choosers(plan._opening) if is_whole else plan._choosers
            course = plan._simulator.course(after, on_systems)
            return simulate(course, choosers, seeds, plan.rule.weights[None], action)

    def _followed(self, after: Sequence[str]) -> "Plan":
        plan = self._unpadded if self.strategy.margin and not self.follows_policy else self
        return plan._able(after)[0] if after else plan

    @cached_property
    def _unpadded(self) -> "Plan":
        """A strategy's campaigns end wherever the problem's own thresholds are met."""
        valued = replace(self.valued, source=replace(self.strategy, margin=0.0))
        return Plan(valued, self.policy, self._recommended, self._barred)

    def sample(
        self, seconds: float, least: int, most: int, after: Sequence[str] = (), seed: int = 0
    ) -> Campaigns:
        """As many campaigns as fit so much counted work, so that the answer repeats."""

        def run(first: int, count: int) -> Campaigns:
            return self.simulate(seeds_of(seed, count, first), after)

        found = joined(in_chunks(run, counted_seconds, seconds, most))
        count = len(found.rows)
        return found if count >= least else joined([found, run(count, least - count)])

    def batches(self, campaigns: int, seed: int, on_systems: bool) -> Iterator[Campaigns]:
        """In parts that are small and short, so that an interruption is soon heard."""
        if not 2 <= campaigns <= MOST_CAMPAIGNS or seed < 0:
            raise InputError(f"give from 2 to {MOST_CAMPAIGNS:,} campaigns, and a seed from 0")
        done, count = 0, 2
        while done < campaigns:
            found = self.simulate(seeds_of(seed, count, done), on_systems=on_systems)
            yield found
            size = sum(part.nbytes for part in found)
            growth = min(16, _BATCH_SECONDS / counted_seconds(found), _BATCH_BYTES / size)
            done += count
            count = min(max(1, int(count * growth)), campaigns - done)

    def stories(self, seeds: np.ndarray, after: Sequence[str] = ()) -> Iterator[Story]:
        """On simulated systems. The events leave out those that came before."""
        plan = self._followed(after)
        for seed in seeds:
            with plan._lock:
                outcome = plan.simulate(np.array([seed]), after, on_systems=True)
                course, known = plan._simulator.course(after, True), plan._simulator.known
                events = known.log[len(course.log) : known.now["length"][0]].tolist()
                faulty = plan._simulator.faulty(course)
            yield Story([plan.process.text_of(event) for event in events], faulty, outcome)

    def choose(self, state: np.ndarray, events: np.ndarray) -> Choice:
        """In the state that these events lead to."""
        with self._lock:
            course, known = self._simulator.at(state, events), self._simulator.known
            if choice(course, Choosers(self._opening), self.rule.weights) == SILENT:
                choice(course, self._choosers, self.rule.weights)
            now = known.now[0]
            action, chance = int(now["action"]), float(now["chance"])
            step = int(now["step"])
            is_test = 0 <= action < self.process.model.verifications
            if not now["has_targets"] or (is_test and np.isnan(chance)):
                chance = look_around(known, action if is_test else STOP)
            is_exact = step != NOWHERE or known.recall[0] == ALL
            chance, seconds = chance if is_test else 1.0, 1e-9 * (now["work"] + known.effort[0])
            return Choice(action, chance, known.targets.copy(), step, is_exact, seconds)

    def advise(self, events: Sequence[str] = ()) -> Advice:
        """What to do after events such as ["t3=fail", "fix2"], in the order in which they came."""
        plan, state = self._able(events)
        chosen = plan.choose(state, plan.process.events(events))
        if chosen.step != NOWHERE:
            return advice_of_strategy(self.written, self.planned.process, chosen, self.is_exact)
        return advice_of_rule(plan.planned.process, state, chosen, not self.follows_policy)

    def is_guess(self, advice: Advice) -> bool:
        """Whether its advice comes from a rule that only stands in where the strategy is silent."""
        return advice.source == "policy" and not self.follows_policy

    def explain(self, events: Sequence[str] = ()) -> Explanation:
        """Why `advise` says what it does, and what the leading other steps would cost."""
        return explain(self, events)

    def value_after(self, events: Sequence[str]) -> Estimate:
        """The value from here. Where it is not exact, it is that of simulated campaigns."""
        if self.is_exact and not events:
            return Estimate(self.valued.value, 0.0)
        if (exact := self.advise(events).value) is not None:
            return Estimate(exact, 0.0)
        rows = self.sample(_ESTIMATE_SECONDS, *_ESTIMATE_CAMPAIGNS, events).rows
        return value_of(rows, self.process.problem.total_revenue)

    def evaluation(self) -> tuple[Evaluation, dict[str, float]]:
        """Where its figures are estimates, it comes with their `interval` and `campaigns`."""
        if self.is_exact:
            return assess(self.valued), {}
        found = self.sample(_EVALUATION_SECONDS, *_ESTIMATE_CAMPAIGNS)
        interval = value_of(found.rows, self.process.problem.total_revenue).interval
        return evaluation_of(self.process, found), {
            "interval": interval,
            "campaigns": len(found.rows),
        }
