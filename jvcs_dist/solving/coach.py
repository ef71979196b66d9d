"""Shares a run's budget between the search and the policies, and chooses among those."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from jvcs_dist.exact.pricing import Priced, TableJob, table_jobs
from jvcs_dist.exact.stages import assemble
from jvcs_dist.policy.opening import giving_up
from jvcs_dist.policy.policy import Policy, following, untrained
from jvcs_dist.policy.procedure import checklist
from jvcs_dist.policy.rule import step_nanoseconds
from jvcs_dist.process.process import Process
from jvcs_dist.search.generator import RunSpec
from jvcs_dist.solving.outcome import Ending, FoundPolicy
from jvcs_dist.solving.practice import Entrant, Practice, Squad, own_practice
from jvcs_dist.solving.sizes import node_nanoseconds
from jvcs_dist.storage.checkpoint import Lessons
from jvcs_dist.storage.totals import Totals
from jvcs_dist.strategy.unfold import Unfolding

_DEFAULT_SECONDS = 48.0  # of counted work, which a run with no budget of its own may take
# Shares of the budget.
_FIRST_SEARCH, _SECOND_SEARCH, _FIRST_TRAINING = 0.08, 0.22, 0.4  # by which each ends
_FIRST_RACE, _BEHIND_SEARCH = 0.03, 0.12  # that each takes
# Shares of what is left for the policy once the search has ended, by which each stage ends.
_HEATS, _CHOOSING, _TRAINING, _CONFIRMING = 0.25, 0.35, 0.7, 0.78
_TABLES = 0.25  # of the time that is left, which their jobs may take by their own count
_TRAINED_TABLES = 2  # of those that leave work to the rule
# Chances that the strategy gives up.
_UNFINISHED, _NEARLY_FINISHED, _FAR_FROM_FINISHED = 0.002, 0.02, 0.25
# Shares of the policy's value below which a search is given up at the first look.
_FAR_BEHIND_LASTING, _FAR_BEHIND_FORGOTTEN = 0.3, 0.5
_WITHIN_REACH = 0.9  # of the policy's value, from which a search goes on after the second look
_TRAINING_GAIN = 0.03  # of the revenue: about the most that training makes up
_HAND_OVERS = (1.0, 0.5, 0.2, 0.0)
_LEAST_CAMPAIGNS = 3000  # that the budget must pay for, to try the rule of progress on a sheet
_SALVAGE_SECONDS = 1.0  # of counted work, to value the policy of a run that is cut short
_FINAL: tuple[Ending, ...] = ("solved", "interrupted", "faults")


class Team(Squad, Protocol):
    """What the coach asks of the run's actors. Times are on the coach's own clock."""

    def clock(self) -> float: ...
    def search(self, pause: Callable[[], bool]) -> Ending | None: ...
    def harvest(self, is_final: bool) -> Unfolding: ...
    def take_up(self, strategy: Unfolding, policies: list[Policy]) -> None: ...
    def solve_groups(self, jobs: list[TableJob], is_late: Callable[[], bool]) -> list[Priced]: ...


class Coach:
    """Without a budget in seconds its clock counts work, so that the run repeats exactly."""

    def __init__(
        self, team: Team, process: Process, spec: RunSpec, totals: Totals, lessons: Lessons
    ) -> None:
        self._team, self._process, self._spec, self._totals = team, process, spec, totals
        self._lessons, settings = lessons, spec.settings
        self._is_timed = settings.budget.seconds is not None
        self._node_seconds = 1e-9 * node_nanoseconds(spec) / spec.generators
        nodes = (settings.tree_budget or np.inf) * settings.guide.tree_nodes
        of_trees, seconds = nodes * self._node_seconds, settings.budget.seconds or np.inf
        self._whole = min(of_trees, seconds)
        self._owes_trees = settings.budget.trees is not None and of_trees < seconds
        if not (self._is_timed or self._owes_trees):
            self._whole = min(self._whole, _DEFAULT_SECONDS)
        self._practice = Practice(
            team, process, lessons, self._now, settings.seed, spec.generators, self._is_timed
        )
        self._reach = _TRAINING_GAIN * process.problem.total_revenue
        self._entrants = self._first_entrants()  # the best first
        self._first = {own.policy.kind: own for own in self._entrants}  # before this run's training
        self._has_tried_tables = False
        self.found: FoundPolicy | None = None

    def _first_entrants(self) -> list[Entrant]:
        """Each kind of policy that may suit the problem, with anything that it has learnt."""
        process, model, lessons = self._process, self._spec.model, self._lessons
        policies = [untrained(model)]
        if process.is_lasting:
            other = untrained(model, "suspicion" if policies[0].kind == "progress" else "progress")
            campaign = 1e-9 * step_nanoseconds(model, self._spec.faults) * model.verifications
            is_slow = _LEAST_CAMPAIGNS * campaign > self._whole * self._spec.generators
            is_trained = lessons.weights is not None and lessons.kind == other.kind
            if other.kind == "suspicion" or is_trained or not is_slow:
                policies.append(other)
            policies.append(following(model, checklist(process)))
        return [
            Entrant(replace(policy, weights=lessons.weights), lessons.twins)
            if lessons.weights is not None and lessons.kind == policy.kind
            else Entrant(policy)
            for policy in policies
        ]

    def _now(self) -> float:
        if self._is_timed:
            return self._team.clock()
        return self._totals.nodes * self._node_seconds + self._lessons.work / self._spec.generators

    def _search_until(self, seconds: float) -> Ending | None:
        return self._team.search(lambda: self._now() >= seconds)

    def run(self) -> Ending:
        ending = self._share_budget()
        if self.found is None and self._team.halt() and self._lessons.campaigns:
            self._salvage()
        return self._team.halt() or ending or ("seconds" if self._is_timed else "work")

    def _share_budget(self) -> Ending | None:
        """Returns why the search ended, if it did so by itself."""
        ending, whole = None, self._whole
        if not self._owes_trees:
            ending = self._search_until(_FIRST_SEARCH * whole)
            if not ending and self._policy_leads():
                self._finish_policy(whole - self._now(), (0.0,))
                return None
        last = self._spec.settings.budget.seconds or (
            np.inf if self._owes_trees else _DEFAULT_SECONDS
        )
        ending = ending or self._search_until((1 - _BEHIND_SEARCH * self._is_timed) * last)
        if ending in _FINAL:
            return ending
        best = self._team.harvest(is_final=False)
        unfinished = giving_up(best)[0]
        if unfinished < _UNFINISHED and not (self._process.is_lasting and self._is_behind(best)):
            return ending or self._search_until(last)
        is_poor = self._owes_trees and unfinished > _FAR_FROM_FINISHED
        seconds = whole if is_poor else 2 * _BEHIND_SEARCH * whole
        self._finish_policy(min(seconds, last - self._now()) if self._is_timed else seconds)
        return ending

    def _race(self, best: Unfolding, seconds: float) -> Entrant:
        self._team.take_up(best, [own.policy for own in self._entrants])
        self._entrants = self._practice.race(self._entrants, self._now() + seconds, self._reach)
        self._try_tables(self._whole - self._now())
        return self._entrants[0]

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
        self._lessons.work += sum(job.seconds for job in jobs)
        rule = next(own for own in (*self._entrants, *self._first.values()) if own.policy.can_learn)
        if not (candidates := assemble(self._process, solved)):
            return
        tabled = [Entrant(replace(rule.policy, tables=c.tables), rule.twins) for c in candidates]
        until = self._now() + _FIRST_RACE * seconds
        ranked = self._practice.race([*self._entrants, *tabled], until, self._reach)
        plain = max((own.value.value for own in ranked if not own.policy.tables), default=-np.inf)
        learners = [own for own in ranked if own.policy.tables and own.policy.can_learn]
        dropped = learners[_TRAINED_TABLES:]
        if not candidates[0].is_likely:
            dropped = [own for own in learners if own.value.value - own.value.interval < plain]
        self._entrants = [own for own in ranked if own not in dropped]

    def _is_behind(self, best: Unfolding) -> bool:
        value, interval = self._race(best, _FIRST_RACE * self._whole).value
        return best.value < value - interval

    def _policy_leads(self) -> bool:
        """Whether the search is so far behind that the policy should have the rest."""
        best, whole = self._team.harvest(is_final=False), self._whole
        if giving_up(best)[0] < _NEARLY_FINISHED:
            return False
        value, interval = self._race(best, _FIRST_RACE * whole).value
        if max(value - interval, best.value) <= self._spec.stop_revenue:
            # Neither has found anything, so the first kind of policy gets a chance to learn.
            entrant = next(iter(self._first.values()))
            self._entrants = [self._practice.train(entrant, _FIRST_TRAINING * whole)]
            value = self._race(best, _FIRST_RACE * whole).value.value
        if best.value >= value:
            return False
        if not self._process.is_lasting:  # paths merge, so a search that has begun will finish
            return best.value <= _FAR_BEHIND_FORGOTTEN * value
        if best.value <= _FAR_BEHIND_LASTING * value:
            return True
        # A search that has begun to rise may soon be ahead.
        if self._search_until(_SECOND_SEARCH * whole):
            return False
        # It secures much of its value only near the end, so it need not be level yet.
        best = self._team.harvest(is_final=False)
        return best.value < _WITHIN_REACH * value and giving_up(best)[0] >= _NEARLY_FINISHED

    def _finish_policy(self, seconds: float, hand_overs: tuple[float, ...] = _HAND_OVERS) -> None:
        """Choose a kind of policy and how far to follow the strategy first. Then train it, make
        sure that this has helped, and value it."""
        began, best, practice = self._now(), self._team.harvest(is_final=True), self._practice
        self._team.take_up(best, [own.policy for own in self._entrants])
        self._try_tables(seconds)
        began, seconds = self._now(), began + seconds - self._now()
        self._hold_heats(began + _HEATS * seconds)
        leader = next((own for own in self._entrants if own.policy.can_learn), self._entrants[0])
        rivals = [own for own in self._entrants if not own.policy.can_learn and own is not leader]
        choices = [each for each in hand_overs if each == 0 or each > giving_up(best)[0]]
        openings = [leader._replace(policy=replace(leader.policy, hand_over=h)) for h in choices]
        if len(openings) > 1:
            openings = practice.race(
                openings, min(self._now() + 0.2 * seconds, began + _CHOOSING * seconds)
            )
        self._entrants = [practice.train(openings[0], began + _TRAINING * seconds)]
        if self._team.halt():
            return
        is_close = any(own.policy.procedure for own in rivals) or leader.policy.kind != "progress"
        finalists = [*self._with_untrained(self._entrants[0]), *rivals]
        if len(finalists) > 1:
            self._entrants = practice.race(finalists, began + _CONFIRMING * seconds)
        winner = self._winner()
        self.found = practice.value(winner.policy, began + seconds, is_close)
        self._remember(winner)

    def _winner(self) -> Entrant:
        """Tables that need no rule are valued almost exactly, so a rival must be clearly ahead."""
        first = self._entrants[0]
        whole = (own for own in self._entrants if own.policy.tables and not own.policy.can_learn)
        sure = first.value.value - first.value.interval
        return next((own for own in whole if own.value.value > sure), first)

    def _hold_heats(self, until: float) -> None:
        """Kinds that can learn and are close are each trained a little, and then judged."""
        practice, began = self._practice, self._now()
        if len(self._entrants) > 1 and self._entrants[0].value.value == -np.inf:
            self._entrants = practice.race(self._entrants, began + (until - began) / 4, self._reach)
        learners = [own for own in self._entrants if own.policy.can_learn]
        if len(learners) > 1:
            share = (until - self._now()) / (len(learners) + 1)
            trained = [practice.train(own, self._now() + share) for own in self._entrants]
            self._entrants = practice.race(trained, until)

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
            lessons = self._lessons
            lessons.weights, lessons.kind, lessons.twins = (
                policy.weights,
                policy.kind,
                entrant.twins,
            )

    def _salvage(self) -> None:
        """The generators have stopped, so the policy is tried here."""
        practice = own_practice(self._team.harvest(is_final=True), self._spec.settings.seed)
        winner = practice.race(self._with_untrained(self._entrants[0]), _SALVAGE_SECONDS / 2)[0]
        self.found = practice.value(winner.policy, _SALVAGE_SECONDS)
