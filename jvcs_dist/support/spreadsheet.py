"""Writing tables that a spreadsheet will show, and never run."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jvcs_dist.support.files import replacing

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20", "'")


class Percent(NamedTuple):
    """A workbook's cell that shows a share with so many decimals."""

    share: float
    decimals: int


def tabulated(records: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    """A row of all their keys, and then a row for each."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    return [keys, *([record.get(key) for key in keys] for record in records)]


def storable(text: str) -> str:
    """With a space for each character that XML, and so a workbook, cannot hold."""
    return _NOT_IN_XML.sub(" ", text)


def as_text(cell: Any) -> Any:
    """An apostrophe in front keeps a spreadsheet from taking text for a formula."""
    is_risky = isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1] in ("\t", "\r")
    )
    return f"'{cell}" if is_risky else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip().startswith(_FORMULA_STARTS) else cell


def write_csv(path: Path, rows: Iterable[Sequence[Any]], is_marked: bool = False) -> None:
    """With a byte-order mark where the text needs one for Excel to read it as UTF-8. A file that
    `is_marked` always has one, so that Excel also saves as UTF-8 what is typed into it."""
    safe = [[as_text(cell) for cell in row] for row in rows]
    texts = {cell for row in safe for cell in row if isinstance(cell, str)}
    encoding = "utf-8" if not is_marked and all(map(str.isascii, texts)) else "utf-8-sig"
    # Where the list separator is ';', an unquoted one would begin a new cell, and so a formula.
    quoting = (
        csv.QUOTE_NONNUMERIC if any(";" in t or "\t" in t for t in texts) else csv.QUOTE_MINIMAL
    )
    with replacing(path) as scratch, scratch.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, quoting=quoting).writerows(safe)  # type: ignore[arg-type]


def write_xlsx(path: Path, rows: Iterable[Sequence[str | float]]) -> None:
    write_workbook(path, {"Sheet": rows})


def write_workbook(
    path: Path, sheets: Mapping[str, Iterable[Sequence[Any]]], number_format: str = ""
) -> None:
    """With a `number_format` it is for reading, and not for filling in: its headings wrap."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        widths = Counter[str]()
        for number, row in enumerate(rows, 1):
            for place, value in enumerate(row, 1):
                cell, shown = sheet.cell(number, place), ""
                if isinstance(value, str):
                    cell.value = shown = storable(value)
                    if shown:
                        cell.data_type, cell.number_format = "s", "@"
                    else:
                        cell.value = None
                elif isinstance(value, Percent):
                    cell.value, shown = value.share, f"0.{'0' * value.decimals}%"
                    cell.number_format = shown
                else:
                    cell.value, cell.number_format = value, number_format or "General"
                if number == 1:
                    cell.font = Font(bold=True)
                    cell.alignment = Alignment(wrap_text=bool(number_format))
                    shown = max(shown.split(" "), key=len) if number_format else shown
                widths[cell.column_letter] = max(widths[cell.column_letter], len(shown))
        for letter, width in widths.items():
            sheet.column_dimensions[letter].width = min(width + 3, 40)
        sheet.freeze_panes = "B2"
    with replacing(path) as scratch:
        book.save(scratch)
