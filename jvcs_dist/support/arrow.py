"""Arrow columns, made without `pa.array`, which would load pandas into every process."""

import numpy as np
import pyarrow as pa


def column(values: np.ndarray) -> pa.Array:
    buffers = [None, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, buffers)


def text_column(texts: list[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(texts), *map(pa.py_buffer, (offsets, b"".join(encoded))))


def list_column(lengths: list[int], items: pa.Array) -> pa.Array:
    return pa.ListArray.from_arrays(column(np.cumsum([0, *lengths], dtype=np.int32)), items)


def values_of(array: pa.Array) -> np.ndarray:
    return np.from_dlpack(array)


def matrix_column(rows: np.ndarray) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(column(rows), rows.shape[1])


def matrix_of(array: pa.Array) -> np.ndarray:
    rows = values_of(array.values).reshape(-1, array.type.list_size)
    return rows[array.offset : array.offset + len(array)].copy()


def states_from(batch: pa.RecordBatch) -> np.ndarray:
    return matrix_of(batch["state"])
