"""The network that a sheet describes by itself: its parts, and what each belongs to."""

import re
from graphlib import CycleError, TopologicalSorter

from jvcs_dist.problem.importers.cells import Row
from jvcs_dist.problem.importers.entries import Entry, gather, names_in
from jvcs_dist.problem.importers.gates import redundant, series
from jvcs_dist.problem.importers.network import Network, declare
from jvcs_dist.problem.records import suggest
from jvcs_dist.support.errors import InputError


def read_breakdown(rows: list[Row]) -> Network:
    rows = [row for row in rows if "node" in row.cells]
    nodes: dict[str, Entry] = {}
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


def _gates(name: str, entry: Entry) -> Network:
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


def _needs(name: str, entry: Entry) -> int:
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
