"""Shares a run's budget between the search and a policy, and trains and values that policy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa

from jvcs_dist.policy.campaigns import Campaigns
from jvcs_dist.policy.estimates import Estimate, estimate
from jvcs_dist.policy.policy import Opening, Policy, giving_up, opening_of
from jvcs_dist.policy.rule import step_nanoseconds
from jvcs_dist.policy.trials import Trial, campaigns_from
from jvcs_dist.policy.weights import first_weights
from jvcs_dist.process.process import Process
from jvcs_dist.search.generator import RunSpec
from jvcs_dist.solving.outcome import Ending, FoundPolicy
from jvcs_dist.solving.sizes import node_nanoseconds, round_seconds
from jvcs_dist.storage.checkpoint import Lessons
from jvcs_dist.storage.totals import Totals
from jvcs_dist.strategy.unfold import Unfolding
from jvcs_dist.support.arrow import matrix_of, values_of

_DEFAULT_SECONDS = 48.0  # of counted work, which a run with no budget of its own may take
# Shares of the budget.
_FIRST_SEARCH, _SECOND_SEARCH, _FIRST_TRAINING = 0.08, 0.22, 0.4  # by which each ends
_FIRST_TRIAL, _BEHIND_SEARCH = 0.02, 0.12  # that each takes
# Shares of what is left for the policy, once the search has ended.
_CHOOSING, _VALUING, _REPLAYING = 0.2, 0.25, 0.05
# Chances that the strategy gives up.
_UNFINISHED, _NEARLY_FINISHED, _FAR_FROM_FINISHED = 0.002, 0.02, 0.25
# Shares of the rule's value below which a search is given up at the first look.
_FAR_BEHIND_LASTING, _FAR_BEHIND_FORGOTTEN = 0.3, 0.5
_WITHIN_REACH = 0.9  # of the rule's value, from which a search goes on after the second look
_HAND_OVERS = (1.0, 0.5, 0.2, 0.0)
_LEAST_CAMPAIGNS, _MOST_CAMPAIGNS = 100, 50_000  # for an estimate
_LEAST_SECONDS = 0.2  # of counted work for the final estimate, even if the time is up
_MOST_BYTES = 2**27  # of the campaigns that are kept for it
_FINAL: tuple[Ending, ...] = ("solved", "interrupted", "faults")


class Team(Protocol):
    """What the coach asks of the run's actors. Times are on the coach's own clock."""

    def clock(self) -> float: ...
    def search(self, pause: Callable[[], bool]) -> Ending | None: ...
    def harvest(self, is_final: bool) -> Unfolding: ...
    def take_up(self, opening: Opening, rehearsal: Trial) -> None: ...
    def simulate(self, trial: Trial | None) -> list[pa.RecordBatch]: ...
    def improve(self, weights: np.ndarray, batch: pa.RecordBatch, twins: int) -> np.ndarray: ...
    def halt(self) -> Ending | None: ...


@dataclass
class _Stage:
    """Campaigns of one kind, for some time."""

    hand_over: float
    until: float
    learns: bool = False
    is_replay: bool = False  # on simulated systems, whatever the problem's own model
    least_seconds: float = 0.0  # of counted work


class Coach:
    """Without a budget in seconds its clock counts work, so that the run repeats exactly."""

    def __init__(
        self, team: Team, process: Process, spec: RunSpec, totals: Totals, lessons: Lessons
    ) -> None:
        self._team, self._process, self._spec, self._totals = team, process, spec, totals
        self._lessons, settings = lessons, spec.settings
        if lessons.weights is None:
            lessons.weights = first_weights(process.model, process.is_lasting)
        self._is_timed = settings.budget.seconds is not None
        self._node_seconds = 1e-9 * node_nanoseconds(spec) / spec.generators
        self._step_seconds = 1e-9 * step_nanoseconds(spec.model, spec.faults) / spec.generators
        self._steps_per_campaign = float(len(spec.model.cost)) / 4
        nodes = (settings.tree_budget or np.inf) * settings.guide.tree_nodes
        of_trees, seconds = nodes * self._node_seconds, settings.budget.seconds or np.inf
        self._whole = min(of_trees, seconds)
        self._owes_trees = settings.budget.trees is not None and of_trees < seconds
        if not (self._is_timed or self._owes_trees):
            self._whole = min(self._whole, _DEFAULT_SECONDS)
        self.found: FoundPolicy | None = None

    def _now(self) -> float:
        if self._is_timed:
            return self._team.clock()
        return self._totals.nodes * self._node_seconds + self._lessons.steps * self._step_seconds

    def _search_until(self, seconds: float) -> Ending | None:
        return self._team.search(lambda: self._now() >= seconds)

    def run(self) -> Ending:
        ending, whole = None, self._whole
        if not self._owes_trees:
            ending = self._search_until(_FIRST_SEARCH * whole)
            if not ending and self._policy_leads():
                self._finish_policy(whole - self._now(), (0.0,))
                return self._team.halt() or self._usual_ending()
        if self._is_timed:
            last = self._spec.settings.budget.seconds or 0.0
            ending = ending or self._search_until((1 - _BEHIND_SEARCH) * last)
        else:
            last = np.inf if self._owes_trees else _DEFAULT_SECONDS
            ending = ending or self._search_until(last)
        if ending in _FINAL:
            return ending
        unfinished = giving_up(self._team.harvest(is_final=False))[0]
        if unfinished < _UNFINISHED:
            return ending or self._search_until(last) or self._usual_ending()
        is_poor = self._owes_trees and unfinished > _FAR_FROM_FINISHED
        seconds = whole if is_poor else 2 * _BEHIND_SEARCH * whole
        self._finish_policy(min(seconds, last - self._now()) if self._is_timed else seconds)
        return self._team.halt() or ending or self._usual_ending()

    def _usual_ending(self) -> Ending:
        return "seconds" if self._is_timed else "work"

    def _policy_leads(self) -> bool:
        """Whether the search is so far behind that the policy should have the rest."""
        best, whole = self._team.harvest(is_final=False), self._whole
        if giving_up(best)[0] < _NEARLY_FINISHED:
            return False
        rule = self._estimate(best, _Stage(0.0, self._now() + _FIRST_TRIAL * whole))
        if rule and max(rule.value - rule.interval, best.value) <= self._spec.stop_revenue:
            # Neither has found anything, so the policy gets a chance to learn.
            self._run(best, _Stage(0.0, _FIRST_TRAINING * whole, learns=True))
            rule = self._estimate(best, _Stage(0.0, self._now() + _FIRST_TRIAL * whole))
        if rule is None or best.value >= rule.value:
            return False
        if not self._process.is_lasting:  # paths merge, so a search that has begun will finish
            return best.value <= _FAR_BEHIND_FORGOTTEN * rule.value
        if best.value <= _FAR_BEHIND_LASTING * rule.value:
            return True
        # A search that has begun to rise may soon be ahead.
        if self._search_until(_SECOND_SEARCH * whole):
            return False
        # It secures much of its value only near the end, so it need not be level yet.
        best = self._team.harvest(is_final=False)
        return best.value < _WITHIN_REACH * rule.value and giving_up(best)[0] >= _NEARLY_FINISHED

    def _finish_policy(self, seconds: float, hand_overs: tuple[float, ...] = _HAND_OVERS) -> None:
        """Choose how far to follow the strategy, train the rule, and then value the whole."""
        end, best = self._now() + seconds, self._team.harvest(is_final=True)
        hand_over = self._best_hand_over(best, hand_overs, _CHOOSING * seconds)
        is_replayed = not self._process.problem.start.history
        replays_apart = is_replayed and not self._process.is_lasting
        valued_at = end - _REPLAYING * seconds if replays_apart else end
        self._run(best, _Stage(hand_over, end - _VALUING * seconds, learns=True))
        valued = replayed = self._campaigns(
            best, _Stage(hand_over, valued_at, least_seconds=_LEAST_SECONDS)
        )
        if replays_apart:
            replayed = self._campaigns(best, _Stage(hand_over, end, is_replay=True))
        if valued and self._lessons.weights is not None:
            policy = Policy(self._lessons.weights, hand_over)
            self.found = FoundPolicy(policy, valued, replayed if is_replayed else None)

    def _best_hand_over(self, best: Unfolding, choices: tuple[float, ...], seconds: float) -> float:
        chance = giving_up(best)[0]
        choices = tuple(choice for choice in choices if choice == 0 or choice > chance)
        least_seconds = _LEAST_CAMPAIGNS * self._steps_per_campaign * self._step_seconds
        if len(choices) == 1 or seconds < least_seconds:  # there is no time to try them
            return choices[0] if chance < _FAR_FROM_FINISHED else choices[-1]
        sure_values = {}
        for choice in choices:
            found = self._estimate(best, _Stage(choice, self._now() + seconds / len(choices)))
            sure_values[choice] = found.value - found.interval / 2 if found else -np.inf
        return max(choices, key=sure_values.__getitem__)

    def _estimate(self, best: Unfolding, stage: _Stage) -> Estimate | None:
        batch = self._run(best, stage)
        return estimate(values_of(batch["worth"]), matrix_of(batch["luck"])) if batch else None

    def _campaigns(self, best: Unfolding, stage: _Stage) -> Campaigns | None:
        batch = self._run(best, stage)
        return campaigns_from(batch) if batch else None

    def _run(self, best: Unfolding, stage: _Stage) -> pa.RecordBatch | None:
        """Returns the campaigns of a stage that does not learn, unless the run was cut short."""
        team, lessons, kept = self._team, self._lessons, list[pa.RecordBatch]()
        if team.halt() or (stage.learns and self._now() >= stage.until):
            return None
        rehearsal = self._trial(stage, 0)._replace(campaigns=2, seconds=None)
        team.take_up(opening_of(best, stage.hand_over), rehearsal)
        while not team.halt():
            count = sum(map(len, kept))
            is_full = count >= _MOST_CAMPAIGNS or sum(b.nbytes for b in kept) > _MOST_BYTES
            owed = self._least_campaigns(stage) - count
            is_late = self._now() >= stage.until and owed <= 0
            batches = team.simulate(None if is_full or is_late else self._trial(stage, owed))
            if batches:
                batch = pa.concat_batches(batches)
                # Beginning a campaign and following its opening take about as long as a step.
                steps = int(values_of(batch["surveys"]).sum()) + len(batch)
                self._steps_per_campaign = steps / len(batch)
                lessons.steps += steps
                lessons.campaigns += len(batch)
                if stage.learns:
                    assert lessons.weights is not None
                    lessons.weights = team.improve(lessons.weights, batch, lessons.twins)
                    lessons.twins += len(batch) // 2
                else:
                    kept.append(batch)
            if is_full or is_late:
                return pa.concat_batches(kept) if kept else None
        return None

    def _least_campaigns(self, stage: _Stage) -> int:
        affordable = int(stage.least_seconds / (self._step_seconds * self._steps_per_campaign))
        return 0 if stage.learns else max(_LEAST_CAMPAIGNS, affordable)

    def _trial(self, stage: _Stage, owed: int) -> Trial:
        """For each idle generator, which adds its round's ticket to the seed."""
        lessons, generators = self._lessons, self._spec.generators
        assert lessons.weights is not None
        seconds = min(round_seconds(generators) / 2, max(stage.until - self._now(), 0.0))
        count = int(seconds / (self._step_seconds * generators * self._steps_per_campaign))
        # `count` is a guess that can be far out, so the clock ends a trial while there is time.
        is_timed = self._is_timed and seconds > 0
        most = _MOST_CAMPAIGNS // generators
        return Trial(
            lessons.weights,
            (self._spec.settings.seed, lessons.campaigns),
            most if is_timed else min(max(count, -(-owed // generators), 2), most),
            stage.is_replay or self._process.runs_on_systems,
            stage.learns,
            seconds if is_timed else None,
        )
