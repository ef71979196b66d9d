"""Orders rounds from the generators, and counts their reports.

With a budget in trees alone, rounds go in lockstep: all generators get an order together, and
their changes are committed in the order of their seats, so a run repeats exactly. With a budget
in seconds, a generator gets its next order as soon as it reports.
"""

from collections.abc import Callable
from time import monotonic
from typing import Any

import numpy as np

from jvcs_dist.plans.policy.trials import Trial
from jvcs_dist.runs.cluster.pool import Pool
from jvcs_dist.runs.cluster.store import Store
from jvcs_dist.runs.cluster.worker import Epoch, Order, RoundNews, TrialSetting
from jvcs_dist.runs.ledger import Ledger
from jvcs_dist.runs.sizes import round_seconds, round_trees
from jvcs_dist.runs.supervisor import POLL_SECONDS, Seat, Supervisor
from jvcs_dist.runs.training import Training
from jvcs_dist.solvers.exact.pricing import TableJob


class Rounds:
    """Owns the tickets, the epoch and the averaged guide: all that goes into an order."""

    def __init__(
        self,
        pool: Pool,
        supervisor: Supervisor,
        ledger: Ledger,
        training: Training | None,
        guide: np.ndarray,
        clock: Callable[[], float],
    ) -> None:
        self._pool, self._supervisor = pool, supervisor
        self._ledger, self._training, self._clock = ledger, training, clock
        self.guide = guide
        self.lockstep = supervisor.spec.settings.budget.seconds is None
        self._epoch: Any = None  # as the pool shares it
        self._setting: Any = None  # likewise
        self._epoch_number = self._setting_number = self._tickets = 0
        self._uncommitted: dict[int, Seat] = {}  # counted, and not known to be in every shard
        self._nodes_per_tree = 1.0
        self._handed_in: set[Seat] = set()

    def begin_epoch(self, epoch: Epoch) -> None:
        self._epoch, self._epoch_number = self._pool.share(epoch), self._epoch_number + 1
        self._uncommitted.clear()
        self._handed_in.clear()

    def share_setting(self, setting: TrialSetting) -> None:
        self._setting, self._setting_number = self._pool.share(setting), self._setting_number + 1

    @property
    def is_settled(self) -> bool:
        """Whether the shards hold the table of every generator that has one."""
        holders = [seat for seat in self._supervisor.seats if seat.has_table]
        return bool(self._handed_in) and self._handed_in.issuperset(holders)

    @property
    def working(self) -> list[Seat]:
        return [seat for seat in self._supervisor.seats if seat.order is not None]

    def store(self) -> Store:
        """The table, with every counted round in it."""
        if self._supervisor.shards:
            self._supervisor.store.ask_all("commit", sorted(self._uncommitted))
        self._uncommitted.clear()
        return self._supervisor.store

    def order(
        self, trees_left: float, seconds_left: float | None, trial: Trial | None = None
    ) -> None:
        """Share the next trees among the idle generators, or give each the trial.

        With none left, only those go that have not handed in their table for this epoch.
        """
        idle = [seat for seat in self._supervisor.seats if seat.busy is None]
        unordered = trees_left - sum(seat.order.trees for seat in self.working if seat.order)
        most = self._round_trees()
        if seconds_left is not None:
            seconds_left = min(seconds_left, round_seconds(self._supervisor.spec.generators))
        for position, seat in enumerate(idle):
            trees = max(0, int(min(most, np.ceil(unordered / (len(idle) - position)))))
            must_hand_in = trees_left <= 0 and seat.epoch != self._epoch_number
            if trees or trial or must_hand_in:
                unordered -= trees
                self._send(seat, self._new_order(seat, trees, seconds_left, trial))

    def hand_out(self, jobs: dict[int, TableJob]) -> None:
        """Give each idle generator one of these that no other is working on."""
        taken = {seat.order.job[0] for seat in self.working if seat.order and seat.order.job}
        idle = [seat for seat in self._supervisor.seats if seat.busy is None]
        for seat, number in zip(idle, sorted(jobs.keys() - taken), strict=False):
            order = self._new_order(seat, 0, None, None)
            self._send(seat, order._replace(job=(number, jobs[number])))

    def _round_trees(self) -> int:
        """In lockstep a forest is installed a round after its period, so rounds must be short."""
        training, most_nodes = self._training, np.inf
        if training and training.has_begun and self.lockstep:
            most_nodes = training.period / 2
        spec, trees = self._supervisor.spec, self._ledger.totals.trees
        return round_trees(spec, trees, self._nodes_per_tree, most_nodes)

    def _new_order(
        self, seat: Seat, trees: int, seconds: float | None, trial: Trial | None
    ) -> Order:
        spec, started = self._supervisor.spec, self._supervisor.started
        self._tickets += 1
        return Order(
            ticket=self._tickets,
            trees=trees,
            seconds=seconds,
            trees_before=self._ledger.totals.trees,
            timeout=self._supervisor.timeout,
            commit=sorted(
                t for t, own in self._uncommitted.items() if self.lockstep or own is seat
            ),
            guide=self.guide,
            value_to_beat=self._ledger.value,
            samples=-(-spec.settings.prior.samples // spec.generators) if self._training else 0,
            seconds_before=self._clock(),
            seat=(started.index(seat), len(started)),
            trial=trial and trial._replace(seed=(*trial.seed, self._tickets)),
        )

    def _send(self, seat: Seat, order: Order) -> None:
        """The epoch, the forest and the setting go along only if they are new to this seat."""
        epoch = forest = setting = None
        if seat.epoch != self._epoch_number:
            epoch, seat.epoch = self._epoch, self._epoch_number
        if self._training and seat.forest != self._ledger.totals.priors_fitted:
            forest, seat.forest = self._training.forest, self._ledger.totals.priors_fitted
        seat.is_compiling = bool(order.trial) and not seat.setting
        if order.trial and seat.setting != self._setting_number:
            setting, seat.setting = self._setting, self._setting_number
        seat.order, seat.since = order, monotonic()
        seat.busy = seat.actor.call("round", order, epoch, forest, setting)

    def collect(self, give_up: Callable[[], bool]) -> list[RoundNews]:
        """Count the reports that come in: in lockstep all that are due, unless `give_up`."""
        supervisor, finished = self._supervisor, []
        while True:
            ready = self._pool.wait(
                [seat.busy for seat in supervisor.seats if seat.busy], POLL_SECONDS
            )
            for seat in list(supervisor.seats):
                order = seat.order
                if seat.busy in ready:
                    if (answer := supervisor.take_answer(seat)) and order:
                        finished.append((order, seat, answer))
                else:
                    supervisor.replace_if_stalled(seat)
            if not (self.lockstep and self.working) or give_up():
                break
        finished.sort(key=lambda entry: entry[0].ticket)
        self._count(finished)
        return [report for _, _, report in finished]

    def _count(self, finished: list[tuple[Order, Seat, RoundNews]]) -> None:
        self._ledger.count_time(now := self._clock(), max(1, len(self._supervisor.started)))
        trees_before = self._ledger.totals.trees
        self._ledger.enter(
            [(report, now - (monotonic() - seat.since), seat.node) for _, seat, report in finished]
        )
        for order, seat, report in finished:
            if seat.epoch != self._epoch_number:  # its table reaches the shards with its next round
                report.lost_shards, report.is_full = set(), False
            elif not report.lost_shards:
                for ticket in order.commit:
                    self._uncommitted.pop(ticket, None)
                self._uncommitted[order.ticket] = seat
                self._handed_in.add(seat)
            self.guide = self.guide + report.guide_change / len(self._supervisor.started)
            if report.campaigns is not None and seat.setting != self._setting_number:
                report.campaigns = None  # they come too late for their stage
            if self._training:
                self._training.collect(report)
        if trees := self._ledger.totals.trees - trees_before:
            self._nodes_per_tree = sum(report.nodes for _, _, report in finished) / trees
