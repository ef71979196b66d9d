"""The run folder: claiming one, filling it, and reading it back.

A plan is several files that only make sense together. So a new one is written into a hidden
folder, which is renamed once it is whole, and its files are then moved out. If the run is killed
before the renaming, the old plan stands. If it is killed after, the next to open the folder
finishes the move.
"""

import json
import os
import shutil
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from jvcs_dist.problem.plain_yaml import Document
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.text import read_text
from jvcs_dist.problem.yaml_file import load_problem, save_problem
from jvcs_dist.storage import formats
from jvcs_dist.storage.record import keep_earlier_problem
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.files import replacing, write_text
from jvcs_dist.support.files import require_writable as require_writable

CONFIG, PROBLEM, CHECKPOINT = "config.yaml", "problem.yaml", "checkpoint.parquet"
STRATEGY, POLICY, RESULT, HISTORY = "strategy.json", "policy.json", "result.json", "history.parquet"
REPORT, MATRIX, ORDER_OF_WORK = "report.html", "matrix.xlsx", "order_of_work.csv"
PROCEDURE = "procedure.xlsx"
_READABLE = (PROCEDURE, REPORT, MATRIX, ORDER_OF_WORK, "strategy.dot", "strategy.csv")
_PLAN = (RESULT, STRATEGY, POLICY, HISTORY, *_READABLE)
_OUTPUTS = (*_PLAN, CHECKPOINT)
# The folders in which other commands put what they make of a plan, and the files that they write.
_DERIVED = {
    "simplified": (*_PLAN, PROBLEM),
    "sensitivity": (REPORT, "answers.jsonl", "inputs.csv", "margins.csv"),
    "compare": (REPORT, "comparison.json"),
}
_UNFINISHED, _FINISHED, _LOCK = ".unfinished", ".finished", ".lock"
_CONFIG_MARK = "# The resolved config of a jvcs-dist run.\n"


def require_free(folder: Path, mend: str) -> None:
    """Refuse a folder with an earlier run's work in it, or with a file that we would replace."""
    settle(folder)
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
    """Make the folder, keep other runs out of it, and tidy up after one that was killed."""
    from filelock import FileLock, Timeout  # slow to import, and a reader needs none

    require_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    with ExitStack() as held:
        try:  # NFS can lock only a file that is open for writing, and so not the folder itself
            held.enter_context(FileLock(folder / _LOCK, timeout=0))
        except Timeout:
            raise InputError(f"another run is writing to {folder}; choose another folder") from None
        except (OSError, NotImplementedError) as error:
            message = f"{folder} cannot be locked ({error}), so start no other run in it"
            warnings.warn(message, stacklevel=1)
        held.callback(_remove_lock, folder)
        for leftover in folder.glob(".????????????.partial.*"):
            leftover.unlink()
        _move_in(folder)
        keep_earlier_problem(folder, folder / PROBLEM)
        yield


def _remove_lock(folder: Path) -> None:
    with suppress(OSError):  # on Windows it is open, and releasing it removes it
        (folder / _LOCK).unlink()


def settle(folder: Path) -> None:
    """Call this before reading a plan, in case a run is moving one in or was killed doing so."""
    for _ in range(20):
        if not os.path.isdir(folder / _FINISHED):  # noqa: PTH112 (it never raises)
            return
        with suppress(InputError), claimed(folder):
            return
        time.sleep(0.1)
    raise InputError(
        f"{folder}: a run is putting a new plan here, or was killed doing so; try again, "
        "as a user who may write to this folder"
    )


def latest_work(folder: Path) -> Path:
    """The folder with the newest checkpoint: that of a run which was to overwrite this one."""
    settle(folder)
    return folder / _UNFINISHED if (folder / _UNFINISHED / CHECKPOINT).is_file() else folder


