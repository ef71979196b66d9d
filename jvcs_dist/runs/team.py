"""The work that a run's actors do in rounds: growing trees, trying policies and solving groups."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from time import monotonic

import numpy as np
import pyarrow as pa

from jvcs_dist.plans.policy.policy import Policy
from jvcs_dist.plans.policy.trials import Trial
from jvcs_dist.plans.simulation.opening import opening_of
from jvcs_dist.plans.strategy.unfold import Unfolding
from jvcs_dist.process.process import Process
from jvcs_dist.runs.checkpointer import Checkpointer
from jvcs_dist.runs.clock import Clock
from jvcs_dist.runs.cluster.pool import Pool
from jvcs_dist.runs.cluster.worker import RoundNews, TrialSetting
from jvcs_dist.runs.epochs import GRACE_SECONDS, Epochs
from jvcs_dist.runs.outcome import Controls, Ending
from jvcs_dist.runs.proof import Proof
from jvcs_dist.runs.rounds import Rounds
from jvcs_dist.runs.supervisor import Growth, Supervisor
from jvcs_dist.runs.training import Training
from jvcs_dist.solvers.exact.pricing import Priced, TableJob
from jvcs_dist.solvers.exact.stages import rehearse


class Team:
    """It gives the orders, and does none of the work itself."""

    def __init__(
        self,
        process: Process,
        pool: Pool,
        controls: Controls,
        supervisor: Supervisor,
        checkpointer: Checkpointer,
        growth: Growth,
        proof: Proof,
    ) -> None:
        self._process, self._pool, self._controls = process, pool, controls
        self._supervisor, self._checkpointer = supervisor, checkpointer
        self._spec, self._ledger = supervisor.spec, checkpointer.ledger
        self._growth, self._proof, self._totals = growth, proof, self._ledger.totals
        self._harvested_trees = -1
        self.clock = Clock(self._spec.settings, self._totals)
        self.training: Training | None = None

    def start(self) -> None:
        supervisor, checkpointer, stop = self._supervisor, self._checkpointer, self._controls.stop
        supervisor.start(self._controls)
        self._proof.prepare()
        self._await_trainer()
        guide = checkpointer.first_guide()
        self.rounds = Rounds(
            self._pool, supervisor, self._ledger, self.training, guide, self.clock.now
        )
        self.epochs = Epochs(supervisor, self.rounds, checkpointer, self.clock, stop)
        self.clock.start()
        self.epochs.begin()
        self.rounds.collect(lambda: True)  # the answers to the generators' starts

    def halt(self) -> Ending | None:
        """Why no more work of any kind can be done, if so."""
        if self._controls.stop.is_set():
            return "interrupted"
        return "faults" if self.epochs.keeps_failing else None

    def search(self, pause: Callable[[], bool]) -> Ending | None:
        """Grow trees until the search ends, or else until `pause`."""
        while not (ending := self._search_ending()) and not pause():
            self._round(self.clock.trees_left(), None)
            is_due = self._proof.is_due(self._totals, self.clock.seconds_left())
            if is_due and (solved := self._proof.attempt(self._controls.stop)):
                self._checkpointer.best.offer(solved.unfold(), always=True)
                self._ledger.note_optimum(solved.first_values())
        return ending

    def _search_ending(self) -> Ending | None:
        if self._totals.optimal:
            return "solved"
        ending = self.clock.ending() or self.halt()
        return ending or ("memory" if self.epochs.is_out_of_memory else None)

    def harvest(self, is_final: bool) -> Unfolding:
        """The best strategy so far. After a final harvest it stays as it is."""
        self.await_last_rounds()
        if self._supervisor.started and self._harvested_trees != self._totals.trees:
            self._harvested_trees = self._totals.trees
            with self.clock.stopped():  # as for the harvest at the end of any run
                self.epochs.guard(self.epochs.gather_strategy)
        self._checkpointer.is_closed = is_final
        return self._checkpointer.best.unfolding

    def take_up(self, strategy: Unfolding, policies: list[Policy]) -> None:
        """Get ready for trials. The first time, the generators compile their kernels."""
        rounds = self.rounds
        rounds.share_setting(TrialSetting(self._process, opening_of(strategy)))
        if self.halt() or any(seat.setting for seat in self._supervisor.seats):
            return
        with self.clock.stopped():
            if self.training is None:
                trainer = self._pool.replacement("trainer", urgent=True)
                self.training = Training(self._pool, trainer, self._spec, self._ledger)
            rehearsed = (*policies, replace(policies[0], hand_over=1.0))
            rounds.order(0, None, Trial(rehearsed, 0, (0,), 0.0, 1, is_timed=False))
            self._await_trainer()
            while any(seat.is_compiling for seat in rounds.working) and not self.halt():
                self.epochs.digest(rounds.collect(lambda: True))

    def simulate(self, trial: Trial | None) -> list[pa.RecordBatch]:
        """The campaigns of one round. With no trial, those of the rounds that are under way."""
        began = monotonic()
        reports = self._round(0, trial) if trial else self.await_last_rounds()
        self._checkpointer.learning.seconds += monotonic() - began
        return [report.campaigns for report in reports if report.campaigns is not None]

    def improve(self, weights: np.ndarray, batch: pa.RecordBatch, twins: int) -> np.ndarray:
        assert self.training
        if self.rounds.lockstep:
            self._await_trainer()
        return self.training.improve(weights, batch, twins)

    def solve_groups(self, jobs: list[TableJob], is_late: Callable[[], bool]) -> list[Priced]:
        """A job that is lost is given out again."""
        with self.clock.stopped():
            rehearse(self._process, jobs[0])
        solved = dict[int, list[Priced]]()
        while len(solved) < len(jobs) and not (self.halt() or is_late()):
            self.rounds.hand_out({n: job for n, job in enumerate(jobs) if n not in solved})
            for report in self._round(0, None):
                solved |= deepcopy(report.groups)  # kernels are compiled for writable arrays
        return [group for number in sorted(solved) for group in solved[number]]

    def _round(self, trees: float, trial: Trial | None) -> list[RoundNews]:
        rounds, epochs, training = self.rounds, self.epochs, self.training
        self._growth.take_on(self._supervisor)
        if rounds.is_settled and self._supervisor.has_next_shards:
            epochs.guard(epochs.switch_shards)
        rounds.order(trees, self.clock.seconds_left(), trial)
        # The generators work meanwhile.
        fit_under_way = bool(training and training.busy)
        if rounds.is_settled:
            epochs.guard(self._keep_house)
        epochs.digest(reports := rounds.collect(self._controls.stop.is_set))
        if rounds.lockstep and fit_under_way:
            self._await_trainer()
        elif training and not rounds.lockstep:
            training.poll(0)
        self._controls.progress(self._totals, self._ledger.value, self._checkpointer.learning)
        return reports

    def _keep_house(self) -> None:
        if self.training and self.training.is_due:
            self.training.begin_fit(self.rounds.store())
        self._checkpointer.keep_up(self.rounds)

    def await_last_rounds(self) -> list[RoundNews]:
        deadline, last = monotonic() + GRACE_SECONDS, list[RoundNews]()
        while self.rounds.working and monotonic() < deadline:
            if reports := self.rounds.collect(lambda: True):
                self.epochs.digest(reports)
                deadline, last = monotonic() + GRACE_SECONDS, last + reports
        return last

    def _await_trainer(self) -> None:
        if self.training:
            self.training.wait(self._controls.stop)
