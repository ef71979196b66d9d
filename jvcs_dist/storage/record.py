"""The record of one unit's campaign: a CSV file that people may open and save in a spreadsheet."""

import hashlib
import math
import os
import re
import shutil
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from jvcs_dist.problem.schema import Problem
from jvcs_dist.storage.record_cells import AMOUNTS, COLUMNS, names_in, read_amount, read_cells
from jvcs_dist.support.errors import InputError, RunError
from jvcs_dist.support.files import replacing
from jvcs_dist.support.formats import Format
from jvcs_dist.support.spreadsheet import write_csv

FORMAT = Format("record")
FOLDER, PLANS, FIRST_UNIT = "records", "records/plans", "unit-1"
ENDS = ("deploy", "stop")
MAX_NOTE = 2000  # characters
_UNIT = re.compile(r"\w([\w .-]{0,58}\w)?")
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\..*)?", re.IGNORECASE)  # on Windows
_NOT_UNDONE = re.compile(  # with FALSE as spreadsheets translate it
    r"[-\u2013\u2014]|0([.,]0+)?|n/a|n|no|non|nein|nee|nej|nie|ei|não|нет|否|いいえ"
    r"|false|falsch|faux|falso|onwaar|falskt?|usann|epätosi|fałsz|nepravda|hamis|yanliş|ложь|ψευδ[εέ]ς",
    re.IGNORECASE,
)
_LOCK_SECONDS = 10


@dataclass
class Entry:
    do: str  # verify, correct, deploy or stop
    activity: str = ""
    result: str = ""  # pass or fail, of a verification
    note: str = ""
    time: str = ""  # it is shown and never parsed, since spreadsheets rewrite times
    undone: str = ""  # when it was taken back
    real_cost: float | None = None  # as entered, with any set-up and the cost of a failure
    real_duration: float | None = None
    planned_cost: float | None = None  # what the problem gave when the step was recorded
    planned_duration: float | None = None
    advised_by: str = ""  # the name of the plan that the unit then followed
    jvcs_note: str = ""  # a warning, or the reason for an end
    others: dict[int, str] = field(default_factory=dict)  # the cells of people's own columns
    row: int = field(default=0, compare=False)  # in the file

    @classmethod
    def of_event(cls, problem: Problem, text: str) -> "Entry":
        """From a text such as 'mu19=fail' or 'phi5'."""
        name, result = problem.parse_event(text)
        return cls("verify" if result else "correct", name, result or "")

    @property
    def event(self) -> str:
        return f"{self.activity}={self.result}" if self.result else self.activity

    @property
    def action(self) -> str:
        """With its verb, so that no spreadsheet takes a name like 1.10 for a number."""
        return f"{self.do} {self.activity}" if self.activity else self.do


@dataclass
class Record:
    path: Path
    entries: list[Entry] = field(default_factory=list)  # with those that were undone
    header: list[str] = field(default_factory=lambda: list(COLUMNS))
    titles: list[list[str]] = field(default_factory=list)  # the rows above the header

    @property
    def standing(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.undone]

    @property
    def end(self) -> Entry | None:
        return next((entry for entry in self.standing[-1:] if entry.do in ENDS), None)

    def match(self, problem: Problem) -> None:
        """Spell each step that counts as the problem does, or refuse one that it does not know."""
        known = problem.activities
        plain = {_plain(name): name for name in known}
        for entry in (entry for entry in self.standing if entry.activity):
            if entry.activity not in known:
                entry.activity = plain.get(_plain(entry.activity), entry.activity)
            try:
                own = Entry.of_event(problem, entry.event)
            except InputError as error:
                raise InputError(f"{self.path}, row {entry.row}: {error}") from None
            entry.do, entry.activity, entry.result = own.do, own.activity, own.result

    def add(self, entry: Entry) -> None:
        if not all(0 <= (getattr(entry, name) or 0) < math.inf for name in AMOUNTS):
            raise InputError("a cost or a duration must be a number that is 0 or more")
        if not entry.activity and (entry.real_cost or entry.real_duration):
            raise InputError("a real cost or duration goes with an activity, and not with the end")
        if len(entry.note) > MAX_NOTE:
            raise InputError(f"a note may have at most {MAX_NOTE:,} characters; shorten it")
        entry.time = _now()
        self.entries.append(entry)

    def undo(self) -> Entry:
        """The last step stays in the file, with the time at which it was taken back."""
        if not self.standing:
            raise InputError(f"{self.path}: there is no step to undo")
        entry = self.standing[-1]
        entry.undone = _now()
        return entry


