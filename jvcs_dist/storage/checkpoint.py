"""A search's state as one Parquet file.

The row groups are table rows; the first is the best strategy. The file's key-value metadata
holds a JSON header, the history as an Arrow stream, and a SHA-256 digest of all of it.
"""

import hashlib
import json
from base64 import b64decode, b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from jvcs_dist.problem.schema import Problem
from jvcs_dist.process.encoding import ENCODING
from jvcs_dist.settings import Settings
from jvcs_dist.storage.folder import CHECKPOINT as FILE_NAME
from jvcs_dist.storage.formats import CHECKPOINT
from jvcs_dist.storage.totals import Totals
from jvcs_dist.support.arrow import values_of
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import replacing

MUCH_VISITED = 60_000  # states, from which smaller strategies are built
MAX_ROWS = 1_000_000  # of the table, beside the best strategy: the most visited


@dataclass
class TrainingState:
    """How far a policy's training has come."""

    weights: np.ndarray | None = None
    twins: int = 0  # the pairs of campaigns that it has learnt from
    campaigns: int = 0  # these and all others
    steps: int = 0  # of the rule in those
    seconds: float = 0.0
    work: float = 0.0  # counted seconds
    kind: str = "progress"  # of the policy that the weights are for


@dataclass(frozen=True)
class Checkpoint:
    fingerprint: str  # of the problem
    method: str
    variant: str
    totals: Totals
    guide: np.ndarray
    guide_layout: dict[str, int] | None  # None is the first, for which the size is check enough
    history: pa.Table
    strategy: pa.RecordBatch
    table: Iterable[pa.RecordBatch]
    folder: Path
    learning: TrainingState


def write_checkpoint(checkpoint: Checkpoint) -> None:
    header = {
        "format": CHECKPOINT.version,
        "encoding": ENCODING,
        "fingerprint": checkpoint.fingerprint,
        "method": checkpoint.method,
        "variant": checkpoint.variant,
        "totals": checkpoint.totals.as_dict(),
        "guide": checkpoint.guide.tolist(),
        "guide_layout": checkpoint.guide_layout,
    }
    if (weights := checkpoint.learning.weights) is not None and checkpoint.learning.campaigns:
        header["lessons"] = vars(checkpoint.learning) | {"weights": weights.tolist()}
    stream = pa.BufferOutputStream()
    with pa.ipc.new_stream(stream, checkpoint.history.schema) as history:
        history.write_table(checkpoint.history)
    notes = {b"header": json.dumps(header).encode(), b"history": b64encode(stream.getvalue())}
    digest = hashlib.sha256(notes[b"header"] + notes[b"history"])
    options = {"use_dictionary": False, "write_statistics": False, "compression": "zstd"}
    with (
        replacing(checkpoint.folder / FILE_NAME) as scratch,
        pq.ParquetWriter(scratch, checkpoint.strategy.schema, **options) as writer,
    ):
        for batch in chain([checkpoint.strategy], filter(len, checkpoint.table)):
            writer.write_batch(batch, row_group_size=len(batch))
            _add_to(digest, batch)
        writer.add_key_value_metadata(notes | {b"sha256": digest.hexdigest().encode()})


def read_checkpoint(folder: Path, problem: Problem, settings: Settings) -> Checkpoint:
    """Read the checkpoint of a run folder, if it is whole and suits this problem and method."""
    path = folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"resume: {path} does not exist; that run wrote no checkpoint")
    try:
        checkpoint = _read(path)
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        pa.ArrowException,
    ) as error:
        raise InputError(
            f"resume: the checkpoint {path} is damaged ({str(error).strip()[:200]}); "
            "restore it from a copy, or start the run again"
        ) from None
    if checkpoint.fingerprint != problem.fingerprint():
        raise InputError(
            f"resume: the checkpoint {path} is from a different problem; leave out problem= and "
            "scenario= to go on with that one, or leave out resume="
        )
    if (checkpoint.method, checkpoint.variant) != (settings.method, settings.variant):
        raise InputError(
            f"resume: the checkpoint {path} needs method={checkpoint.method} "
            f"variant={checkpoint.variant}; a run cannot change them"
        )
    return checkpoint


def _read(path: Path) -> Checkpoint:
    with pq.ParquetFile(path) as file:
        notes = file.metadata.metadata
        header = CHECKPOINT.upgrade(json.loads(notes[b"header"]), f"resume: {path}: ")
        if (encoding := header.get("encoding", 1)) != ENCODING:
            raise InputError(
                f"resume: the checkpoint {path} has states in encoding {encoding!r}, and this "
                f"release reads {ENCODING}; a newer file needs a newer jvcs-dist"
            )
        groups = map(file.read_row_group, range(file.num_row_groups))
        batches = [group.combine_chunks().to_batches()[0] for group in groups]
    digest = hashlib.sha256(notes[b"header"] + notes[b"history"])
    for batch in batches:
        _add_to(digest, batch)
    if digest.hexdigest().encode() != notes[b"sha256"]:
        raise ValueError("its content does not match its digest")
    stored = header.get("lessons") or header.get("policy")  # the second is that of older files
    learning = TrainingState(**(stored or {}))
    if learning.weights is not None:
        learning.weights = np.array(learning.weights, float)
    return Checkpoint(
        fingerprint=header["fingerprint"],
        method=header["method"],
        variant=header["variant"],
        totals=Totals(**header["totals"]),
        guide=np.array(header["guide"], np.float32),
        guide_layout=header.get("guide_layout"),
        history=pa.ipc.open_stream(b64decode(notes[b"history"])).read_all(),
        strategy=batches[0],
        table=batches[1:],
        folder=path.parent,
        learning=learning,
    )


def _add_to(digest: Any, batch: pa.RecordBatch) -> None:
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        digest.update(name.encode())
        digest.update(values_of(column.flatten() if name == "state" else column))
