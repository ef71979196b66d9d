"""Writing tables that a spreadsheet will show, and never run."""

import csv
import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from jvcs_dist.support.files import replacing

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20", "'")
_PAGE_LETTERS = 210  # across a page, in type that can still be read
_LINE_POINTS, _MOST_LINES = 15, 27  # a row can be no higher
_MOST_LEVEL_HEADINGS, _UPRIGHT_POINTS = 14, 130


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
    """With a `number_format` it is for reading and printing, and not for filling in."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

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
                    shown = max(shown.split(" "), key=len) if number_format else shown
                widths[cell.column_letter] = max(widths[cell.column_letter], len(shown))
        for letter, width in widths.items():
            sheet.column_dimensions[letter].width = min(width + 3, 40)
        sheet.freeze_panes = "B2"
        if number_format:
            _lay_out_for_paper(sheet)
    with replacing(path) as scratch:
        book.save(scratch)


def _lay_out_for_paper(sheet: Any) -> None:
    """Text wraps, and every page repeats the first row and column. A wide sheet has upright
    headings on its columns of figures."""
    from openpyxl.styles import Alignment

    wrapped, upright = (
        Alignment(wrap_text=True, vertical="top"),
        Alignment(text_rotation=90, wrap_text=True),
    )
    for heading, *cells in sheet.iter_cols():
        texts = [cell for cell in cells if cell.data_type == "s"]
        for cell in (heading, *(cell for cell in cells if cell.value is not None)):
            cell.alignment = wrapped
        letters = sheet.column_dimensions[heading.column_letter].width - 2
        for cell in (heading, *texts):  # not every program makes a row as high as its text
            row = sheet.row_dimensions[cell.row]
            lines = textwrap.wrap(cell.value or "", int(letters))
            row.height = max(row.height or 0, min(len(lines), _MOST_LINES) * _LINE_POINTS) or None
        if sheet.max_column > _MOST_LEVEL_HEADINGS and not texts:
            heading.alignment, sheet.row_dimensions[1].height = upright, _UPRIGHT_POINTS
            longest = max((len(cell.number_format) for cell in cells), default=0)
            sheet.column_dimensions[heading.column_letter].width = max(longest + 3, 8)
    width = sum(column.width for column in sheet.column_dimensions.values())
    sheet.print_title_rows, sheet.print_title_cols = "1:1", "A:A"
    sheet.print_options.gridLines = sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_margins.left = sheet.page_margins.right = 0.4  # inches
    setup = sheet.page_setup
    setup.orientation, setup.fitToHeight = "landscape", 0
    setup.fitToWidth = math.ceil(width / _PAGE_LETTERS)
