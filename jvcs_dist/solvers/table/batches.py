"""Table rows as Arrow batches: how they travel between processes, and into checkpoints."""

import numpy as np
import pyarrow as pa

from jvcs_dist.process.index import hash_state
from jvcs_dist.solvers.table.columns import COLUMNS, OWN, SUM_COLUMNS
from jvcs_dist.solvers.table.table import Rows, Shape, new_rows
from jvcs_dist.support.arrow import column, matrix_column, states_from, values_of
from jvcs_dist.support.compiled.kernels import kernel


def to_batch(part: Rows, with_sums: bool) -> pa.RecordBatch:
    columns = {"state": matrix_column(part.states)}
    for declared, values in ((COLUMNS, part.rows), (SUM_COLUMNS * with_sums, part.sums)):
        columns |= {own.name: column(values[own.name]) for own in declared if own.merge != OWN}
    return pa.record_batch(columns)


def from_batch(batch: pa.RecordBatch) -> Rows:
    """A column that the batch lacks has its default."""
    names = set(batch.schema.names)
    part = new_rows(states_from(batch), SUM_COLUMNS[0].name in names)
    for values in (part.rows, part.sums):
        for name in names.intersection(values.dtype.names or ()):
            values[name] = values_of(batch[name])
    return part


def conformed(batch: pa.RecordBatch, shape: Shape) -> pa.RecordBatch:
    """Stored rows, with the columns that a table of this shape sends, in their order."""
    part = from_batch(batch)
    if shape.with_sums and not len(part.sums):
        part = part._replace(sums=new_rows(part.states, True).sums)
    return to_batch(part, shape.with_sums)


def split_by_shard(states: np.ndarray, shards: int) -> list[np.ndarray]:
    """The positions of the states that belong to each shard."""
    if shards == 1:
        return [np.arange(len(states))]
    owners = np.empty(len(states), np.int16)
    _find_owners(states, shards, owners)
    bounds = np.cumsum(np.bincount(owners, minlength=shards))
    return np.split(np.argsort(owners, kind="stable"), bounds[:-1])


@kernel
def _find_owners(states: np.ndarray, shards: int, owners: np.ndarray) -> None:
    for position in range(len(states)):
        # The high bits: a shard's own index uses the low ones.
        owners[position] = (hash_state(states[position]) >> 40 & 0xFFFFFF) % shards
