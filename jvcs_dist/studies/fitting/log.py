"""A log of units: a run's records, or a table with a row for each step of each unit."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from jvcs_dist.problem.importers import units as measures
from jvcs_dist.problem.importers.cells import Row, read_cells
from jvcs_dist.problem.importers.headings import Layout
from jvcs_dist.problem.importers.network import Warn, some
from jvcs_dist.problem.importers.table import read_values
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import suggest
from jvcs_dist.storage.record import ENDS, read_histories
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.spreadsheet import write_csv, write_xlsx

COLUMNS = "unit", "activity", "result"
MOST_ROWS = 1_000_000
_RESULTS = dict.fromkeys(("pass", "passed", "p", "ok"), "pass")
_RESULTS |= dict.fromkeys(("fail", "failed", "f", "nok"), "fail")


class LoggedStep(NamedTuple):
    place: str  # such as 'log.csv, row 4'
    event: str  # such as 'mu19=fail' or 'phi5'
    cost: float | None  # as entered, with any set-up and the cost of a failure
    duration: float | None


class LoggedUnit(NamedTuple):
    name: str
    steps: list[LoggedStep]


def read_logs(
    paths: Sequence[Path],
    problem: Problem,
    warn: Warn,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[LoggedUnit]:
    """The units that have any step. Those of different logs are different units."""
    found: list[LoggedUnit] = []
    event = _event_reader(problem)
    for number, path in enumerate(paths):
        if path.resolve() in map(Path.resolve, paths[:number]):
            raise InputError(f"{path}: it is named twice, and would count twice; name it once")
        if path.is_dir():
            units = _read_run(path, event)
        else:
            units = _read_table(path, problem, event, warn, encoding, decimal)
        if not any(step.event not in problem.corrections for x in units for step in x.steps):
            mend = "record some with `jvcs serve`" if path.is_dir() else "add a row for each"
            raise InputError(f"{path}: it has no result of a test to learn from; {mend}")
        if again := sorted({unit.name for unit in units} & {unit.name for unit in found}):
            warn(f"{path}: an earlier log has {some(again)} too; they count as different units")
        found += [unit for unit in units if unit.steps]
    return found


EventReader = Callable[[str, str, str], str]  # from a place, an activity and a result


def _event_reader(problem: Problem) -> EventReader:
    """Case and spacing may differ from the problem's, where that leaves no doubt."""
    activities, alike = problem.activities, dict[str, list[str]]()
    for name in activities:
        alike.setdefault(_plain(name), []).append(name)

    def read(place: str, name: str, result: str) -> str:
        if name not in activities:
            if len(alike.get(_plain(name), ())) != 1:
                raise InputError(
                    f"{place}: {name!r} is not an activity of the problem; "
                    f"{suggest(name, activities)}"
                )
            [name] = alike[_plain(name)]
        if name in problem.corrections:
            if result.lower() not in ("", "done"):
                raise InputError(
                    f"{place}: {name!r} is a correction, and has no result such as {result!r}; "
                    "write done, or leave it blank"
                )
            return name
        if result.lower() not in _RESULTS:
            found = repr(result) if result else "blank"
            raise InputError(
                f"{place}: the result of {name!r} is {found}; write pass or fail, or delete the "
                "row of a test that has no result yet"
            )
        return f"{name}={_RESULTS[result.lower()]}"

    return read


def _plain(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


def _read_run(run: Path, event: EventReader) -> list[LoggedUnit]:
    units = []
    for name, events, *amounts in read_histories(run):
        units.append(LoggedUnit(name, []))
        for number, (text, cost, duration) in enumerate(zip(events, *amounts, strict=True), 1):
            place = f"{run}, unit {name!r}, step {number}"
            parts = text.rsplit("=", 1) if text.endswith(("=pass", "=fail")) else (text, "")
            units[-1].steps.append(LoggedStep(place, event(place, *parts), cost, duration))
    return units


def _read_table(
    path: Path,
    problem: Problem,
    event: EventReader,
    warn: Warn,
    encoding: str | None,
    decimal: str | None,
) -> list[LoggedUnit]:
    table = read_cells(
        path, Layout(COLUMNS, ("time", "cost", "duration"), MOST_ROWS), encoding, warn
    )
    pace = _pace(table.place, problem, read_values(table, decimal, warn))
    rows_of: dict[str, list[Row]] = {}
    for row in (row for row in table.rows if row.cells):
        for column in COLUMNS[:2]:
            if column not in row.cells:
                raise row.error(column, "it is blank; fill it in on every row, or delete the row")
        if row.cells["activity"].lower() not in ENDS or row.cells["activity"] in problem.activities:
            rows_of.setdefault(row.cells["unit"], []).append(row)
    if backwards := [name for name, rows in rows_of.items() if _go_back_in_time(rows)]:
        warn(
            f"{path}: the rows count in their order, but the times go backwards within "
            f"{some(backwards)}; if the times are right, sort the rows by them"
        )

    def step(row: Row) -> LoggedStep:
        text = event(row.place, row.cells["activity"], row.cells.get("result", ""))
        duration = row.cells["duration"] * pace if "duration" in row.cells else None
        return LoggedStep(row.place, text, row.cells.get("cost"), duration)

    return [LoggedUnit(name, [*map(step, rows)]) for name, rows in rows_of.items()]


def _pace(place: str, problem: Problem, named: dict[str, str]) -> float:
    """What turns a table's durations into the problem's. Refuses units that do not convert."""
    money = measures.read_unit(problem.units.currency, "money")
    if money and money.name and named["currency"]:
        places = {named["currency"]: "this table", money.name: "the problem"}
        measures.require_one_currency(places, place)
    time = measures.read_unit(problem.units.time, "time")
    if not time or "" in (time.name, named["time"]) or time.name == named["time"]:
        return 1.0
    if {time.name, named["time"]} - measures.SECONDS.keys():
        raise InputError(
            f"{place}: its durations are in {named['time']} and the problem's in {time.name}, "
            f"which have no fixed ratio, since working time varies; give them in {time.name}"
        )
    return measures.SECONDS[named["time"]] / measures.SECONDS[time.name]


def _go_back_in_time(rows: list[Row]) -> bool:
    """Only times such as 2026-03-04 or 2026-03-04 17:20 leave no doubt."""
    with suppress(ValueError, TypeError):
        times = [datetime.fromisoformat(row.cells["time"]) for row in rows if "time" in row.cells]
        return any(later < earlier for earlier, later in pairwise(times))
    return False


def write_log(path: Path, problem: Problem, histories: Iterable[Sequence[str]]) -> None:
    """As a workbook if its name says so, and otherwise as CSV."""
    rows: list[Sequence[str]] = [COLUMNS]
    for number, events in enumerate(histories, 1):
        for name, result in map(problem.parse_event, events):
            rows.append((f"u{number}", name, result or "done"))
        if len(rows) > MOST_ROWS:
            raise InputError(
                f"{path}: a log has at most {MOST_ROWS:,} rows; "
                f"ask for fewer than {number:,} campaigns"
            )
    (write_xlsx if path.suffix.lower() == ".xlsx" else write_csv)(path, rows)
