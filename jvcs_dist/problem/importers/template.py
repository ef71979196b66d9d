"""Sheets to fill in: for a network, for a fault tree, or as an example of a whole problem."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jvcs_dist.problem.importers.assemble import SEPARATOR, plain_pass_states
from jvcs_dist.problem.importers.columns import COLUMNS, columns_for
from jvcs_dist.problem.importers.network import Network
from jvcs_dist.support.files import replacing
from jvcs_dist.support.spreadsheet import write_csv, write_xlsx

_SPARE_ROWS = 500  # the lists to choose from reach this far below the last row
_FAN = {"part_of": "fans", "p_fault": 0.1, "added_test": "spin test", "detection": 0.95}
_EXAMPLE: list[dict[str, Any]] = [
    {"node": "cooler", "p_fault": 0.01, "description": "A cooling unit as an example"}
    | {"revenue": 20000, "loss": 30000, "threshold": 0.95}
    | {"added_test": "acceptance run", "detection": 0.9, "false_alarm": 0.02, "cost": 600}
    | {"duration": 8, "setup": "cold room", "setup_cost": 400, "setup_duration": 4}
    | {"required": "yes", "waiver_cost": 5000},
    {"node": "pump", "part_of": "cooler", "p_fault": 0.15, "description": "Coolant pump"}
    | {"added_test": "flow test", "detection": 0.95, "false_alarm": 0.02, "cost": 150}
    | {"duration": 2, "correction": "replace pump", "correction_cost": 900, "success": 0.95}
    | {"attempts": 2, "correction_duration": 3},
    {"node": "hose", "part_of": "cooler", "p_fault": 0.1, "effect": 0.7}
    | {"description": "A weak hose fails the cooler 7 times in 10"}
    | {"added_test": "flow test", "detection": 0.6}
    | {"correction": "replace hose", "correction_cost": 80, "success": 0.95},
    {"node": "fans", "part_of": "cooler", "needs": 1, "description": "One fan of two is enough"},
    {"node": "fan A", **_FAN, "false_alarm": 0.01, "cost": 40, "duration": 1}
    | {"correction": "replace fan tray", "correction_cost": 200, "success": 0.95},
    {"node": "fan B", **_FAN, "correction": "replace fan tray"},
]


def write_example(path: Path) -> None:
    """Write a small problem that needs no network."""
    _write(path, columns_for(None), _EXAMPLE)


def write_template(
    network: Network, path: Path, ranked: Mapping[str, Mapping[str, float]] | None = None
) -> int:
    """Write a row for each node, with what the network's file says of it, and count them.

    `ranked` gives further cells for some nodes, which then come first and in its order.
    """
    rows, ranked = [], ranked or {}
    for name in dict.fromkeys([*ranked, *network]):
        if (node := network[name]).kind == "link":
            continue
        row = {
            "node": name,
            "states": " / ".join(node.states),
            "pass_state": SEPARATOR.join(plain_pass_states(node)),
            "description": node.label,
            **{column: float(f"{value:.6g}") for column, value in ranked.get(name, {}).items()},
        }
        if node.kind == "decision":
            row["role"] = "decision"
        elif node.observed:
            row |= {"role": "verification", "cost": "" if node.cost is None else node.cost}
        rows.append(row)
    _write(path, columns_for(network), rows)
    return len(rows)


def _write(path: Path, columns: list[str], rows: Sequence[Mapping[str, Any]]) -> None:
    lines = [columns, *([row.get(column, "") for column in columns] for row in rows)]
    if path.suffix.lower() == ".xlsx":
        write_xlsx(path, lines)
        _annotate(path, columns, len(lines) + _SPARE_ROWS)
    else:
        write_csv(path, lines)


def _annotate(path: Path, columns: list[str], last_row: int) -> None:
    """Give each heading its note, and each column that has them its choices."""
    from openpyxl import load_workbook
    from openpyxl.comments import Comment
    from openpyxl.worksheet.datavalidation import DataValidation

    book = load_workbook(path)
    sheet = book.active
    for heading, name in zip(sheet[1], columns, strict=True):
        column = COLUMNS[name]
        heading.comment = Comment(column.note, "jvcs", height=90, width=280)
        # The lists offer and never forbid, since a cell such as a|b is in none of them.
        rule = DataValidation(allow_blank=True, showInputMessage=True, prompt=column.note)
        if column.choices:
            rule.type, rule.formula1 = "list", f'"{",".join(column.choices)}"'
        elif name == "part_of":
            rule.type, rule.formula1 = "list", f"$A$2:$A${last_row}"
        rule.add(f"{heading.column_letter}2:{heading.column_letter}{last_row}")
        sheet.add_data_validation(rule)
    with replacing(path) as scratch:
        book.save(scratch)
