"""The cells of a CSV or xlsx file, under its header."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from jvcs_dist.problem.importers import headings
from jvcs_dist.problem.importers.headings import Heading, Layout
from jvcs_dist.problem.importers.network import Warn, some
from jvcs_dist.problem.importers.number_formats import CellNumber
from jvcs_dist.problem.importers.units import names_a_scale
from jvcs_dist.problem.importers.workbook import (
    MAX_COLUMNS,
    MAX_ROWS,
    TOO_LARGE,
    Grid,
    read_workbook,
)
from jvcs_dist.problem.text import NAME_THE_ENCODING, read_bytes, read_text
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.spreadsheet import from_text

_HEADER_WITHIN = 50  # rows


@dataclass(frozen=True)
class Row:
    place: str  # such as 'costs.csv, row 4'
    cells: dict[str, Any]  # by column, without the blank ones
    merged: set[str]  # the columns whose cell is one with the cell above

    def error(self, column: str, message: str) -> InputError:
        return InputError(f"{self.place}, {column}: {message}")


class SheetTable(NamedTuple):
    place: str  # of its header
    headings: dict[str, Heading]  # of the columns that are read
    rows: list[Row]
    decimal: str | None  # the mark, if the kind of file implies one


def read_cells(path: Path, layout: Layout, encoding: str | None, warn: Warn) -> SheetTable:
    """The rows under the header, with the cells of the layout's columns."""
    grid, at, decimal = _find(path, layout, encoding, warn)
    place = f"{path}, row {at + 1}"
    grid.lines = [[*map(_tidy, line)] for line in grid.lines]
    titles = [cell for line in grid.lines[:at] for cell in line if isinstance(cell, str)]
    header, at = headings.read_header(grid, at, layout)
    if not any(names_a_scale(heading.unit) for heading in header):
        for title in filter(names_a_scale, titles):
            warn(f"{path}: the unit in {title[:80]!r} is not applied; put it in the headings")
    names = [heading.name for heading in header]
    from_above = _unmerge(path, grid, names, at)
    body = {
        number: _named(f"{path}, row {number + 1}", line, names)
        for number, line in enumerate(grid.lines[at + 1 :], at + 1)
        if not _is_header_again(line, names, layout)
    }
    chosen = headings.choose(header, list(body.values()), layout.ours, place, warn)
    positions = {name: names.index(name) for name in chosen}
    rows = {}
    for number, own in body.items():
        if own.keys() & chosen:
            above = from_above.get(number, {})
            cells = {name: cell for name, cell in (own | above).items() if name in chosen}
            rows[number] = Row(f"{path}, row {number + 1}", cells, set(above))
    _heed_marks(path, grid, layout.key, positions, rows, warn)
    return SheetTable(place, chosen, list(rows.values()), decimal)


def _find(
    path: Path, layout: Layout, encoding: str | None, warn: Warn
) -> tuple[Grid, int, str | None]:
    """The grid that has a header, the row of that, and the decimal mark if it implies one."""
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an .xls or a protected workbook; save it as .xlsx or CSV"
        )
    is_workbook = content.startswith(b"PK\x03\x04")
    grids = (
        read_workbook(path, content, layout.most_rows)
        if is_workbook
        else _split(path, layout, encoding)
    )
    headers = {key: _header(grid.lines, layout) for key, grid in grids.items()}
    best = max((likeness for likeness, _ in headers.values()), default=0)
    if not best:
        raise InputError(
            f"{path}: none of the first {_HEADER_WITHIN} rows is a header with {layout.wanted}"
        )
    found = {key: at for key, (likeness, at) in headers.items() if likeness == best}
    shown = [key for key in found if not grids[key].is_hidden] or list(found)
    if len(shown) > 1:
        raise InputError(f"{path}: the sheets {', '.join(shown)} all have the header; keep one")
    for key in found:
        if grids[key].is_hidden:
            warn(f"{path}: the sheet {key!r} is hidden, and is {_outcome(key in shown)}")
    key = shown[0]
    return grids[key], found[key], "." if key == "," and not is_workbook else None


def _outcome(is_read: bool) -> str:
    return "read" if is_read else "left out"


