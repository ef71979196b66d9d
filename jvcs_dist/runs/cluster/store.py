"""The coordinator's view of the lookup table, wherever its parts are held."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from jvcs_dist.runs.cluster.pool import Actor
from jvcs_dist.solvers.table.batches import split_by_shard


class Store:
    """Every method raises LostError if a part is gone."""

    def __init__(self, parts: Sequence[Actor], timeout: float) -> None:
        self._parts, self._timeout = parts, timeout

    def ask_each(self, method: str, *columns: Sequence[Any]) -> list[Any]:
        replies = [
            part.call(method, *arguments)
            for part, *arguments in zip(self._parts, *columns, strict=True)
        ]
        return [reply.result(self._timeout) for reply in replies]

    def ask_all(self, method: str, *arguments: Any) -> list[Any]:
        return self.ask_each(method, *([argument] * len(self._parts) for argument in arguments))

    def actions(self, states: np.ndarray) -> np.ndarray:
        owned = split_by_shard(states, len(self._parts))
        actions = np.empty(len(states), np.int64)
        answers = self.ask_each("actions", [states[own] for own in owned])
        actions[np.concatenate(owned)] = np.concatenate(answers)
        return actions

    def training_batch(self, states: np.ndarray, seed: list[int]) -> pa.RecordBatch:
        """The rows of these states, and as many again drawn uniformly from the whole table."""
        owned = split_by_shard(states, len(self._parts))
        batches = self.ask_each("look_up", [states[own] for own in owned])
        sizes = np.array(self.ask_all("size"))
        if sizes.any():
            counts = np.random.default_rng(seed).multinomial(len(states), sizes / sizes.sum())
            batches += self.ask_each(
                "draw", counts.tolist(), [[*seed, part] for part in range(len(sizes))]
            )
        return pa.concat_batches(batches)

    def most_visited(self, count: int) -> Iterator[pa.RecordBatch]:
        """About `count` rows, one part's at a time."""
        for part in self._parts:
            yield part.call("most_visited", count // len(self._parts)).result(self._timeout)
