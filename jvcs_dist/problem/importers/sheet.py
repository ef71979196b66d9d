"""The problem that a cost sheet makes of a network."""

import re
import unicodedata
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from jvcs_dist.problem.importers import passing
from jvcs_dist.problem.importers.assemble import (
    Content,
    UnclearPassError,
    added_test,
    assemble,
    inspection_name,
)
from jvcs_dist.problem.importers.cells import Row, read_rows
from jvcs_dist.problem.importers.columns import choose, read_values
from jvcs_dist.problem.importers.network import Network, Warn, decide
from jvcs_dist.problem.records import suggest
from jvcs_dist.problem.relevance import idle_waivers
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.validation import validate
from jvcs_dist.support.errors import InputError

_TEST = ("cost", "failure_cost", "after", "required", "waiver_cost")
_ADDED = ("added_test", "detection", "false_alarm")
_TARGET = ("revenue", "threshold")
_CORRECTION = {  # each column's key in a problem file
    "correction_kind": "kind",
    "correction_cost": "cost",
    "likelihood_ratio": "likelihood_ratio",
    "success": "success",
    "redesign_p_pass": "p_pass",
}
_EFFECTS = {
    "repair": ("likelihood_ratio", "success"),
    "rework": ("likelihood_ratio",),
    "redesign": ("redesign_p_pass",),
}


def read_sheet(
    network: Network,
    path: Path,
    extra: Mapping[str, Any],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    warn: Warn = lambda message: None,
) -> Problem:
    """`extra` holds the keys of a problem that a sheet has no column for."""
    rows, implied = read_rows(path, partial(choose, network, warn), encoding)
    read_values(rows, decimal, implied)
    sheet = _Sheet(network, path)
    for row in rows:
        sheet.add(row)
    return sheet.problem(extra, warn)


class _Record(dict[str, Any]):
    """What the sheet says of a node or an activity, by column, with the row that says it."""

    def __init__(self, first: Row) -> None:
        self.first, self.rows = first, dict[str, Row]()

    def take(self, row: Row, columns: tuple[str, ...], name: str) -> None:
        for column in filter(row.cells.__contains__, columns):
            value = row.cells[column]
            self.rows.setdefault(column, row)
            if self.setdefault(column, value) != value and column != "description":
                raise row.error(column, f"{name!r} has {value!r} here, but {self[column]!r} above")

    def error(self, column: str, message: str) -> InputError:
        return self.rows.get(column, self.first).error(column, message)

    def pick(self, *columns: str) -> Content:
        return {column: self[column] for column in columns if column in self}


