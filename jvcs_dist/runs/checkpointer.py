"""Keeps a search's work safe: its best strategy in this process, and its checkpoints on disk."""

from collections.abc import Callable
from copy import copy
from time import monotonic

import numpy as np
import pyarrow as pa

from jvcs_dist.plans.strategy.unfold import Unfolding, extract, extract_listed
from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.process import Process
from jvcs_dist.runs.cluster.store import Store
from jvcs_dist.runs.ledger import Ledger
from jvcs_dist.runs.outcome import Controls
from jvcs_dist.runs.rounds import Rounds
from jvcs_dist.solvers.prior.guide import layout_of, weights_of
from jvcs_dist.solvers.search.generator import RunSpec
from jvcs_dist.solvers.table.batches import conformed, from_batch, to_batch
from jvcs_dist.solvers.table.table import Rows, Shape, new_rows
from jvcs_dist.storage.checkpoint import MAX_ROWS, Checkpoint, TrainingState, write_checkpoint
from jvcs_dist.storage.totals import Totals

_FIRST_CHECKPOINT_SECONDS = 5.0
_HARVEST_NODES, _HARVEST_SECONDS = 500_000, 15.0  # the gap in nodes grows with the run


class Incumbent:
    def __init__(self, process: Process, shape: Shape, saved: pa.RecordBatch | None) -> None:
        self._process, self._shape = process, shape
        self.unfolding = extract_listed(process, process.model.start[None], np.array([DECLINE]))
        if saved is not None:
            self.offer_rows(from_batch(saved))

    @property
    def value(self) -> float:
        return self.unfolding.value

    def offer(self, unfolding: Unfolding, always: bool = False) -> None:
        if always or unfolding.value > self.value:
            self.unfolding = unfolding

    def offer_rows(self, part: Rows) -> None:
        self.offer(extract_listed(self._process, part.states, part.rows["action"]))

    def offer_actions(self, actions_of: Callable[[np.ndarray], np.ndarray]) -> None:
        self.offer(extract(self._process, actions_of))

    def batch(self) -> pa.RecordBatch:
        """Its states as table rows, less those that end the process: a table never holds them."""
        going_on = ~self.unfolding.steps["ends"]
        going_on[0] = True
        steps = self.unfolding.steps[going_on]
        part = new_rows(self.unfolding.states[going_on], self._shape.with_sums)
        part.rows["value"] = part.rows["estimate"] = steps["value"]
        part.rows["action"] = steps["action"]
        return to_batch(part, self._shape.with_sums)


class Checkpointer:
    """The methods that read the table raise LostError if a shard is gone."""

    def __init__(self, process: Process, spec: RunSpec, controls: Controls) -> None:
        self._problem, self._spec, self._controls = process.problem, spec, controls
        resume = controls.resume
        totals, history = (resume.totals, resume.history) if resume else (Totals(), None)
        self.best = Incumbent(process, spec.shape, resume.strategy if resume else None)
        if controls.strategy:
            self.best.offer(controls.strategy)
        self.ledger = Ledger(process.first_actions(), self.best.value, totals, history)
        if self.best.unfolding.steps["ends"][0]:  # the rules leave nothing to decide
            self.ledger.note_optimum(np.array([self.best.value]))
        self._resumed = [conformed(rows, spec.shape) for rows in resume.table] if resume else []
        self._next_harvest = max(_HARVEST_NODES, 2 * totals.nodes)
        self._harvested_at = totals.seconds
        self._every = spec.settings.checkpoint.every_seconds if controls.checkpoint_folder else None
        self._next_save = totals.seconds + min(_FIRST_CHECKPOINT_SECONDS, self._every or np.inf)
        self._has_saved = False
        self.learning = resume.learning if resume else TrainingState()
        if (start := controls.policy) and len(start.weights) and not resume:
            self.learning = TrainingState(start.weights, kind=start.kind)
        self.is_closed = False  # once a policy builds on the best strategy, which must then stay

    def first_guide(self) -> np.ndarray:
        """A checkpoint's weights if they suit today's guide, which otherwise learns afresh."""
        guide, resume = self._spec.new_guide(), self._controls.resume
        if resume is None:
            return weights_of(guide)
        layout = resume.guide_layout or layout_of(guide) | {"design": 1}
        if layout == layout_of(guide) and len(resume.guide) == len(weights_of(guide)):
            return resume.guide
        self._controls.warn("the checkpoint's guide has another layout, so it is learnt again")
        return weights_of(guide)

    def resumed_rows(self) -> pa.RecordBatch:
        """What a checkpoint had of the table, until the shards have it."""
        rows = pa.concat_batches([self.best.batch()[:0], *self._resumed])
        if len(rows) > (room := self._spec.shape.capacity // 2):
            rows = rows.sort_by([("visits", "descending")])[:room]
        return rows

    def keep_up(self, rounds: Rounds) -> None:
        """Harvest and save, if it is time. The shards must be settled."""
        totals, self._resumed = self.ledger.totals, []
        # In lockstep only counts may change the best strategy, or a run would not repeat.
        overdue = not rounds.lockstep and totals.seconds > self._harvested_at + _HARVEST_SECONDS
        if overdue or totals.nodes >= self._next_harvest:
            self.harvest(rounds.store())
        if self._every and totals.seconds > self._next_save:
            best = copy(self.best) if rounds.lockstep else self.best
            if self._harvested_at < totals.seconds and self._takes_from_table:
                best.offer_actions(rounds.store().actions)
            self.save(rounds.store(), rounds.guide, best)

    @property
    def _takes_from_table(self) -> bool:
        return not (self.is_closed or self._spec.recipe.keeps_best_tree)

    def harvest(self, store: Store) -> None:
        """Bring the table's best strategy here, where no incident can lose it."""
        totals = self.ledger.totals
        if self._takes_from_table and not totals.optimal:
            self.best.offer_actions(store.actions)
            self.ledger.improve(self.best.value)
        self._next_harvest = max(_HARVEST_NODES, 4 * totals.nodes)
        self._harvested_at = totals.seconds

    def save(self, store: Store | None, guide: np.ndarray, best: Incumbent) -> None:
        """Write a checkpoint. One without the table never replaces one that has it."""
        settings, folder = self._spec.settings, self._controls.checkpoint_folder
        if not (self._every and folder) or (store is None and self._has_saved):
            return
        rows = min(MAX_ROWS, self._spec.shape.capacity // 2)
        checkpoint = Checkpoint(
            fingerprint=self._problem.fingerprint(),
            method=settings.method,
            variant=settings.variant,
            totals=self.ledger.totals,
            guide=guide,
            guide_layout=layout_of(self._spec.new_guide()),
            history=self.ledger.history(),
            strategy=best.batch(),
            table=store.most_visited(rows) if store else self._resumed,
            folder=folder,
            learning=self.learning,
        )
        began = monotonic()
        try:
            write_checkpoint(checkpoint)
            self._has_saved = True
        except OSError as error:
            self.ledger.incident("checkpoint not written", str(error))
            self._controls.warn(
                f"could not write a checkpoint in {folder}, so any earlier one stands: {error}"
            )
        self._next_save = self.ledger.totals.seconds + monotonic() - began + self._every
