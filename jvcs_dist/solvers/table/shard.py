"""One part of the shared lookup table.

A generator's changes are first staged under the ticket of its round. They enter the table when
the ticket is committed, which the coordinator allows once it has counted that round. So a round
reaches all shards or none, in a fixed order, and once however often a message is repeated.
"""

from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.process.index import ABSENT, rows_of
from jvcs_dist.solvers.table.batches import from_batch, to_batch
from jvcs_dist.solvers.table.table import Shape, merge, most_visited, new_table, read, size
from jvcs_dist.support.arrow import values_of

_FULL = 0.85  # of the capacity; the rest takes the rounds that are under way
_NEWS_ROUNDS = 4  # a generator that falls further behind misses some news, which is harmless


class Delivery(NamedTuple):
    ticket: int
    author: int
    changes: pa.RecordBatch  # its counts are to be added
    news_reach: float  # changed rows with at least this reach are passed on to other generators
    replica: pa.RecordBatch | None = None  # the author's whole table before the round


class TableQueries:
    """What a coordinator may ask of whoever holds a table, which is a shard or a generator."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.table = new_table(shape)

    def size(self) -> int:
        return size(self.table)

    def batch(self, rows: np.ndarray) -> pa.RecordBatch:
        return to_batch(read(self.table, rows), self.shape.with_sums)

    def actions(self, states: np.ndarray) -> np.ndarray:
        """The best action found in each state."""
        rows = rows_of(self.table.keys, states)
        return np.where(rows == ABSENT, DECLINE, self.table.rows["action"][rows])

    def look_up(self, states: np.ndarray) -> pa.RecordBatch:
        """The rows of those states that are stored."""
        rows = rows_of(self.table.keys, states)
        return self.batch(rows[rows != ABSENT])

    def draw(self, count: int, seed: list[int]) -> pa.RecordBatch:
        """Rows drawn uniformly, with replacement."""
        return self.batch(np.random.default_rng(seed).choice(self.size(), count))

    def most_visited(self, count: int) -> pa.RecordBatch:
        return self.batch(most_visited(self.table, count))


class Shard(TableQueries):
    def __init__(self, shape: Shape, generators: int) -> None:
        super().__init__(shape)
        self._news: deque[tuple[int, pa.RecordBatch]] = deque(maxlen=_NEWS_ROUNDS * generators)
        self._staged: dict[int, Delivery] = {}
        self._committed: set[int] = set()
        self._bulletins = 0
        self._overflowed = False
        self._no_news = self.most_visited(0)
        self._merge(self._no_news, True)  # compiles before the search's clock starts
        self.actions(self.table.keys.states[:0])

    def clear(self) -> None:
        self.table = new_table(self.shape)
        self._staged.clear()
        self._committed.clear()
        self._news.clear()
        self._overflowed = False

    def stage(self, delivery: Delivery) -> bool:
        """Hold a delivery until it is committed. Returns whether the shard is full."""
        if delivery.ticket not in self._committed:
            self._staged[delivery.ticket] = delivery
        return self._overflowed or self.size() + len(delivery.changes) > _FULL * self.shape.capacity

    def commit(self, tickets: Sequence[int]) -> int:
        """Merge what is staged under these tickets. Returns the number of states."""
        for ticket in tickets:
            if delivery := self._staged.pop(ticket, None):
                self._committed.add(ticket)
                if delivery.replica is not None:
                    self._merge(delivery.replica, add_counts=False)
                rows = self._merge(delivery.changes, add_counts=True)
                reach = values_of(delivery.changes["reach"])[: len(rows)]
                # Read once, while these rows are in the processor's cache, for all its readers.
                news = self.batch(rows[reach >= delivery.news_reach])
                self._news.append((delivery.author, news))
                self._bulletins += 1
        return self.size()

    def news(self, tickets: Sequence[int], reader: int, seen: int) -> tuple[pa.RecordBatch, int]:
        """Commit, then give the rows that others announced since `seen`, and the new `seen`."""
        self.commit(tickets)
        unseen = islice(reversed(self._news), self._bulletins - seen)
        parts = [news for author, news in unseen if author != reader] or [self._no_news]
        return parts[0] if len(parts) == 1 else pa.concat_batches(parts), self._bulletins

    def _merge(self, batch: pa.RecordBatch, add_counts: bool) -> np.ndarray:
        self.table, rows = merge(self.table, from_batch(batch), add_counts)
        self._overflowed |= len(rows) < len(batch)
        return rows
