"""Drives the trainer: when the forest is fitted and on what, and the learning of a policy."""

import threading
from time import monotonic
from typing import Any

import numpy as np
import pyarrow as pa

from jvcs_dist.runs.cluster.pool import Actor, LostError, Pool, Reply
from jvcs_dist.runs.cluster.store import Store
from jvcs_dist.runs.cluster.worker import RoundNews
from jvcs_dist.runs.ledger import Ledger
from jvcs_dist.runs.supervisor import POLL_SECONDS, START_SECONDS
from jvcs_dist.solvers.prior.trainer import Trainer
from jvcs_dist.solvers.search.generator import RunSpec

_MOST_REPLACEMENTS = 5
_PING_SECONDS = 1.0
_TREES_OF_AN_IMPORT = 10_000  # about what is searched while the trainer imports scikit-learn


class Training:
    """Drives the trainer actor. It has at most one call under way."""

    def __init__(self, pool: Pool, actor: Actor, spec: RunSpec, ledger: Ledger) -> None:
        self._pool, self._spec, self._ledger = pool, spec, ledger
        self._prior = spec.settings.prior
        self._samples = np.zeros((0, spec.shape.words), np.int64)
        self._seen = self._period_began = self._replacements = 0
        self._fitting = False
        self._first_tree = self._earliest_fit()
        self.forest: Any = None  # as the pool shares it
        self.actor = actor
        self.busy: Reply | None = self._start()

    def _start(self) -> Reply:
        spec, self._called_at = self._spec, monotonic()
        is_awaited = spec.recipe.has_forest and spec.settings.budget.seconds is None
        return self.actor.start(
            Trainer, spec.model, spec.faults, self._prior, spec.settings.seed, is_awaited
        )

    def _earliest_fit(self) -> int:
        """The tuned search puts off its first fit. In lockstep it would wait for the import of
        scikit-learn, and in a short timed run that import would take the generators' CPUs."""
        settings, trees = self._spec.settings, self._ledger.totals.trees
        is_timed = settings.budget.seconds is not None
        if settings.variant == "paper" or (is_timed and settings.prior.model):
            return trees
        left = np.inf if is_timed else (settings.tree_budget or np.inf) - trees
        return trees + int(min(left / 3, _TREES_OF_AN_IMPORT))

    @property
    def has_begun(self) -> bool:
        return self._ledger.totals.trees >= self._first_tree

    @property
    def period(self) -> int:
        return min(self._prior.period, max(self._prior.first_period, 7 * self._period_began))

    @property
    def is_due(self) -> bool:
        return (
            self.busy is None
            and self._spec.recipe.has_forest
            and self.has_begun
            and self._seen - self._period_began >= self.period
            and self._replacements <= _MOST_REPLACEMENTS
        )

    def collect(self, report: RoundNews) -> None:
        self._seen += report.sample_count
        self._samples = np.concatenate([self._samples, report.samples])[-self._prior.samples :]

    def begin_fit(self, store: Store) -> None:
        version = self._ledger.totals.priors_fitted + 1
        batch = store.training_batch(self._samples, [self._spec.settings.seed, version])
        self._samples, self._period_began = self._samples[:0], self._seen
        if len(batch):
            self.busy, self._fitting = self.actor.call("fit", batch, version), True
            self._called_at = monotonic()

    def improve(self, weights: np.ndarray, batch: pa.RecordBatch, twins: int) -> np.ndarray:
        """A policy's weights after this batch, which teaches nothing if the trainer is lost."""
        if self.busy is not None or self._replacements > _MOST_REPLACEMENTS:
            return weights
        try:
            return self.actor.call("improve", weights, batch, twins).result(self._spec.timeout(0))
        except LostError as error:
            self.replace(str(error))
            return weights

    def poll(self, timeout: float) -> None:
        """Take the answer to the call under way, if it comes in time."""
        if self.busy is None:
            return
        if not self._pool.wait([self.busy], timeout):
            if monotonic() > self._called_at + START_SECONDS:
                self.replace(f"no answer in {START_SECONDS} s")
            return
        try:
            answer = self.busy.result()
        except LostError as error:
            self.replace(str(error))
            return
        if self._fitting:
            self.forest = self._pool.share(answer)
            self._ledger.count_forest()
        self.busy, self._fitting = None, False

    def wait(self, stop: threading.Event) -> None:
        """For the answer to the call under way."""
        while self.busy and not stop.is_set():
            self.poll(POLL_SECONDS)

    def replace(self, why: str) -> None:
        self._ledger.incident("trainer lost", why)
        self._pool.dismiss(self.actor, idle=False)
        self._replacements += 1
        self.busy, self._fitting = None, False
        if self._replacements <= _MOST_REPLACEMENTS:
            self.actor = self._pool.replacement("trainer", urgent=True)
            self.busy = self._start()

    def close(self) -> None:
        in_service = self._replacements <= _MOST_REPLACEMENTS
        self._pool.dismiss(self.actor, idle=in_service and self.busy is None and self._answers())

    def _answers(self) -> bool:
        """One that died while it was idle has not been missed yet. A slow one is no incident."""
        reply = self.actor.call("ping")
        if not self._pool.wait([reply], _PING_SECONDS):
            return False
        try:
            reply.result()
        except LostError as error:
            self._ledger.incident("trainer lost", str(error))
            return False
        return True
