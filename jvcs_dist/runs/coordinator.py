"""Runs a search from start to end, and through its incidents."""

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
from jvcs_dist.runs.cluster.pool import LostError, Pool, Role
from jvcs_dist.runs.cluster.worker import Epoch, RoundNews, TrialSetting
from jvcs_dist.runs.coach import Coach
from jvcs_dist.runs.outcome import Controls, Ending, Outcome
from jvcs_dist.runs.proof import Proof
from jvcs_dist.runs.rounds import POLL_SECONDS, Rounds
from jvcs_dist.runs.sizes import size_run
from jvcs_dist.runs.supervisor import START_SECONDS, Growth, Supervisor
from jvcs_dist.runs.training import Training
from jvcs_dist.settings import Settings
from jvcs_dist.solvers.exact.pricing import Priced, TableJob
from jvcs_dist.solvers.exact.stages import rehearse
from jvcs_dist.solvers.search.recipe import GUIDED
from jvcs_dist.support.arrow import states_from

MUCH_VISITED = 60_000
_GRACE_SECONDS = 1.5  # without a report, once the time is up
_MOST_INCIDENTS_IN_A_ROW = 10  # beyond one for each generator


class Coordinator:
    """Decides when a search goes on, recovers and ends. It searches nothing itself."""

    def __init__(
        self, process: Process, settings: Settings, pool: Pool, controls: Controls
    ) -> None:
        self._settings, self._pool, self._controls = settings, pool, controls
        self._process = process
        self._sizes = size_run(process, settings, pool)
        self._spec = self._sizes.spec
        self._growth = Growth(pool, self._spec)
        self._checkpointer = Checkpointer(process, self._spec, controls)
        self._best, self._ledger = self._checkpointer.best, self._checkpointer.ledger
        self._totals = self._ledger.totals
        self._proof = Proof(process, settings, self._spec.recipe.has_forest)
        self._training: Training | None = None
        self._began, self._seconds_before = monotonic(), self._totals.seconds
        self._harvested_trees = -1
        self._forced_ending: Ending | None = None
        self._incidents_at_last_report = len(self._totals.faults)

    def run(self) -> Outcome:
        settings, spec, pool = self._settings, self._spec, self._pool
        roles: list[Role] = ["generator"] * spec.generators
        roles += ["shard"] * self._sizes.shards
        roles += ["trainer"] * spec.recipe.has_forest
        if spec.generators > (cores := pool.cores()):
            self._controls.warn(
                f"the Ray cluster has {cores} of the {spec.generators} CPUs that are wanted, "
                "and has been asked for the rest"
                if pool.can_grow
                else f"{spec.generators} generators share {cores} cores: with more generators "
                "than cores, times show contention and not scaling"
            )
        actors = pool.recruit(
            roles,
            settings.cluster.timeout_seconds,
            settings.cluster.workers is not None,
            self._controls.stop,
            some_will_do=pool.can_grow and settings.budget.seconds is not None,
        )
        shards = actors[spec.generators :][: self._sizes.shards]
        self._supervisor = Supervisor(pool, spec, self._ledger, actors[: spec.generators], shards)
        healthy = False
        try:
            if spec.recipe.has_forest:
                self._training = Training(pool, actors[-1], spec, self._ledger)
            self._start()
            outcome = self._work()
            healthy = not self._totals.faults
            return outcome
        finally:
            self._supervisor.close(healthy)
            if self._training:
                self._training.close()

    def _work(self) -> Outcome:
        lessons, spec, found = self._checkpointer.lessons, self._spec, None
        is_small = self._proof.is_possible or self._totals.optimal
        if spec.settings.policy.enabled and spec.recipe.uses == GUIDED and not is_small:
            ending, found = Coach(self, self._process, spec, self._totals, lessons).run()
        else:
            ending = self.search(lambda: False) or "trees"
        self._wind_down(ending)
        return replace(self._finish(ending), policy=found, lessons=lessons)

    def clock(self) -> float:
        return self._seconds_before + monotonic() - self._began

    def _start(self) -> None:
        self._supervisor.start(self._controls)
        self._proof.prepare()
        self._await_trainer(START_SECONDS)
        guide = self._checkpointer.first_guide()
        self._rounds = Rounds(
            self._pool,
            self._supervisor,
            self._ledger,
            self._training,
            guide,
            self.clock,
        )
        self._began = monotonic()
        self._begin_epoch(None)
        self._rounds.collect(lambda: True)  # the answers to the generators' starts

    def search(self, pause: Callable[[], bool]) -> Ending | None:
        """Grow trees until the search ends, or else until `pause`."""
        while not (ending := self._ending()) and not pause():
            self._round(self._trees_left(), None)
            if self._proof.is_due(self._totals, self._seconds_left()):
                self._prove()
        return ending

    def _round(self, trees: float, trial: Trial | None) -> list[RoundNews]:
        rounds = self._rounds
        self._growth.take_on(self._supervisor)
        if rounds.is_settled and self._supervisor.has_next_shards:
            self._guard(self._switch_shards)
        rounds.order(trees, self._seconds_left(), trial)
        # The generators work meanwhile.
        fit_under_way = bool(self._training and self._training.busy)
        self._guard(self._keep_house)
        self._digest(reports := rounds.collect(self._controls.stop.is_set))
        if self._training and rounds.lockstep and fit_under_way:
            self._await_trainer(START_SECONDS)
        elif self._training and not rounds.lockstep:
            self._training.poll(0)
        self._controls.progress(self._totals, self._ledger.value, self._checkpointer.lessons)
        return reports

    def harvest(self, is_final: bool) -> Unfolding:
        """The best strategy so far. After a final harvest it stays as it is.

        The clock stops meanwhile, as it does for the harvest at the end of any run.
        """
        self._await_last_rounds()
        if self._supervisor.started and self._harvested_trees != self._totals.trees:
            began, self._harvested_trees = monotonic(), self._totals.trees
            self._guard(self._gather_strategy)
            self._began += monotonic() - began
        self._checkpointer.is_closed = is_final
        return self._best.unfolding

    def _gather_strategy(self) -> None:
        self._settle()
        self._checkpointer.harvest(self._rounds.store())

    def take_up(self, strategy: Unfolding, policies: list[Policy]) -> None:
        """Get ready for trials. The first time, the clock stops while the kernels compile."""
        self._rounds.set_ground(TrialSetting(self._process, opening_of(strategy)))
        if self.halt() or any(seat.ground for seat in self._supervisor.seats):
            return
        elapsed = monotonic() - self._began
        if self._training is None:
            trainer = self._pool.replacement("trainer", urgent=True)
            self._training = Training(self._pool, trainer, self._spec, self._ledger)
        rehearsed = (*policies, replace(policies[0], hand_over=1.0))
        self._rounds.order(0, None, Trial(rehearsed, 0, (0,), 0.0, 1, is_timed=False))
        self._await_trainer(START_SECONDS)
        while any(seat.is_compiling for seat in self._rounds.working) and not self.halt():
            self._began = monotonic() - elapsed
            self._digest(self._rounds.collect(lambda: True))

    def simulate(self, trial: Trial | None) -> list[pa.RecordBatch]:
        """The campaigns of one round. With no trial, those of the rounds that are under way."""
        began = monotonic()
        reports = self._round(0, trial) if trial else self._await_last_rounds()
        self._checkpointer.lessons.seconds += monotonic() - began
        return [report.campaigns for report in reports if report.campaigns is not None]

    def solve_groups(self, jobs: list[TableJob], is_late: Callable[[], bool]) -> list[Priced]:
        """A job that is lost is given out again. The clock stops while the kernels compile."""
        began, solved = monotonic(), dict[int, list[Priced]]()
        rehearse(self._process, jobs[0])
        self._began += monotonic() - began
        while len(solved) < len(jobs) and not (self.halt() or is_late()):
            self._rounds.hand_out({n: job for n, job in enumerate(jobs) if n not in solved})
            for report in self._round(0, None):
                solved |= deepcopy(report.groups)  # kernels are compiled for writable arrays
        return [group for number in sorted(solved) for group in solved[number]]

    def improve(self, weights: np.ndarray, batch: pa.RecordBatch, twins: int) -> np.ndarray:
        assert self._training
        if self._rounds.lockstep:
            self._await_trainer(START_SECONDS)
        return self._training.improve(weights, batch, twins)

    def halt(self) -> Ending | None:
        """Why no more work of any kind can be done, if so."""
        if self._controls.stop.is_set():
            return "interrupted"
        in_a_row = len(self._totals.faults) - self._incidents_at_last_report
        return (
            "faults" if in_a_row > _MOST_INCIDENTS_IN_A_ROW + len(self._supervisor.seats) else None
        )

    def _wind_down(self, ending: Ending) -> None:
        self._await_last_rounds()
        for seat in self._rounds.working:
            seat.has_table = False
            if ending == "seconds":
                self._supervisor.note_incident(
                    seat, "generator stalled", "no report when time was up"
                )
        if missing := sum(seat.is_first for seat in self._supervisor.unplaced):
            self._ledger.incident(
                "generators missing", f"{missing} of {len(self._supervisor.seats)} never had a CPU"
            )
        self._ledger.count_time(self.clock(), max(1, len(self._supervisor.started)))

    def _must_end(self) -> bool:
        seconds = self._seconds_left()
        return self._controls.stop.is_set() or (seconds is not None and seconds < -_GRACE_SECONDS)

    def _switch_shards(self) -> None:
        self._checkpointer.harvest(self._rounds.store())
        self._supervisor.switch_shards()
        self._begin_epoch(None)

    def _await_last_rounds(self) -> list[RoundNews]:
        deadline, last = monotonic() + _GRACE_SECONDS, list[RoundNews]()
        while self._rounds.working and monotonic() < deadline:
            if reports := self._rounds.collect(lambda: True):
                self._digest(reports)
                deadline, last = monotonic() + _GRACE_SECONDS, last + reports
        return last

    def _ending(self) -> Ending | None:
        budget, totals = self._settings.budget, self._totals
        trees, seconds = self._settings.tree_budget, self._seconds_left()
        conditions: dict[Ending, bool] = {
            "solved": totals.optimal,
            "trees": trees is not None and totals.trees >= trees,
            "seconds": seconds is not None and seconds <= 0,
            "patience": budget.patience is not None and self._trees_left() <= 0,
        }
        met = next((name for name, is_met in conditions.items() if is_met), None)
        return met or self.halt() or self._forced_ending

    def _trees_left(self) -> float:
        totals, patience = self._totals, self._settings.budget.patience
        last = min(self._settings.tree_budget or np.inf, totals.improved_at + (patience or np.inf))
        return last - totals.trees

    def _seconds_left(self) -> float | None:
        seconds = self._settings.budget.seconds
        return None if seconds is None else seconds - self.clock()

    def _await_trainer(self, timeout: float) -> None:
        training, deadline = self._training, monotonic() + timeout
        while training and training.busy and not self._controls.stop.is_set():
            training.poll(POLL_SECONDS)
            if training.busy and monotonic() > deadline:
                training.replace(f"no answer in {timeout:g} s")
                return

    def _keep_house(self) -> None:
        if not self._rounds.is_settled:
            return
        if self._training and self._training.is_due:
            self._training.begin_fit(self._rounds.store())
        self._checkpointer.keep_up(self._rounds)

    def _digest(self, reports: list[RoundNews]) -> None:
        for report in reports:
            if report.best_tree:
                self._best.offer_rows(report.best_tree)
            if not report.lost_shards:
                self._incidents_at_last_report = len(self._totals.faults)
        if any(report.lost_shards for report in reports):
            self._new_epoch(None)
        elif any(report.is_full for report in reports):
            self._guard(self._evict)

    def _guard(self, step: Callable[[], None]) -> bool:
        """Take a step that needs the shards. If one is lost, start a new epoch instead."""
        try:
            step()
        except LostError:
            self._new_epoch(None)
            return False
        return True

    def _evict(self) -> None:
        self._checkpointer.harvest(self._rounds.store())
        capacity, supervisor = self._spec.shape.capacity, self._supervisor
        if len(self._best.unfolding.steps) > 0.6 * capacity:
            self._forced_ending = "memory"
            return
        self._ledger.count_eviction()
        spare = int(0.6 * capacity - len(self._best.unfolding.steps)) * 2 // 3
        self._new_epoch(int(spare * min(1, max(1, len(supervisor.shards)) / len(supervisor.seats))))

    def _begin_epoch(self, keep: int | None) -> None:
        shards, saved = list(self._supervisor.shards), self._checkpointer.resumed_rows()
        self._rounds.begin_epoch(Epoch(shards, self._best.batch(), saved, keep))

    def _new_epoch(self, keep: int | None) -> None:
        if self._controls.stop.is_set():  # what ended the shard may be ending the whole cluster
            return
        self._supervisor.clear_shards(self._must_end)
        self._begin_epoch(keep)

    def _prove(self) -> None:
        if solved := self._proof.attempt(self._controls.stop):
            self._best.offer(solved.unfold(), always=True)
            self._ledger.note_optimum(solved.first_values())

    def _finish(self, ending: Ending) -> Outcome:
        checkpointer, rounds = self._checkpointer, self._rounds
        states, much_visited = 0, self._best.unfolding.states

        def gather() -> None:
            nonlocal states, much_visited
            self._gather_strategy()
            store = rounds.store()
            states = sum(store.ask_all("size"))
            much_visited = np.concatenate(list(map(states_from, store.most_visited(MUCH_VISITED))))
            self._ledger.close(self._best.value)
            checkpointer.save(store if rounds.is_settled else None, rounds.guide, self._best)

        has_begun = bool(self._supervisor.started)
        tries = 1 if ending == "interrupted" else 2
        if not (
            (has_begun or rounds.is_settled) and any(self._guard(gather) for _ in range(tries))
        ):
            self._ledger.close(self._best.value)
            checkpointer.save(None, rounds.guide, self._best)
        workers = self._sizes.workers and len(self._supervisor.seats)
        shards, history = len(self._supervisor.shards), self._ledger.history()
        best = self._best.unfolding
        return Outcome(best, ending, self._totals, history, workers, shards, states, much_visited)

    def _settle(self) -> None:
        """Have the generators hand their tables to the shards, if a new epoch has just begun."""
        deadline = monotonic() + self._supervisor.timeout
        rounds = self._rounds
        while not rounds.is_settled and monotonic() < deadline:
            rounds.order(0, None)
            if any(report.lost_shards for report in rounds.collect(lambda: monotonic() > deadline)):
                raise LostError
