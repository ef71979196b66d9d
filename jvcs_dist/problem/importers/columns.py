"""The cost sheet's columns: which there are, and what each may hold."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from jvcs_dist.problem.importers.cells import Row
from jvcs_dist.problem.importers.network import Network, Warn
from jvcs_dist.problem.importers.passing import SEPARATOR, plain_pass_states
from jvcs_dist.problem.importers.workbook import Unreadable
from jvcs_dist.problem.numbers import NumberReader
from jvcs_dist.support.errors import InputError
from jvcs_dist.support.spreadsheet import write_csv, write_xlsx

_MAIN = (
    *("node", "role", "states", "pass_state", "cost", "failure_cost", "correction"),
    *("correction_kind", "correction_cost", "likelihood_ratio", "redesign_p_pass"),
    *("revenue", "threshold", "description"),
)
# Plain words, which a heading of the user's own may well resemble.
_FURTHER = ("success", "after", "required", "waiver_cost", "added_test", "detection", "false_alarm")
_MONEY = ("cost", "failure_cost", "correction_cost", "revenue", "waiver_cost")
_CHANCES = ("threshold", "success", "detection", "false_alarm")
_NUMBERS = (*_MONEY, *_CHANCES, "likelihood_ratio")
_DASHES = ("-", "\u2013", "\u2014")  # for 'none'
_YES, _NO = (
    ("yes", "y", "true", "x", "1", "required", "✓", "✔"),
    ("no", "n", "false", "0", "optional"),
)
_ROLES = {"verification": "verification", "test": "verification", "decision": "decision"}
_ROLES |= dict.fromkeys(("parameter", "hidden", "target"), "parameter")
_KINDS = ("repair", "rework", "redesign")
_TABLE_ROW = re.compile(r"([PF]{1,99}|otherwise) *[=:] *([^\s;]*[^\s;,])[\s;,]*")


def columns_for(network: Network) -> tuple[str, ...]:
    has_decisions = any(node.kind == "decision" for node in network.values())
    return (*_MAIN, *_FURTHER, *("choice",) * has_decisions)


def write_template(network: Network, path: Path) -> int:
    """Write a row for each node, with what the network's file says of it, and count them."""
    columns = columns_for(network)
    rows: list[Sequence[Any]] = [columns]
    for name, node in network.items():
        if node.kind == "link":
            continue
        known = {
            "node": name,
            "role": "decision" if node.kind == "decision" else "verification" * node.observed,
            "states": " / ".join(node.states),
            "pass_state": SEPARATOR.join(plain_pass_states(node)),
            "cost": node.cost if node.observed and node.cost is not None else "",
            "description": node.label,
        }
        rows.append([known.get(column, "") for column in columns])
    (write_xlsx if path.suffix.lower() == ".xlsx" else write_csv)(path, rows)
    return len(rows) - 1


def choose(network: Network, warn: Warn, headings: list[str], place: str) -> set[str]:
    """The headings that are ours."""
    ours = set(columns_for(network))
    if not {"added_test", "false_alarm"} & set(headings):
        ours.remove("detection")  # alone, it is the rating of a failure-mode analysis
    for name in headings:
        if name in ours:
            continue
        close = get_close_matches(name, sorted(ours - {*headings} | {*_MAIN}), 1, 0.75)
        if close and close[0] in _MAIN:
            raise InputError(f"{place}: unknown column {name!r}; did you mean {close[0]!r}?")
        mend = f"; did you mean {close[0]!r}?" if close else ""
        if name == "detection":
            mend = "; to add tests, give the column 'false_alarm' too"
        warn(f"{place}: the column {name!r} is not one of ours, and is left out{mend}")
    return ours - {"states"}


def read_values(rows: list[Row], decimal: str | None, implied: str | None) -> None:
    """Replace each cell in place by its number, truth value, keyword or text."""
    holes: list[tuple[dict[str, Any], str, str, str]] = []
    for row in rows:
        cells = row.cells
        for column, cell in list(cells.items()):
            place = f"{row.place}, {column}"
            if isinstance(cell, Unreadable):
                if column != "description" or not cell.shown:
                    raise row.error(column, cell.reason)
                cells[column] = cell.shown
            elif column in (*_NUMBERS, *_FURTHER) and str(cell).strip("$€£ ") in _DASHES:
                del cells[column]
            elif column != "redesign_p_pass" and column not in _NUMBERS:
                cells[column] = _word(
                    row, column, f"{cell:.15g}" if isinstance(cell, float) else str(cell)
                )
            elif (
                column not in _NUMBERS
                and isinstance(cell, str)
                and not _TABLE_ROW.sub("", cell[: 10**6])
            ):
                table = cells[column] = dict(_TABLE_ROW.findall(cell))
                holes += [(table, key, place, column) for key in table]
            else:
                holes.append((cells, column, place, column))
    texts = [(place, held[key]) for held, key, place, _ in holes if isinstance(held[key], str)]
    reader = NumberReader(texts, decimal, implied)
    for held, key, place, column in holes:
        is_chance = column in (*_CHANCES, "redesign_p_pass")
        value = held[key] = reader.read(held[key], place, is_chance)
        if is_chance and not 0 <= value <= 1:
            raise InputError(f"{place}: a chance is from 0 to 1, or from 0% to 100%, not {value:g}")
        if value < 0:
            raise InputError(f"{place}: it must be greater than or equal to 0, not {value:g}")


def _word(row: Row, column: str, text: str) -> Any:
    word = text.casefold()
    if column == "role":
        if word not in _ROLES:
            raise row.error(column, f"the role is parameter or verification, not {text!r}")
        return _ROLES[word]
    if column == "correction_kind":
        if word not in _KINDS:
            raise row.error(column, f"the kind is repair, rework or redesign, not {text!r}")
        return word
    if column == "required":
        if word not in (*_YES, *_NO):
            raise row.error(
                column, f"write yes or no, not {text!r}; or rename a column of your own"
            )
        return word in _YES
    return text
