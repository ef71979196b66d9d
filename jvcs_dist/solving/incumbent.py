"""The best strategy so far, held by the coordinator with its exact value."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.process import Process
from jvcs_dist.strategy.unfold import Unfolding, extract, extract_listed
from jvcs_dist.table.batches import from_batch, to_batch
from jvcs_dist.table.table import Rows, Shape, new_rows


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
