"""Shares a run's budget between the search and the policies."""

import numpy as np

from jvcs_dist.plans.simulation.opening import giving_up
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.process import Process
from jvcs_dist.runs.contest import Contest
from jvcs_dist.runs.outcome import Ending, FoundPolicy
from jvcs_dist.runs.sizes import node_nanoseconds
from jvcs_dist.runs.team import Team
from jvcs_dist.solvers.search.generator import RunSpec
from jvcs_dist.storage.checkpoint import TrainingState
from jvcs_dist.storage.totals import Totals

_DEFAULT_SECONDS = 48.0  # of counted work, which a run with no budget of its own may take
# Shares of the budget.
_FIRST_LOOK, _SECOND_LOOK = 0.08, 0.22  # at which the strategy is set against the policies
_BEHIND_SEARCH = 0.12  # that a policy takes once the search has kept the budget
# Chances that the strategy gives up.
_UNFINISHED, _NEARLY_FINISHED, _FAR_FROM_FINISHED = 0.002, 0.02, 0.25
# Shares of the policy's value below which a search is given up at the first look.
_FAR_BEHIND_LASTING, _FAR_BEHIND_FORGOTTEN = 0.3, 0.5
_WITHIN_REACH = 0.9  # of the policy's value, from which a search goes on after the second look
_HAND_OVERS = (1.0, 0.5, 0.2, 0.0)
_FINAL: tuple[Ending, ...] = ("solved", "interrupted", "faults")


class Coach:
    """Without a budget in seconds its clock counts work, so that the run repeats exactly."""

    def __init__(
        self, team: Team, process: Process, spec: RunSpec, totals: Totals, learning: TrainingState
    ) -> None:
        self._team, self._process, self._spec, self._totals = team, process, spec, totals
        self._learning, settings = learning, spec.settings
        self._is_timed = settings.budget.seconds is not None
        self._node_seconds = 1e-9 * node_nanoseconds(spec) / spec.generators
        nodes = (settings.tree_budget or np.inf) * settings.guide.tree_nodes
        of_trees, seconds = nodes * self._node_seconds, settings.budget.seconds or np.inf
        self._owes_trees = settings.budget.trees is not None and of_trees < seconds
        # When the search must end at the latest, and what the budget is reckoned to take.
        self._last = settings.budget.seconds or (np.inf if self._owes_trees else _DEFAULT_SECONDS)
        self._whole = min(of_trees, self._last)
        self._contest = Contest(team, process, spec, learning, self._now, self._whole)

    def _now(self) -> float:
        if self._is_timed:
            return self._team.clock.now()
        trained = self._learning.work / self._spec.generators
        return self._totals.nodes * self._node_seconds + trained

    def _search_until(self, seconds: float) -> Ending | None:
        return self._team.search(lambda: self._now() >= seconds)

    def run(self) -> tuple[Ending, FoundPolicy | None]:
        ending = self._share_budget()
        if self._contest.found is None and self._team.halt() and self._learning.campaigns:
            self._contest.salvage()
        spent: Ending = "seconds" if self._is_timed else "work"
        return self._team.halt() or ending or spent, self._contest.found

    def _share_budget(self) -> Ending | None:
        """Returns why the search ended, if it did so by itself."""
        ending = None
        if not self._owes_trees:
            ending = self._search_until(_FIRST_LOOK * self._whole)
            if not ending and self._policy_leads():
                self._contest.finish(self._whole - self._now(), (0.0,))
                return None
        ending = ending or self._search_until((1 - _BEHIND_SEARCH * self._is_timed) * self._last)
        if ending in _FINAL:
            return ending
        best = self._team.harvest(is_final=False)
        unfinished = giving_up(best)[0]
        if unfinished < _UNFINISHED and not (self._process.is_lasting and self._is_behind(best)):
            return ending or self._search_until(self._last)
        is_poor = self._owes_trees and unfinished > _FAR_FROM_FINISHED
        seconds = self._whole if is_poor else 2 * _BEHIND_SEARCH * self._whole
        seconds = min(seconds, self._last - self._now()) if self._is_timed else seconds
        self._contest.finish(seconds, _HAND_OVERS)
        return ending

    def _is_behind(self, best: Unfolding) -> bool:
        return best.value < self._contest.race(best).value

    def _policy_leads(self) -> bool:
        """Whether the search is so far behind that the policy should have the rest."""
        best = self._team.harvest(is_final=False)
        if giving_up(best)[0] < _NEARLY_FINISHED:
            return False
        value, interval = self._contest.race(best)
        hope = value + interval  # since it is not trained yet, it has the benefit of the doubt
        if max(value - interval, best.value) <= self._spec.stop_revenue:  # neither has a plan
            return self._leads_later(hope)
        if not self._process.is_lasting:  # paths merge, so a search that has begun will finish
            return best.value <= _FAR_BEHIND_FORGOTTEN * hope
        if best.value <= _FAR_BEHIND_LASTING * hope:
            return True
        return best.value < value and self._leads_later(value)

    def _leads_later(self, value: float) -> bool:
        """A search secures much of its value only near the end, so it need not be level yet."""
        if self._search_until(_SECOND_LOOK * self._whole):
            return False
        best = self._team.harvest(is_final=False)
        return best.value < _WITHIN_REACH * value and giving_up(best)[0] >= _NEARLY_FINISHED
