"""What the cells of an xlsx workbook show. Charts and the like are never opened."""

import io
import posixpath
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from jvcs_dist.problem.importers.number_formats import is_date, show_number, show_text
from jvcs_dist.problem.text import MAX_BYTES, decode, parse_xml, xml_elements
from jvcs_dist.support.errors import InputError

MAX_ROWS, MAX_COLUMNS = 20_000, 200
TOO_LARGE = f"it passes the limit of {{:,}} rows or {MAX_COLUMNS} columns"
_UNPACKED_BYTES = 2 * MAX_BYTES
_MEND = "save it again as .xlsx, or as CSV"
_CALCULATE = "open the workbook in a spreadsheet, recalculate it and save it"
_YES = ("1", "true")
_DAY_ZERO = datetime(1899, 12, 30)
# The built-in formats, which a workbook names by number alone.
_FORMATS = {1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00", 9: "0%", 10: "0.00%", 11: "0.00E+00"}
_FORMATS |= dict.fromkeys((5, 6, 42), "$#,##0") | dict.fromkeys((7, 8, 44), "$#,##0.00")
_FORMATS |= dict.fromkeys((37, 38, 41), "#,##0") | dict.fromkeys((39, 40, 43), "#,##0.00")
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}


class Unreadable(NamedTuple):
    """A cell that is an error wherever its value is needed."""

    reason: str
    shown: str = ""  # will do for a description


class Merge(NamedTuple):
    rows: range
    columns: range


@dataclass
class Grid:
    lines: list[list[Any]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    is_hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)  # each a row and a column
    doubtful: set[tuple[int, int]] = field(default_factory=set)  # formulas that may be out of date


