"""The lookup table: what the search knows of each state that it has visited."""

from typing import NamedTuple

import numpy as np

from jvcs_dist.process.encoding import copy_state
from jvcs_dist.process.index import StateIndex, add, expect_ahead, new_index, room, with_room
from jvcs_dist.solvers.table.columns import (
    COLUMNS,
    ROW,
    SUM_COLUMNS,
    SUMS,
    defaults,
    merge_row,
    merge_sums,
    set_defaults,
)
from jvcs_dist.support.compiled.kernels import inlined, kernel, prefetch


class Table(NamedTuple):
    keys: StateIndex
    rows: np.ndarray  # (capacity,) ROW
    sums: np.ndarray  # (capacity or 0,) SUMS
    changed: np.ndarray  # (capacity,) int32: the rows with fresh visits
    changed_count: np.ndarray  # (1,) int64


class Rows(NamedTuple):
    """Part of a table, on its way elsewhere."""

    states: np.ndarray  # (n, words) int64
    rows: np.ndarray  # (n,) ROW
    sums: np.ndarray  # (n or 0,) SUMS

    def take(self, chosen: np.ndarray) -> "Rows":
        return Rows(*(np.take(part, chosen, axis=0) if len(part) else part for part in self))


def new_rows(states: np.ndarray, with_sums: bool) -> Rows:
    """With every column at its default."""
    return Rows(
        states, defaults(COLUMNS, len(states)), defaults(SUM_COLUMNS, len(states) * with_sums)
    )


class Shape(NamedTuple):
    """What the tables of one run have in common."""

    capacity: int
    words: int
    with_sums: bool


def new_table(shape: Shape) -> Table:
    """An empty table. Its arrays take up memory only as they are filled."""
    return Table(
        new_index(shape.capacity, shape.words),
        np.zeros(shape.capacity, ROW),
        np.zeros(shape.capacity * shape.with_sums, SUMS),
        np.zeros(shape.capacity, np.int32),
        np.zeros(1, np.int64),
    )


def size(table: Table) -> int:
    return int(table.keys.size[0])


def reserve(table: Table, extra: int) -> Table:
    return table._replace(keys=with_room(table.keys, extra))


def read(table: Table, chosen: np.ndarray) -> Rows:
    return Rows(table.keys.states, table.rows, table.sums).take(chosen)


def most_visited(table: Table, count: int) -> np.ndarray:
    """The rows of at most `count` states, in the table's order."""
    stored = size(table)
    if stored <= count:
        return np.arange(stored)
    return np.sort(np.argpartition(-table.rows["visits"][:stored], count)[:count])


def merge(table: Table, part: Rows, add_counts: bool) -> tuple[Table, np.ndarray]:
    """Merge rows into a table. Returns it, and the rows where they went.

    `add_counts` says that they are news. Merging ends early if the table becomes full.
    """
    table, rows = reserve(table, len(part.rows)), np.empty(len(part.rows), np.int32)
    return table, rows[: _merge(table, part, add_counts, rows)]


def take_changes(table: Table) -> Rows:
    """The rows visited since the last call, with only those visits in their counts and sums."""
    count = int(table.changed_count[0])
    part = Rows(
        np.empty((count, table.keys.states.shape[1]), np.int64),
        np.empty(count, ROW),
        np.zeros(count if len(table.sums) else 0, SUMS),
    )
    _take_changes(table, part)
    return part


@inlined
def enter(table: Table, state: np.ndarray, stop_revenue: float) -> int:
    """A state's row. A new one starts with the value of stopping."""
    row, is_new = add(table.keys, state)
    if is_new:
        set_defaults(table.rows[row])
        table.rows[row].value = stop_revenue
    return row


@inlined
def improve(table: Table, row: int, value: float, action: int) -> None:
    entry = table.rows[row]
    if value > entry.value:
        entry.value, entry.action = value, action


@inlined
def count_visit(table: Table, row: int, reach: float, value: float) -> None:
    entry = table.rows[row]
    if entry.fresh == 0:
        table.changed[table.changed_count[0]] = row
        table.changed_count[0] += 1
        entry.reach = 0.0
    entry.visits += 1
    entry.fresh = min(entry.fresh + 1, 2**31 - 1)
    entry.reach = max(entry.reach, reach)
    if len(table.sums):
        sums = table.sums[row]
        sums.total, sums.squares = sums.total + value, sums.squares + value * value
        sums.fresh_total += value
        sums.fresh_squares += value * value


@kernel
def _take_changes(table: Table, out: Rows) -> None:
    for position in range(table.changed_count[0]):
        row = table.changed[position]
        copy_state(table.keys.states[row], out.states[position])
        out.rows[position] = table.rows[row]
        out.rows[position].visits = table.rows[row].fresh
        out.rows[position].fresh = table.rows[row].fresh = 0
        if len(table.sums):
            sums, news = table.sums[row], out.sums[position]
            news.total, news.squares = sums.fresh_total, sums.fresh_squares
            sums.fresh_total = sums.fresh_squares = 0.0
    table.changed_count[0] = 0


@kernel
def _merge(table: Table, part: Rows, add_counts: bool, rows: np.ndarray) -> int:
    for position in range(len(rows)):
        if room(table.keys) == 0:
            return position
        prefetch(table.rows, expect_ahead(table.keys, part.states, position))
        row = rows[position] = enter(table, part.states[position], -np.inf)
        entry, other = table.rows[row], part.rows[position]
        flags = other.value > entry.value, add_counts, other.visits > entry.visits
        merge_row(entry, other, flags)
        if len(part.sums) and len(table.sums):
            merge_sums(table.sums[row], part.sums[position], flags)
    return len(rows)
