"""The cells of a record's file, in whatever form a spreadsheet has saved it."""

import csv
import io
import math
from contextlib import suppress
from pathlib import Path

from jvcs_dist.problem.numbers import read_number
from jvcs_dist.problem.text import read_text
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.spreadsheet import from_text

AMOUNTS = ("real_cost", "real_duration", "planned_cost", "planned_duration")
# A release keeps the columns that it does not know, so a new one needs no new version. Its name
# must be one that people would not have given to a column of their own.
COLUMNS: tuple[str, ...] = ("step", "time", "action", "result", "note", "undone", "format")
COLUMNS += (*AMOUNTS, "advised_by", "jvcs_note")
_HEADER_WITHIN = 50  # lines


def read_amount(cell: str, place: str, delimiter: str = ",") -> float | None:
    """Between commas, the decimal mark is taken to be the point."""
    if cell.lower() in ("", "-", "n/a"):
        return None
    by_mark, unit = read_number(cell)
    values = {by_mark["."]} if delimiter == "," and "." in by_mark else set(by_mark.values())
    if len(values) > 1:
        raise InputError(
            f"{place}: {cell!r} may be {min(values):g} or {max(values):g}; write it without "
            "separators between thousands, or with a fourth decimal"
        )
    if not values or unit == "%" or not 0 <= min(values) < math.inf:
        raise InputError(f"{place}: expected a number that is 0 or more, found {cell[:40]!r}")
    return min(values)


def read_cells(path: Path) -> tuple[list[list[str]], int, str]:
    """The cells, the row of the header, and the delimiter that gives that header."""
    text = read_text(path, mend="save it again as CSV UTF-8")
    for delimiter in ",;\t|":
        for at, line in enumerate(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]):
            if not (own := _header(line, delimiter)):
                continue
            if len(set(own)) < len(own):
                raise InputError(f"{path}, row {at + 1}: two columns have one name; keep one")
            *titles, table = text.split("\n", at)
            lines = [next(csv.reader([title], delimiter=delimiter), []) for title in titles]
            lines += _cells(path, _unwrapped(table, delimiter), delimiter, at)
            return [[from_text(cell.strip()) for cell in row] for row in lines], at, delimiter
    raise InputError(f"{path}: no row is a header with the columns action and result; put it back")


def _header(line: str, delimiter: str) -> list[str]:
    """Our columns in a line, if it is the header."""
    own = [x for x in names_in(line.replace('"', "").split(delimiter)) if x in COLUMNS]
    return own if {"action", "result"} <= set(own) else []


def _unwrapped(table: str, delimiter: str) -> str:
    """A spreadsheet that expects semicolons takes each line for one cell, and cuts it at any
    semicolon in a note. This gives the lines back from what it then saves."""
    first = table.partition("\n")[0]
    with suppress(csv.Error):
        outer = first[-1] if first[-1] in ",;\t" else ";"
        (header, *_), *rows = csv.reader(io.StringIO(table), delimiter=outer, strict=True)
        if header != first and _header(header, delimiter):
            return "\n".join([header.replace('"', ""), *(";".join(x).rstrip(";") for x in rows)])
    return table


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


def names_in(line: list[str]) -> list[str]:
    return [cell.strip().lower() for cell in line]
