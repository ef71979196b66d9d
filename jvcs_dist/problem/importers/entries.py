"""Gathers what several rows say of one node or activity, and makes its record of that."""

import re
from collections.abc import Container, Iterable, Mapping
from typing import Any

from jvcs_dist.problem.importers.assemble import Content, added_test
from jvcs_dist.problem.importers.cells import Row
from jvcs_dist.problem.importers.network import Warn
from jvcs_dist.support.errors import InputError

TEST = ("cost", "failure_cost", "after", "required", "waiver_cost", "duration", "setup", "reruns")
ADDED = ("added_test", "detection", "false_alarm")
TARGET = ("revenue", "threshold", "loss")
# Each column's key in a problem file.
SETUP = {"setup_cost": "cost", "setup_duration": "duration"}
CORRECTION = {
    "correction_kind": "kind",
    "correction_cost": "cost",
    "likelihood_ratio": "likelihood_ratio",
    "success": "success",
    "redesign_p_pass": "p_pass",
    "attempts": "attempts",
    "correction_duration": "duration",
    "correction_description": "description",
}
_LABEL = re.compile(r"[^\W\d]+[-_. ]?\d[\w.-]*")  # such as UT-1
_EFFECTS = {
    "repair": ("likelihood_ratio", "success"),
    "rework": ("likelihood_ratio",),
    "redesign": ("redesign_p_pass",),
}


class Gathered(dict[str, Any]):
    """The values by column, each with the row that gives it."""

    def __init__(self, first: Row) -> None:
        self.first, self.rows = first, dict[str, Row]()
        self.nodes: dict[str, Gathered] = {}  # what holds for only one of the nodes that it links

    def take(self, row: Row, columns: Iterable[str], name: str) -> None:
        """A value may stand once, or be the same wherever it stands."""
        for column in filter(row.cells.__contains__, columns):
            value = row.cells[column]
            self.rows.setdefault(column, row)
            if self.setdefault(column, value) != value and not column.endswith("description"):
                raise row.error(
                    column,
                    f"{name!r} is repeated, with {value!r} here but {self[column]!r} in "
                    f"{self.rows[column].place.rpartition(', ')[2]}; make them agree, or give "
                    "each its own name",
                )

    def error(self, column: str, message: str) -> InputError:
        return self.rows.get(column, self.first).error(column, message)

    def pick(self, *columns: str) -> dict[str, Any]:
        return {column: self[column] for column in columns if column in self}

    def require(self, column: str, why: str) -> None:
        if column not in self:
            raise self.error(column, f"it is blank, but {why}")


def gather(entries: dict[str, Gathered], name: str, row: Row, columns: Iterable[str]) -> Gathered:
    entry = entries.setdefault(name, Gathered(row))
    entry.take(row, columns, name)
    return entry


def warn_of_twins(entries: dict[str, Gathered], warn: Warn) -> None:
    """One name typed in two ways would make two things of one, and pay for it twice."""
    first: dict[str, str] = {}
    for name, entry in entries.items():
        if (twin := first.setdefault(re.sub(r"[\s_]", "", name.casefold()), name)) != name:
            warn(f"{entry.first.place}: {name!r} is not taken for {twin!r}; spell one thing alike")


def names_in(text: str, known: Container[str]) -> list[str]:
    """The names in a cell such as a|b. Commas also part them, unless a name has one."""
    names: list[str] = []
    for part in [text] if text in known else map(str.strip, text.split("|")):
        names += [part] if part in known else map(str.strip, re.split(r"[,;\n]", part))
    return [name for name in dict.fromkeys(names) if name]


def has_correction(row: Row) -> bool:
    """A merged cell may span the rows of nodes that have none."""
    own = row.cells.keys() - row.merged
    return bool(own & {"correction", *CORRECTION}) or "correction_cost" in row.cells


def require_single_names(entries: dict[str, Gathered], column: str) -> None:
    """A list in a cell does not say whose the figures beside it are."""
    for name, entry in entries.items():
        parts = [part.strip() for part in re.split(r"[,;\n]", name)]
        are_names = all(part in entries or _LABEL.fullmatch(part) for part in parts)
        if "|" in name or (len(parts) > 1 and are_names):
            raise entry.error(column, f"{name!r} names several; give each a row of its own")


def as_parameter(name: str, entry: Gathered) -> Content:
    for column in TEST:
        if entry.get(column):
            what = f"a {column}" if column.endswith("cost") else f"a value under {column}"
            mend = "set the role, or add a test with its detection and false_alarm"
            if column == "cost":
                mend += ", or put the cost of a correction under correction_cost"
            raise InputError(
                f"{entry.rows[column].place}: {name!r} has {what}, but its role is not "
                f"verification; {mend}"
            )
    return entry.pick("description")


def as_verification(entry: Gathered, names: Mapping[str, str]) -> Content:
    """`names` are those that `after` may hold, by how they are typed."""
    entry.require("cost", "a verification needs a cost, which may be 0; or clear its role")
    test = entry.pick("description", *TEST)
    if "test_description" in entry:
        test["description"] = entry["test_description"]
    if text := test.get("after"):
        test["after"] = [names.get(name, name) for name in names_in(text, names)]
    return test


def detecting(test: Gathered) -> Content:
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


def as_setup(name: str, entry: Gathered) -> Content:
    if not entry:
        raise entry.error("setup_cost", f"no row gives the cost of {name!r}; give it, if only as 0")
    return {SETUP[column]: value for column, value in entry.items()}


def as_correction(entry: Gathered) -> Content:
    kind = entry.get("correction_kind", "repair")
    entry.require("correction_cost", "a correction needs a cost, which may be 0")
    given = entry.pick("likelihood_ratio", "success", "redesign_p_pass")
    for column in given:
        if column not in _EFFECTS[kind]:
            raise entry.error(column, f"a {kind} takes none; clear it, or change correction_kind")
    if not given:
        needs = " or ".join(_EFFECTS[kind])
        raise entry.error(_EFFECTS[kind][0], f"it is blank, but a {kind} needs {needs}")
    return {"parameter": [*entry.nodes], **{CORRECTION[c]: value for c, value in entry.items()}}