class _Sheet:
    """Gathers the rows. A node takes one for each of its corrections and added tests."""

    def __init__(self, network: Network, path: Path) -> None:
        self._network, self._path = network, path
        self._names = {_as_typed(name): name for name in network}
        self._nodes: dict[str, _Record] = {}
        self._added: dict[str, _Record] = {}
        self._corrections: dict[str, _Record] = {}

    def add(self, row: Row) -> None:
        cells, name = row.cells, row.cells.get("node", "")
        if name not in self._names:
            mend = suggest(name, self._names) if name else "name it, or clear the row"
            raise row.error("node", f"the node {name!r} is not in the network; {mend}")
        name = cells["node"] = self._names[name]
        of_node: tuple[str, ...] = ("role", "pass_state", "choice", "description", *_TEST, *_TARGET)
        if cells.keys() & _ADDED:
            of_test: tuple[str, ...] = ("node", *_ADDED, *_TEST)
            if cells.get("role") == "verification":
                of_test += ("role", "description")
            elif "added_test" in cells and "description" not in row.merged:
                of_test += ("description",)
            label = cells.get("added_test", f"test {name}")
            self._activity(self._added, label, row, "added_test", of_test)
            of_node = tuple(column for column in of_node if column not in of_test)
        self._nodes.setdefault(name, _Record(row)).take(row, of_node, name)
        # A merged cell may span the rows of nodes that have no correction.
        if (cells.keys() & {"correction", *_CORRECTION}) - row.merged or "correction_cost" in cells:
            label = cells.get("correction", f"{cells.get('correction_kind', 'repair')} {name}")
            self._activity(self._corrections, label, row, "correction", ("node", *_CORRECTION))

    def _activity(
        self, known: dict[str, _Record], label: str, row: Row, naming: str, columns: tuple[str, ...]
    ) -> None:
        record = _Record(row)
        record.take(row, columns, label)
        if known.get(label) == record and record.keys() - {"node"} <= row.merged:
            return
        if label in self._added or label in self._corrections or label in self._network:
            raise row.error(naming, f"the name {label!r} is repeated; give each its own")
        known[label] = record

    def problem(self, extra: Mapping[str, Any], warn: Warn) -> Problem:
        network = decide(self._network, self._choices())
        nodes = {name: record for name, record in self._nodes.items() if name in network}
        content: Content = {**extra, "parameters": {}, "verifications": {}, "targets": {}}
        pass_states = {}
        for name, record in nodes.items():
            if record.get("role") == "verification":
                content["verifications"][name] = self._verification(record)
            else:
                _require_parameter(name, record)
                content["parameters"][name] = record.pick("description")
            if target := record.pick(*_TARGET):
                _require(record, _TARGET, "a target needs a revenue and a threshold")
                content["targets"][name] = target
            if "pass_state" in record:
                pass_states[name] = self._state(passing.pass_states, name, "pass_state")
        for name, record in self._added.items():
            _require(
                record,
                _ADDED[1:],
                "an added test needs its chances of detection and of a false alarm",
            )
            law = added_test(record["node"], record["detection"], record["false_alarm"])
            content["verifications"][name] = self._verification(record) | law
        content["corrections"] = {name: _correction(r) for name, r in self._corrections.items()}
        if not content["targets"]:
            raise InputError(
                f"{self._path}: no row has a revenue and a threshold; give both to the node that "
                "stands for the whole system"
            )

        try:
            content = assemble(network, pass_states, content, lambda m: warn(f"{self._path}: {m}"))
            problem = validate(Problem, content, "")
        except UnclearPassError as unclear:
            raise InputError(
                f"{self._path}, pass_state: say which states mean pass, as in new|used, for: "
                + "; ".join(
                    f"{text} in {nodes[name].first.place.rpartition(', ')[2]}"
                    if name in nodes
                    else f"{text} in a new row"
                    for name, text in unclear.listed.items()
                )
            ) from None
        except InputError as error:
            raise self._placed(str(error)) from None
        for name, note in idle_waivers(problem).items():
            warn(str(self._placed(f"verifications.{name}.waiver_cost: {note}")))
        return problem

    def _choices(self) -> dict[str, str]:
        choices = {}
        for name, node in self._network.items():
            record = self._nodes.get(name)
            if node.kind != "decision":
                if record and ("choice" in record or record.get("role") == "decision"):
                    raise record.error(
                        "choice" if "choice" in record else "role",
                        f"{name!r} is not a decision; clear the cell",
                    )
                continue
            mend = (
                f"chance nodes depend on the decision {name!r}; say under 'choice' which holds: "
                + " or ".join(node.states)
            )
            if record is None:
                raise InputError(f"{self._path}: {mend}; it has no row, so add one")
            if "choice" not in record:
                raise record.error("choice", mend)
            activities = (*self._added.values(), *self._corrections.values())
            for own in (record, *(other for other in activities if other["node"] == name)):
                for column in own.pick(*_TEST, *_TARGET, *_ADDED, *_CORRECTION):
                    raise own.error(column, f"{name!r} is a decision, and takes only a choice")
            choices[name] = self._state(passing.find_state, name, "choice")
        return choices

    def _state(self, find: Any, name: str, column: str) -> Any:
        try:
            return find(name, self._network[name], self._nodes[name][column])
        except InputError as error:
            raise self._nodes[name].error(column, str(error)) from None

    def _verification(self, record: _Record) -> Content:
        _require(
            record, ("cost",), "a verification needs a cost, which may be 0; or clear its role"
        )
        test = record.pick("description", *_TEST)
        if text := test.get("after"):
            names = (
                [text] if text in self._names or text in self._added else re.split(r"[|,;\n]", text)
            )
            test["after"] = list(
                dict.fromkeys(self._names.get(n, n) for n in map(str.strip, names) if n)
            )
        return test

    def _placed(self, message: str) -> InputError:
        """A message that begins with a key of the problem file, with its cell in that place."""
        tests = {inspection_name(name): record for name, record in self._nodes.items()}
        sections = {
            "verifications": (tests | self._nodes | self._added, "added_test"),
            "corrections": (self._corrections, "correction"),
            "parameters": (self._nodes, "node"),
            "targets": (self._nodes, "node"),
        }
        section, _, rest = message.partition(".")
        records, naming = sections.get(section, ({}, ""))
        for name in sorted(records, key=len, reverse=True):
            if rest.startswith(name) and (
                found := re.fullmatch(r"(?s)(?:\.(\w+)\S*)?: (.*)", rest[len(name) :])
            ):
                key, text = found.groups()
                if section == "corrections":
                    key = key or ("p_pass" if "p_pass" in text else "")
                    key = {own: column for column, own in _CORRECTION.items()}.get(key)
                return records[name].error(key or naming, text.removeprefix("p_pass "))
        return InputError(f"{self._path}: {message}")


def _as_typed(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


def _require(record: _Record, columns: tuple[str, ...], why: str) -> None:
    for column in columns:
        if column not in record:
            given = next((record.rows[other] for other in columns if other in record), record.first)
            raise given.error(column, f"it is blank, but {why}")


def _require_parameter(name: str, record: _Record) -> None:
    for column in _TEST:
        if record.get(column):
            what = f"a {column}" if column.endswith("cost") else f"a value under {column}"
            raise InputError(
                f"{record.rows[column].place}: {name!r} has {what}, but its role is not "
                "verification; set the role"
                + ", or put the cost of a correction under correction_cost"
                * (column == "cost")
            )


def _correction(record: _Record) -> Content:
    kind = record.get("correction_kind", "repair")
    _require(record, ("correction_cost",), "a correction needs a cost, which may be 0")
    given = record.pick("likelihood_ratio", "success", "redesign_p_pass")
    for column in given:
        if column not in _EFFECTS[kind]:
            raise record.error(column, f"a {kind} takes none; clear it, or change correction_kind")
    if not given:
        needs = " or ".join(_EFFECTS[kind])
        raise record.error(_EFFECTS[kind][0], f"it is blank, but a {kind} needs {needs}")
    keys = {key: record[column] for column, key in _CORRECTION.items() if column in record}
    return {"parameter": record["node"], **keys}
