"""Reads a table of a CSV file or a workbook as numbers in common units, keywords and names."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from jvcs_dist.problem.importers import units
from jvcs_dist.problem.importers.cells import Row, SheetTable, read_cells
from jvcs_dist.problem.importers.columns import COLUMNS, NUMBERS
from jvcs_dist.problem.importers.headings import Layout
from jvcs_dist.problem.importers.network import Warn, some
from jvcs_dist.problem.importers.number_formats import CellNumber
from jvcs_dist.problem.importers.units import CURRENCY, NO_UNIT, PER_HOUR, UnitOfMeasure
from jvcs_dist.problem.importers.workbook import Unreadable
from jvcs_dist.problem.numbers import read_number
from jvcs_dist.support.errors import InputError

__all__ = ["Row", "read_table", "read_values"]

_NOTHING = ("", "-", "\u2013", "\u2014", "n/a")
_ACTIVITIES = ("added_test", "correction", "setup", "after", "on_fail")
_MAY_SAY_NOTHING = {*NUMBERS, *_ACTIVITIES, "required", "part_of", "needs", "correction_kind"}
_MAY_SAY_NOTHING |= {"failure_mode", "currency", "when", "result", "time"}
_PLACEHOLDER = re.compile(
    r"(?i)t\.?b\.?[acd]\.?|to be (defined|determined|done)|todo|\?+|none|n\.a\."
)
_ROLES = {"verification": "verification", "test": "verification", "decision": "decision"}
_ROLES |= dict.fromkeys(("parameter", "hidden", "target", "part", "assembly"), "parameter")
# A spreadsheet saves TRUE and FALSE in its own language.
_YES = "yes y x 1 required ✓ ✔ ja oui sí true wahr vrai verdadero verdadeiro vero waar sant prawda"
_NO = "no n 0 optional nein non false falsch faux falso onwaar falskt fałsz"
_TRUTHS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_KEYWORDS: dict[str, tuple[dict[str, Any], str]] = {
    "role": (_ROLES, "the role is parameter or verification"),
    "required": (_TRUTHS, "write yes or no"),
    "correction_kind": (
        {kind: kind for kind in COLUMNS["correction_kind"].choices},
        "the kind is repair, rework or redesign",
    ),
}
_TABLE_ROW = re.compile(r"([PF]{1,99}|otherwise) *[=:] *([^\s;]*[^\s;,])[\s;,]*")
_AMOUNT = re.compile(
    r"(\D{0,20}?)((?:(?<!\w)[.,])?\d(?:[\d.,'\u2019\s]{0,60}\d)?[.,]?(?:[eE][-+]?\d{1,3})?)(.{0,30})"
)
_SELDOM_SMALL = ("detection", "success", "threshold", "effect")
_EXAMPLES = {"money": "$, $k or MEUR", "chance": "% or ppm", "time": "hours or days"}
_EXAMPLES |= {"rate": "%, ppm, FIT or 1/h"}
_UNLIKELY_RATE = 0.1  # per hour: a number this large is in a unit that the sheet does not name


class _Number(NamedTuple):
    """A cell that should be a number. Its value goes to `held[key]`."""

    held: dict[str, Any]
    key: str
    place: str
    column: str
    values: dict[str, float]  # by decimal mark: those under which it is a number
    unit: UnitOfMeasure  # its own

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    warn: Warn = lambda message: None,
) -> list[Row]:
    """The rows under the header that has all the `required` columns, as a system's sheet is read.

    A row's `cells` lack the blank ones, and its `error` names its place. Cells are text, except
    under a name that holds numbers in a system's sheet too, such as `cost` or `duration`.
    """
    table = read_cells(path, Layout(required, optional), encoding, warn)
    read_values(table, decimal, warn)
    return [row for row in table.rows if row.cells]


def read_values(
    table: SheetTable, decimal: str | None, warn: Warn, mission_time: float | None = None
) -> dict[str, str]:
    """Replace each cell by its number, truth value, keyword or text. Return the sheet's units."""
    _clear_placeholders(table, warn)
    numbers = [number for row in table.rows for number in _read_words(row)]
    headed = _units_of_headings(table)
    named = _common_units(table, headed, numbers)
    mark = decimal or _decimal_mark(numbers) or table.decimal
    if not mark and any(number.unit.name in ("$", "£") for number in numbers):
        mark = "."
    scaled: dict[str, list[float]] = {}
    divided, rates = [], 0
    for number in numbers:
        cell, kind = number.held[number.key], COLUMNS[number.column].kind
        value, heading, (scale, name) = _value(number, mark), headed[number.column], number.unit
        # A currency sign says nothing of thousands, but any other unit in a cell is complete.
        if number.unit == NO_UNIT or (kind == "money" and scale == 1):
            scale, name = heading
            if scale != 1:
                scaled.setdefault(number.column, []).append(value)
        if kind == "time" and name not in ("", named["time"]):
            scale = Decimal(units.SECONDS[name]) / units.SECONDS[named["time"]]
        if isinstance(cell, CellNumber) and cell.divisor not in (1, scale):
            divided.append(", ".join(number.place.rsplit(", ", 2)[1:]))
        value = float(Decimal(repr(value)) * scale)
        if name == PER_HOUR or number.column == "failure_rate":
            value, rates = (
                _over_mission(number, value, UnitOfMeasure(scale, name), mission_time),
                rates + 1,
            )
        if kind in ("chance", "rate") and not 0 <= value <= 1:
            raise number.error(f"a chance is from 0 to 1, or from 0% to 100%, not {value:g}")
        if value < 0:
            raise number.error(f"it must be greater than or equal to 0, not {value:g}")
        number.held[number.key] = value
    _tell_of_units(table, headed, scaled, named["time"], warn)
    if divided:
        warn(
            f"{table.place}: some numbers are read as their format shows them, in thousands or "
            f"millions of what is stored; name that unit in the heading, or check {some(divided)}"
        )
    if mission_time is not None and not rates:
        raise InputError(
            f"{table.place}: --mission-time applies to failure rates, and the sheet has none; "
            "leave it out, or head the rates 'failure_rate'"
        )
    return named


