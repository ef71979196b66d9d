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


def state_column(states: np.ndarray) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(column(states), states.shape[1])


def states_from(batch: pa.RecordBatch) -> np.ndarray:
    states = batch["state"]
    words = values_of(states.values).reshape(-1, states.type.list_size)
    return words[states.offset : states.offset + len(states)].copy()
