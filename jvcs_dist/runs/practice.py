"""Tries, trains and values policies, in rounds of simulated campaigns."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from jvcs_dist.plans.policy.learning import improved
from jvcs_dist.plans.policy.policy import Policy, following
from jvcs_dist.plans.policy.trials import Trial, campaigns_in, rows_in, run_trial, stage_of
from jvcs_dist.plans.procedure import checklist
from jvcs_dist.plans.simulation.campaigns import Campaigns, joined
from jvcs_dist.plans.simulation.estimates import Estimate, gain_of, unseen, value_of
from jvcs_dist.plans.simulation.opening import opening_of
from jvcs_dist.plans.simulation.simulator import Simulator
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.process import Process
from jvcs_dist.runs.outcome import Ending, FoundPolicy
from jvcs_dist.runs.sizes import round_seconds
from jvcs_dist.storage.checkpoint import TrainingState
from jvcs_dist.support.arrow import matrix_of

_FEWEST, _ENOUGH, _MOST = 8, 100, 50_000  # systems for an estimate
_FEWEST_ROUNDS, _SHORTEST_SECONDS = 6, 0.05  # of a stage of training, and for any round
_GRACE_SECONDS = 0.5  # that valuing may overrun, to have enough
_MOST_BYTES = 2**27  # of the campaigns that are kept
_BESIDE_CHECKLIST, _REPLAYING = {True: 0.5, False: 0.08}, 0.2  # shares of the time for valuing


class Squad(Protocol):
    """Whoever simulates the campaigns and learns from them."""

    def simulate(self, trial: Trial | None) -> list[pa.RecordBatch]:
        """Those of one round. With no trial, those of the rounds that are under way."""

    def improve(self, weights: np.ndarray, batch: pa.RecordBatch, twins: int) -> np.ndarray: ...
    def halt(self) -> Ending | None: ...


class Entrant(NamedTuple):
    policy: Policy
    twins: int = 0  # the pairs of campaigns that it has learnt from
    value: Estimate = Estimate(-np.inf, 0.0)  # in its last race
    gap: Estimate = Estimate(0.0, 0.0)  # by which it was behind the best there


class Practice:
    """Each stage runs until a time on `clock`. If the squad halts, it gives what it has."""

    def __init__(
        self,
        squad: Squad,
        process: Process,
        learning: TrainingState,
        clock: Callable[[], float],
        seed: int,
        generators: int = 1,
        is_timed: bool = False,
    ) -> None:
        self._squad, self._process, self._learning, self._clock = squad, process, learning, clock
        self._seed, self._generators, self._is_timed = seed, generators, is_timed
        self._stage = 0

    def race(self, entrants: Sequence[Entrant], until: float, reach: float = 0.0) -> list[Entrant]:
        """On the same systems. Returns the best first, without those that are clearly more than
        `reach` behind it. It ends early where that leaves one of several."""
        left, kept = list(entrants), dict[Policy, np.ndarray]()
        count, revenue = 0, self._process.problem.total_revenue
        while len(left) > 1 or len(entrants) == 1:
            self._stage += 1  # since the field may have changed
            trial, batch = self._trial([entrant.policy for entrant in left], until, count), None
            while trial and batch is None and not self._squad.halt():
                batch = self._round(trial, awaits_all=True)
            if batch is None:
                break
            count += len(batch)
            for entrant, rows in zip(left, rows_in(batch).T, strict=True):
                kept[entrant.policy] = np.concatenate([kept.get(entrant.policy, rows[:0]), rows])
            if count >= _FEWEST:
                left = [own._replace(value=value_of(kept[own.policy])) for own in left]
                left.sort(key=lambda own: -own.value.value)
                best, allowed = kept[left[0].policy], reach + unseen(revenue, count)
                left = [own._replace(gap=gain_of(best, kept[own.policy])) for own in left]
                left[1:] = [
                    own
                    for own in left[1:]
                    if own.gap.value - min(1.5 * own.gap.interval, revenue / 2) < allowed
                ]
        return left

    def train(self, entrant: Entrant, until: float) -> Entrant:
        learning, policy, twins = self._learning, entrant.policy, entrant.twins
        longest = max((until - self._clock()) / _FEWEST_ROUNDS, _SHORTEST_SECONDS)
        self._stage += 1
        while policy.can_learn and not self._squad.halt():
            is_late = self._clock() >= until
            trial = None if is_late else self._trial([policy], until, 0)
            trial = trial and trial._replace(learns=True, seconds=min(trial.seconds, longest))
            if batch := self._round(trial):
                policy = replace(policy, weights=self._squad.improve(policy.weights, batch, twins))
                twins += len(batch)
                learning.weights, learning.kind, learning.twins = policy.weights, policy.kind, twins
            if is_late:
                break
        return entrant._replace(policy=policy, twins=twins)

    def value(self, policy: Policy, until: float, is_close: bool = True) -> FoundPolicy | None:
        """On fresh systems, on which no choice was made. A checklist that `is_close` gets more."""
        began, is_lasting = self._clock(), self._process.is_lasting
        share = _BESIDE_CHECKLIST[is_close] if is_lasting else 1 - _REPLAYING
        rival = [following(self._process.model, checklist(self._process))] if is_lasting else []
        first = self._collect(
            [policy, *rival],
            began + share * (until - began),
            grace=0.0 if is_lasting else _GRACE_SECONDS,
        )
        if not first:
            return None
        if not is_lasting:
            is_replayed = not self._process.problem.start.history
            replayed = self._collect([policy], until, on_systems=True) if is_replayed else []
            return FoundPolicy(
                policy, _campaigns(first), _campaigns(replayed) if replayed else None
            )
        rest = self._collect([policy], until, sum(map(len, first)))
        valued = _campaigns(first + rest)
        return FoundPolicy(
            policy, valued, valued, np.concatenate([rows_in(b)[:, 1] for b in first])
        )

    def _collect(
        self,
        policies: list[Policy],
        until: float,
        count: int = 0,
        on_systems: bool | None = None,
        grace: float = _GRACE_SECONDS,
    ) -> list[pa.RecordBatch]:
        kept = list[pa.RecordBatch]()
        self._stage += 1
        while not self._squad.halt():
            trial = self._trial(policies, until, count, grace)
            if trial and sum(batch.nbytes for batch in kept) < _MOST_BYTES / 2:
                trial = trial._replace(is_detailed=True, on_systems=on_systems)
            else:
                trial = None
            if batch := self._round(trial):
                kept, count = [*kept, batch], count + len(batch)
            if trial is None:
                return kept
        return kept if count >= _ENOUGH else []

    def _trial(
        self, policies: list[Policy], until: float, count: int, grace: float = 0.0
    ) -> Trial | None:
        """For each idle generator, which adds its round's ticket to the seed. There is none once a
        stage that has `count` systems is over."""
        left = until - self._clock() + (grace if count < _ENOUGH else 0.0)
        if count >= _MOST or (left <= 0 and count >= _FEWEST):
            return None
        wanted = _MOST - count if until > self._clock() else _ENOUGH - count
        return Trial(
            tuple(policies),
            self._stage,
            (self._seed, self._learning.campaigns),
            min(round_seconds(self._generators) / 2, max(left, _SHORTEST_SECONDS)),
            -(-wanted // self._generators),
            self._is_timed,
        )

    def _round(self, trial: Trial | None, awaits_all: bool = False) -> pa.RecordBatch | None:
        batches = self._squad.simulate(trial) + (self._squad.simulate(None) if awaits_all else [])
        batches = [batch for batch in batches if stage_of(batch) == self._stage]
        if not batches:
            return None
        rows = rows_in(batch := pa.concat_batches(batches))
        self._learning.campaigns += rows.size
        self._learning.steps += int(rows["steps"].sum())
        self._learning.work += 1e-9 * float(rows["work"].sum())
        return batch


def _campaigns(batches: list[pa.RecordBatch]) -> Campaigns:
    return joined([campaigns_in(batch) for batch in batches])


class _OwnSquad:
    def __init__(self, strategy: Unfolding) -> None:
        self._simulator, self._opening = Simulator(strategy.process), opening_of(strategy)

    def simulate(self, trial: Trial | None) -> list[pa.RecordBatch]:
        return [run_trial(self._simulator, self._opening, trial)] if trial else []

    def improve(self, weights: np.ndarray, batch: pa.RecordBatch, twins: int) -> np.ndarray:
        return improved(weights, rows_in(batch), matrix_of(batch["nudge"]), twins)

    def halt(self) -> None:
        return None


def own_practice(strategy: Unfolding, seed: int) -> Practice:
    """In this process. Its clock counts work, and starts at 0."""
    learning = TrainingState()
    return Practice(_OwnSquad(strategy), strategy.process, learning, lambda: learning.work, seed)