def _clear_placeholders(table: SheetTable, warn: Warn) -> None:
    """Words such as TBD would make one activity of all the rows that have them."""
    cleared = []
    for row in table.rows:
        for column in _ACTIVITIES:
            if _PLACEHOLDER.fullmatch(str(row.cells.get(column, ""))):
                cleared.append(f"{row.cells.pop(column)} in {row.place.rpartition(', ')[2]}")
    if cleared:
        warn(f"{table.place}: read as blanks, and not as names: {some(cleared)}")


def _read_words(row: Row) -> list[_Number]:
    """Read the cells that are no numbers, and return the others."""
    cells, numbers = row.cells, []
    for column, cell in list(cells.items()):
        place = f"{row.place}, {column}"
        if isinstance(cell, Unreadable):
            if not (column.endswith(("description", "time", "mode")) and cell.shown):
                raise row.error(column, cell.reason)
            cells[column] = cell.shown
        elif column in _MAY_SAY_NOTHING and _says_nothing(cell, column):
            del cells[column]
        elif column not in NUMBERS:
            cells[column] = _word(row, column, str(cell))
        elif column == "redesign_p_pass" and not _TABLE_ROW.sub("", cell[: 10**6]):
            rows = cells[column] = dict(_TABLE_ROW.findall(cell))
            numbers += [_number(rows, key, place, column) for key in rows]
        else:
            numbers.append(_number(cells, column, place, column))
    return numbers


def _says_nothing(cell: str, column: str) -> bool:
    """An accountant's dash has a currency beside it."""
    return (CURRENCY.sub("", cell) if column in NUMBERS else cell).strip().lower() in _NOTHING


def _word(row: Row, column: str, text: str) -> Any:
    if column not in _KEYWORDS:
        return text
    meanings, rule = _KEYWORDS[column]
    if text.casefold() not in meanings:
        raise row.error(column, f"{rule}, not {text!r}; or rename a column of your own")
    return meanings[text.casefold()]


def _number(held: dict[str, Any], key: str, place: str, column: str) -> _Number:
    """Parts a cell such as $15k or 3 h into its digits and its unit."""
    cell, kind = held[key], COLUMNS[column].kind
    text = unicodedata.normalize("NFKC", cell.exact if isinstance(cell, CellNumber) else cell)
    number = _Number(held, key, place, column, {}, NO_UNIT)
    text, minuses = re.subn(r"^([^\d(]*)\(([^()]*\d[^()]*)\)", r"\1\2", text)  # an accountant's
    if not (parts := _AMOUNT.fullmatch(text)):
        return number
    before, digits, after = parts.groups()
    minuses += len(re.findall("[-\u2212]", before))
    before = re.sub("[-+\u2212]", " ", before).strip()
    if before and (before.endswith(".") or not CURRENCY.search(before)):
        return number
    unit = units.read_unit(f"{before} {after}", kind) if before or after else NO_UNIT
    # A heading may have signs and digits around its unit, but here they would be part of the value.
    odd = r"[^\w\s./^,]" if unit and unit.name == PER_HOUR else r"[^\w\s.%‰-]|\d|-(?!\w)"
    if unit is None or re.search(odd, CURRENCY.sub("", before + after)):
        return number
    values = read_number("-" * bool(minuses) + digits).values
    if isinstance(cell, CellNumber) and "." in values:
        values = dict.fromkeys(".,", values["."])
    return number._replace(values=values, unit=unit)