def _heed_marks(
    path: Path, grid: Grid, key: str, positions: dict[str, int], rows: dict[int, Row], warn: Warn
) -> None:
    """Leave out the rows that are struck out, and tell of all that a reader may have overlooked."""
    for number, row in list(rows.items()):
        own = [name for name in row.cells if name not in row.merged]
        struck = [name for name in own if (number, positions[name]) in grid.struck]
        if key in struck or struck == own:
            warn(f"{row.place}: the row is struck out, and is left out")
            del rows[number]
        elif struck:
            warn(f"{row.place}: {some(struck)} is struck out, but is read; clear it if it is void")
    if hidden := [f"row {number + 1}" for number in rows if number in grid.hidden_rows]:
        warn(f"{path}: hidden, but read like the others: {', '.join(hidden)}")
    if hidden := [name for name, at in positions.items() if at in grid.hidden_columns]:
        warn(f"{path}: hidden, but read like the other columns: {some(hidden)}")
    doubtful = [
        f"row {number + 1}, {name}"
        for number, row in rows.items()
        for name in row.cells
        if (number, positions[name]) in grid.doubtful
    ]
    if doubtful:
        warn(
            f"{path}: the stored results of some formulas are read, but may be out of date; "
            f"recalculate the workbook and save it, or check {some(doubtful)}"
        )


def _named(place: str, line: list[Any], names: list[str]) -> dict[str, Any]:
    cells = {}
    for position, cell in enumerate(line):
        if cell == "":
            continue
        if position >= len(names) or not names[position]:
            shown = "a value" if isinstance(cell, tuple) else repr(cell)
            raise InputError(
                f"{place}, column {position + 1}: {shown} is under no heading; give the column "
                "one, or does a comma need quotes?"
            )
        cells[names[position]] = cell
    return cells


def _unmerge(path: Path, grid: Grid, header: list[str], at: int) -> dict[int, dict[str, Any]]:
    """What merged cells give to each later row that they cover. Titles are cleared."""
    from_above: dict[int, dict[str, Any]] = {}
    covered = 0
    for rows, columns in grid.merges:
        line = grid.lines[rows.start] if at < rows.start < len(grid.lines) else []
        if columns.start >= len(line) or (value := line[columns.start]) == "":
            continue
        under = [position for position, name in enumerate(header) if name and position in columns]
        is_alone = sum(cell != "" for cell in line) == 1
        line[columns.start] = ""
        if not under or (len(under) > 1 and is_alone):
            continue  # a title beside the table, or across it
        line += [""] * (under[0] + 1 - len(line))
        line[under[0]] = value
        for number in range(rows.start + 1, min(rows.stop, len(grid.lines))):
            from_above.setdefault(number, {})[header[under[0]]] = value
        if (covered := covered + min(len(rows), len(grid.lines))) > MAX_ROWS * MAX_COLUMNS:
            raise InputError(f"{path}: its merged cells overlap; unmerge them")
    return from_above


def _tidy(cell: Any) -> Any:
    if isinstance(cell, str) and not isinstance(cell, CellNumber):
        text = unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("\xa0", " ")
        return from_text(text.strip())
    return cell


def _is_header_again(line: list[Any], names: list[str], layout: Layout) -> bool:
    key = [layout.read(cell).name for cell in line[names.index(layout.key) :][:1]]
    return key == [layout.key] and layout.likeness(line) >= layout.likeness(names)


def _header(lines: Iterable[list[Any]], layout: Layout) -> tuple[int, int]:
    """How like a header the likeliest of the first lines is, and its number."""
    found = [layout.likeness(line[:MAX_COLUMNS]) for line in islice(lines, _HEADER_WITHIN)] or [0]
    return max(found), found.index(max(found))


def _limited(path: Path, lines: Iterator[list[str]], most_rows: int) -> Grid:
    grid = Grid()
    for line in lines:
        if any(line[MAX_COLUMNS:]) or (len(grid.lines) >= most_rows and any(line)):
            raise InputError(f"{path}: {TOO_LARGE.format(most_rows)}")
        if len(grid.lines) < most_rows:
            grid.lines.append(line[:MAX_COLUMNS])
    return grid


def _split(path: Path, layout: Layout, encoding: str | None) -> dict[str, Grid]:
    """The text split by the delimiter under which it has a header."""
    text = read_text(path, encoding, NAME_THE_ENCODING)

    def lines(text: str, delimiter: str, strict: bool) -> Any:
        # Spaces after a closing quote are harmless, and would upset the strict reader.
        text = re.sub(rf'" +(?=[{delimiter}\n])', '"', text)
        return csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
        )

    head = text[: csv.field_size_limit()]
    # A quote that is never closed hides the header, and is then refused for what it is.
    likeness = {
        delimiter: max(
            _header(lines(start, delimiter, False), layout)[0]
            for start in (head, head.replace('"', ""))
        )
        for delimiter in ",;\t|"
    }
    delimiter = max(likeness, key=likeness.__getitem__)
    reader = lines(text, delimiter, True)
    try:
        return {delimiter: _limited(path, reader, layout.most_rows)} if likeness[delimiter] else {}
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; check its quotes") from None
