"""A generator's round: hear the shards' news, search, and hand the changes in."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from time import monotonic, perf_counter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from jvcs_dist.plans.policy.trials import Trial, run_trial
from jvcs_dist.plans.simulation.opening import Opening
from jvcs_dist.plans.simulation.simulator import Simulator
from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.pool import Actor, LostError, Reply
from jvcs_dist.solvers.exact.pricing import Priced, TableJob, solve_groups
from jvcs_dist.solvers.prior.forest import Forest
from jvcs_dist.solvers.prior.guide import set_weights, weights_of
from jvcs_dist.solvers.search.generator import Generator, Milestone, RunSpec
from jvcs_dist.solvers.table.batches import from_batch, split_by_shard, to_batch
from jvcs_dist.solvers.table.shard import Delivery
from jvcs_dist.solvers.table.table import Rows, read, take_changes

# A generator takes in at most this many rows of news for each row that it changes, so the cost
# of its exchange does not grow with the number of generators.
NEWS_RATIO = 2
_NEWCOMER_STATES = 300_000


class Epoch(NamedTuple):
    """A fresh start for the shards: at first, after one is lost, and when memory is full."""

    shards: list[Actor]
    strategy: pa.RecordBatch  # the best so far, as table rows
    saved: pa.RecordBatch  # rows from a checkpoint
    keep: int | None  # how many of its own states a generator keeps; None for all


class TrialSetting(NamedTuple):
    """What the trials of one stage have in common."""

    process: Process
    opening: Opening


class Order(NamedTuple):
    ticket: int
    trees: int
    seconds: float | None
    trees_before: int
    timeout: float  # for a shard's answer
    commit: Sequence[int]  # the tickets of counted rounds
    guide: np.ndarray  # its weights
    value_to_beat: float
    samples: int  # how many the trainer wants
    seconds_before: float = 0.0  # of the run's search
    seat: tuple[int, int] | None = None  # its place among the generators at work, and their number
    trial: Trial | None = None  # campaigns to simulate, in place of trees
    job: tuple[int, TableJob] | None = None  # likewise groups to solve, with the job's number


@dataclass
class RoundNews:
    milestones: list[Milestone] = field(default_factory=list)
    nodes: int = 0
    sample_count: int = 0
    samples: np.ndarray = field(init=False)
    guide_change: np.ndarray = field(init=False)
    root_values: np.ndarray = field(init=False)
    best_tree: Rows | None = None  # only where it beats the order's value
    campaigns: pa.RecordBatch | None = None  # of a trial
    groups: dict[int, list[Priced]] = field(default_factory=dict)  # by the number of their job
    is_full: bool = False  # the generator, or one of the shards
    lost_shards: set[int] = field(default_factory=set)
    search_seconds: float = 0.0
    exchange_seconds: float = 0.0
    exchanged_bytes: int = 0
    exchanged_rows: int = 0

    def count(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        self.exchanged_bytes += batch.nbytes
        self.exchanged_rows += len(batch)
        return batch


class Worker(Generator):
    """A generator that takes the coordinator's orders, and shares its table through the shards."""

    def __init__(self, spec: RunSpec, number: int) -> None:
        super().__init__(spec, number)
        self._shards: list[Actor] = []
        self._seen: list[int] = []
        self._timeout = 0.0
        self._others = spec.generators - 1
        self._simulator: Simulator | None = None
        # Compile before the search's clock starts.
        split_by_shard(from_batch(self.most_visited(0)).states, 2)

    def round(
        self, order: Order, epoch: Epoch | None, forest: Forest | None, setting: TrialSetting | None
    ) -> RoundNews:
        """`epoch`, `forest` and `setting` are given only when they are new to this generator."""
        began, report, log = perf_counter(), RoundNews(), self.work.log
        self._timeout = order.timeout
        seat, seats = order.seat or ((self.number - 1) % self.spec.generators, self.spec.generators)
        self._others = max(self._others, seats - 1)  # more may have joined the run
        replica = self._enter(epoch, report) if epoch else None
        self._hear_news(order, report)
        if forest:  # copied, since kernels are compiled for arrays that can be written
            self.work = self.work._replace(forest=forest.copy())
        self.work.steering["low"], self.work.steering["high"] = seat / seats, (seat + 1) / seats
        self.is_scout = seat % 2 == 1
        set_weights(self.work.guide, order.guide)
        if self.work.guide.seen[0] == 0:  # it joins or resumes a run
            set_weights(self.work.steady, order.guide)

        before, searching = log.tally.copy()[0], perf_counter()
        seconds = None if order.seconds is None else order.seconds - (searching - began)
        report.milestones = self.search(
            order.trees, order.trees_before, seconds, order.seconds_before + searching - began
        )
        if setting:
            self._simulator = self._simulator or Simulator(deepcopy(setting.process))
            self._opening = deepcopy(setting.opening)
        if order.trial and self._simulator:
            report.campaigns = report.count(run_trial(self._simulator, self._opening, order.trial))
        if order.job:
            report.groups = {order.job[0]: solve_groups(order.job[1])}
        report.search_seconds = perf_counter() - searching

        self._hand_in(order, replica, report)
        report.nodes = int(log.tally[0]["nodes"] - before["nodes"])
        report.sample_count = int(log.tally[0]["samples"] - before["samples"])
        report.samples = self.latest_samples(order.samples, before["samples"])
        report.guide_change = weights_of(self.work.guide) - order.guide
        report.root_values = log.root_values.copy()
        if self.spec.recipe.keeps_best_tree and self.value > order.value_to_beat:
            report.best_tree = self.best_tree()
        report.is_full |= self.is_full
        report.exchange_seconds = perf_counter() - began - report.search_seconds
        return report

    def _enter(self, epoch: Epoch, report: RoundNews) -> Rows | None:
        """Rebuild the table, and return all of it for the shards."""
        self._shards, self._seen = epoch.shards, [0] * len(epoch.shards)
        if self.size() == 0 and self._shards:  # a newcomer learns what the others know
            share = min(_NEWCOMER_STATES, self.shape.capacity // 2) // len(self._shards)
            asked = [shard.call("most_visited", share) for shard in self._shards]
            for _, batch in self._answers(asked, report):
                self.absorb(from_batch(report.count(batch)))
        self.absorb(from_batch(epoch.saved))
        self.rebuild(from_batch(epoch.strategy), epoch.keep)
        return read(self.table, np.arange(self.size())) if self._shards else None

    def _hear_news(self, order: Order, report: RoundNews) -> None:
        asked = [
            shard.call("news", order.commit, self.number, seen)
            for shard, seen in zip(self._shards, self._seen, strict=True)
        ]
        if not self._others:  # there is no news, so the shards merge while it searches
            return
        for shard, (batch, seen) in self._answers(asked, report):
            self._seen[shard] = seen
            self.absorb(from_batch(report.count(batch)))

    def _hand_in(self, order: Order, replica: Rows | None, report: RoundNews) -> None:
        if not self._shards or report.lost_shards:
            return
        changes, others = take_changes(self.table), self._others
        news_reach = 0.0 if others else np.inf
        if others > NEWS_RATIO and len(changes.rows):
            news_reach = float(np.quantile(changes.rows["reach"], 1 - NEWS_RATIO / others))

        def for_each_shard(part: Rows) -> list[pa.RecordBatch]:
            pieces = [part]
            if len(self._shards) > 1:
                pieces = [part.take(own) for own in split_by_shard(part.states, len(self._shards))]
            return [report.count(to_batch(piece, self.shape.with_sums)) for piece in pieces]

        wholes = for_each_shard(replica) if replica else [None] * len(self._shards)
        asked = [
            shard.call("stage", Delivery(order.ticket, self.number, batch, news_reach, whole))
            for shard, batch, whole in zip(
                self._shards, for_each_shard(changes), wholes, strict=True
            )
        ]
        for _, is_full in self._answers(asked, report):
            report.is_full |= is_full

    def _answers(self, asked: list[Reply], report: RoundNews) -> Iterator[tuple[int, Any]]:
        deadline = monotonic() + self._timeout
        for shard, reply in enumerate(asked):
            try:
                yield shard, reply.result(max(0.1, deadline - monotonic()))
            except LostError:
                report.lost_shards.add(shard)