def prepare(
    folder: Path, problem: Problem, config: Mapping[str, Any], resumed: Path | None
) -> Path:
    """Begin a run that leaves any finished plan as it is. Returns the folder for its checkpoints.

    `resumed` is the folder of the checkpoint that it goes on from.
    """
    aside = folder / _UNFINISHED
    work = next((own for own in (folder, aside) if _is_same(own, resumed)), None)
    if work != aside:
        shutil.rmtree(aside, ignore_errors=True)
    if work is None and (folder / RESULT).exists():
        aside.mkdir()
        with suppress(FileNotFoundError):
            shutil.copyfile(folder / PROBLEM, aside / PROBLEM)  # `begin` keeps it if it can
    place = work or (aside if aside.exists() else folder)
    begin(place, problem, config, resumed=work is not None)
    return place


def _is_same(folder: Path, other: Path | None) -> bool:
    return other is not None and folder.exists() and folder.samefile(other)


def begin(folder: Path, problem: Problem, config: Mapping[str, Any] | None, resumed: bool) -> None:
    """Write what is to be solved, and unless it is resumed clear out an earlier run."""
    if not resumed:
        _remove(folder, _OUTPUTS, with_derived=(folder / STRATEGY).exists())
    if config is not None:
        content = yaml.safe_dump(
            {"format": formats.CONFIG.version, **config}, sort_keys=False, allow_unicode=True
        )
        write_text(folder / CONFIG, _CONFIG_MARK + content)
    with suppress(InputError):
        if load_problem(folder / PROBLEM) == problem:  # it may be the user's own, with comments
            return
    save_problem(problem, folder / PROBLEM)


@contextmanager
def new_plan(folder: Path) -> Iterator[Path]:
    """Yield a place for a plan's files, which then replace the claimed folder's all at once."""
    aside = folder / _UNFINISHED
    aside.mkdir(exist_ok=True)
    _remove(aside, _PLAN)
    yield aside
    aside.rename(folder / _FINISHED)
    _move_in(folder)


def _move_in(folder: Path) -> None:
    """It can be cut short at any point and begun again. The strategy moves first, and so tells
    whether the old files have yet to be removed. The result moves last."""
    new = folder / _FINISHED
    if new.is_symlink() or not new.is_dir():
        return
    if (new / STRATEGY).exists():
        is_resumed = not (new / PROBLEM).exists()
        is_changed = any(_content(new / x) != _content(folder / x) for x in (STRATEGY, POLICY))
        stale = [name for name in (_PLAN if is_resumed else _OUTPUTS) if not (new / name).exists()]
        _remove(folder, stale, (folder / STRATEGY).exists() and (is_changed or not is_resumed))
    for name in (STRATEGY, POLICY, PROCEDURE, HISTORY, PROBLEM, CONFIG, CHECKPOINT, RESULT):
        with suppress(FileNotFoundError):
            (new / name).replace(folder / name)
    shutil.rmtree(new)


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _remove(folder: Path, names: Iterable[str], with_derived: bool = False) -> None:
    """Only files that we write are ever removed, and so no record of a campaign."""
    for inner, own in _DERIVED.items() if with_derived else ():
        if (folder / inner).is_dir() and not (folder / inner).is_symlink():
            _remove(folder / inner, own, with_derived=True)
            with suppress(OSError):
                (folder / inner).rmdir()
    for name in names:
        (folder / name).unlink(missing_ok=True)


def write_table(path: Path, table: Any) -> None:
    import pyarrow.parquet as pq  # slow to import, and following a plan needs none

    with replacing(path) as scratch:
        pq.write_table(table, scratch, compression="zstd")


def write_result(folder: Path, details: Mapping[str, Any]) -> None:
    write_text(
        folder / RESULT, json.dumps(details, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    )


def read_result(folder: Path) -> dict[str, Any]:
    """The content of its result.json, or nothing if it has none."""
    settle(folder)
    path = folder / RESULT
    return formats.read_json(path, formats.RESULT) if path.is_file() else {}


def read_config(folder: Path) -> dict[str, Any]:
    path = folder / CONFIG
    text = read_text(path)
    content = Document(text, str(path)).content  # within limits, before it is read with types
    typed = yaml.safe_load(text) if isinstance(content, dict) else {}
    config = formats.CONFIG.upgrade(typed, f"{path}: ")
    return {key: value for key, value in config.items() if key != "format"}
