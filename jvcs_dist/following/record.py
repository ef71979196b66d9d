"""The record of one unit's campaign: a CSV file that people may open and save in a spreadsheet."""

import csv
import hashlib
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.text import read_text
from jvcs_dist.support.errors import InputError, RunError
from jvcs_dist.support.formats import Format
from jvcs_dist.support.spreadsheet import from_text, write_csv

FORMAT = Format("record")
FOLDER, FIRST_UNIT = "records", "unit-1"
COLUMNS = ("step", "time", "action", "result", "note", "undone", "format")
ENDS = ("deploy", "stop")
MAX_NOTE = 2000  # characters
_UNIT = re.compile(r"\w([\w .-]{0,58}\w)?")
_LOCK_SECONDS = 10
_HEADER_WITHIN = 50  # lines


@dataclass
class Entry:
    do: str  # verify, correct, deploy or stop
    activity: str = ""
    result: str = ""  # pass or fail, of a verification
    note: str = ""
    time: str = ""  # it is shown and never parsed, since spreadsheets rewrite times
    undone: str = ""  # when it was taken back
    others: dict[int, str] = field(default_factory=dict)  # the cells of people's own columns

    @classmethod
    def of_event(cls, problem: Problem, text: str, note: str = "") -> "Entry":
        """From a text such as 'mu19=fail' or 'phi5'."""
        name, result = problem.parse_event(text)
        return cls("verify" if result else "correct", name, result or "", note)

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

    def add(self, entry: Entry) -> None:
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


def revision_of(entries: Sequence[Entry]) -> str:
    """It changes with every step and every undo, and never returns to an earlier value."""
    steps = [(entry.action, entry.result, bool(entry.undone)) for entry in entries]
    return hashlib.sha256(repr(steps).encode()).hexdigest()[:16]


def tidy_note(text: str) -> str:
    """On one line, without control characters."""
    letters = (" " if unicodedata.category(x) in ("Cc", "Cs") else x for x in text)
    return "".join(letters).strip()


def units_in(run: Path) -> list[str]:
    """In the order of their names, with 2 before 10."""
    names = [path.stem for path in (run / FOLDER).glob("*.csv") if _UNIT.fullmatch(path.stem)]
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda x: x[0].zfill(60), name.lower()))


def record_path(run: Path, unit: str) -> Path:
    if not _UNIT.fullmatch(unit):
        raise InputError(
            f"{unit[:80]!r} cannot name a unit, since it also names a file; use up to 60 letters "
            "and digits, with spaces, dots or hyphens between them"
        )
    return run / FOLDER / f"{unit}.csv"


@contextmanager
def changing(path: Path, problem: Problem) -> Iterator[Record]:
    """The record as it is now. Other writers wait, and it is saved if the block succeeds."""
    try:
        path.parent.mkdir(exist_ok=True)
        with FileLock(path.with_name(f".{path.stem}.lock"), _LOCK_SECONDS):
            yield (record := read_record(path, problem))
            write_csv(path, _rows(record), is_marked=True)
    except Timeout:
        raise RunError(f"{path}: another program is writing it; try again") from None
    except OSError as error:
        raise RunError(
            f"{path}: cannot write it ({error.strerror}); if a spreadsheet has it open, close "
            "it there and try again"
        ) from None


def read_record(path: Path, problem: Problem) -> Record:
    """An empty one if there is no such file."""
    if not path.exists():
        return Record(path)
    lines, at = _split(path)
    header = lines[at] + [name for name in COLUMNS if name not in _names(lines[at])]
    record, names, last = Record(path, [], header, lines[:at]), _names(header), 0
    for number, line in enumerate(lines[at + 1 :], at + 2):
        if not any(line) or _names(line) == _names(lines[at]):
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
        entry = _entry(problem, cells, place)
        entry.others = {i: x for i, x in enumerate(line) if x and names[i] not in COLUMNS}
        record.entries.append(entry)
    return record


def _entry(problem: Problem, cells: dict[str, str], place: str) -> Entry:
    action, result, undone = cells["action"], cells["result"].lower(), cells["undone"]
    verb, *rest = action.split(maxsplit=1) or [""]
    if action.lower() in ENDS:
        entry = Entry(action.lower())
    elif not action:
        raise InputError(f"{place}, action: it is empty; fill it in, or delete the row")
    else:
        name = rest[0] if rest and verb.lower() in ("verify", "correct") else action
        if name not in problem.verifications and name not in problem.corrections:
            name = {_plain(own): own for own in problem.activities}.get(_plain(name), name)
        result = {"passed": "pass", "failed": "fail", "done": ""}.get(result, result)
        try:
            entry = Entry.of_event(problem, f"{name}={result}" if result else name)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    entry.note, entry.time = cells["note"], cells["time"]
    entry.undone = "" if undone.lower() in ("no", "n", "false", "0", "-") else undone
    return entry


def _split(path: Path) -> tuple[list[list[str]], int]:
    """The cells, under the delimiter that gives a header, and the row of that header."""
    text = read_text(path, mend="save it again as CSV UTF-8")
    for delimiter in ",;\t|":
        for at, line in enumerate(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]):
            own = [x for x in _names(line.replace('"', "").split(delimiter)) if x in COLUMNS]
            if not {"action", "result"} <= set(own):
                continue
            if len(set(own)) < len(own):
                raise InputError(f"{path}, row {at + 1}: two columns have one name; keep one")
            *titles, table = text.split("\n", at)
            lines = [next(csv.reader([title], delimiter=delimiter), []) for title in titles]
            lines += _cells(path, table, delimiter, at)
            return [[from_text(cell.strip()) for cell in row] for row in lines], at
    raise InputError(
        f"{path}: no row is a header with the columns {', '.join(COLUMNS)}; put that row back"
    )


def _cells(path: Path, text: str, delimiter: str, above: int) -> list[list[str]]:
    """It is strict, since an open quote would swallow every later step."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        # A spreadsheet that expects another delimiter saves a whole line as one quoted cell.
        return [
            next(csv.reader(line, delimiter=delimiter), []) if len(line) == 1 else line
            for line in reader
        ]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {above + reader.line_num}: {error}; check its quotes"
        ) from None


def _rows(record: Record) -> Iterator[Sequence[str | int]]:
    yield from (*record.titles, record.header)
    for step, entry in enumerate(record.entries, 1):
        result = "done" if entry.do == "correct" else entry.result
        cells = step, entry.time, entry.action, result, entry.note, entry.undone, FORMAT.version
        own: dict[str, str | int] = dict(zip(COLUMNS, cells, strict=True))
        yield [own.get(x, entry.others.get(i, "")) for i, x in enumerate(_names(record.header))]


def _names(line: list[str]) -> list[str]:
    return [cell.strip().lower() for cell in line]


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def _whole(cell: str) -> str:
    """A spreadsheet may show 3 as 3.00."""
    return re.sub(r"[.,]0+$", "", cell)


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
