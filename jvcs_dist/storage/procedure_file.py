"""A procedure as a sheet, with the columns test, on_fail and when."""

import re
from collections.abc import Callable
from pathlib import Path

from jvcs_dist.plans.procedure import WHEN, Line, Procedure
from jvcs_dist.problem.importers.table import Row, read_table
from jvcs_dist.problem.sections import suggest
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.spreadsheet import from_text, write_csv, write_xlsx


def load_procedure(path: str | Path, warn: Callable[[str], None] = lambda _: None) -> Procedure:
    """Read a CSV file or a workbook. Its names are checked when it is used on a problem."""
    rows = read_table(Path(path), ["test"], ["on_fail", "when"], warn=warn)
    if not rows:
        raise InputError(f"{path}: it has no rows; give one for each test, in order")
    return Procedure(tuple(map(_line, rows)), str(path), tuple(row.place for row in rows))


def _line(row: Row) -> Line:
    if "test" not in row.cells:
        raise row.error("test", "it is blank; name the test, and list all its remedies as a|b|c")
    given = str(row.cells.get("when", WHEN[0]))
    when = next((choice for choice in WHEN if choice == given.lower()), None)
    if when is None:
        raise row.error(
            "when", f"{given!r} is not one of {', '.join(WHEN)}; {suggest(given, WHEN)}"
        )
    names = (
        name.strip() for name in re.split(r"[|\n]", from_text(str(row.cells.get("on_fail", ""))))
    )
    return Line(from_text(str(row.cells["test"])), tuple(filter(None, names)), when)


def save_procedure(procedure: Procedure, path: str | Path) -> None:
    """As a workbook if the name ends in .xlsx, and otherwise as CSV."""
    rows = [["test", "on_fail", "when"]]
    rows += [[line.test, "|".join(line.on_fail), line.when] for line in procedure.lines]
    (write_xlsx if Path(path).suffix.lower() == ".xlsx" else write_csv)(Path(path), rows)
