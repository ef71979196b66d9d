"""The problem that a sheet makes, of a network or on its own."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jvcs_dist.problem.graph import reach
from jvcs_dist.problem.importers.assemble import (
    Content,
    UnclearPassError,
    assemble,
    find_state,
    inspection_name,
    passing_states,
    with_findings,
)
from jvcs_dist.problem.importers.breakdown import read_breakdown, with_modes_apart
from jvcs_dist.problem.importers.cells import Row, read_cells
from jvcs_dist.problem.importers.columns import STRUCTURE, columns_for
from jvcs_dist.problem.importers.entries import (
    ADDED,
    CORRECTION,
    SETUP,
    TARGET,
    TEST,
    Gathered,
    as_correction,
    as_parameter,
    as_setup,
    as_verification,
    detecting,
    gather,
    has_correction,
    require_single_names,
    warn_of_twins,
)
from jvcs_dist.problem.importers.headings import SystemLayout
from jvcs_dist.problem.importers.network import Network, Warn, decide, some
from jvcs_dist.problem.importers.table import read_values
from jvcs_dist.problem.relevance import idle_waivers
from jvcs_dist.problem.schema import Problem
from jvcs_dist.problem.sections import suggest
from jvcs_dist.problem.validation import validate
from jvcs_dist.support.errors import InputError

_TOTAL = re.compile(r"(?i)((grand |sub-?)?totals?|sum):?")


def read_sheet(
    network: Network | None,
    path: Path,
    extra: Mapping[str, Any],
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    use_findings: bool = False,
    mission_time: float | None = None,
    warn: Warn = lambda message: None,
) -> Problem:
    """Without a network, the sheet's own parts make one.

    `extra` holds the keys of a problem that a sheet has no column for.
    """
    ours = columns_for(network)
    if network is None:
        ours += ["failure_mode"] if mission_time is None else ["failure_mode", "failure_rate"]
    table = read_cells(path, SystemLayout(ours), encoding, warn)
    if network is None and not table.headings.keys() & {"p_fault", "failure_rate"}:
        raise InputError(
            f"{table.place}: a sheet on its own needs the column 'p_fault', and usually 'part_of'; "
            "add them, give --mission-time with a column 'failure_rate', or name the network or "
            "the fault tree before the sheet"
        )
    table = table._replace(rows=_without_totals(table.rows, network, warn))
    units = read_values(table, decimal, warn, None if network else mission_time)
    rows = table.rows if network else with_modes_apart(table.rows, warn)
    sheet = _Sheet(network or read_breakdown(rows), path)
    for row in rows:
        sheet.add(row)
    problem = sheet.problem({"units": units, **extra}, use_findings, warn)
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
        self._nodes: dict[str, Gathered] = {}
        self._added: dict[str, Gathered] = {}
        self._setups: dict[str, Gathered] = {}
        self._corrections: dict[str, Gathered] = {}

    def add(self, row: Row) -> None:
        cells, name = row.cells, row.cells.get("node", "")
        if "setup" in cells:
            gather(self._setups, cells["setup"], row, SETUP)
        elif priced := [column for column in SETUP if cells.get(column)]:
            raise row.error("setup", f"it is blank, but the row has a {priced[0]}; name the set-up")
        if cells.keys() <= {"setup", *SETUP}:
            return
        if name not in self._names:
            mend = suggest(name, self._names) if name else "name it, or clear the row"
            raise row.error("node", f"the node {name!r} is not in the network; {mend}")
        name = self._names[name]
        if has_correction(row):
            self._add_correction(name, row)
        of_test = self._add_test(name, row) if cells.keys() & ADDED else ()
        of_node = ("role", "pass_state", "choice", "description", "test_description")
        columns = [column for column in (*of_node, *TEST, *TARGET) if column not in of_test]
        gather(self._nodes, name, row, columns)

    def _add_correction(self, node: str, row: Row) -> None:
        cells = row.cells
        has_test = cells.keys() & ADDED or cells.get("role") == "verification"
        if "duration" in cells and "correction_duration" not in cells and not has_test:
            cells["correction_duration"] = cells.pop("duration")
        name = cells.get("correction", f"{cells.get('correction_kind', 'repair')} {node}")
        self._require_free(name, self._added, row, "correction")
        gather(gather(self._corrections, name, row, CORRECTION).nodes, node, row, ())

    def _add_test(self, node: str, row: Row) -> list[str]:
        """Returns the columns that are the test's in this row, and not the node's."""
        cells, columns = row.cells, ["false_alarm", "test_description", *TEST]
        is_marked = cells.get("role") == "verification"
        if is_marked:
            columns.append("role")
        describes_node = "test_description" in cells or cells.keys() & STRUCTURE
        is_named = "added_test" in cells and "description" not in row.merged
        if (is_marked or is_named) and not describes_node:
            columns.append("description")
        name = cells.get("added_test", f"test {node}")
        self._require_free(name, self._corrections, row, "added_test")
        gather(self._added, name, row, columns).nodes.setdefault(node, Gathered(row)).take(
            row, ("detection",), name
        )
        return columns

    def _require_free(self, name: str, others: dict[str, Gathered], row: Row, column: str) -> None:
        if name in others or name in self._network:
            raise row.error(column, f"the name {name!r} is repeated; give each its own")

    def problem(self, extra: Mapping[str, Any], use_findings: bool, warn: Warn) -> Problem:
        for entries in (self._nodes, self._added, self._setups, self._corrections):
            warn_of_twins(entries, warn)
        require_single_names(self._added, "added_test")
        require_single_names(self._corrections, "correction")
        require_single_names(self._setups, "setup")
        network = decide(self._network, self._choices())
        nodes = {name: entry for name, entry in self._nodes.items() if name in network}
        content = {**extra, **self._content(nodes)}
        passing = {
            name: self._state(passing_states, name, "pass_state")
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
                network, content = with_findings(network, passing, content)
            content = assemble(network, passing, content, lambda m: warn(f"{self._path}: {m}"))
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

    def _content(self, nodes: dict[str, Gathered]) -> Content:
        content: Content = {"parameters": {}, "verifications": {}, "targets": {}}
        names = {name: name for name in self._added} | self._names
        for name, entry in nodes.items():
            if entry.get("role") == "verification":
                content["verifications"][name] = as_verification(entry, names)
            else:
                content["parameters"][name] = as_parameter(name, entry)
            if target := entry.pick(*TARGET):
                entry.require("revenue", "a node with a threshold or a loss needs a revenue")
                content["targets"][name] = target
        for name, entry in self._added.items():
            content["verifications"][name] = detecting(entry) | as_verification(entry, names)
        content["setups"] = {name: as_setup(name, entry) for name, entry in self._setups.items()}
        content["corrections"] = {
            name: as_correction(own) for name, own in self._corrections.items()
        }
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
                for column in own.pick(*TEST, *TARGET, *ADDED, *CORRECTION):
                    raise own.error(column, f"{name!r} is a decision, and takes only a choice")
            choices[name] = self._state(find_state, name, "choice")
        return choices

    def _state(self, find: Any, name: str, column: str) -> Any:
        try:
            return find(name, self._network[name], self._nodes[name][column])
        except InputError as error:
            raise self._nodes[name].error(column, str(error)) from None

    def _placed(self, message: str) -> InputError:
        """A message that begins with a key of the problem file, with its cell in that place."""
        tests = {inspection_name(name): entry for name, entry in self._nodes.items()}
        sections = {
            "verifications": (tests | self._nodes | self._added, "added_test", {}),
            "corrections": (self._corrections, "correction", CORRECTION),
            "setups": (self._setups, "setup", SETUP),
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
