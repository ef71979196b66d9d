"""The network that a sheet describes by itself: its parts, and what each belongs to."""

import re
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from jvcs_dist.problem.importers.cells import Row
from jvcs_dist.problem.importers.entries import (
    ADDED,
    CORRECTION,
    TARGET,
    Gathered,
    gather,
    has_correction,
    names_in,
)
from jvcs_dist.problem.importers.network import Network, Warn, declare, redundant, series, some
from jvcs_dist.problem.sections import suggest
from jvcs_dist.support.errors import InputError

_LONGEST_MODE = 100  # characters of it that go into its node's name


def with_modes_apart(rows: list[Row], warn: Warn) -> list[Row]:
    """The rows, with a node such as 'valve: leaks' for each mode of an item that has several."""
    by_node: dict[str, list[Row]] = {}
    for row in rows:
        if "failure_rate" in row.cells:
            if "p_fault" in row.cells:
                raise row.error("failure_rate", "the row has a p_fault too; clear one of them")
            row.cells["p_fault"] = row.cells.pop("failure_rate")
        by_node.setdefault(row.cells.get("node", ""), []).append(row)
    apart: dict[str, list[Row]] = {}
    for item, own in by_node.items():
        if len(modes := dict.fromkeys(filter(None, map(_mode, filter(_has_chance, own))))) > 1:
            apart |= _split(item, own, [f"{item}: {mode}" for mode in modes])
    rows = [new for row in rows for new in apart.get(row.place, [row])]
    for row in rows:
        row.cells.pop("failure_mode", None)
    _heed_repeats(rows, warn)
    return rows


def _mode(row: Row) -> str:
    return " ".join(row.cells.get("failure_mode", "").split())[:_LONGEST_MODE]


def _has_chance(row: Row) -> bool:
    """One that is merged with the cell above is no further chance."""
    return "p_fault" in row.cells and not row.merged & {"p_fault", "failure_rate"}


def _split(item: str, rows: list[Row], modes: list[str]) -> dict[str, list[Row]]:
    """What stands in for each of an item's rows, by its place."""
    linked = [row for row in rows if _mode(row) and "part_of" in row.cells]
    for row in linked:
        if (whole := linked[0].cells["part_of"]) != row.cells["part_of"]:
            raise row.error(
                "part_of",
                f"another failure mode of {item!r} is part of {whole!r}; name each mode under "
                "'node', with the part_of that is its own",
            )
    split = {}
    for row in rows:
        cells, of_mode = row.cells, f"{item}: {_mode(row)}"
        if not _has_chance(row):
            cells.pop("p_fault", None)
        elif not _mode(row):
            raise row.error(
                "failure_mode",
                f"it is blank, but other rows give the modes of {item!r} their chances; name this "
                "one, or clear its chance if it is their sum",
            )
        if _mode(row):
            kept = {c: cells.pop(c) for c in ("node", "part_of", "needs", *TARGET) if c in cells}
            added = [cells | {"node": of_mode, "part_of": item}]
        else:
            fix = _take_repair(item, row)
            kept, added = cells, [fix | {"node": mode} for mode in modes if fix]
        split[row.place] = [replace(row, cells=own) for own in (kept, *added)]
    return split


def _take_repair(item: str, row: Row) -> dict[str, Any]:
    """Remove from a row the cells of its repair, which is to mend each mode of the item."""
    cells = row.cells
    if not has_correction(row) or cells.get("correction_kind", "repair") != "repair":
        return {}
    own = ["correction", *CORRECTION] + ["duration"] * cells.keys().isdisjoint(ADDED)
    return {"correction": f"repair {item}"} | {c: cells.pop(c) for c in own if c in cells}


def _heed_repeats(rows: list[Row], warn: Warn) -> None:
    """A node has one chance of a defect, where its author may have meant one for each row."""
    seen: dict[tuple, Row] = {}
    first: dict[str, Row] = {}
    repeated = {}
    for row in filter(_has_chance, rows):
        name = row.cells.get("node", "")
        says = tuple(sorted((c, str(cell)) for c, cell in row.cells.items() if c != "description"))
        if (twin := seen.setdefault(says, row)) is not row:
            raise row.error(
                "node",
                f"{name!r} has the same chance in {twin.place.rpartition(', ')[2]}, and would "
                "count once; if they are two faults, give each its own name or its own "
                "failure_mode, and otherwise delete a row",
            )
        if first.setdefault(name, row) is not row:
            repeated[name] = row.place
    if repeated:
        warn(
            f"{next(iter(repeated.values()))}: a node with a chance on several rows is one shared "
            f"part with one fault, as for {some(repeated)}; if the rows are separate faults, give "
            "each its own name or its own failure_mode"
        )


def read_breakdown(rows: list[Row]) -> Network:
    rows = [row for row in rows if "node" in row.cells]
    nodes: dict[str, Gathered] = {}
    for row in rows:
        gather(nodes, row.cells["node"], row, ("p_fault", "needs"))
    for row in rows:
        wholes = names_in(row.cells.get("part_of", ""), nodes)
        if "effect" in row.cells and not wholes:
            raise row.error("effect", "an effect needs what it acts on; fill in part_of beside it")
        for whole in wholes:
            if whole not in nodes:
                mend = f"add a row for it, or else {suggest(whole, nodes)}"
                raise row.error("part_of", f"{whole!r} is not under 'node'; {mend}")
            gather(nodes[whole].nodes, row.cells["node"], row, ("effect",))
    try:
        TopologicalSorter({name: node.nodes for name, node in nodes.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1]
        mend = f"{' is part of '.join(cycle)}; remove one of these links"
        raise nodes[cycle[1]].nodes[cycle[0]].error("part_of", mend) from None
    network: Network = {}
    for name, entry in nodes.items():
        for label, node in _gates(name, entry).items():
            if label != name and label in nodes:
                raise nodes[label].error("node", f"the name {label!r} is needed; rename the node")
            try:
                declare([(label, node)])
            except InputError as error:
                raise entry.error("node", str(error)) from None
            network[label] = node
    return network


def _gates(name: str, entry: Gathered) -> Network:
    """The node, with a link for each redundant part whose failure does not always count."""
    effects = {part: own.get("effect", 1.0) for part, own in entry.nodes.items()}
    if not effects:
        entry.require(
            "p_fault",
            f"no row is part_of {name!r}, so it needs its own chance of a defect; if it is a "
            "test, name it under added_test, on the row of the node that it tests",
        )
    needs, p_fault = _needs(name, entry), entry.get("p_fault", 0.0)
    if needs == len(effects):
        return {name: series(effects, p_fault)}
    inputs = {
        part: part if effect == 1 else f"{part} in {name}" for part, effect in effects.items()
    }
    links = {link: series({part: effects[part]}) for part, link in inputs.items() if link != part}
    return links | {name: redundant([*inputs.values()], needs, p_fault)}


def _needs(name: str, entry: Gathered) -> int:
    """From a cell such as 2, '2 of 3' or 2oo3."""
    parts = len(entry.nodes)
    if (text := entry.get("needs", "all").lower()) == "all":
        return parts
    found = re.fullmatch(r"(\d{1,9})(?:[.,]0+)?(?: ?(?:of|out of|oo|/) ?(\d{1,9}))?", text)
    if not found:
        raise entry.error("needs", f"expected a count such as 2 or '2 of 3', found {text!r}")
    if not 1 <= int(found[1]) <= parts or int(found[2] or parts) != parts:
        raise entry.error(
            "needs",
            f"{name!r} cannot need {text}, since the rows that are part_of it number {parts}; "
            "give each redundant part a row of its own",
        )
    return int(found[1])
