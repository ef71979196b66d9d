"""The cells of a CSV or xlsx file, under its header."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jvcs_dist.problem.importers.workbook import (
    MAX_COLUMNS,
    MAX_ROWS,
    TOO_LARGE,
    Grid,
    Unreadable,
    read_workbook,
)
from jvcs_dist.problem.text import NAME_THE_ENCODING, read_bytes, read_text
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.spreadsheet import from_text

_HEADER_WITHIN = 50  # rows
_ALIASES = {"name": "node", "pass": "pass_state", "kind": "correction_kind"}
_ALIASES |= {"pass_states": "pass_state"}


@dataclass(frozen=True)
class Row:
    place: str  # such as 'costs.csv, row 4'
    cells: dict[str, Any]  # by column, without the blank ones
    merged: set[str]  # the columns whose cell is one with the cell above

    def error(self, column: str, message: str) -> InputError:
        return InputError(f"{self.place}, {column}: {message}")


def read_rows(
    path: Path, choose: Callable[[list[str], str], set[str]], encoding: str | None
) -> tuple[list[Row], str | None]:
    """The rows under the header, and the decimal mark if the kind of file implies one.

    `choose` takes the headings and their place, and returns those to read.
    """
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an .xls or a protected workbook; save it as .xlsx or CSV"
        )
    is_workbook = content.startswith(b"PK\x03\x04")
    grids = read_workbook(path, content) if is_workbook else _splits(path, encoding)
    found = {
        key: (grid, at)
        for key, grid in grids.items()
        if (at := _header_row(grid.lines)) is not None
    }
    if not found:
        raise InputError(
            f"{path}: none of the first {_HEADER_WITHIN} rows is a header with the columns 'node' "
            "and 'role'; `jvcs import NETWORK --template FILE` writes a sheet to fill in"
        )
    if is_workbook and len(found) > 1:
        raise InputError(f"{path}: the sheets {', '.join(found)} all have the header; keep one")
    key, (grid, at) = next(iter(found.items()))

    header, at = _headings(grid, at)
    headings, heading_place = [name for name in header if name], f"{path}, row {at + 1}"
    for name in headings:
        if headings.count(name) > 1 and name != "unreadable":
            raise InputError(f"{heading_place}: the column {name!r} is repeated; keep one")
    columns = choose(headings, heading_place)
    from_above = _unmerge(path, grid, header, at)
    rows = []
    for number, line in enumerate(grid.lines[at + 1 :], at + 1):
        own, above = _named(f"{path}, row {number + 1}", line, header), from_above.get(number, {})
        row = Row(
            f"{path}, row {number + 1}",
            {c: v for c, v in (own | above).items() if c in columns},
            set(above),
        )
        is_header_again = _column_name(own.get("node")) == "node" and _is_header(line)
        if own.keys() & columns and not is_header_again:
            rows.append(row)
    return rows, "." if key == "," and not is_workbook else None


def _named(place: str, line: list[Any], header: list[str]) -> dict[str, Any]:
    cells = {}
    for position, cell in enumerate(map(_tidy, line)):
        if cell == "":
            continue
        if position >= len(header) or not header[position]:
            shown = "a value" if isinstance(cell, Unreadable) else repr(cell)
            raise InputError(
                f"{place}, column {position + 1}: {shown} is under no heading; give the column "
                "one, or does a comma need quotes?"
            )
        cells[header[position]] = cell
    return cells


def _headings(grid: Grid, at: int) -> tuple[list[str], int]:
    """The names of the columns, and the header's last row.

    Merged cells can make a header of several tiers, in which the lowest heading counts.
    """
    header = [_column_name(cell) for cell in grid.lines[at]]
    node = header.index("node")
    tall = [m.rows for m in grid.merges if (m.rows.start, m.columns.start) == (at, node)]
    last = min(tall[0].stop - 1, _HEADER_WITHIN) if tall and tall[0] else at
    for line in grid.lines[at + 1 : last + 1]:
        header += [""] * (len(line) - len(header))
        for position, cell in enumerate(line):
            header[position] = _column_name(cell) or header[position]
    return header, last


def _unmerge(path: Path, grid: Grid, header: list[str], at: int) -> dict[int, dict[str, Any]]:
    """What merged cells give to each later row that they cover. Titles are cleared."""
    from_above: dict[int, dict[str, Any]] = {}
    covered = 0
    for rows, columns in grid.merges:
        line = grid.lines[rows.start] if at < rows.start < len(grid.lines) else []
        if columns.start >= len(line) or (value := _tidy(line[columns.start])) == "":
            continue
        under = [position for position, name in enumerate(header) if name and position in columns]
        is_alone = sum(_tidy(cell) != "" for cell in line) == 1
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
    if isinstance(cell, str):
        text = unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("\xa0", " ")
        return from_text(text.strip())
    return cell


def _column_name(cell: Any) -> str:
    """'Failure cost ($)' is failure_cost."""
    text = "unreadable" if isinstance(cell, Unreadable) else str(cell or "")
    name = re.sub(r"[\W_]+", "_", re.sub(r"(?s)[(\[].*", "", text).casefold()).strip("_")
    return _ALIASES.get(name, name)


def _is_header(line: list[Any]) -> bool:
    return {"node", "role"} <= set(map(_column_name, line))


def _header_row(lines: list[list[Any]]) -> int | None:
    return next((at for at, line in enumerate(lines[:_HEADER_WITHIN]) if _is_header(line)), None)


def _limited(path: Path, lines: Iterator[list[str]]) -> Grid:
    grid = Grid()
    for line in lines:
        if any(line[MAX_COLUMNS:]) or (len(grid.lines) >= MAX_ROWS and any(line)):
            raise InputError(f"{path}: {TOO_LARGE}")
        if len(grid.lines) < MAX_ROWS:
            grid.lines.append(line[:MAX_COLUMNS])
    return grid


def _splits(path: Path, encoding: str | None) -> dict[str, Grid]:
    """The text split by the delimiter under which it has a header."""
    text = read_text(path, encoding, NAME_THE_ENCODING)
    for delimiter in ",;\t|":
        head = (
            line.replace('"', "").split(delimiter)
            for line in text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]
        )
        if _header_row(list(head)) is not None:
            # Spaces after a closing quote are harmless, and would upset the strict reader.
            text = re.sub(rf'" +(?=[{delimiter}\n])', '"', text)
            reader = csv.reader(
                io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True
            )
            try:
                return {delimiter: _limited(path, reader)}
            except csv.Error as error:
                raise InputError(
                    f"{path}, line {reader.line_num}: {error}; check its quotes"
                ) from None
    return {}
