"""The run folder: claiming one, filling it, and reading it back."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from jvcs_dist.problem.plain_yaml import Document
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.text import read_text
from jvcs_dist.problem.yaml_file import load_problem, save_problem
from jvcs_dist.storage import formats
from jvcs_dist.storage.checkpoint import FILE_NAME as CHECKPOINT
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import replacing, write_text
from jvcs_dist.support.files import require_writable as require_writable

CONFIG, PROBLEM, RESULT, HISTORY, REPORT = (
    "config.yaml",
    "problem.yaml",
    "result.json",
    "history.parquet",
    "report.html",
)
STRATEGY, MATRIX = "strategy.json", "matrix.xlsx"
POLICY, ORDER_OF_WORK = "policy.json", "order_of_work.csv"
_OUTPUTS = (
    POLICY,
    ORDER_OF_WORK,
    RESULT,
    STRATEGY,
    "strategy.dot",
    "strategy.csv",
    MATRIX,
    HISTORY,
    REPORT,
    CHECKPOINT,
)
_CONFIG_MARK = "# The resolved config of a jvcs-dist run.\n"


def require_free(folder: Path, mend: str) -> None:
    """Refuse a folder with an earlier run's work in it, or with a file that we would replace."""
    never_began = False
    with suppress(OSError, UnicodeError):
        never_began = (folder / CONFIG).read_text("utf-8").startswith(_CONFIG_MARK)
    for name in _OUTPUTS if never_began else (*_OUTPUTS, CONFIG, PROBLEM):
        if os.path.lexists(folder / name):
            raise InputError(f"{folder} already holds {name}, which would be overwritten; {mend}")


def make_unused(folder: Path) -> Path:
    """Make a new folder of about this name: two runs can start within one second."""
    require_writable(folder)
    for number in count(1):
        candidate = folder.with_name(f"{folder.name}-{number}") if number > 1 else folder
        with suppress(FileExistsError):
            candidate.mkdir(parents=True)
            break
    return candidate


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other runs out of it."""
    require_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    with ExitStack() as held:
        try:
            _lock(folder, held)
        except (BlockingIOError, TimeoutError):
            raise InputError(f"another run is writing to {folder}; choose another folder") from None
        except OSError:
            pass  # some network file systems have no locks
        for leftover in folder.glob(".????????????.partial.*"):  # of a run that was killed
            leftover.unlink()
        yield


def _lock(folder: Path, held: ExitStack) -> None:
    """POSIX can lock the folder itself, which leaves no file in it. Windows cannot."""
    try:
        import fcntl
    except ImportError:
        from filelock import FileLock

        held.enter_context(FileLock(folder / ".lock", timeout=0))
    else:
        handle = os.open(folder, os.O_RDONLY)
        held.callback(os.close, handle)
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def begin(folder: Path, problem: Problem, config: Mapping[str, Any] | None, resumed: bool) -> None:
    """Write what is to be solved, and unless it is resumed clear out an earlier run."""
    if not resumed:
        for name in _OUTPUTS:
            (folder / name).unlink(missing_ok=True)
    if config is not None:
        content = yaml.safe_dump(
            {"format": formats.CONFIG.version, **config}, sort_keys=False, allow_unicode=True
        )
        write_text(folder / CONFIG, _CONFIG_MARK + content)
    with suppress(InputError):
        if load_problem(folder / PROBLEM) == problem:  # it may be the user's own, with comments
            return
    save_problem(problem, folder / PROBLEM)


def write_table(path: Path, table: pa.Table) -> None:
    with replacing(path) as scratch:
        pq.write_table(table, scratch, compression="zstd")


def write_result(folder: Path, details: Mapping[str, Any]) -> None:
    write_text(
        folder / RESULT, json.dumps(details, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    )


def read_result(folder: Path) -> dict[str, Any]:
    return formats.read_json(folder / RESULT, formats.RESULT)


def read_config(folder: Path) -> dict[str, Any]:
    path = folder / CONFIG
    text = read_text(path)
    content = Document(text, str(path)).content  # within limits, before it is read with types
    typed = yaml.safe_load(text) if isinstance(content, dict) else {}
    config = formats.CONFIG.upgrade(typed, f"{path}: ")
    return {key: value for key, value in config.items() if key != "format"}