class History(NamedTuple):
    """The steps of one unit that count, without its end."""

    unit: str
    events: list[str]  # such as "t3=fail" and "fix2"
    costs: list[float | None]  # of each event, where the real one was entered
    durations: list[float | None]


def read_histories(run: Path) -> list[History]:
    """Of every unit. Their names are not checked, since a unit may have a problem of its own."""
    histories = []
    for unit, path in units_in(run).items():
        steps = [entry for entry in read_record(path).standing if entry.activity]
        costs, durations = [x.real_cost for x in steps], [x.real_duration for x in steps]
        histories.append(History(unit, [x.event for x in steps], costs, durations))
    return histories


def revision_of(entries: Sequence[Entry]) -> str:
    """It changes with every step and every undo, and never returns to an earlier value."""
    steps = [(entry.action, entry.result, bool(entry.undone)) for entry in entries]
    return hashlib.sha256(repr(steps).encode()).hexdigest()[:16]


def tidy_note(text: str) -> str:
    """On one line, without control characters."""
    letters = (" " if unicodedata.category(x) in ("Cc", "Cs") else x for x in text)
    return "".join(letters).strip()


def units_in(run: Path) -> dict[str, Path]:
    """Each unit's record, in the order of their names, with 2 before 10."""
    paths = sorted(
        (run / FOLDER).glob("*.[cC][sS][vV]"),
        key=lambda path: re.sub(r"\d+", lambda x: x[0].zfill(60), path.stem.lower()),
    )
    return {x.stem: x for x in paths if x.is_file() and not x.name.startswith((".", "~$"))}


def record_path(run: Path, unit: str) -> Path:
    """A record that is there may have any name."""
    if path := units_in(run).get(unit):
        return path
    if not _UNIT.fullmatch(unit):
        raise InputError(
            f"{unit[:80]!r} cannot name a unit, since it also names a file; use up to 60 letters "
            "and digits, with spaces, dots or hyphens between them"
        )
    if _DEVICE.fullmatch(unit):
        raise InputError(
            f"{unit!r} cannot name a unit, since Windows allows no such file; use 'unit-{unit}'"
        )
    return run / FOLDER / f"{unit}.csv"


def name_of(kind: str, content: bytes) -> str:
    """The name under which a plan or a problem is kept for the records."""
    return f"{kind}-{hashlib.sha256(content).hexdigest()[:8]}"


def earlier_name(unit: str) -> str:
    return name_of("earlier", os.fsencode(unit))


def keep_earlier_problem(run: Path, problem: Path) -> None:
    """Call this before a run's problem is replaced. A record of an older release holds no costs
    and names no plan, so it needs the problem under which it was made."""
    for unit, path in units_in(run).items():
        kept = run / PLANS / f"{earlier_name(unit)}.yaml"
        if problem.exists() and not kept.exists() and b"advised_by" not in path.read_bytes():
            kept.parent.mkdir(exist_ok=True)
            with replacing(kept) as scratch:
                shutil.copyfile(problem, scratch)


