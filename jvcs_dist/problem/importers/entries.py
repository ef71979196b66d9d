"""Gathers what several rows of a sheet say of one node or one activity."""

import re
from collections.abc import Container, Iterable
from typing import Any

from jvcs_dist.problem.importers.cells import Row
from jvcs_dist.problem.importers.network import Warn
from jvcs_dist.support.errors import InputError


class Entry(dict[str, Any]):
    """The values by column, each with the row that gives it."""

    def __init__(self, first: Row) -> None:
        self.first, self.rows = first, dict[str, Row]()
        self.nodes: dict[str, Entry] = {}  # what holds for only one of the nodes that it links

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


def gather(entries: dict[str, Entry], name: str, row: Row, columns: Iterable[str]) -> Entry:
    entry = entries.setdefault(name, Entry(row))
    entry.take(row, columns, name)
    return entry


def warn_of_twins(entries: dict[str, Entry], warn: Warn) -> None:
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
