"""Keeps the lookup table whole when a shard is lost, memory is full or the cluster grows.

Each of those begins an *epoch*: the shards start empty, and the generators hand in their tables.
"""

import threading
from collections.abc import Callable
from time import monotonic

from jvcs_dist.runs.checkpointer import Checkpointer
from jvcs_dist.runs.clock import Clock
from jvcs_dist.runs.cluster.pool import LostError
from jvcs_dist.runs.cluster.worker import Epoch, RoundNews
from jvcs_dist.runs.rounds import Rounds
from jvcs_dist.runs.supervisor import Supervisor

GRACE_SECONDS = 1.5  # without a report, once the time is up
_MOST_INCIDENTS_IN_A_ROW = 10  # beyond one for each generator
_KEPT_SHARE = 0.6  # of a table, which an eviction may leave filled


class Epochs:
    def __init__(
        self,
        supervisor: Supervisor,
        rounds: Rounds,
        checkpointer: Checkpointer,
        clock: Clock,
        stop: threading.Event,
    ) -> None:
        self._supervisor, self._rounds, self._checkpointer = supervisor, rounds, checkpointer
        self._clock, self._stop = clock, stop
        self._incidents = checkpointer.ledger.totals.faults
        self._incidents_at_last_report = len(self._incidents)
        self.is_out_of_memory = False  # since the best strategy alone fills the table

    @property
    def keeps_failing(self) -> bool:
        in_a_row = len(self._incidents) - self._incidents_at_last_report
        return in_a_row > _MOST_INCIDENTS_IN_A_ROW + len(self._supervisor.seats)

    def begin(self, keep: int | None = None) -> None:
        """`keep` is the number of states to which each generator must cut its table."""
        best, saved = self._checkpointer.best.batch(), self._checkpointer.resumed_rows()
        self._rounds.begin_epoch(Epoch(list(self._supervisor.shards), best, saved, keep))

    def _begin_again(self, keep: int | None = None) -> None:
        if self._stop.is_set():  # what ended the shard may be ending the whole cluster
            return
        self._supervisor.clear_shards(
            lambda: self._stop.is_set() or self._clock.is_over_by(GRACE_SECONDS)
        )
        self.begin(keep)

    def guard(self, step: Callable[[], None]) -> bool:
        """Take a step that needs the shards. If one is lost, begin an epoch instead."""
        try:
            step()
        except LostError:
            self._begin_again()
            return False
        return True

    def digest(self, reports: list[RoundNews]) -> None:
        for report in reports:
            if report.best_tree:
                self._checkpointer.best.offer_rows(report.best_tree)
            if not report.lost_shards:
                self._incidents_at_last_report = len(self._incidents)
        if any(report.lost_shards for report in reports):
            self._begin_again()
        elif any(report.is_full for report in reports):
            self.guard(self._evict)

    def _evict(self) -> None:
        checkpointer, supervisor = self._checkpointer, self._supervisor
        checkpointer.harvest(self._rounds.store())
        spare = _KEPT_SHARE * supervisor.spec.shape.capacity
        spare -= len(checkpointer.best.unfolding.steps)
        if spare < 0:
            self.is_out_of_memory = True
            return
        checkpointer.ledger.count_eviction()
        share = min(1, max(1, len(supervisor.shards)) / len(supervisor.seats))
        self._begin_again(int(int(spare) * 2 // 3 * share))

    def switch_shards(self) -> None:
        self._checkpointer.harvest(self._rounds.store())
        self._supervisor.switch_shards()
        self.begin()

    def gather_strategy(self) -> None:
        """If an epoch has just begun, the generators first hand in their tables."""
        rounds, deadline = self._rounds, monotonic() + self._supervisor.timeout
        while not rounds.is_settled and monotonic() < deadline:
            rounds.order(0, None)
            if any(report.lost_shards for report in rounds.collect(lambda: monotonic() > deadline)):
                raise LostError
        self._checkpointer.harvest(rounds.store())