@contextmanager
def changing(path: Path) -> Iterator[Record]:
    """The record as it is now. Other writers wait, and it is saved if the block succeeds."""
    with locked(path):
        yield (record := read_record(path))
        write_csv(path, _rows(record), is_marked=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keeps other writers from a unit's record, and from its plans."""
    from filelock import FileLock, Timeout  # slow to import, and a reader needs none

    try:
        path.parent.mkdir(exist_ok=True)
        with FileLock(path.with_name(f".{path.stem}.lock"), _LOCK_SECONDS):
            yield
    except Timeout:
        raise RunError(f"{path}: another program is writing it; try again") from None
    except OSError as error:
        raise RunError(
            f"{path}: cannot write it ({error.strerror}); if a spreadsheet has it open, close "
            "it there and try again"
        ) from None


def read_record(path: Path) -> Record:
    """An empty one if there is no such file."""
    if not path.exists():
        return Record(path)
    lines, at, delimiter = read_cells(path)
    header = lines[at] + [name for name in COLUMNS if name not in names_in(lines[at])]
    record, names, last = Record(path, [], header, lines[:at]), names_in(header), 0
    for number, line in enumerate(lines[at + 1 :], at + 2):
        if not any(line) or names_in(line) == names_in(lines[at]):
            continue
        place = f"{path}, row {number}"
        if any(line[len(lines[at]) :]):
            raise InputError(f"{place}: a cell is under no heading; does a comma need quotes?")
        cells = dict.fromkeys(COLUMNS, "") | dict(zip(names, line, strict=False))
        FORMAT.upgrade({"format": _whole(cells["format"]) or 1}, f"{place}, ")
        if step := _whole(cells["step"]):
            if not step.isdecimal() or len(step) > 9 or int(step) <= last:
                raise InputError(
                    f"{place}, step: expected a number above {last}, found {step[:20]!r}; sort "
                    "the rows by step, or leave the cell of a row that you added empty"
                )
            last = int(step)
        entry = _entry(cells, place, delimiter)
        entry.row = number
        entry.others = {i: x for i, x in enumerate(line) if x and names[i] not in COLUMNS}
        record.entries.append(entry)
    return record


def _entry(cells: dict[str, str], place: str, delimiter: str) -> Entry:
    action, result = cells["action"], cells["result"].lower()
    verb, *rest = action.split(maxsplit=1) or [""]
    if action.lower() in ENDS:
        entry = Entry(action.lower())
    elif not action:
        raise InputError(f"{place}, action: it is empty; fill it in, or delete the row")
    else:
        name = rest[0] if rest and verb.lower() in ("verify", "correct") else action
        result = {"passed": "pass", "failed": "fail", "done": ""}.get(result, result)
        entry = Entry("verify" if result else "correct", name, result)
    for name in ("note", "time", "advised_by", "jvcs_note"):
        setattr(entry, name, cells[name])
    for name in AMOUNTS:
        setattr(entry, name, read_amount(cells[name], f"{place}, {name}", delimiter))
    entry.undone = "" if _NOT_UNDONE.fullmatch(cells["undone"]) else cells["undone"]
    return entry


def _rows(record: Record) -> Iterator[Sequence[str | float]]:
    yield from (*record.titles, record.header)
    for step, entry in enumerate(record.entries, 1):
        own: dict[str, Any] = dict(vars(entry))
        own |= {"step": step, "action": entry.action, "format": FORMAT.version}
        own["result"] = "done" if entry.do == "correct" else entry.result
        for name in AMOUNTS:
            own[name] = "" if own[name] is None else own[name] if own[name] % 1 else int(own[name])
        names = enumerate(names_in(record.header))
        yield [own[x] if x in COLUMNS else entry.others.get(i, "") for i, x in names]


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def shown_time(time: str) -> str:
    """Ours without its seconds and its zone, and any other as it stands."""
    ours = re.fullmatch(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d)[\d:.+Z-]*", time)
    return f"{ours[1]} {ours[2]}" if ours else time


def _whole(cell: str) -> str:
    """A spreadsheet may show 3 as 3.00."""
    return re.sub(r"[.,]0+$", "", cell)


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
