"""Chooses among the kinds of policy, and trains and values the winner."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jvcs_dist.plans.policy.policy import following, untrained
from jvcs_dist.plans.policy.progress import step_nanoseconds
from jvcs_dist.plans.procedure import checklist
from jvcs_dist.plans.simulation.estimates import Estimate
from jvcs_dist.plans.simulation.opening import giving_up
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.process import Process
from jvcs_dist.runs.outcome import FoundPolicy
from jvcs_dist.runs.practice import Entrant, Practice, own_practice
from jvcs_dist.runs.team import Team
from jvcs_dist.solvers.exact.pricing import table_jobs
from jvcs_dist.solvers.exact.stages import assemble
from jvcs_dist.solvers.search.generator import RunSpec
from jvcs_dist.storage.checkpoint import TrainingState

_FIRST_RACE = 0.03  # of the budget
# Shares of what is left for the policy once the search has ended.
_RACING, _CHOOSING = 0.06, 0.2  # that choosing a kind and an opening may take
_TRAINING, _CONFIRMING = 0.7, 0.78  # by which those stages end
_TABLES = 0.25  # of the time that is left, which their jobs may take by their own count
_TRAINING_GAIN = 0.03  # of the revenue: about the most that training makes up
_LEAST_CAMPAIGNS = 3000  # that the budget must pay for, to try the rule of progress on a sheet
_FEWEST_TO_TRAIN = 500  # campaigns that the time left must pay for
_SALVAGE_SECONDS = 1.0  # of counted work, to value the policy of a run that is cut short


class Contest:
    """`whole` is the run's budget, on the clock `now`."""

    def __init__(
        self,
        team: Team,
        process: Process,
        spec: RunSpec,
        learning: TrainingState,
        now: Callable[[], float],
        whole: float,
    ) -> None:
        self._team, self._process, self._spec, self._learning = team, process, spec, learning
        self._now, self._whole = now, whole
        self._practice = Practice(
            team,
            process,
            learning,
            now,
            spec.settings.seed,
            spec.generators,
            spec.settings.budget.seconds is not None,
        )
        self._reach = _TRAINING_GAIN * process.problem.total_revenue
        self._entrants = self._first_entrants()  # the best first
        self._first = {own.policy.kind: own for own in self._entrants}  # before this run's training
        self._has_tried_tables = False
        self.found: FoundPolicy | None = None

    def _first_entrants(self) -> list[Entrant]:
        """Each kind of policy that may suit the problem, with anything that it has learnt."""
        process, model, learning = self._process, self._spec.model, self._learning
        policies = [untrained(model)]
        if process.is_lasting:
            other = untrained(model, "suspicion" if policies[0].kind == "progress" else "progress")
            campaign = 1e-9 * step_nanoseconds(model, self._spec.faults) * model.verifications
            is_slow = _LEAST_CAMPAIGNS * campaign > self._whole * self._spec.generators
            is_trained = learning.weights is not None and learning.kind == other.kind
            if other.kind == "suspicion" or is_trained or not is_slow:
                policies.append(other)
            policies.append(following(model, checklist(process)))
        return [
            Entrant(replace(policy, weights=learning.weights), learning.twins)
            if learning.weights is not None and learning.kind == policy.kind
            else Entrant(policy)
            for policy in policies
        ]

    def race(self, best: Unfolding) -> Estimate:
        """The value of the best policy so far."""
        self._team.take_up(best, [own.policy for own in self._entrants])
        self._entrants = self._practice.race(
            self._entrants, self._now() + _FIRST_RACE * self._whole, self._reach
        )
        self._try_tables(self._whole - self._now())
        return self._entrants[0].value

    def _try_tables(self, seconds: float) -> None:
        """Once in a run. Those that are unlikely to help are trained only if they clearly do."""
        spec, share, began = self._spec, _TABLES * seconds, self._now()
        if self._has_tried_tables or self._team.halt():
            return
        jobs = table_jobs(self._process.problem, share * spec.generators, spec.shape.capacity)
        if not jobs:
            return
        self._has_tried_tables = True
        solved = self._team.solve_groups(jobs, lambda: self._now() > began + 2 * share)
        self._learning.work += sum(job.seconds for job in jobs)
        rule = next(own for own in (*self._entrants, *self._first.values()) if own.policy.can_learn)
        if not (candidates := assemble(self._process, solved)):
            return
        tabled = [Entrant(replace(rule.policy, tables=c.tables), rule.twins) for c in candidates]
        until = self._now() + _FIRST_RACE * seconds
        ranked = self._practice.race([*self._entrants, *tabled], until, self._reach)
        plain = max((own.value.value for own in ranked if not own.policy.tables), default=-np.inf)
        learners = [own for own in ranked if own.policy.tables and own.policy.can_learn]
        doubtful = [own for own in learners if own.value.value - own.value.interval < plain]
        self._entrants = [own for own in ranked if candidates[0].is_likely or own not in doubtful]

    def finish(self, seconds: float, hand_overs: tuple[float, ...]) -> None:
        """Make the best policy that the time allows, and value it."""
        until, best = self._now() + seconds, self._team.harvest(is_final=True)
        self._team.take_up(best, [own.policy for own in self._entrants])
        self._try_tables(seconds)
        is_close = False
        if self._can_train(until - self._now()):
            choices = [each for each in hand_overs if each == 0 or each > giving_up(best)[0]]
            is_close = self._improve(until - self._now(), choices)
        if not self._team.halt():
            winner = self._winner()
            self.found = self._practice.value(winner.policy, until, is_close)
            self._remember(winner)

    def _can_train(self, seconds: float) -> bool:
        """Otherwise all the campaigns are needed to tell whether the policy is worth following."""
        learning, work = self._learning, seconds * self._spec.generators
        return not self._has_raced or work * learning.campaigns >= _FEWEST_TO_TRAIN * learning.work

    @property
    def _has_raced(self) -> bool:
        return self._entrants[0].value.value > -np.inf

    def _improve(self, seconds: float, hand_overs: list[float]) -> bool:
        """Choose a kind of policy and how far to follow the strategy first. Then train it, and
        make sure that this has helped. Returns whether the checklist may be close to it."""
        began, practice = self._now(), self._practice
        if len(self._entrants) > 1 and not self._has_raced:
            self._entrants = practice.race(self._entrants, began + _RACING * seconds, self._reach)
        leader = self._leader()
        rivals = [own for own in self._entrants if not own.policy.can_learn and own is not leader]
        leader = self._with_opening(leader, hand_overs, self._now() + _CHOOSING * seconds)
        self._entrants = [practice.train(leader, began + _TRAINING * seconds)]
        finalists = [*self._with_untrained(self._entrants[0]), *rivals]
        if len(finalists) > 1 and not self._team.halt():
            self._entrants = practice.race(finalists, began + _CONFIRMING * seconds)
        return any(own.policy.procedure for own in rivals) or leader.policy.kind != "progress"

    def _leader(self) -> Entrant:
        """The one to train. Races are noisy, so another kind must clearly beat the usual one."""
        learners = [own for own in self._entrants if own.policy.can_learn] or self._entrants
        lead, usual = learners[0].gap.value, next(iter(self._first))
        tied = (own for own in learners if own.gap.value - lead <= own.gap.interval)
        return next((own for own in tied if own.policy.kind == usual), learners[0])

    def _with_opening(self, entrant: Entrant, hand_overs: list[float], until: float) -> Entrant:
        openings = [
            entrant._replace(policy=replace(entrant.policy, hand_over=h)) for h in hand_overs
        ]
        return openings[0] if len(openings) == 1 else self._practice.race(openings, until)[0]

    def _winner(self) -> Entrant:
        """Tables that need no rule are valued almost exactly, so a rival must be clearly ahead."""
        first = self._entrants[0]
        whole = (own for own in self._entrants if own.policy.tables and not own.policy.can_learn)
        sure = first.value.value - first.value.interval
        return next((own for own in whole if own.value.value > sure), first)

    def _with_untrained(self, entrant: Entrant) -> list[Entrant]:
        first = self._first[entrant.policy.kind]
        if first.twins == entrant.twins:
            return [entrant]
        return [
            entrant,
            first._replace(policy=replace(entrant.policy, weights=first.policy.weights)),
        ]

    def _remember(self, entrant: Entrant) -> None:
        if (policy := entrant.policy).can_learn:
            learning = self._learning
            learning.weights, learning.kind, learning.twins = (
                policy.weights,
                policy.kind,
                entrant.twins,
            )

    def salvage(self) -> None:
        """The generators have stopped, so the policy is tried here."""
        practice = own_practice(self._team.harvest(is_final=True), self._spec.settings.seed)
        winner = practice.race(self._with_untrained(self._entrants[0]), _SALVAGE_SECONDS / 2)[0]
        self.found = practice.value(winner.policy, _SALVAGE_SECONDS)
