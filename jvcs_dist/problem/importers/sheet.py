"""The problem that a sheet makes, of a network or on its own."""

import re
import unicodedata
from collections import ChainMap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.importers import passing
from jvcs_dist.problem.importers.assemble import (
    Content,
    UnclearPassError,
    added_test,
    assemble,
    inspection_name,
)
from jvcs_dist.problem.importers.breakdown import read_breakdown
from jvcs_dist.problem.importers.cells import Row, read_cells
from jvcs_dist.problem.importers.columns import STRUCTURE, columns_for
from jvcs_dist.problem.importers.entries import Entry, gather, names_in, warn_of_twins
from jvcs_dist.problem.importers.findings import with_findings
from jvcs_dist.problem.importers.headings import SystemLayout
from jvcs_dist.problem.importers.network import Network, Warn, decide, some
from jvcs_dist.problem.importers.values import read_values
from jvcs_dist.problem.records import suggest
from jvcs_dist.problem.relevance import idle_waivers
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.validation import validate
from jvcs_dist.support.errors import InputError

_TEST = ("cost", "failure_cost", "after", "required", "waiver_cost", "duration", "setup", "reruns")
_ADDED = ("added_test", "detection", "false_alarm")
_TARGET = ("revenue", "threshold", "loss")
_TOTAL = re.compile(r"(?i)((grand |sub-?)?totals?|sum):?")
# Each column's key in a problem file.
_SETUP = {"setup_cost": "cost", "setup_duration": "duration"}
_CORRECTION = {
    "correction_kind": "kind",
    "correction_cost": "cost",
    "likelihood_ratio": "likelihood_ratio",
    "success": "success",
    "redesign_p_pass": "p_pass",
    "attempts": "attempts",
    "correction_duration": "duration",
    "correction_description": "description",
}
_EFFECTS = {
    "repair": ("likelihood_ratio", "success"),
    "rework": ("likelihood_ratio",),
    "redesign": ("redesign_p_pass",),
}


def read_sheet(
    network: Network | None,
    path: Path,
    extra: Mapping[str, Any],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    use_findings: bool = False,
    warn: Warn = lambda message: None,
) -> Problem:
    """Without a network, the sheet's own parts make one.

    `extra` holds the keys of a problem that a sheet has no column for.
    """
    table = read_cells(path, SystemLayout(columns_for(network)), encoding, warn)
    if network is None and "p_fault" not in table.headings:
        raise InputError(
            f"{table.place}: a sheet on its own needs the column 'p_fault', and usually 'part_of'; "
            "add them, or name the network or the fault tree before the sheet"
        )
    table = table._replace(rows=_without_totals(table.rows, network, warn))
    extra = {"units": read_values(table, decimal, warn), **extra}
    sheet = _Sheet(network or read_breakdown(table.rows), path)
    for row in table.rows:
        sheet.add(row)
    problem = sheet.problem(extra, use_findings, warn)
    if network is None:
        parts = {name: node.parents for name, node in problem.parameters.items()}
        counted = reach(problem.targets, parts)
        if loose := [name for name in parts if name not in counted]:
            warn(f"{path}: {some(loose)} belong to nothing that has a revenue; is part_of blank?")
    return problem


def _without_totals(rows: list[Row], network: Network | None, warn: Warn) -> list[Row]:
    wholes = {*(network or ()), *(row.cells.get("part_of") for row in rows)}
    kept = []
    for row in rows:
        name = str(row.cells.get("node"))
        if _TOTAL.fullmatch(name) and name not in wholes and "part_of" not in row.cells:
            warn(f"{row.place}: the row {name!r} is left out, as a sum of the others")
        else:
            kept.append(row)
    return kept