def read_workbook(path: Path, content: bytes, most_rows: int) -> dict[str, Grid]:
    """Each worksheet by its title."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _Book(archive, most_rows).sheets()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        ValueError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"{path}: cannot read it as an .xlsx workbook ({error}); {_MEND}"
        ) from None


class _Style(NamedTuple):
    code: str = "General"  # of its number format
    is_date: bool = False
    is_struck: bool = False


class _Book:
    def __init__(self, archive: zipfile.ZipFile, most_rows: int) -> None:
        if sum(part.file_size for part in archive.infolist()) > _UNPACKED_BYTES:
            raise InputError(f"it unpacks past the limit of {_UNPACKED_BYTES >> 20} MB")
        self._archive, self._most_rows = archive, most_rows
        self._parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        self._strings: list[tuple[str | Unreadable, bool]] = []
        self._styles: dict[int, _Style] = {}
        self._awaits_calculation = self._is_manual = False

    def sheets(self) -> dict[str, Grid]:
        mains = [part for kind, part in self._related("").values() if kind == "officeDocument"]
        if not mains or not mains[0].endswith(".xml"):
            raise InputError(f"this archive is not an .xlsx workbook; {_MEND}")
        related = self._related(mains[0])
        by_kind = dict(related.values())
        if part := by_kind.get("sharedStrings"):
            self._strings = [_string(e) for e in xml_elements(self._text(part)) if e.tag == "si"]
        if part := by_kind.get("styles"):
            self._styles = _styles(parse_xml(self._text(part)))
        book = parse_xml(self._text(mains[0]))
        for calculation in book.findall("calcPr"):
            self._awaits_calculation = calculation.get("fullCalcOnLoad") in _YES
            self._is_manual = calculation.get("calcMode") == "manual"
        sheets = {}
        for sheet in book.findall("sheets/sheet"):
            for kind, part in (related[v] for key, v in sheet.items() if key.endswith("}id")):
                if kind == "worksheet":
                    sheets[part] = sheet
        return {
            sheet.get("name", ""): self._grid(part, sheet.get("state", "visible") != "visible")
            for part, sheet in sheets.items()
        }

    def _text(self, part: str) -> str:
        return decode(self._archive.read(self._parts[part.lower()]), Path(part), None, _MEND)

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        listing, found = posixpath.join(folder, "_rels", f"{name}.rels"), {}
        for link in parse_xml(self._text(listing)) if listing.lower() in self._parts else ():
            target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
            if target.lower() in self._parts:
                found[link.get("Id", "")] = link.get("Type", "").rpartition("/")[2], target
        return found

    def _grid(self, part: str, is_hidden: bool) -> Grid:
        grid, row = Grid(is_hidden=is_hidden), -1
        formulas: dict[tuple[int, int], tuple[str, Any]] = {}
        for element in xml_elements(self._text(part)):
            if element.tag == "mergeCell":
                first, _, last = element.get("ref", "").partition(":")
                (top, left), (bottom, right) = _position(first), _position(last or first)
                grid.merges.append(Merge(range(top, bottom + 1), range(left, right + 1)))
            elif element.tag == "col" and element.get("hidden") in _YES:
                low, high = (min(int(element.get(end, 1)), MAX_COLUMNS) for end in ("min", "max"))
                grid.hidden_columns.update(range(max(low - 1, 0), high))
            elif element.tag == "row":
                row, column = int(element.get("r", row + 2)) - 1, -1
                if element.get("hidden") in _YES or float(element.get("ht", 1)) == 0:
                    grid.hidden_rows.add(row)
                for cell in element.findall("c"):
                    column = _position(at)[1] if (at := cell.get("r")) else column + 1
                    value, is_struck = self._value(cell)
                    if (formula := cell.findtext("f")) is not None:
                        formulas[row, column] = formula, cell.findtext("v")
                    if is_struck:
                        grid.struck.add((row, column))
                    if value != "" or formula is not None:
                        self._check(row, column)
                    if value != "":
                        _put(grid, row, column, value)
                element.clear()
        self._doubt(grid, formulas)
        return grid

    def _check(self, row: int, column: int) -> None:
        if not 0 <= row < self._most_rows or column >= MAX_COLUMNS:
            raise InputError(TOO_LARGE.format(self._most_rows))

    def _doubt(self, grid: Grid, formulas: dict[tuple[int, int], tuple[str, Any]]) -> None:
        """A program that cannot calculate stores 0 or nothing, and asks the next to calculate."""
        zeros = {at for at, (_, stored) in formulas.items() if stored in (None, "", "0", "0.0")}
        if self._awaits_calculation and len(zeros) == len(formulas):
            for at, (formula, _) in formulas.items():
                _put(grid, *at, _uncomputed(formula))
        elif self._is_manual:
            grid.doubtful = set(formulas)
        elif self._awaits_calculation or len(zeros) == len(formulas) > 1:
            grid.doubtful = zeros

    def _value(self, cell: Element) -> tuple[Any, bool]:
        """What a cell holds, and whether it is struck out."""
        kind, text = cell.get("t", "n"), cell.findtext("v")
        style = self._styles.get(int(cell.get("s", 0)), _Style())
        if (inline := cell.find("is")) is not None or (kind == "s" and text):
            string, is_struck = self._strings[int(text or 0)] if inline is None else _string(inline)
            shown = show_text(string, style.code) if isinstance(string, str) and string else string
            return shown, is_struck or style.is_struck
        if text:
            return _stored(kind, text, style), style.is_struck
        if (formula := cell.findtext("f")) is None or (kind, text) == ("str", ""):
            return "", False
        return _uncomputed(formula), style.is_struck


def _put(grid: Grid, row: int, column: int, value: Any) -> None:
    grid.lines += [[] for _ in range(row + 1 - len(grid.lines))]
    grid.lines[row] += [""] * (column + 1 - len(grid.lines[row]))
    grid.lines[row][column] = value


def _uncomputed(formula: str) -> Unreadable:
    return Unreadable(f"the formula ={formula[:60]} was never computed; {_CALCULATE}")


def _stored(kind: str, text: str, style: _Style) -> Any:
    if kind == "b":
        return "TRUE" if text.strip() in _YES else "FALSE"
    if kind == "e":
        return Unreadable(f"its formula gives the error {text[:20]}; mend the formula")
    if kind == "d" or (kind == "n" and style.is_date):
        return Unreadable(
            "the spreadsheet has made a date or a time of it; format it as a number or as text, "
            "and type it again",
            text if kind == "d" else _moment(float(text)),
        )
    return show_number(float(text), style.code) if kind == "n" else show_text(text, style.code)


def _moment(days: float) -> str:
    moment = _DAY_ZERO + timedelta(seconds=round(days % 2e6 * 86_400))
    return str(moment).removesuffix(" 00:00:00")


def _position(reference: str) -> tuple[int, int]:
    """B3 is row 2 and column 1."""
    if not (found := re.fullmatch(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})", reference.upper())):
        raise ValueError(f"{reference[:20]!r} is not a cell")
    column = 0
    for letter in found[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1


def _is_struck(font: Element | None) -> bool:
    return font is not None and any(s.get("val", "1") in _YES for s in font.findall("strike"))


def _string(item: Element) -> tuple[str | Unreadable, bool]:
    """Its runs joined, without the guides to pronunciation, and whether all are struck out."""
    runs = [(run.findtext("t", ""), _is_struck(run.find("rPr"))) for run in (item, *item.iter("r"))]
    struck = {is_struck for text, is_struck in runs if text.strip()}
    if len(struck) > 1:
        rest = "".join(text for text, is_struck in runs if not is_struck).strip()
        return Unreadable("part of it is struck out; delete that part", rest), False
    text = "".join(text for text, _ in runs)
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text), any(struck)


def _styles(styles: Element) -> dict[int, _Style]:
    codes, dates = dict(_FORMATS), set(_DATE_FORMATS)
    for own in styles.findall("numFmts/numFmt"):
        number = int(own.get("numFmtId", 0))
        codes[number] = own.get("formatCode", "")[:255]
        (dates.add if is_date(codes[number]) else dates.discard)(number)
    struck = {at for at, font in enumerate(styles.findall("fonts/font")) if _is_struck(font)}
    found = {}
    for at, style in enumerate(styles.findall("cellXfs/xf")):
        number, font = int(style.get("numFmtId", 0)), int(style.get("fontId", 0))
        found[at] = _Style(codes.get(number) or "General", number in dates, font in struck)
    return found
