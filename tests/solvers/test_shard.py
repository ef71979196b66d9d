import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jvcs_dist.solvers.table.batches import from_batch, split_by_shard, to_batch
from jvcs_dist.solvers.table.columns import ROW, SUMS
from jvcs_dist.solvers.table.shard import Delivery, Shard
from jvcs_dist.solvers.table.table import Rows, Shape

ROWS = st.dictionaries(st.integers(0, 12), st.tuples(st.integers(-50, 50), st.integers(1, 9)))


def delivery(ticket, rows):
    """`rows` maps a state to its value and visits. The action tells who sent it."""
    records = np.zeros(len(rows), ROW)
    records["value"], records["visits"] = np.reshape(list(rows.values()), (-1, 2)).T
    records["action"] = ticket
    states = np.array([[key, -key] for key in rows], np.int64).reshape(-1, 2)
    sums = np.zeros(len(rows), SUMS)
    sums["total"], sums["squares"] = records["value"], records["value"] ** 2
    return Delivery(ticket, ticket % 2, to_batch(Rows(states, records, sums), True), 0.0)


@given(st.lists(ROWS, min_size=1, max_size=6))
def test_values_merge_by_maximum_and_counts_once_by_addition(rounds):
    shard = Shard(Shape(100, 2, True), 2)
    for ticket, rows in enumerate(rounds):
        for _ in range(2):  # every message is repeated
            shard.stage(delivery(ticket, rows))
            shard.stage(delivery(ticket, rows))
            shard.commit([ticket, ticket])
    shard.stage(delivery(99, {0: (1000, 1)}))  # of a generator that died before it reported

    stored = from_batch(shard.most_visited(100))
    assert set(stored.states[:, 0]) == set().union(*rounds)
    for (key, _), row, sums in zip(*stored, strict=True):
        values = [rows[key][0] for rows in rounds if key in rows]
        assert row["value"] == max(values) == rounds[row["action"]][key][0]
        assert row["visits"] == sum(rows[key][1] for rows in rounds if key in rows)
        assert (sums["total"], sums["squares"]) == (sum(values), sum(v * v for v in values))


def test_news_is_what_others_changed_since_last_time():
    shard = Shard(Shape(100, 2, True), 2)
    shard.stage(delivery(0, {1: (5, 1)}))
    shard.stage(delivery(1, {2: (5, 1)}))
    batch, seen = shard.news([0, 1], 0, 0)
    assert from_batch(batch).states.tolist() == [[2, -2]]
    assert len(shard.news([], 0, seen)[0]) == 0


def test_states_are_split_evenly_and_completely():
    states = np.arange(9000, dtype=np.int64).reshape(-1, 1)
    parts = split_by_shard(states, 3)
    assert sorted(np.concatenate(parts)) == list(range(9000))
    assert all(2800 < len(part) < 3200 for part in parts)