class _Sheet:
    """Gathers the rows. A node, a test, a set-up or a correction may each stand on several."""

    def __init__(self, network: Network, path: Path) -> None:
        self._network, self._path = network, path
        self._names = {_as_typed(name): name for name in network}
        self._nodes: dict[str, Entry] = {}
        self._added: dict[str, Entry] = {}
        self._setups: dict[str, Entry] = {}
        self._corrections: dict[str, Entry] = {}

    def add(self, row: Row) -> None:
        cells, name = row.cells, row.cells.get("node", "")
        if "setup" in cells:
            gather(self._setups, cells["setup"], row, _SETUP)
        elif priced := [column for column in _SETUP if cells.get(column)]:
            raise row.error("setup", f"it is blank, but the row has a {priced[0]}; name the set-up")
        if cells.keys() <= {"setup", *_SETUP}:
            return
        if name not in self._names:
            mend = suggest(name, self._names) if name else "name it, or clear the row"
            raise row.error("node", f"the node {name!r} is not in the network; {mend}")
        name = self._names[name]
        # A merged cell may span the rows of nodes that have no correction.
        if (cells.keys() & {"correction", *_CORRECTION}) - row.merged or "correction_cost" in cells:
            self._add_correction(name, row)
        of_test = self._add_test(name, row) if cells.keys() & _ADDED else ()
        of_node = ("role", "pass_state", "choice", "description", "test_description")
        columns = [column for column in (*of_node, *_TEST, *_TARGET) if column not in of_test]
        gather(self._nodes, name, row, columns)

    def _add_correction(self, node: str, row: Row) -> None:
        cells = row.cells
        has_test = cells.keys() & _ADDED or cells.get("role") == "verification"
        if "duration" in cells and "correction_duration" not in cells and not has_test:
            cells["correction_duration"] = cells.pop("duration")
        name = cells.get("correction", f"{cells.get('correction_kind', 'repair')} {node}")
        self._require_free(name, self._added, row, "correction")
        gather(gather(self._corrections, name, row, _CORRECTION).nodes, node, row, ())

    def _add_test(self, node: str, row: Row) -> list[str]:
        """Returns the columns that are the test's in this row, and not the node's."""
        cells, columns = row.cells, ["false_alarm", "test_description", *_TEST]
        is_marked = cells.get("role") == "verification"
        if is_marked:
            columns.append("role")
        describes_node = "test_description" in cells or cells.keys() & STRUCTURE
        is_named = "added_test" in cells and "description" not in row.merged
        if (is_marked or is_named) and not describes_node:
            columns.append("description")
        name = cells.get("added_test", f"test {node}")
        self._require_free(name, self._corrections, row, "added_test")
        gather(self._added, name, row, columns).nodes.setdefault(node, Entry(row)).take(
            row, ("detection",), name
        )
        return columns

    def _require_free(self, name: str, others: dict[str, Entry], row: Row, column: str) -> None:
        if name in others or name in self._network:
            raise row.error(column, f"the name {name!r} is repeated; give each its own")

    def problem(self, extra: Mapping[str, Any], use_findings: bool, warn: Warn) -> Problem:
        for entries in (self._nodes, self._added, self._setups, self._corrections):
            warn_of_twins(entries, warn)
        network = decide(self._network, self._choices())
        nodes = {name: entry for name, entry in self._nodes.items() if name in network}
        content = {**extra, **self._content(nodes)}
        pass_states = {
            name: self._state(passing.pass_states, name, "pass_state")
            for name, entry in nodes.items()
            if "pass_state" in entry
        }
        if not any("threshold" in target for target in content["targets"].values()):
            # Or else the process would end by itself, before its first activity.
            content["rules"] = {"ending": "by_choice", **content.get("rules", {})}
            if content["rules"]["ending"] == "by_choice":
                warn(f"{self._path}: no threshold is given, so the plan chooses when to deploy")
        try:
            if use_findings:
                network, content = with_findings(network, pass_states, content)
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

    def _content(self, nodes: dict[str, Entry]) -> Content:
        content: Content = {"parameters": {}, "verifications": {}, "targets": {}}
        for name, entry in nodes.items():
            if entry.get("role") == "verification":
                content["verifications"][name] = self._verification(entry)
            else:
                _require_parameter(name, entry)
                content["parameters"][name] = entry.pick("description")
            if target := entry.pick(*_TARGET):
                entry.require("revenue", "a node with a threshold or a loss needs a revenue")
                content["targets"][name] = target
        for name, entry in self._added.items():
            content["verifications"][name] = _detecting(entry) | self._verification(entry)
        content["setups"] = {name: _setup(name, entry) for name, entry in self._setups.items()}
        content["corrections"] = {name: _correction(own) for name, own in self._corrections.items()}
        if not content["targets"]:
            raise InputError(
                f"{self._path}: no row has a revenue; give one to the node that stands for the "
                "whole system, with a threshold or a loss"
            )
        return content

    def _choices(self) -> dict[str, str]:
        choices = {}
        for name, node in self._network.items():
            entry = self._nodes.get(name)
            if node.kind != "decision":
                if entry and ("choice" in entry or entry.get("role") == "decision"):
                    raise entry.error(
                        "choice" if "choice" in entry else "role",
                        f"{name!r} is not a decision; clear the cell",
                    )
                continue
            mend = (
                f"chance nodes depend on the decision {name!r}; say under 'choice' which holds: "
                + " or ".join(node.states)
            )
            if entry is None:
                raise InputError(f"{self._path}: {mend}; it has no row, so add one")
            if "choice" not in entry:
                raise entry.error("choice", mend)
            activities = (*self._added.values(), *self._corrections.values())
            for own in (entry, *(other for other in activities if name in other.nodes)):
                for column in own.pick(*_TEST, *_TARGET, *_ADDED, *_CORRECTION):
                    raise own.error(column, f"{name!r} is a decision, and takes only a choice")
            choices[name] = self._state(passing.find_state, name, "choice")
        return choices

    def _state(self, find: Any, name: str, column: str) -> Any:
        try:
            return find(name, self._network[name], self._nodes[name][column])
        except InputError as error:
            raise self._nodes[name].error(column, str(error)) from None

    def _verification(self, entry: Entry) -> Content:
        entry.require("cost", "a verification needs a cost, which may be 0; or clear its role")
        test = entry.pick("description", *_TEST)
        if "test_description" in entry:
            test["description"] = entry["test_description"]
        if text := test.get("after"):
            names = names_in(text, ChainMap[str, Any](self._names, self._added))
            test["after"] = [self._names.get(name, name) for name in names]
        return test

    def _placed(self, message: str) -> InputError:
        """A message that begins with a key of the problem file, with its cell in that place."""
        tests = {inspection_name(name): entry for name, entry in self._nodes.items()}
        sections = {
            "verifications": (tests | self._nodes | self._added, "added_test", {}),
            "corrections": (self._corrections, "correction", _CORRECTION),
            "setups": (self._setups, "setup", _SETUP),
            "parameters": (self._nodes, "node", {}),
            "targets": (self._nodes, "node", {}),
        }
        section, _, rest = message.partition(".")
        entries, naming, keys = sections.get(section, ({}, "", {}))
        for name in sorted(entries, key=len, reverse=True):
            if rest.startswith(name) and (
                found := re.fullmatch(r"(?s)(?:\.(\w+)\S*)?: (.*)", rest[len(name) :])
            ):
                key, text = found.groups()
                if keys:
                    key = key or next((own for own in ("p_pass", "attempts") if own in text), "")
                    key = {own: column for column, own in keys.items()}.get(key)
                return entries[name].error(key or naming, _in_flags(text))
        return InputError(f"{self._path}: {message}")