def _decimal_mark(numbers: list[_Number]) -> str | None:
    """The one that some cell shows, by being a number under no other."""
    witness: dict[str, str] = {}
    for number in numbers:
        if len(number.values) == 1:
            [mark] = number.values
            witness.setdefault(mark, f"{number.held[number.key]!r} ({number.place})")
    if len(witness) > 1:
        raise InputError(
            f"{witness['.']} has a decimal point, but {witness[',']} a decimal comma; use one"
        )
    return next(iter(witness), None)


def _value(number: _Number, mark: str | None) -> float:
    values = {own: value for own, value in number.values.items() if mark in (own, None)}
    text, kind = str(number.held[number.key]), COLUMNS[number.column].kind
    if not values:
        what = "chance" if kind in ("chance", "rate") else "number"
        unit = f", with no unit or one such as {_EXAMPLES[kind]}" if kind in _EXAMPLES else ""
        raise number.error(f"expected a {what}, found {text!r}; write one{unit}")
    if len(set(values.values())) > 1:
        raise number.error(
            f"{text!r} may be {values['.']:g} or {values[',']:g}; give the decimal mark with "
            "--decimal point or --decimal comma"
        )
    return next(iter(values.values()))


def _over_mission(number: _Number, rate: float, unit: UnitOfMeasure, hours: float | None) -> float:
    """The chance of a failure at a constant rate."""
    text = str(number.held[number.key])
    if hours is None:
        raise number.error(
            f"{text!r} is a rate of failure, and no chance; give the time over which it applies "
            "with --mission-time HOURS"
        )
    if rate < 0 or (unit.name != PER_HOUR and (unit.scale != 1 or rate >= _UNLIKELY_RATE)):
        raise number.error(
            f"{text!r} is no likely rate per hour; name its unit in the heading, as in "
            "'failure_rate (FIT)' or 'failure_rate (per million hours)'"
        )
    return -math.expm1(-rate * hours)


def _units_of_headings(table: SheetTable) -> dict[str, UnitOfMeasure]:
    found = {}
    used = {column for row in table.rows for column in row.cells}
    for column, heading in table.headings.items():
        if column not in NUMBERS or column not in used:
            continue
        kind = COLUMNS[column].kind
        if (unit := units.read_unit(heading.unit, kind)) is None:
            plain = f", or write one such as {_EXAMPLES[kind]}" if kind in _EXAMPLES else ""
            raise InputError(
                f"{table.place}: the unit in the heading {heading.text!r} is not plain; "
                f"remove it{plain}"
            )
        found[column] = unit
    return found


def _common_units(
    table: SheetTable, headed: dict[str, UnitOfMeasure], numbers: list[_Number]
) -> dict[str, str]:
    """The currency and the first unit of time. Refuse two of either that do not convert."""
    named = [(c, unit, f"the heading {table.headings[c].text!r}") for c, unit in headed.items()]
    named += [(number.column, number.unit, number.place) for number in numbers]
    for row in table.rows:
        if units.names_a_scale(text := row.cells.pop("currency", "")):
            raise row.error("currency", f"{text!r} is not applied; put that unit in the headings")
        named.append(
            ("cost", UnitOfMeasure(name=units.currency_named(text[:20])), f"{row.place}, currency")
        )
    places: dict[str, dict[str, str]] = {"money": {}, "time": {}}
    for column, unit, place in named:
        if unit.name not in ("", PER_HOUR):
            places[COLUMNS[column].kind].setdefault(unit.name, place)
    units.require_one_currency(places["money"], table.place)
    if len(times := places["time"]) > 1 and times.keys() - units.SECONDS.keys():
        listed = " and ".join(f"{name} ({place})" for name, place in times.items())
        raise InputError(
            f"{table.place}: {listed} have no fixed ratio, since working "
            "time varies; give every duration in one unit"
        )
    return {"currency": max(places["money"], key=len, default=""), "time": next(iter(times), "")}


def _tell_of_units(
    table: SheetTable,
    headed: dict[str, UnitOfMeasure],
    scaled: dict[str, list[float]],
    time: str,
    warn: Warn,
) -> None:
    said = []
    for column, values in scaled.items():
        text, scale = table.headings[column].text, headed[column].scale
        if column in _SELDOM_SMALL and 0 < max(values) <= 1:
            raise InputError(
                f"{table.place}: {max(values):g} under {text!r} may mean {max(values):.0%} or "
                f"{max(values) * float(scale):.3%}; write the % in each cell, or drop the unit"
            )
        factor = f"multiplied by {scale:,f}" if scale > 1 else f"divided by {1 / scale:,f}"
        said.append(f"{text!r} is {factor}")
    if any(COLUMNS[column].kind == "money" for column in scaled):
        said += [
            f"{table.headings[column].text!r} is taken as it stands"
            for column in headed
            if COLUMNS[column].kind == "money" and column not in scaled
        ]
    if time:
        said.append(f"durations are in {time}")
    if said:
        warn(f"{table.place}: by the sheet's units, {'; '.join(said)}")
