"""The values of an xlsx workbook, transitional or strict. Charts and the like are never opened."""

import io
import posixpath
import re
import zipfile
import zlib
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from jvcs_dist.problem.importers import markup
from jvcs_dist.problem.text import MAX_BYTES, decode
from jvcs_dist.support.errors import InputError

MAX_ROWS, MAX_COLUMNS = 20_000, 200
TOO_LARGE = f"it passes the limit of {MAX_ROWS:,} rows or {MAX_COLUMNS} columns"
_UNPACKED_BYTES = 2 * MAX_BYTES
_MEND = "save it again as .xlsx, or as CSV"
_DAY_ZERO = date(1899, 12, 30)
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}  # the built-in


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


def read_workbook(path: Path, content: bytes) -> dict[str, Grid]:
    """Each worksheet by its title."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _Book(archive).sheets()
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


class _Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        if sum(part.file_size for part in archive.infolist()) > _UNPACKED_BYTES:
            raise InputError(f"it unpacks past the limit of {_UNPACKED_BYTES >> 20} MB")
        self._archive = archive
        self._parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        self._strings: list[str] = []
        self._date_styles: set[int] = set()

    def sheets(self) -> dict[str, Grid]:
        mains = [part for kind, part in self._related("").values() if kind == "officeDocument"]
        if not mains or not mains[0].endswith(".xml"):
            raise InputError(f"this archive is not an .xlsx workbook; {_MEND}")
        related = self._related(mains[0])
        by_kind = dict(related.values())
        if part := by_kind.get("sharedStrings"):
            self._strings = [_string(e) for e in markup.elements(self._text(part)) if e.tag == "si"]
        if part := by_kind.get("styles"):
            self._date_styles = _date_styles(markup.parse(self._text(part)))
        titles = {}
        for sheet in markup.parse(self._text(mains[0])).findall("sheets/sheet"):
            for kind, part in (related[v] for key, v in sheet.items() if key.endswith("}id")):
                if kind == "worksheet":
                    titles[part] = sheet.get("name", "")
        return {title: self._grid(part) for part, title in titles.items()}

    def _text(self, part: str) -> str:
        return decode(self._archive.read(self._parts[part.lower()]), Path(part), None, _MEND)

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        listing, found = posixpath.join(folder, "_rels", f"{name}.rels"), {}
        for link in markup.parse(self._text(listing)) if listing.lower() in self._parts else ():
            target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
            if target.lower() in self._parts:
                found[link.get("Id", "")] = link.get("Type", "").rpartition("/")[2], target
        return found

    def _grid(self, part: str) -> Grid:
        grid, row = Grid(), -1
        for element in markup.elements(self._text(part)):
            if element.tag == "mergeCell":
                first, _, last = element.get("ref", "").partition(":")
                (top, left), (bottom, right) = _position(first), _position(last or first)
                grid.merges.append(Merge(range(top, bottom + 1), range(left, right + 1)))
            elif element.tag == "row":
                row, column = int(element.get("r", row + 2)) - 1, -1
                for cell in element.findall("c"):
                    column = _position(at)[1] if (at := cell.get("r")) else column + 1
                    if (value := self._value(cell)) == "":
                        continue
                    if not 0 <= row < MAX_ROWS or column >= MAX_COLUMNS:
                        raise InputError(TOO_LARGE)
                    grid.lines += [[] for _ in range(row + 1 - len(grid.lines))]
                    grid.lines[row] += [""] * (column + 1 - len(grid.lines[row]))
                    grid.lines[row][column] = value
                element.clear()
        return grid

    def _value(self, cell: Element) -> Any:
        kind, text, formula = cell.get("t", "n"), cell.findtext("v"), cell.findtext("f")
        if (inline := cell.find("is")) is not None:
            return _string(inline)
        if not text:
            is_blank = formula is None or '""' in formula or (kind, text) == ("str", "")
            return (
                ""
                if is_blank
                else Unreadable(
                    f"the formula ={formula} has no stored result; open the workbook in a "
                    "spreadsheet and save it"
                )
            )
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return text.strip() in ("1", "true")
        if kind == "d" or (kind == "n" and int(cell.get("s", 0)) in self._date_styles):
            return Unreadable(
                "the spreadsheet has made a date of it; format it as a number or as text, and "
                "type it again",
                text if kind == "d" else f"{_DAY_ZERO + timedelta(float(text) % 2e6):%Y-%m-%d}",
            )
        return float(text) if kind == "n" else text


def _position(reference: str) -> tuple[int, int]:
    """B3 is row 2 and column 1."""
    if not (found := re.fullmatch(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,6})", reference.upper())):
        raise ValueError(f"{reference[:20]!r} is not a cell")
    column = 0
    for letter in found[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]) - 1, column - 1


def _string(item: Element) -> str:
    """Its runs joined, without the guides to pronunciation."""
    text = "".join(run.text or "" for run in (*item.findall("t"), *item.findall("r/t")))
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


def _date_styles(styles: Element) -> set[int]:
    dates = set(_DATE_FORMATS)
    for own in styles.findall("numFmts/numFmt"):
        code = re.sub(r'"[^"]*"|\[[^][]*\]|[\\_*].', "", own.get("formatCode", "")[:255])
        is_date = re.search("[dmyhs]", code, re.I) and not re.search("[0#]|General|Standard", code)
        (dates.add if is_date else dates.discard)(int(own.get("numFmtId", 0)))
    formats = (int(style.get("numFmtId", 0)) for style in styles.findall("cellXfs/xf"))
    return {number for number, own in enumerate(formats) if own in dates}
