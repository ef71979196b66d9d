"""What the lookup table keeps of a state. Each column stands here once."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jvcs_dist.process.encoding import DECLINE
from jvcs_dist.support.compiled.kernels import inlined

# How a row that comes from elsewhere meets the one that is here. *News* is the visits that one
# generator made since it last told the shards; any other row tells of all that its table knows.
WITH_BEST = 0  # from the row of the higher value
COUNTED = 1  # news is added; otherwise from the row with more visits
LATEST = 2  # from news, or from the row with more visits
TOLD = 3  # it travels with news, and is not merged
OWN = 4  # it never leaves its table


class Column(NamedTuple):
    name: str
    dtype: str
    default: float
    merge: int


COLUMNS = (
    Column("value", "f8", -np.inf, WITH_BEST),  # x_max: `action`, and so on, achieves at least this
    Column("visits", "i8", 0, COUNTED),
    Column(
        "estimate", "f4", 0, LATEST
    ),  # of the value once all that is open is planned; only steers
    Column("open", "f4", 1, LATEST),  # the probability of leaving the table before the process ends
    Column("action", "i4", DECLINE, WITH_BEST),
    Column("fresh", "i4", 0, OWN),  # the visits that have not been sent to the shards
    Column("reach", "f4", 0, TOLD),  # the highest probability that one of those visits had
)
# Of the values seen. Only a table whose rule uses a mean has them.
SUM_COLUMNS = (
    Column("total", "f8", 0, COUNTED),
    Column("squares", "f8", 0, COUNTED),
    Column("fresh_total", "f8", 0, OWN),
    Column("fresh_squares", "f8", 0, OWN),
)


def _dtype(columns: Sequence[Column]) -> np.dtype:
    return np.dtype([(column.name, column.dtype) for column in columns], align=True)


ROW, SUMS = _dtype(COLUMNS), _dtype(SUM_COLUMNS)


def defaults(columns: Sequence[Column], count: int) -> np.ndarray:
    return np.full(count, np.array(tuple(column.default for column in columns), _dtype(columns)))


def _for_each(step: Callable[[Column], Any], columns: Sequence[Column]) -> Any:
    """One kernel that takes the step of each column."""
    first = step(columns[0])
    if len(columns) == 1:
        return first
    rest = _for_each(step, columns[1:])

    @inlined
    def both(own: Any, other: Any, flags: Any) -> None:
        first(own, other, flags)
        rest(own, other, flags)

    return both


def _merging(column: Column) -> Any:
    name, merge = column.name, column.merge

    @inlined
    def step(own: Any, other: Any, flags: tuple[bool, bool, bool]) -> None:
        is_better, is_news, has_more_visits = flags
        if merge == COUNTED and is_news:
            own[name] += other[name]
        elif is_better if merge == WITH_BEST else is_news or has_more_visits:
            own[name] = other[name]

    return step


def _resetting(column: Column) -> Any:
    name, default = column.name, column.default

    @inlined
    def step(own: Any, _other: Any, _flags: Any) -> None:
        own[name] = default

    return step


merge_row, merge_sums = (
    _for_each(_merging, [column for column in columns if column.merge < TOLD])
    for columns in (COLUMNS, SUM_COLUMNS)
)
# A table's memory starts as zeros.
_reset = _for_each(_resetting, [column for column in COLUMNS if column.default])


@inlined
def set_defaults(row: Any) -> None:
    _reset(row, None, None)