def _in_flags(message: str) -> str:
    return message.removeprefix("p_pass ").replace("set rules.faults to lasting", "add --realistic")


def _as_typed(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\xa0", " ")


def _require_parameter(name: str, entry: Entry) -> None:
    for column in _TEST:
        if entry.get(column):
            what = f"a {column}" if column.endswith("cost") else f"a value under {column}"
            mend = "set the role, or add a test with its detection and false_alarm"
            if column == "cost":
                mend += ", or put the cost of a correction under correction_cost"
            raise InputError(
                f"{entry.rows[column].place}: {name!r} has {what}, but its role is not "
                f"verification; {mend}"
            )


def _detecting(test: Entry) -> Content:
    why = "an added test needs its chances of detection and of a false alarm"
    test.require("false_alarm", why)
    for own in test.nodes.values():
        own.require("detection", why)
        if len(test.nodes) > 1 and own["detection"] < test["false_alarm"]:
            raise own.error(
                "detection",
                f"{own['detection']:g} is below the false alarm of {test['false_alarm']:g}, as if "
                "a fault helped the test to pass; raise it, or take the test off this row",
            )
    detections = {node: own["detection"] for node, own in test.nodes.items()}
    return added_test(detections, test["false_alarm"])


def _setup(name: str, entry: Entry) -> Content:
    if not entry:
        raise entry.error("setup_cost", f"no row gives the cost of {name!r}; give it, if only as 0")
    return {_SETUP[column]: value for column, value in entry.items()}


def _correction(entry: Entry) -> Content:
    kind = entry.get("correction_kind", "repair")
    entry.require("correction_cost", "a correction needs a cost, which may be 0")
    given = entry.pick("likelihood_ratio", "success", "redesign_p_pass")
    for column in given:
        if column not in _EFFECTS[kind]:
            raise entry.error(column, f"a {kind} takes none; clear it, or change correction_kind")
    if not given:
        needs = " or ".join(_EFFECTS[kind])
        raise entry.error(_EFFECTS[kind][0], f"it is blank, but a {kind} needs {needs}")
    return {"parameter": [*entry.nodes], **{_CORRECTION[c]: value for c, value in entry.items()}}
