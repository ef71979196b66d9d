"""Turns a sheet's cells into numbers in common units, truth values, keywords and names."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from jvcs_dist.problem.importers import units
from jvcs_dist.problem.importers.cells import Row, Table
from jvcs_dist.problem.importers.columns import COLUMNS, NUMBERS
from jvcs_dist.problem.importers.network import Warn
from jvcs_dist.problem.importers.units import NO_UNIT, Unit
from jvcs_dist.problem.importers.workbook import Formatted, Unreadable
from jvcs_dist.problem.numbers import NumberReader, read_number
from jvcs_dist.support.errors import InputError

_NOTHING = ("-", "\u2013", "\u2014", "n/a")
_MAY_SAY_NOTHING = {*NUMBERS, "after", "required", "added_test", "setup", "part_of", "needs"}
_MAY_SAY_NOTHING |= {"correction", "correction_kind", "on_fail", "when", "result", "time"}
_ROLES = {"verification": "verification", "test": "verification", "decision": "decision"}
_ROLES |= dict.fromkeys(("parameter", "hidden", "target", "part", "assembly"), "parameter")
_TRUTHS = dict.fromkeys(("yes", "y", "true", "x", "1", "required", "✓", "✔"), True)
_TRUTHS |= dict.fromkeys(("no", "n", "false", "0", "optional"), False)
_KEYWORDS: dict[str, tuple[dict[str, Any], str]] = {
    "role": (_ROLES, "the role is parameter or verification"),
    "required": (_TRUTHS, "write yes or no"),
    "correction_kind": (
        {kind: kind for kind in COLUMNS["correction_kind"].choices},
        "the kind is repair, rework or redesign",
    ),
}
_TABLE_ROW = re.compile(r"([PF]{1,99}|otherwise) *[=:] *([^\s;]*[^\s;,])[\s;,]*")
_SELDOM_SMALL = ("detection", "success", "threshold", "effect")
_EXAMPLES = {"money": "$, $k or MEUR", "chance": "% or ppm", "time": "hours or days"}


class _Number(NamedTuple):
    """A cell that should be a number. Its value goes to `held[key]`."""

    held: dict[str, Any]
    key: str
    place: str
    column: str
    digits: Any
    unit: Unit | None  # its own, or None if it has none


def read_values(table: Table, decimal: str | None, warn: Warn) -> dict[str, str]:
    """Replace each cell by its number, truth value, keyword or text. Return the sheet's units."""
    numbers = [number for row in table.rows for number in _read_words(row)]
    headed = _units_of_headings(table)
    named = _common_units(table, headed, numbers)
    time = named["time"]
    texts = [(number.place, number.digits) for number in numbers if isinstance(number.digits, str)]
    reader = NumberReader(texts, decimal, table.decimal)
    scaled: dict[str, list[float]] = {}
    for held, key, place, column, digits, own in numbers:
        kind, heading, shown = COLUMNS[column].kind, headed[column], 1
        if isinstance(digits, Formatted):
            shown = digits.scale
            digits = digits.value
        value = reader.read(digits, place, kind == "chance")
        scale = own.scale if own else Decimal(1)
        # A currency sign says nothing of thousands, but any other unit in a cell is complete.
        if heading.scale != 1 and (own is None or (kind == "money" and scale == 1)):
            scale = heading.scale / shown
            scaled.setdefault(column, []).append(value)
        if kind == "time" and (name := (own or heading).name) not in ("", time):
            scale = Decimal(units.SECONDS[name]) / units.SECONDS[time]
        value = held[key] = float(Decimal(repr(value)) * scale)
        if kind == "chance" and not 0 <= value <= 1:
            raise InputError(f"{place}: a chance is from 0 to 1, or from 0% to 100%, not {value:g}")
        if value < 0:
            raise InputError(f"{place}: it must be greater than or equal to 0, not {value:g}")
    _tell_of_units(table, headed, scaled, time, warn)
    return named


def _read_words(row: Row) -> list[_Number]:
    """Read the cells that are no numbers, and return the others."""
    cells, numbers = row.cells, []
    for column, cell in list(cells.items()):
        place = f"{row.place}, {column}"
        if isinstance(cell, Unreadable):
            if not (column.endswith(("description", "time")) and cell.shown):
                raise row.error(column, cell.reason)
            cells[column] = cell.shown
        elif column in _MAY_SAY_NOTHING and str(cell).strip("$€£ ").lower() in _NOTHING:
            del cells[column]
        elif column not in NUMBERS:
            cells[column] = _word(row, column, cell.value if isinstance(cell, Formatted) else cell)
        elif column == "redesign_p_pass" and not _TABLE_ROW.sub("", str(cell)[: 10**6]):
            rows = cells[column] = dict(_TABLE_ROW.findall(cell))
            numbers += [_number(rows, key, place, column) for key in rows]
        else:
            numbers.append(_number(cells, column, place, column))
    return numbers


def _word(row: Row, column: str, cell: Any) -> Any:
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    if column not in _KEYWORDS:
        return text
    meanings, rule = _KEYWORDS[column]
    if text.casefold() not in meanings:
        raise row.error(column, f"{rule}, not {text!r}; or rename a column of your own")
    return meanings[text.casefold()]


def _number(held: dict[str, Any], key: str, place: str, column: str) -> _Number:
    """Parts a cell such as $15k or 3 h into its digits and its unit."""
    digits, kind, unit = held[key], COLUMNS[column].kind, None
    sign = ""
    if isinstance(digits, Formatted):
        sign = digits.sign
        if (painted := units.read_unit(digits.words, kind)) and painted != NO_UNIT:
            unit = painted
            if kind == "money" and painted.scale != 1:
                digits = digits.value / digits.scale
    elif isinstance(digits, str):
        suffixed = re.fullmatch(r"(.{0,60}\d) ?([^\W\d]\D{0,20})", digits)
        if suffixed and (unit := units.read_unit(suffixed[2], kind)):
            digits = suffixed[1]
        sign = read_number(digits).unit
    if sign == "%" and kind == "chance":
        unit = NO_UNIT  # it has been divided by 100 already
    elif sign not in ("", "%") and kind == "money":
        unit = (unit or NO_UNIT)._replace(name=units.currency_named(sign))
    return _Number(held, key, place, column, digits, unit)


def _units_of_headings(table: Table) -> dict[str, Unit]:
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


def _common_units(table: Table, headed: dict[str, Unit], numbers: list[_Number]) -> dict[str, str]:
    """The currency and the first unit of time. Refuse two of either that do not convert."""
    named = [(c, unit, f"the heading {table.headings[c].text!r}") for c, unit in headed.items()]
    named += [(number.column, number.unit, number.place) for number in numbers if number.unit]
    places: dict[str, dict[str, str]] = {"money": {}, "time": {}}
    for column, unit, place in named:
        if unit.name:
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
    table: Table, headed: dict[str, Unit], scaled: dict[str, list[float]], time: str, warn: Warn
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
